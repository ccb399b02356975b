//! Tropo with no window: for pictures, for coverage on the GPU, and for tests.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use bevy::app::{PluginsState, TerminalCtrlCHandlerPlugin};
use bevy::camera::RenderTarget;
use bevy::log::LogPlugin;
use bevy::prelude::*;
use bevy::render::error_handler::{RenderErrorHandler, RenderErrorPolicy};
use bevy::render::pipelined_rendering::PipelinedRenderingPlugin;
use bevy::render::render_resource::{
    CachedPipelineState, PipelineCache, PipelineDescriptor, PollType, TextureFormat,
};
use bevy::render::renderer::RenderDevice;
use bevy::render::settings::{RenderCreation, WgpuSettings};
use bevy::render::view::screenshot::{Screenshot, ScreenshotCaptured};
use bevy::render::{RenderApp, RenderPlugin};
use bevy::shader::ShaderCacheError;
use bevy::tasks::AsyncComputeTaskPool;
use bevy::window::ExitCondition;

use crate::TropoPlugins;
use crate::budget::FrameBudget;
use crate::formats::png::Picture;
use crate::globe::Activity;
use crate::loading::Preloading;
use crate::radio::GPU_LABEL_PREFIX;

/// Why the GPU could not do its part.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum GpuError {
    /// There is no driver.
    #[error("no GPU driver was found. {}", DRIVER_ADVICE)]
    NoAdapter,
    /// The device refused some work, or was lost.
    #[error("the GPU failed: {0}")]
    Failed(String),
}

const DRIVER_ADVICE: &str = if cfg!(target_os = "linux") {
    "Install a Vulkan driver. On Debian or Ubuntu, `sudo apt install libvulkan1 mesa-vulkan-drivers` \
     serves AMD and Intel graphics, and machines with no GPU; NVIDIA cards need NVIDIA's driver"
} else {
    "Install the latest driver from the maker of the graphics card"
};

/// The adapter that Bevy would use.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Adapter {
    /// As its driver calls it.
    pub name: String,
    /// Whether it only imitates a GPU on the CPU.
    pub is_software: bool,
}

impl Adapter {
    /// Looks for it. Bevy panics if there is none, so ask before building an app.
    pub fn find() -> Result<Self, GpuError> {
        let settings = WgpuSettings::default();
        let mut wanted = wgpu::InstanceDescriptor::new_without_display_handle();
        wanted.backends = settings.backends.unwrap_or_default();
        let options = wgpu::RequestAdapterOptions {
            power_preference: settings.power_preference,
            ..default()
        };
        let adapter = bevy::tasks::block_on(wgpu::Instance::new(wanted).request_adapter(&options));
        let info = adapter.map_err(|_| GpuError::NoAdapter)?.get_info();
        Ok(Self { name: info.name, is_software: info.device_type == wgpu::DeviceType::Cpu })
    }
}

#[derive(Resource)]
struct Failure(String);

/// An app with Bevy's renderer and Tropo's plugins, which is stepped by hand.
///
/// Its [`FrameBudget`] starts off, so every frame is exact. With one that is on, the picture is
/// the same once [`settle`](Self::settle) returns.
#[derive(Deref, DerefMut)]
pub struct Headless(App);

impl Headless {
    /// On the best adapter, with all that it offers.
    pub fn new() -> Result<Self, GpuError> {
        // The usual blocks of 256 MB suit a game that allocates in every frame.
        let memory_hints = wgpu::MemoryHints::MemoryUsage;
        Self::with(WgpuSettings { memory_hints, ..default() }, |_| ())
    }

    /// `configure` runs after Bevy's plugins are added, and before Tropo's.
    pub fn with(
        settings: WgpuSettings,
        configure: impl FnOnce(&mut App),
    ) -> Result<Self, GpuError> {
        Self::with_plugins(settings, TropoPlugins, configure)
    }

    /// The same with only some of Tropo's plugins.
    pub fn with_plugins(
        settings: WgpuSettings,
        tropo_plugins: impl PluginGroup,
        configure: impl FnOnce(&mut App),
    ) -> Result<Self, GpuError> {
        Adapter::find()?;
        let render_creation = RenderCreation::Automatic(Box::new(settings));
        let plugins = DefaultPlugins
            .set(WindowPlugin {
                primary_window: None,
                exit_condition: ExitCondition::DontExit,
                ..default()
            })
            .set(RenderPlugin {
                render_creation,
                synchronous_pipeline_compilation: true,
                ..default()
            })
            .disable::<PipelinedRenderingPlugin>()
            .disable::<TerminalCtrlCHandlerPlugin>()
            .disable::<LogPlugin>();
        #[cfg(feature = "cli")]
        let plugins = plugins.disable::<bevy::winit::WinitPlugin>();

        let mut app = App::new();
        app.add_plugins(plugins).insert_resource(RenderErrorHandler(|error, world, _| {
            world.insert_resource(Failure(error.description.clone()));
            RenderErrorPolicy::StopRendering
        }));
        app.insert_resource(FrameBudget::off());
        configure(&mut app);
        app.add_plugins(tropo_plugins);
        while app.plugins_state() == PluginsState::Adding {
            bevy::tasks::tick_global_task_pools_on_main_thread();
        }
        app.finish();
        app.cleanup();
        Ok(Self(app))
    }

    /// A target of this many pixels, for a camera.
    pub fn target(&mut self, [width, height]: [u32; 2]) -> RenderTarget {
        self.world_mut()
            .add_asset(Image::new_target_texture(
                width,
                height,
                TextureFormat::Rgba8UnormSrgb,
                None,
            ))
            .into()
    }

    /// Runs one frame to its end on the GPU.
    pub fn step(&mut self) -> Result<(), GpuError> {
        self.update();
        let waited = self.world().resource::<RenderDevice>().poll(PollType::wait_indefinitely());
        waited.map_err(|error| GpuError::Failed(error.to_string()))?;
        if let Some(Failure(cause)) = self.world().get_resource() {
            return Err(GpuError::Failed(cause.clone()));
        }
        let pipelines = self.sub_app(RenderApp).world().get_resource::<PipelineCache>();
        for pipeline in pipelines.into_iter().flat_map(PipelineCache::pipelines) {
            // A coverage reports its own, or falls back to the CPU.
            if let PipelineDescriptor::ComputePipelineDescriptor(stage) = &pipeline.descriptor
                && stage.label.as_deref().is_some_and(|label| label.starts_with(GPU_LABEL_PREFIX))
            {
                continue;
            }
            if let CachedPipelineState::Err(
                error @ (ShaderCacheError::ProcessShaderError(_)
                | ShaderCacheError::CreateShaderModule(_)),
            ) = &pipeline.state
            {
                return Err(GpuError::Failed(format!("a shader did not compile: {error:?}")));
            }
        }
        Ok(())
    }

    /// Runs until everything has loaded and refined, calling `each_frame` as it goes.
    ///
    /// Cameras rest until the data is ready, since drawing it half done would only slow it down.
    pub fn settle(&mut self, mut each_frame: impl FnMut(&World)) -> Result<(), GpuError> {
        let rested = self.rest_cameras();
        for drawing in [false, true] {
            if drawing {
                self.wake_cameras(&rested);
            }
            self.world().resource::<Activity>().mark_busy();
            while !self.world().resource::<Activity>().is_idle() {
                let start = std::time::Instant::now();
                self.step()?;
                each_frame(self.world());
                // An empty frame is quick, and would take a core from the work that is waited for.
                std::thread::sleep(
                    Duration::from_millis(if drawing { 0 } else { 12 })
                        .saturating_sub(start.elapsed()),
                );
            }
        }
        Ok(())
    }

    /// What the cameras draw into a target in the next frame.
    pub fn picture(&mut self, target: &RenderTarget) -> Result<Picture, GpuError> {
        const PATIENCE_FRAMES: usize = 100;
        let slot = Arc::new(Mutex::new(None));
        let sender = slot.clone();
        self.world_mut().spawn(Screenshot(target.clone())).observe(
            move |captured: On<ScreenshotCaptured>| {
                *sender.lock().unwrap_or_else(|poisoned| poisoned.into_inner()) =
                    Some(captured.image.clone());
            },
        );
        self.step()?;
        // The picture is drawn; the frames that fetch it need not draw again.
        let rested = self.rest_cameras();
        let mut image = None;
        for _ in 0..PATIENCE_FRAMES {
            self.step()?;
            image = slot.lock().ok().and_then(|mut slot| slot.take());
            if image.is_some() {
                break;
            }
            // The picture is fetched on this pool, so time behind its other work does not count.
            bevy::tasks::block_on(AsyncComputeTaskPool::get().spawn(async {}));
            std::thread::sleep(Duration::from_millis(10));
        }
        self.wake_cameras(&rested);
        image.and_then(Picture::of_image).ok_or(GpuError::Failed("no picture came back".into()))
    }

    /// Stops the active cameras from drawing, while detail is still loaded for them.
    fn rest_cameras(&mut self) -> Vec<Entity> {
        let world = self.world_mut();
        let mut rested = Vec::new();
        for (entity, mut camera) in world.query::<(Entity, &mut Camera)>().iter_mut(world) {
            if camera.is_active {
                camera.is_active = false;
                rested.push(entity);
            }
        }
        world.insert_batch(rested.iter().map(|camera| (*camera, Preloading)).collect::<Vec<_>>());
        rested
    }

    fn wake_cameras(&mut self, rested: &[Entity]) {
        for entity in rested {
            let Ok(mut entity) = self.world_mut().get_entity_mut(*entity) else { continue };
            if let Some(mut camera) = entity.remove::<Preloading>().get_mut::<Camera>() {
                camera.is_active = true;
            }
        }
    }
}
