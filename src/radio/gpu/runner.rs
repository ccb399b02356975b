//! Carries out one job's plan on the GPU, a slice in each frame.
//!
//! A slice is some *rounds*, each of two passes: a batch of losses, then the sums that this
//! completes. A round takes the planner's steps in their order, as many as it has room for.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::device::Gpu;
use super::grounds::Grounds;
use super::layers::{KeptLayers, Slot, StreamedLayers};
use super::losses::{Batch, LossStage};
use super::pipelines::Kernels;
use super::routes::{Lookahead, Place};
use super::surface::GpuSurface;
use super::totals::{SumStage, Sums, Tally};
use crate::coverage::engine::planner::{Planner, Step};
use crate::radio::job::{Job, Order};
use crate::volume::texture::VolumeTexture;

/// A frame waits so long for the routes of a preview, so that a move shows in the frame that hears of it.
const PREVIEW_PATIENCE: Duration = Duration::from_millis(3);

/// How far the first step has got.
#[derive(Default)]
struct UnderWay {
    place: Place,
    /// A streamed layer that is not yet added.
    streamed: Option<Slot>,
    tally: Option<Tally>,
}

impl UnderWay {
    fn has_begun(&self) -> bool {
        self.place != Place::default() || self.tally.is_some()
    }
}

struct Round {
    batch: Batch,
    sums: Sums,
    preview_deadline: Instant,
}

/// What a runner borrows for a slice.
pub struct Tools<'a> {
    pub kernels: &'a Kernels<'a>,
    pub losses: &'a mut LossStage,
    pub surface: &'a GpuSurface,
}

#[derive(Default)]
pub struct Runner {
    pub job: Arc<Job>,
    pub order: Option<Order>,
    planner: Planner,
    lookahead: Lookahead,
    under_way: UnderWay,
    /// Whether a step has ended since the order came.
    has_shown: bool,
    grounds: Grounds,
    kept: KeptLayers,
    streamed: StreamedLayers,
    sums: SumStage,
}

impl Runner {
    pub fn new(job: Arc<Job>) -> Self {
        Self { job, ..Self::default() }
    }

    /// Reads what the last slice sent back. Returns `false` if it is not all there yet.
    pub fn collect(&mut self) -> Result<bool, String> {
        self.sums.readbacks.collect(&self.job)
    }

    /// Whether the order has no step left.
    pub fn is_done(&self) -> bool {
        self.planner.next_step().is_none()
    }

    /// Previews are quick, and a drag would never show one if each move cancelled the last.
    pub fn can_be_interrupted(&self) -> bool {
        self.lookahead.step().is_none_or(|step| step.stride == 1)
            || self.has_shown && !self.under_way.has_begun()
    }

    /// Frees what only work needs. There must be none left.
    pub fn rest(&mut self) {
        self.streamed = StreamedLayers::default();
        self.sums = SumStage::default();
    }

    pub fn accept(&mut self, gpu: &mut Gpu, order: Order) {
        if self.kept.exceed(order.budget_bytes) {
            self.planner.forget_layers();
        }
        let before = self.order.take();
        if self.job.plan(&mut self.planner, before.as_ref(), &order) {
            self.kept = KeptLayers::default();
            self.grounds = Grounds::default();
        }
        self.kept.prepare(&order, self.planner.kept_bricks);
        self.sums.prepare(gpu, &order);
        let is_alike = before.is_some_and(|before| {
            Arc::ptr_eq(&before.study.surface, &order.study.surface)
                && before.study.sum_plan == order.study.sum_plan
        });
        if !(is_alike && self.lookahead.carries_over(&self.planner)) {
            self.lookahead.restart(&self.planner);
            self.under_way = UnderWay::default();
        }
        self.lookahead.refill(&order.study, &mut self.grounds, gpu.allowance.whole);
        self.has_shown = false;
        self.order = Some(order);
    }

    /// Spends the allowance, as far as the routes are built. All earlier slices must be collected.
    pub fn work(
        &mut self,
        gpu: &mut Gpu,
        tools: Tools,
        mut texture: Option<&mut VolumeTexture>,
    ) -> Result<(), String> {
        let Some(order) = self.order.clone() else { return Ok(()) };
        let _span = bevy::log::info_span!("coverage slice").entered();
        let preview_deadline = Instant::now() + PREVIEW_PATIENCE;
        let has_news = self.job.has_news();
        loop {
            self.lookahead.refill(&order.study, &mut self.grounds, gpu.allowance.whole);
            self.streamed.begin_round(self.under_way.streamed.is_some());
            let sums = Sums::new(self.under_way.tally.is_some());
            let mut round = Round { batch: Batch::default(), sums, preview_deadline };
            while gpu.allowance.is_left()
                && !(has_news && self.has_shown && !self.under_way.has_begun())
                && let Some(step) = self.lookahead.step().cloned()
                && self.advance(gpu, &order, &step, &mut round)?
            {}
            if round.batch.is_empty() && round.sums.is_empty() {
                break;
            }
            tools.losses.encode(gpu, tools.kernels, &order.study, tools.surface, round.batch);
            self.sums.encode(gpu, tools.kernels, &order, round.sums, texture.as_deref_mut());
        }
        self.job.note_progress(&self.planner, &order);
        if let Some(step) = self.lookahead.step() {
            let share_done = self.planner.share_during(step, self.under_way.place.emitter);
            self.job.report().share_done = share_done;
        }
        Ok(())
    }

    /// Puts the next piece of a step in the round. Returns `false` if that has to wait.
    fn advance(
        &mut self,
        gpu: &mut Gpu,
        order: &Order,
        step: &Step,
        round: &mut Round,
    ) -> Result<bool, String> {
        let deadline = if step.stride > 1 { round.preview_deadline } else { Instant::now() };
        let UnderWay { place, streamed, tally } = &mut self.under_way;
        let is_streamed_whole = streamed.is_some()
            && place.emitter > tally.as_ref().map_or(0, |tally| tally.terms_added);
        if !is_streamed_whole && place.emitter < step.emitters.len() {
            return self.compute_chunk(gpu, step, &mut round.batch, deadline);
        }
        if step.then_sum {
            if tally.is_none() {
                let ground = self.grounds.get(&order.study, &step.brick, deadline)?;
                *tally =
                    ground.and_then(|ground| self.sums.begin(&mut round.sums, step.brick, ground));
            }
            let Some(open) = tally.as_mut().filter(|_| !round.sums.is_full()) else {
                return Ok(false);
            };
            let terms = &order.study.sum_plan.terms;
            if let Some(term) = terms.get(open.terms_added) {
                let streamed = streamed.take();
                let slot =
                    streamed.as_ref().unwrap_or_else(|| self.kept.latest(&step.brick, term.id));
                self.sums.add(gpu, order, &mut round.sums, open, slot);
                if open.terms_added < terms.len() {
                    return Ok(true);
                }
            }
        }
        if let Some(tally) = std::mem::take(&mut self.under_way).tally {
            self.sums.finish(gpu, &mut round.sums, tally);
        }
        self.job.count_paths(step);
        self.planner.complete(step);
        self.lookahead.end_step();
        self.has_shown = true;
        Ok(true)
    }

    fn compute_chunk(
        &mut self,
        gpu: &mut Gpu,
        step: &Step,
        batch: &mut Batch,
        deadline: Instant,
    ) -> Result<bool, String> {
        let UnderWay { place, streamed, .. } = &mut self.under_way;
        let id = step.emitters[place.emitter].0;
        if step.is_streamed && streamed.is_none() {
            *streamed = self.streamed.take(gpu, step);
        }
        let slot =
            if step.is_streamed { streamed.clone() } else { Some(self.kept.slot(gpu, step, id)) };
        let Some(slot) = slot else { return Ok(false) };
        let fits = |chunk: &_| batch.has_room(chunk, &slot, step.brick.size[2], gpu.capacity);
        let Some(chunk) = self.lookahead.take_chunk_if(deadline, fits)? else { return Ok(false) };
        batch.push(gpu, chunk, &slot);
        place.pass_chunk(step);
        if place.block == 0 && !step.is_streamed {
            self.kept.mark_written(step, id);
        }
        Ok(true)
    }
}
