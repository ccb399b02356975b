//! The main world's side: notices edits, sends studies to a backend, and reads its reports.

use std::time::Instant;

use bevy::diagnostic::Diagnostics;
use bevy::prelude::*;
use bevy::render::renderer::RenderAdapterInfo;
use bevy::tasks::AsyncComputeTaskPool;
use bevy::tasks::futures::check_ready;

use super::prepare::{Inputs, prepare};
use super::progress::{Progress, report_problems};
use super::sites::Emitters;
use super::{
    Backend, CoverageFailed, CoverageFinished, CoverageStatus, CoverageValues, GpuState,
    RadioPlugin, RadioSettings, gpu,
};
use crate::color::TransferFunction;
use crate::coverage::{Coverage, PropagationModels};
use crate::field::Mosaic;
use crate::globe::{Activity, Ground};
use crate::invalid::Invalid;
use crate::volume::VolumeProxy;

pub fn forget_coverage(
    removed: On<Remove, Coverage>,
    mut coverages: Query<(&Progress, &TransferFunction, Option<&mut CoverageValues>)>,
    mut commands: Commands,
) {
    let mut entity = commands.entity(removed.entity);
    entity.try_remove::<(Progress, CoverageStatus, VolumeProxy)>();
    let Ok((progress, transfer, values)) = coverages.get_mut(removed.entity) else { return };
    // Colours that the user chose are theirs to keep.
    if *transfer
        == progress.default_transfer.clone().unwrap_or_else(TransferFunction::radio_shadows)
    {
        entity.try_remove::<TransferFunction>();
    }
    if let Some(mut values) = values {
        values.0 = None;
    }
}

pub fn notice_edits(
    mut coverages: Query<(
        Ref<Coverage>,
        &mut Progress,
        Option<&mut VolumeProxy>,
        Option<Ref<CoverageValues>>,
    )>,
    emitters: Res<Emitters>,
    mut unread: RemovedComponents<CoverageValues>,
    mut known_ground: Local<Mosaic>,
    ground: Res<Ground>,
    settings: Res<RadioSettings>,
    models: Res<PropagationModels>,
) {
    let is_new_ground =
        std::mem::replace(&mut *known_ground, ground.steady().clone()) != *known_ground;
    let edited = unread.read().count() > 0
        || is_new_ground
        || emitters.is_changed()
        || settings.is_changed()
        || models.is_changed();
    for (coverage, mut progress, proxy, values) in &mut coverages {
        let refit = proxy.is_some_and(|proxy| proxy.is_changed() && proxy.wants_fit);
        if edited
            || refit
            || coverage.is_changed()
            || values.is_some_and(|values| values.is_added())
        {
            progress.edited = true;
            progress.last_edit = Some(Instant::now());
        }
    }
}

pub fn advance(
    mut commands: Commands,
    mut coverages: Query<(
        Entity,
        &Coverage,
        &mut TransferFunction,
        &mut Progress,
        &mut CoverageStatus,
        Option<&VolumeProxy>,
        Option<&mut CoverageValues>,
    )>,
    emitters: Res<Emitters>,
    models: Res<PropagationModels>,
    ground: Res<Ground>,
    settings: Res<RadioSettings>,
    adapter: Option<Res<RenderAdapterInfo>>,
    activity: Res<Activity>,
    mut diagnostics: Diagnostics,
) {
    let gpu_state = adapter.map_or(GpuState::Absent, |adapter| GpuState::Running {
        is_hardware: adapter.device_type != wgpu::DeviceType::Cpu,
    });
    for (entity, coverage, mut transfer, mut progress, mut status, proxy, mut values) in
        &mut coverages
    {
        if status.finished && !progress.edited {
            continue;
        }
        activity.mark_busy();
        let mut proxy = proxy.cloned();
        if progress.edited {
            let before = progress.default_transfer.replace(coverage.usual_transfer());
            if *transfer == before.unwrap_or_else(TransferFunction::radio_shadows) {
                transfer.set_if_neq(coverage.usual_transfer());
            }
        }
        if let Some(outcome) = progress.task.as_mut().and_then(check_ready) {
            progress.task = None;
            let chosen = outcome.and_then(|prepared| {
                Ok((settings.backend.choose(&prepared.study, gpu_state)?, prepared))
            });
            progress.failure = chosen.as_ref().err().map(Invalid::to_string);
            match chosen {
                Ok((backend, prepared)) => {
                    diagnostics.add_measurement(&RadioPlugin::PREPARE_TIME, || {
                        1000.0 * prepared.took.as_secs_f64()
                    });
                    let backend =
                        progress.unless_faulty(backend, &prepared, &settings, &mut status);
                    if backend == Backend::Gpu {
                        gpu::add_model_shader(&mut commands, &prepared.study);
                    }
                    proxy =
                        progress.dispatch(&prepared, proxy, backend, &settings, values.is_some());
                    status.study = Some(prepared.study);
                    status.gaps = prepared.gaps;
                    status.backend = Some(backend);
                    status.cautions = prepared.cautions;
                    report_problems(&mut status, prepared.problems);
                }
                Err(problem) => {
                    progress.job = None;
                    proxy = None;
                    status.study = None;
                    status.gaps = None;
                    status.served = None;
                    status.fallback = None;
                    status.cautions.clear();
                    report_problems(&mut status, vec![problem.to_string()]);
                }
            }
            match &proxy {
                Some(proxy) => commands.entity(entity).try_insert(proxy.clone()),
                None => commands.entity(entity).try_remove::<VolumeProxy>(),
            };
        }

        progress.notice_gpu_fault(&settings, &mut status);
        if progress.edited && progress.task.is_none() && !ground.is_loading() {
            let wants_fit = proxy.is_none_or(|proxy| proxy.wants_fit || proxy.fit.is_none());
            let inputs = Inputs {
                coverage: coverage.clone(),
                ground: ground.steady().clone(),
                emitters: emitters.clone(),
                models: models.clone(),
                // After a failure nothing is drawn, and all is made anew.
                previous: status.study.clone().filter(|_| progress.failure.is_none()),
                transfer: transfer.clone(),
                wants_fit,
            };
            progress.task = Some(AsyncComputeTaskPool::get().spawn(async move { prepare(inputs) }));
            progress.edited = false;
        }
        progress.read_report(&mut status, values.as_deref_mut());
        if !status.finished {
            continue;
        }
        if let Some(cause) = progress.failure.clone() {
            // What is drawn is of an earlier edit.
            commands.entity(entity).try_remove::<VolumeProxy>();
            status.served = None;
            announce(&mut commands, CoverageFailed { entity, cause });
        } else if let Some((served, backend)) = status.served.zip(status.backend) {
            let elapsed = progress.last_edit.map(|edit| edit.elapsed()).unwrap_or_default();
            diagnostics
                .add_measurement(&RadioPlugin::COVERAGE_TIME, || 1000.0 * elapsed.as_secs_f64());
            announce(&mut commands, CoverageFinished { entity, served, backend, elapsed });
        }
    }
}

fn announce<E>(commands: &mut Commands, event: E)
where
    E: Message + Clone + for<'a> Event<Trigger<'a>: Default>,
{
    commands.write_message(event.clone());
    commands.trigger(event);
}
