//! Carries out one coverage's plan on the GPU, a slice at a time.

use std::collections::HashMap;
use std::sync::Arc;

use bevy::render::render_resource::{Buffer, BufferUsages, CommandEncoder, TextureView};

use super::losses::{LossStage, Target};
use super::model_kernels::LossKernel;
use super::pipelines::{Gpu, Scratch};
use super::surface;
use super::totals::{Sum, SumStage};
use crate::coverage::Study;
use crate::coverage::engine::planner::{Planner, Step};
use crate::coverage::engine::source::EmitterId;
use crate::radio::job::{Job, Order};
use crate::volume::texture::VolumeTexture;

/// A step, and how far it has got.
struct UnderWay {
    step: Step,
    emitter: usize,
    block: usize,
}

pub struct GpuEngine {
    pub job: Arc<Job>,
    planner: Planner,
    /// With its surface on the GPU.
    order: Option<(Order, TextureView)>,
    under_way: Option<UnderWay>,
    /// By brick and emitter.
    layers: HashMap<(usize, EmitterId), Buffer>,
    /// The one layer that streamed bricks need.
    streaming: Scratch,
    losses: LossStage,
    sums: SumStage,
    finished: bool,
}

impl GpuEngine {
    pub fn new(job: Arc<Job>) -> Self {
        let (planner, layers, streaming, losses, sums) = Default::default();
        Self {
            job,
            planner,
            order: None,
            under_way: None,
            layers,
            streaming,
            losses,
            sums,
            finished: true,
        }
    }

    pub fn is_idle(&self) -> bool {
        self.finished && !self.job.has_news()
    }

    /// Spends the allowance. All earlier slices must have come back.
    pub fn work(
        &mut self,
        gpu: &Gpu,
        kernel_of: impl FnOnce(&Study) -> Result<Option<LossKernel>, String>,
        encoder: &mut CommandEncoder,
        mut texture: Option<&mut VolumeTexture>,
        allowance: &mut f64,
    ) {
        // Previews are quick, and a drag would never show one if each move cancelled the last.
        let feeds = |order: &Order| {
            texture.as_ref().is_none_or(|target| Arc::ptr_eq(&target.feed, &order.feed))
        };
        if (self.under_way.as_ref().is_none_or(|under_way| under_way.step.stride == 1)
            || self.order.as_ref().is_some_and(|(order, _)| !feeds(order)))
            && let Some(order) = self.job.take_order()
        {
            self.accept(gpu, order);
        }
        let Some((order, surface)) = &self.order else { return };
        let _span = bevy::log::info_span!("coverage slice").entered();
        let kernel = match kernel_of(&order.study) {
            Ok(Some(kernel)) => kernel,
            Ok(None) => return self.finished = false,
            Err(cause) => {
                self.job.report().model_failure = Some((order.revision, cause));
                self.under_way = None;
                return self.finished = true;
            }
        };
        // An order can arrive a frame before its texture.
        let is_early = !feeds(order);
        self.finished = !is_early && self.planner.next_step().is_none();
        if self.finished {
            self.job.report().finished_revision = Some(order.revision);
            self.losses = LossStage::default();
        }

        while *allowance > 0.0 && !is_early {
            let begin =
                || self.planner.next_step().map(|step| UnderWay { step, emitter: 0, block: 0 });
            let Some(mut under_way) = self.under_way.take().or_else(begin) else { break };
            let (step, brick, terms) =
                (&under_way.step, under_way.step.brick, &order.study.sum_plan.terms);
            let mut sum = Sum { gpu, encoder, order, brick };
            if step.is_streamed && (under_way.emitter, under_way.block) == (0, 0) {
                self.sums.begin(&mut sum);
            }
            let sum_cost = brick.cell_count() as f64 / 4.0;
            if let Some(source) =
                step.emitters.get(under_way.emitter).and_then(|(id, _)| order.study.source(*id))
            {
                let bytes = brick.layer_bytes();
                let layer = match step.is_streamed {
                    true => self.streaming.at_least(gpu, bytes),
                    false => self
                        .layers
                        .entry((brick.index, source.id))
                        .or_insert_with(|| gpu.buffer("itm_layer", bytes, BufferUsages::STORAGE)),
                };
                let target =
                    Target { study: &order.study, source, step, surface, layer, kernel: &kernel };
                under_way.block +=
                    self.losses.encode(gpu, sum.encoder, &target, under_way.block, allowance);
                if under_way.block == brick.blocks(step.stride).iter().product::<usize>() {
                    if step.is_streamed {
                        self.sums.add(&mut sum, &terms[under_way.emitter], layer);
                        *allowance -= sum_cost;
                    }
                    under_way.emitter += 1;
                    under_way.block = 0;
                    self.job.report().share_done =
                        self.planner.share_during(step, under_way.emitter);
                }
                self.under_way = Some(under_way);
                continue;
            }
            if step.then_sum && !step.is_streamed {
                self.sums.begin(&mut sum);
                terms.iter().for_each(|term| {
                    self.sums.add(&mut sum, term, &self.layers[&(brick.index, term.id)])
                });
                *allowance -= sum_cost * terms.len() as f64;
            }
            if step.then_sum {
                self.sums.finish(&mut sum, &self.job, texture.as_deref_mut());
                *allowance -= sum_cost;
            }
            self.job.count_paths(step);
            self.planner.complete(step);
            self.job.note_progress(&self.planner, order);
        }
    }

    fn accept(&mut self, gpu: &Gpu, order: Order) {
        if self.job.plan(&mut self.planner, self.order.as_ref().map(|(order, _)| order), &order) {
            self.layers = Default::default();
            self.sums = Default::default();
        }
        self.layers.retain(|(brick, id), _| {
            *brick < self.planner.kept_bricks && order.study.source(*id).is_some()
        });
        self.under_way
            .take_if(|under_way| self.planner.next_step().as_ref() != Some(&under_way.step));
        let same_surface = self
            .order
            .take()
            .filter(|(before, _)| Arc::ptr_eq(&before.study.surface, &order.study.surface));
        let surface = same_surface
            .map_or_else(|| surface::upload(gpu, &order.study.surface), |(_, surface)| surface);
        self.order = Some((order, surface));
    }
}
