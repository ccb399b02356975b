//! Draws a moving camera's main pass into a corner of its viewport, and stretches that over all of it.
//!
//! The extracted viewport itself is shrunk, so that Bevy's lights and Tropo's passes need know
//! nothing. `MainPassResolutionOverride` was rejected: the clusters of lights do not follow it.

use bevy::camera::Viewport;
use bevy::core_pipeline::schedule::Core3d;
use bevy::core_pipeline::{Core3dSystems, FullscreenShader};
use bevy::ecs::entity::EntityHashMap;
use bevy::prelude::*;
use bevy::render::camera::ExtractedCamera;
use bevy::render::render_resource::binding_types::{sampler, texture_2d, uniform_buffer};
use bevy::render::render_resource::*;
use bevy::render::renderer::{CurrentView, RenderContext, RenderDevice};
use bevy::render::sync_world::MainEntity;
use bevy::render::view::{ExtractedView, ViewTarget};
use bevy::render::{Render, RenderApp, RenderStartup, RenderSystems};

use super::{Gpu, Pace, Purpose};
use crate::shaders;

struct Shrunk {
    /// As they were extracted.
    view_viewport: UVec4,
    camera_viewport: Option<Viewport>,
    size: UVec2,
    pipeline: CachedRenderPipelineId,
}

/// By the views' entities in the render world.
#[derive(Resource, Default)]
pub struct ShrunkViews(EntityHashMap<Shrunk>);

impl ShrunkViews {
    /// The share of a view's true viewport that its main pass, and so its depth, takes up.
    pub fn share(&self, view: Entity) -> Vec2 {
        let share = |shrunk: &Shrunk| shrunk.size.as_vec2() / shrunk.view_viewport.zw().as_vec2();
        self.0.get(&view).map_or(Vec2::ONE, share)
    }
}

/// Mirrors `Stretch` in `shaders/budget/stretch.wgsl`, where the fields are described.
#[derive(ShaderType)]
struct StretchUniform {
    from_pixel: Vec4,
    limits: Vec4,
}

#[derive(Resource)]
struct StretchPipeline {
    fullscreen: VertexState,
    sampler: Sampler,
}

fn layout() -> BindGroupLayoutDescriptor {
    let entries = (
        uniform_buffer::<StretchUniform>(false),
        texture_2d(TextureSampleType::Float { filterable: true }),
        sampler(SamplerBindingType::Filtering),
    );
    let entries = BindGroupLayoutEntries::sequential(ShaderStages::FRAGMENT, entries);
    BindGroupLayoutDescriptor::new("stretch", &entries)
}

impl SpecializedRenderPipeline for StretchPipeline {
    type Key = TextureFormat;

    fn specialize(&self, format: TextureFormat) -> RenderPipelineDescriptor {
        RenderPipelineDescriptor {
            label: Some("stretch".into()),
            layout: vec![layout()],
            vertex: self.fullscreen.clone(),
            fragment: Some(FragmentState {
                shader: shaders::handle("budget/stretch.wgsl"),
                targets: vec![Some(format.into())],
                ..default()
            }),
            ..default()
        }
    }
}

pub(super) fn plugin(app: &mut App) {
    shaders::embed!(app, "budget/stretch.wgsl");
    let Some(render_app) = app.get_sub_app_mut(RenderApp) else { return };
    render_app
        .init_resource::<ShrunkViews>()
        .init_resource::<SpecializedRenderPipelines<StretchPipeline>>()
        .add_systems(RenderStartup, init)
        .add_systems(
            Render,
            shrink.after(RenderSystems::PrepareMeshes).before(RenderSystems::CreateViews),
        )
        .add_systems(
            Core3d,
            stretch.after(Core3dSystems::MainPass).before(Core3dSystems::EarlyPostProcess),
        );
}

fn init(mut commands: Commands, fullscreen: Res<FullscreenShader>, device: Res<RenderDevice>) {
    let sampler = device.create_sampler(&SamplerDescriptor {
        mag_filter: FilterMode::Linear,
        min_filter: FilterMode::Linear,
        lod_max_clamp: 0.0,
        ..default()
    });
    commands.insert_resource(StretchPipeline { fullscreen: fullscreen.to_vertex_state(), sampler });
}

fn shrink(
    mut shrunk: ResMut<ShrunkViews>,
    mut views: Query<(Entity, &MainEntity, &mut ExtractedCamera, &mut ExtractedView)>,
    pace: Res<Pace>,
    stretch: Res<StretchPipeline>,
    mut variants: ResMut<SpecializedRenderPipelines<StretchPipeline>>,
    cache: Res<PipelineCache>,
) {
    shrunk.0.clear();
    for (entity, main_entity, mut camera, mut view) in &mut views {
        // Any other format might not be filterable.
        let is_filterable = view.target_format.sample_type(None, None)
            == Some(TextureSampleType::Float { filterable: true });
        if !pace.can_shrink(main_entity.id()) || !is_filterable {
            continue;
        }
        let pipeline = variants.specialize(&cache, &stretch, view.target_format);
        let scale = pace.scene_scale(main_entity.id());
        let Some(scale) = scale.filter(|_| cache.get_render_pipeline(pipeline).is_some()) else {
            continue;
        };
        let (view_viewport, camera_viewport) = (view.viewport, camera.viewport.clone());
        if view_viewport.zw().min_element() == 0 {
            continue;
        }
        let size = (view_viewport.zw().as_vec2() * scale).ceil().as_uvec2();
        view.viewport = (view_viewport.xy(), size).into();
        camera.viewport =
            Some(Viewport { physical_size: size, ..camera_viewport.clone().unwrap_or_default() });
        shrunk.0.insert(entity, Shrunk { view_viewport, camera_viewport, size, pipeline });
    }
}

fn stretch(
    current: Res<CurrentView>,
    mut views: Query<(&ViewTarget, &mut ExtractedCamera, &mut ExtractedView)>,
    shrunk: Res<ShrunkViews>,
    stretch: Res<StretchPipeline>,
    gpu: Gpu,
    mut context: RenderContext,
) {
    let Some(shrunk) = shrunk.0.get(&current.0) else { return };
    let Ok((target, mut camera, mut view)) = views.get_mut(current.0) else { return };
    let Some(pipeline) = gpu.cache.get_render_pipeline(shrunk.pipeline) else { return };
    view.viewport = shrunk.view_viewport;
    camera.viewport = shrunk.camera_viewport.clone();

    let textures = target.post_process_write();
    let texels = UVec2::new(textures.source_texture.width(), textures.source_texture.height());
    let [corner, whole, size, texels] =
        [view.viewport.xy(), view.viewport.zw(), shrunk.size, texels].map(|pair| pair.as_vec2());
    let uniform = StretchUniform {
        from_pixel: (size / whole / texels, corner * (1.0 - size / whole) / texels).into(),
        limits: ((corner + 0.5) / texels, (corner + size - 0.5) / texels).into(),
    };
    let purpose = Purpose { view: current.0, label: "stretch", index: 0 };
    let uniform = gpu.uniform(purpose, Gpu::bytes_of(&uniform));
    let bindings = gpu.bind(
        &layout(),
        [
            uniform.as_entire_binding(),
            textures.source.into_binding(),
            stretch.sampler.into_binding(),
        ],
    );
    let mut pass = context.begin_tracked_render_pass(RenderPassDescriptor {
        label: Some("stretch"),
        color_attachments: &[Some(RenderPassColorAttachment {
            view: textures.destination,
            depth_slice: None,
            resolve_target: None,
            ops: default(),
        })],
        ..default()
    });
    pass.set_viewport(corner.x, corner.y, whole.x, whole.y, 0.0, 1.0);
    pass.set_render_pipeline(pipeline);
    pass.set_bind_group(0, &bindings, &[]);
    pass.draw(0..3, 0..1);
}
