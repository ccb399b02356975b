//! The GPU path: a compute pass that does a slice of each coverage's plan in every frame.
//!
//! Losses stay on the GPU, and their sum goes straight into the texture that the ray caster reads.

mod engine;
mod losses;
mod model_kernels;
mod pacing;
mod pipelines;
mod surface;
mod totals;

use std::collections::HashMap;

use bevy::prelude::*;
use bevy::render::render_resource::PipelineCache;
use bevy::render::renderer::{RenderContext, RenderGraph, RenderGraphSystems, RenderQueue};
use bevy::render::{Extract, RenderApp};

use super::schedule::Progress;
use super::{Backend, RadioSystems};
use crate::coverage::Study;
use crate::shaders;
use crate::volume::VolumeSystems;
use crate::volume::texture::VolumeTextures;
use engine::GpuEngine;
use model_kernels::ModelPipelines;
pub use model_kernels::add_model_shader;
use pacing::Pacing;
use pipelines::{Gpu, Pipelines};

/// Some drivers silently end an invocation's loops after 65,535 turns, and the horizons take up to
/// three and a quarter for each sample.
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

/// By the coverage's entity in the main world.
#[derive(Resource, Default)]
struct Engines(HashMap<Entity, GpuEngine>);

pub fn plugin(app: &mut App) {
    shaders::embed!(
        app,
        "itm/types.wgsl",
        "itm/path.wgsl",
        "itm/diffraction.wgsl",
        "itm/line_of_sight.wgsl",
        "itm/scatter.wgsl",
        "itm/variability.wgsl",
        "itm/slice.wgsl",
        "itm/ranks.wgsl",
        "itm/trend.wgsl",
        "itm/profile.wgsl",
        "itm/horizons.wgsl",
        "itm/windows.wgsl",
        "itm/layer.wgsl",
        "itm/loss.wgsl",
        "itm/sum.wgsl",
    );
    let Some(render_app) = app.get_sub_app_mut(RenderApp) else { return };
    let set =
        RadioSystems::Compute.in_set(RenderGraphSystems::Render).before(VolumeSystems::Survey);
    render_app
        .init_resource::<Engines>()
        .add_systems(ExtractSchedule, extract_jobs)
        .configure_sets(RenderGraph, set)
        .add_systems(RenderGraph, compute.in_set(RadioSystems::Compute));
}

fn extract_jobs(mut engines: ResMut<Engines>, coverages: Extract<Query<(Entity, &Progress)>>) {
    engines.0.retain(|_, engine| !engine.job.is_closed());
    for (entity, progress) in &coverages {
        if let Some(open) = progress.job.as_ref().filter(|open| open.backend == Backend::Gpu) {
            engines.0.entry(entity).or_insert_with(|| GpuEngine::new(open.job.clone()));
        }
    }
}

fn compute(
    mut engines: ResMut<Engines>,
    mut textures: Option<ResMut<VolumeTextures>>,
    mut pipelines: Local<Option<Pipelines>>,
    mut model_pipelines: Local<ModelPipelines>,
    mut pacing: Local<Pacing>,
    cache: Res<PipelineCache>,
    queue: Res<RenderQueue>,
    mut context: RenderContext,
) {
    if engines.0.values().all(GpuEngine::is_idle) {
        return;
    }
    let device = context.render_device().clone();
    // Compiled only once wanted: most of a software adapter's start-up would go on them.
    let pipelines = pipelines.get_or_insert_with(|| Pipelines::queue(&cache));
    let gpu = match pipelines.ready(&cache) {
        Ok(Some(kernels)) => Gpu { device: &device, queue: &queue, kernels },
        Ok(None) => return,
        Err(failure) => {
            return engines
                .0
                .values()
                .for_each(|engine| engine.job.report().failure = Some(failure.clone()));
        }
    };
    let Some(mut allowance) = pacing.allowance(&device) else { return };
    for (entity, engine) in &mut engines.0 {
        let texture = textures.as_mut().and_then(|textures| textures.get_mut(entity));
        let layout = pipelines.losses_layout.clone();
        let kernel_of = |study: &Study| model_pipelines.kernel(&cache, layout, study);
        engine.work(&gpu, kernel_of, context.command_encoder(), texture, &mut allowance);
    }
    pacing.submitted(context.command_encoder(), allowance);
}
