//! The main world's side: notices edits, sends studies to a backend, and reads its reports.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use bevy::prelude::*;
use bevy::render::renderer::RenderAdapterInfo;
use bevy::tasks::futures::check_ready;
use bevy::tasks::{AsyncComputeTaskPool, Task};

use super::job::{Job, Order};
use super::prepare::{Inputs, Prepared, prepare};
use super::{Backend, CoverageStatus, CoverageValues, RadioSettings, gpu, worker};
use crate::color::TransferFunction;
use crate::coverage::{Coverage, Emitter, Study};
use crate::geo::GeoPosition;
use crate::globe::{Activity, Ground};
use crate::invalid::Invalid;
use crate::volume::VolumeProxy;
use crate::volume::proxy::TextureFeed;

#[derive(Component, Default)]
pub struct Progress {
    edited: bool,
    task: Option<Task<Result<Prepared, Invalid>>>,
    pub job: Option<OpenJob>,
    feed: Option<Arc<TextureFeed>>,
    /// While the coverage is drawn this way, its colours follow its view.
    usual_transfer: Option<TransferFunction>,
    revision: u64,
}

/// Emitters are numbered in this order: as they were made, which entity ids are not.
#[derive(Component, Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Rank(u64);

impl Default for Rank {
    fn default() -> Self {
        static MADE: AtomicU64 = AtomicU64::new(0);
        Self(MADE.fetch_add(1, Ordering::Relaxed))
    }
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

pub fn forget_coverage(removed: On<Remove, Coverage>, mut commands: Commands) {
    commands.entity(removed.entity).try_remove::<(Progress, CoverageStatus, VolumeProxy)>();
}

pub fn notice_edits(
    mut coverages: Query<(
        Ref<Coverage>,
        &mut Progress,
        Option<&mut VolumeProxy>,
        Option<Ref<CoverageValues>>,
    )>,
    emitters: Query<(Ref<Emitter>, Ref<GeoPosition>)>,
    mut unread: RemovedComponents<CoverageValues>,
    unplaced: Query<NameOrEntity, (Added<Emitter>, Without<GeoPosition>)>,
    mut known_ground: Local<crate::field::Mosaic>,
    mut known_count: Local<usize>,
    ground: Res<Ground>,
    settings: Res<RadioSettings>,
) {
    for emitter in &unplaced {
        warn!(
            "Emitter {emitter} has no place. Spawn it with one: (Emitter::new(..), GeoPosition::above_ground(..))"
        );
    }
    let count = emitters.iter().len();
    let edited = unread.read().count() > 0
        || std::mem::replace(&mut *known_count, count) != count
        || emitters.iter().any(|(emitter, position)| emitter.is_changed() || position.is_changed())
        || std::mem::replace(&mut *known_ground, ground.steady().clone()) != *known_ground
        || settings.is_changed();
    for (coverage, mut progress, proxy, values) in &mut coverages {
        let refit = proxy.is_some_and(|proxy| proxy.is_changed() && proxy.wants_fit);
        if edited
            || refit
            || coverage.is_changed()
            || values.is_some_and(|values| values.is_added())
        {
            progress.edited = true;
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
    emitters: Query<(NameOrEntity, &Emitter, &GeoPosition, &Rank)>,
    ground: Res<Ground>,
    settings: Res<RadioSettings>,
    adapter: Option<Res<RenderAdapterInfo>>,
    activity: Res<Activity>,
) {
    for (entity, coverage, mut transfer, mut progress, mut status, proxy, mut values) in
        &mut coverages
    {
        if status.finished && !progress.edited {
            continue;
        }
        activity.mark_busy();
        let mut proxy = proxy.cloned();
        if progress.edited {
            let before = progress.usual_transfer.replace(coverage.usual_transfer());
            if *transfer == before.unwrap_or_else(TransferFunction::radio_shadows) {
                transfer.set_if_neq(coverage.usual_transfer());
            }
        }
        if let Some(outcome) = progress.task.as_mut().and_then(check_ready) {
            progress.task = None;
            let chosen = outcome.map_err(|invalid| invalid.to_string()).and_then(|prepared| {
                Ok((
                    choose_backend(settings.backend, adapter.as_deref(), &prepared.study)?,
                    prepared,
                ))
            });
            match chosen {
                Ok((backend, prepared)) => {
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
                    status.cautions.clear();
                    report_problems(&mut status, vec![problem]);
                }
            }
            match &proxy {
                Some(proxy) => commands.entity(entity).try_insert(proxy.clone()),
                None => commands.entity(entity).try_remove::<VolumeProxy>(),
            };
        }

        if progress.edited && progress.task.is_none() && !ground.is_loading() {
            let in_order = emitters.iter().sort::<&Rank>();
            let emitters = in_order
                .map(|(name, emitter, at, _)| (name.entity, name.to_string(), emitter.clone(), *at))
                .collect();
            let wants_fit = proxy.is_none_or(|proxy| proxy.wants_fit || proxy.fit.is_none());
            let inputs = Inputs {
                coverage: coverage.clone(),
                ground: ground.steady().clone(),
                emitters,
                previous: status.study.clone(),
                transfer: transfer.clone(),
                wants_fit,
            };
            progress.task = Some(AsyncComputeTaskPool::get().spawn(async move { prepare(inputs) }));
            progress.edited = false;
        }
        progress.read_report(&mut status, values.as_deref_mut());
    }
}

fn choose_backend(
    wanted: Backend,
    adapter: Option<&RenderAdapterInfo>,
    study: &Study,
) -> Result<Backend, String> {
    let gpu_can =
        || adapter.ok_or_else(|| "this app has no GPU".to_owned()).and_then(|_| gpu::check(study));
    let is_hardware = adapter.is_some_and(|adapter| adapter.device_type != wgpu::DeviceType::Cpu);
    match wanted {
        Backend::Gpu => gpu_can()
            .map(|()| Backend::Gpu)
            .map_err(|cause| format!("{cause}. Choose the CPU backend")),
        Backend::Auto if is_hardware && gpu_can().is_ok() => Ok(Backend::Gpu),
        Backend::Auto | Backend::Cpu => Ok(Backend::Cpu),
    }
}

fn report_problems(status: &mut CoverageStatus, problems: Vec<String>) {
    problems
        .iter()
        .filter(|problem| !status.problems.contains(problem))
        .for_each(|problem| warn!("Coverage: {problem}"));
    status.problems = problems;
}

impl Progress {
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
        let open = self.job.take().filter(|open| open.backend == backend).unwrap_or_else(|| {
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

    fn read_report(&self, status: &mut CoverageStatus, values: Option<&mut CoverageValues>) {
        status.finished = !self.edited && self.task.is_none();
        status.current = false;
        let mut grid = None;
        if let Some(OpenJob { job, .. }) = &self.job {
            let report = job.report();
            status.paths_computed.clone_from(&report.paths_computed);
            status.share_done = report.share_done;
            if let Some(failure) = &report.failure {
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
