//! The main world's side: notices edits, sends studies to a backend, and reads its reports.

use std::sync::Arc;
use std::time::Instant;

use bevy::diagnostic::Diagnostics;
use bevy::prelude::*;
use bevy::render::renderer::RenderAdapterInfo;
use bevy::tasks::futures::check_ready;
use bevy::tasks::{AsyncComputeTaskPool, Task};

use super::backend::refusal;
use super::job::{GpuFault, Job, Order};
use super::prepare::{Inputs, Prepared, prepare};
use super::sites::Emitters;
use super::{
    Backend, CoverageFailed, CoverageFinished, CoverageStatus, CoverageValues, GpuState,
    RadioPlugin, RadioSettings, gpu, worker,
};
use crate::color::TransferFunction;
use crate::coverage::{Coverage, PropagationModels, Study};
use crate::field::Mosaic;
use crate::globe::{Activity, Ground};
use crate::invalid::Invalid;
use crate::volume::VolumeProxy;
use crate::volume::proxy::TextureFeed;

#[derive(Component, Default)]
pub struct Progress {
    edited: bool,
    last_edit: Option<Instant>,
    /// Why the last edit gave no volume.
    failure: Option<String>,
    /// The last, so that `Auto` does not try that kernel again.
    gpu_fault: Option<GpuFault>,
    task: Option<Task<Result<Prepared, Invalid>>>,
    pub job: Option<OpenJob>,
    feed: Option<Arc<TextureFeed>>,
    /// While the coverage is drawn this way, its colours follow its view.
    default_transfer: Option<TransferFunction>,
    revision: u64,
}

/// Closes the job when dropped, which ends its thread or frees its buffers.
pub struct OpenJob {
    pub job: Arc<Job>,
    pub backend: Backend,
}

impl Drop for OpenJob {
    fn drop(&mut self) {
        self.job.close();
    }
}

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

fn report_problems(status: &mut CoverageStatus, problems: Vec<String>) {
    problems
        .iter()
        .filter(|problem| !status.problems.contains(problem))
        .for_each(|problem| warn!("Coverage: {problem}"));
    status.problems = problems;
}

impl Progress {
    /// Ends a job whose GPU has failed, and has the coverage prepared again unless that is no use.
    fn notice_gpu_fault(&mut self, settings: &RadioSettings, status: &mut CoverageStatus) {
        let Some(fault) = self.job.as_ref().and_then(|open| open.job.report().gpu_fault.clone())
        else {
            return;
        };
        self.job = None;
        let is_of_study = |study: &Arc<Study>| study.model.gpu_kernel == fault.kernel;
        if settings.backend == Backend::Gpu && status.study.as_ref().is_some_and(is_of_study) {
            let failure = refusal(&fault.cause).to_string();
            self.failure = Some(failure.clone());
            report_problems(status, vec![failure]);
        } else {
            self.edited = true;
        }
        self.gpu_fault = Some(fault);
    }

    /// The CPU in place of a GPU that `Auto` chose, if that has failed with the study's kernel.
    fn unless_faulty(
        &self,
        chosen: Backend,
        prepared: &Prepared,
        settings: &RadioSettings,
        status: &mut CoverageStatus,
    ) -> Backend {
        let fault = self.gpu_fault.as_ref().filter(|fault| {
            (settings.backend, chosen) == (Backend::Auto, Backend::Gpu)
                && fault.kernel == prepared.study.model.gpu_kernel
        });
        let fallback =
            fault.map(|fault| format!("The CPU computes the coverage, because {}", fault.cause));
        if let Some(fallback) = fallback.as_ref().filter(|_| fallback != status.fallback) {
            warn!("{fallback}");
        }
        status.fallback = fallback;
        if fault.is_some() { Backend::Cpu } else { chosen }
    }

    /// Sends the study to a job that suits it, and returns the proxy that will show it.
    fn dispatch(
        &mut self,
        prepared: &Prepared,
        proxy: Option<VolumeProxy>,
        backend: Backend,
        settings: &RadioSettings,
        keeps_values: bool,
    ) -> Option<VolumeProxy> {
        self.feed = prepared.feed.clone().or(self.feed.take());
        let feed = self.feed.clone()?;
        let suits = |open: &OpenJob| open.backend == backend && open.job.report().failure.is_none();
        let open = self.job.take().filter(suits).unwrap_or_else(|| {
            let job = Arc::new(Job::default());
            if backend == Backend::Cpu {
                worker::start(&job);
            }
            OpenJob { job, backend }
        });
        self.revision += 1;
        open.job.post(Order {
            study: prepared.study.clone(),
            feed: feed.clone(),
            keeps_values,
            budget_bytes: settings.cache_budget_bytes,
            revision: self.revision,
        });
        self.job = Some(open);
        let kept_fit = proxy.and_then(|proxy| proxy.fit).filter(|_| prepared.feed.is_none());
        Some(VolumeProxy::new(feed, prepared.fit.clone().or(kept_fit)))
    }

    fn read_report(&mut self, status: &mut CoverageStatus, values: Option<&mut CoverageValues>) {
        status.finished = !self.edited && self.task.is_none();
        status.current = false;
        let mut grid = None;
        if let Some(OpenJob { job, .. }) = &self.job {
            let report = job.report();
            status.paths_computed.clone_from(&report.paths_computed);
            status.share_done = report.share_done;
            status.gpu_statistics = report.gpu_statistics;
            let of_order =
                report.model_failure.as_ref().filter(|(revision, _)| *revision == self.revision);
            if let Some(failure) = report.failure.as_ref().or(of_order.map(|(_, cause)| cause)) {
                self.failure = Some(failure.clone());
                report_problems(status, vec![failure.clone()]);
            } else {
                status.current = status.finished && report.shown_revision == Some(self.revision);
                status.finished &= report.finished_revision == Some(self.revision);
                if status.finished {
                    status.served = Some(report.served.values().copied().sum());
                    let study = status.study.as_ref().filter(|_| values.is_some());
                    grid = study.map(|study| study.grid(report.values.clone()));
                }
            }
        }
        if let Some(values) = values {
            values.0 = grid;
        }
    }
}
