//! How far one coverage has come: its job, the orders sent to that, and what it reports.

use std::sync::Arc;
use std::time::Instant;

use bevy::prelude::*;
use bevy::tasks::Task;

use super::backend::refusal;
use super::job::{GpuFault, Job, Order};
use super::prepare::Prepared;
use super::{Backend, CoverageStatus, CoverageValues, RadioSettings, worker};
use crate::color::TransferFunction;
use crate::coverage::Study;
use crate::invalid::Invalid;
use crate::volume::VolumeProxy;
use crate::volume::proxy::TextureFeed;

#[derive(Component, Default)]
pub struct Progress {
    pub edited: bool,
    pub last_edit: Option<Instant>,
    /// Why the last edit gave no volume.
    pub failure: Option<String>,
    /// The last, so that `Auto` does not try that kernel again.
    gpu_fault: Option<GpuFault>,
    pub task: Option<Task<Result<Prepared, Invalid>>>,
    pub job: Option<OpenJob>,
    feed: Option<Arc<TextureFeed>>,
    /// While the coverage is drawn this way, its colours follow its view.
    pub default_transfer: Option<TransferFunction>,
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

pub fn report_problems(status: &mut CoverageStatus, problems: Vec<String>) {
    problems
        .iter()
        .filter(|problem| !status.problems.contains(problem))
        .for_each(|problem| warn!("Coverage: {problem}"));
    status.problems = problems;
}

impl Progress {
    /// Ends a job whose GPU has failed, and has the coverage prepared again unless that is no use.
    pub fn notice_gpu_fault(&mut self, settings: &RadioSettings, status: &mut CoverageStatus) {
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
    pub fn unless_faulty(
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
    pub fn dispatch(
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

    pub fn read_report(
        &mut self,
        status: &mut CoverageStatus,
        values: Option<&mut CoverageValues>,
    ) {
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
