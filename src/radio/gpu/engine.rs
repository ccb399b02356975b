//! One coverage on the GPU: takes its orders, has each new kernel tried, and runs them.

use std::sync::Arc;

use super::device::Gpu;
use super::losses::LossStage;
use super::pipelines::Pipelines;
use super::runner::{Runner, Tools};
use super::surface::GpuSurface;
use super::trial::{Subject, Trial};
use crate::coverage::GpuKernel;
use crate::radio::job::{GpuFault, Job, Order};
use crate::volume::texture::VolumeTexture;

pub struct GpuEngine {
    pub job: Arc<Job>,
    runner: Runner,
    surface: Option<GpuSurface>,
    /// An order that waits for its trial.
    waiting: Option<Order>,
    trial: Option<Trial>,
    passed: Vec<Subject>,
    /// Of the last order.
    kernel: Option<GpuKernel>,
    is_finished: bool,
    has_failed: bool,
}

impl GpuEngine {
    pub fn new(job: Arc<Job>) -> Self {
        Self {
            runner: Runner::new(job.clone()),
            job,
            surface: None,
            waiting: None,
            trial: None,
            passed: Vec::new(),
            kernel: None,
            is_finished: true,
            has_failed: false,
        }
    }

    pub fn is_idle(&self) -> bool {
        self.has_failed || self.is_finished && !self.job.has_news()
    }

    pub fn rest(&mut self) {
        self.runner.rest();
    }

    /// Tells the job, and frees everything.
    pub fn fail(&mut self, cause: &str) {
        // The device's messages run over many lines.
        let cause = Vec::from_iter(cause.split_whitespace()).join(" ");
        self.job.report().gpu_fault = Some(GpuFault { kernel: self.kernel.take(), cause });
        *self = Self { has_failed: true, ..Self::new(self.job.clone()) };
    }

    /// All earlier slices must have come back.
    pub fn work(
        &mut self,
        gpu: &mut Gpu,
        pipelines: &mut Pipelines,
        losses: &mut LossStage,
        texture: Option<&mut VolumeTexture>,
    ) -> Result<(), String> {
        if !self.runner.collect()? {
            return Ok(());
        }
        // An order can arrive a frame before its texture.
        let feeds = |order: &Order| {
            texture.as_ref().is_none_or(|target| Arc::ptr_eq(&target.feed, &order.feed))
        };
        if (self.runner.can_be_interrupted() || !self.runner.order.as_ref().is_some_and(feeds))
            && let Some(order) = self.job.take_order()
        {
            self.kernel.clone_from(&order.study.model.gpu_kernel);
            self.waiting = Some(order);
            self.is_finished = false;
        }
        if let Some(order) = self.waiting.take() {
            if !self.is_trusted(gpu, pipelines, losses, &order)? {
                self.waiting = Some(order);
                return Ok(());
            }
            self.runner.accept(gpu, order);
        }
        let Some(order) = self.runner.order.as_ref().filter(|order| feeds(order)) else {
            return Ok(());
        };
        if self.runner.is_done() {
            self.job.report().finished_revision = Some(order.revision);
            self.is_finished = true;
            return Ok(());
        }
        run(gpu, pipelines, losses, &mut self.surface, &mut self.runner, texture)
    }

    /// Carries the order's trial on, if it needs one.
    fn is_trusted(
        &mut self,
        gpu: &mut Gpu,
        pipelines: &mut Pipelines,
        losses: &mut LossStage,
        order: &Order,
    ) -> Result<bool, String> {
        let subject = Subject::of(&order.study).filter(|subject| !self.passed.contains(subject));
        let under_way = self.trial.take();
        let Some(subject) = subject else { return Ok(true) };
        let mut trial = match under_way.filter(|trial| trial.subject == subject) {
            Some(trial) => trial,
            None => Trial::new(gpu, subject, order)?,
        };
        if trial.runner.collect()? {
            if !trial.runner.is_done() {
                run(gpu, pipelines, losses, &mut self.surface, &mut trial.runner, None)?;
            } else if trial.has_passed()? {
                self.passed.push(trial.subject);
                return Ok(true);
            }
        }
        self.trial = Some(trial);
        Ok(false)
    }
}

/// Gives a runner its slice, once its kernels are compiled.
fn run(
    gpu: &mut Gpu,
    pipelines: &mut Pipelines,
    losses: &mut LossStage,
    surface: &mut Option<GpuSurface>,
    runner: &mut Runner,
    texture: Option<&mut VolumeTexture>,
) -> Result<(), String> {
    let Some(study) = runner.order.as_ref().map(|order| order.study.clone()) else { return Ok(()) };
    let kernel = study.model.gpu_kernel.as_ref().ok_or("the model has no GPU kernel")?;
    let Some(kernels) = pipelines.kernels(gpu.cache, gpu.layouts, kernel)? else { return Ok(()) };
    surface.take_if(|uploaded| !Arc::ptr_eq(&uploaded.surface, &study.surface));
    let surface = surface.get_or_insert_with(|| GpuSurface::upload(gpu, &study.surface));
    runner.work(gpu, Tools { kernels: &kernels, losses, surface }, texture)
}
