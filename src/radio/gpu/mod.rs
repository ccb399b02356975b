//! The GPU path: compute passes that do a slice of each coverage's plan in every frame.
//!
//! Rayon builds the [`routes`] of the planner's next steps ahead of need. A frame's [`runner`]
//! packs as many as its [`pacing`] allows into a *batch*, whichever emitters and bricks they belong
//! to, and computes their [`losses`] in four dispatches. Those stay on the GPU, in [`layers`], and
//! their [`totals`] go straight into the texture that the ray caster reads.
//!
//! Whatever goes wrong here is one of a job's [`faults`], and does not stop the app's renderer:
//! [`pipelines`] that do not compile, memory that runs out, or a failed [`trial`].

mod background;
mod device;
mod engine;
mod faults;
mod grounds;
mod layers;
mod losses;
mod pacing;
mod pipelines;
mod readback;
mod routes;
mod runner;
mod surface;
mod terms;
mod totals;
mod trial;

use std::collections::HashMap;
use std::time::{Duration, Instant};

use bevy::prelude::*;
use bevy::render::camera::ExtractedCamera;
use bevy::render::render_resource::{CommandEncoderDescriptor, PipelineCache};
use bevy::render::renderer::{
    RenderAdapterInfo, RenderContext, RenderDevice, RenderGraph, RenderGraphSystems, RenderQueue,
};
use bevy::render::{Extract, RenderApp};
use wgpu::util::StagingBelt;

use super::progress::Progress;
use super::{Backend, RadioSettings, RadioSystems};
use crate::coverage::Study;
use crate::shaders;
use crate::volume::VolumeSystems;
use crate::volume::texture::VolumeTextures;
use device::{Capacity, Gpu};
use engine::GpuEngine;
pub(crate) use faults::LABEL_PREFIX;
use losses::LossStage;
use pacing::Pacing;
pub use pipelines::add_model_shader;
use pipelines::{Layouts, Pipelines};

/// While no camera draws, there is no frame to keep smooth, and each costs time.
const UNSEEN_SLICE_TIME: Duration = Duration::from_millis(100);
/// Scratch memory is kept so long after the last work, since an edit seldom comes alone.
const SCRATCH_LIFETIME: Duration = Duration::from_secs(2);
const UPLOAD_CHUNK_BYTES: u64 = 1 << 20;

/// Some drivers silently end an invocation's loops after 65,535 turns, and the horizons take up to
/// two and a half for each sample.
const MAX_INTERVALS: f64 = 19_000.0;

/// A model's own kernel is called for 16 levels in one invocation, and may pass over the profile for each.
const MAX_MODEL_INTERVALS: f64 = 4000.0;

/// Says why the GPU cannot compute a study, if it cannot.
pub fn check(study: &Study) -> Result<(), String> {
    let most = match &study.model.gpu_kernel {
        None => return Err(format!("the model {} has no GPU kernel", study.model.name())),
        Some(kernel) if kernel.wgsl.is_some() => MAX_MODEL_INTERVALS,
        Some(_) => MAX_INTERVALS,
    };
    let intervals =
        study.sources.iter().map(|source| study.most_intervals(source)).fold(0.0, f64::max);
    if intervals > most {
        return Err(format!(
            "the longest profile has {intervals:.0} intervals, but the GPU takes at most {most}"
        ));
    }
    surface::check(&study.surface)
}

#[derive(Resource, Default)]
struct Engines {
    /// By the coverage's entity in the main world.
    by_coverage: HashMap<Entity, GpuEngine>,
    slice_time: Duration,
    /// The first since the last frame.
    device_error: Option<String>,
}

/// What all engines share while any has work.
struct Workspace {
    losses: LossStage,
    uploads: StagingBelt,
    last_used: Instant,
}

impl Workspace {
    fn new(device: &RenderDevice) -> Self {
        let uploads = StagingBelt::new(device.wgpu_device().clone(), UPLOAD_CHUNK_BYTES);
        Self { losses: LossStage::default(), uploads, last_used: Instant::now() }
    }
}

pub fn plugin(app: &mut App) {
    shaders::embed!(
        app,
        "itm/types.wgsl",
        "itm/path.wgsl",
        "itm/diffraction.wgsl",
        "itm/line_of_sight.wgsl",
        "itm/scatter.wgsl",
        "itm/variability.wgsl",
        "itm/batch.wgsl",
        "itm/samples.wgsl",
        "itm/ranks.wgsl",
        "itm/trend.wgsl",
        "itm/profile.wgsl",
        "itm/horizons.wgsl",
        "itm/windows.wgsl",
        "itm/layer.wgsl",
        "itm/loss.wgsl",
        "itm/sum.wgsl",
    );
    app.init_resource::<faults::AppHandler>().add_systems(Last, faults::intercept);
    let Some(render_app) = app.get_sub_app_mut(RenderApp) else { return };
    let set =
        RadioSystems::Compute.in_set(RenderGraphSystems::Render).before(VolumeSystems::Survey);
    render_app
        .init_resource::<Engines>()
        .add_systems(ExtractSchedule, extract_jobs)
        .configure_sets(RenderGraph, set)
        .add_systems(RenderGraph, compute.in_set(RadioSystems::Compute));
}

fn extract_jobs(
    mut engines: ResMut<Engines>,
    coverages: Extract<Query<(Entity, &Progress)>>,
    settings: Extract<Res<RadioSettings>>,
) {
    engines.slice_time = settings.gpu_slice_time;
    engines.by_coverage.retain(|_, engine| !engine.job.is_closed());
    for (entity, progress) in &coverages {
        if let Some(open) = progress.job.as_ref().filter(|open| open.backend == Backend::Gpu) {
            engines.by_coverage.entry(entity).or_insert_with(|| GpuEngine::new(open.job.clone()));
        }
    }
}

fn compute(
    mut engines: ResMut<Engines>,
    mut textures: Option<ResMut<VolumeTextures>>,
    mut pipelines: Local<Pipelines>,
    mut layouts: Local<Option<Layouts>>,
    mut workspace: Local<Option<Workspace>>,
    mut pacing: Local<Pacing>,
    cameras: Query<(), With<ExtractedCamera>>,
    cache: Res<PipelineCache>,
    adapter_info: Res<RenderAdapterInfo>,
    queue: Res<RenderQueue>,
    mut context: RenderContext,
) {
    let Engines { by_coverage, slice_time, device_error } = &mut *engines;
    if let Some(error) = device_error.take().filter(|error| !pipelines.blame(error)) {
        // It could have been any that worked in the last frame, and some buffers may be invalid.
        let working = by_coverage.values_mut().filter(|engine| !engine.is_idle());
        working.for_each(|engine| engine.fail(&format!("the GPU refused some work ({error})")));
        *workspace = None;
    }
    pipelines.begin_frame(&cache);
    if by_coverage.values().all(GpuEngine::is_idle) {
        let is_stale = |workspace: &mut Workspace| workspace.last_used.elapsed() > SCRATCH_LIFETIME;
        if workspace.take_if(|workspace| by_coverage.is_empty() || is_stale(workspace)).is_some() {
            by_coverage.values_mut().for_each(GpuEngine::rest);
        }
        return;
    }
    let device = &context.render_device().clone();
    let least_time = if cameras.is_empty() { UNSEEN_SLICE_TIME } else { Duration::ZERO };
    let Some(mut allowance) = pacing.allowance(device, least_time.max(*slice_time)) else { return };
    let workspace = workspace.get_or_insert_with(|| Workspace::new(device));
    workspace.last_used = Instant::now();
    workspace.uploads.recall();
    let capacity = Capacity::new(device, adapter_info.device_type);
    let layouts = &*layouts.get_or_insert_with(|| Layouts::new(device, capacity.is_software));
    let mut commands = Vec::new();
    for (entity, engine) in by_coverage.iter_mut().filter(|(_, engine)| !engine.is_idle()) {
        let texture = textures.as_mut().and_then(|textures| textures.get_mut(entity));
        let descriptor = CommandEncoderDescriptor { label: Some("itm_coverage") };
        let mut gpu = Gpu {
            device,
            queue: &queue,
            cache: &cache,
            layouts,
            capacity,
            encoder: device.create_command_encoder(&descriptor),
            uploads: &mut workspace.uploads,
            allowance: &mut allowance,
            statistics: default(),
            is_recorded: false,
        };
        match engine.work(&mut gpu, &mut pipelines, &mut workspace.losses, texture) {
            Ok(()) if !gpu.is_recorded => {}
            Ok(()) => {
                engine.job.report().gpu_statistics.add_frame(&gpu.statistics);
                commands.push(gpu.encoder.finish());
            }
            Err(cause) => engine.fail(&cause),
        }
    }
    workspace.uploads.finish();
    // Apart from the frame's commands, which an error in these would spoil.
    queue.submit(commands);
    pacing.submitted(context.command_encoder(), allowance);
}
