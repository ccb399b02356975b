//! Combines bricks' layers into the volume's texture, many bricks at once. Mirrors
//! `shaders/itm/sum.wgsl`.
//!
//! A brick is summed in one of several *tallies*. One dispatch adds, for each of some bricks, the
//! consecutive terms whose layers are in one slab.

use std::sync::Arc;

use bevy::prelude::*;
use bevy::render::render_resource::*;
use bytemuck::{Pod, Zeroable, bytes_of, cast_slice};

use super::device::{Dispatch, Gpu, Scratch, WORKGROUP};
use super::layers::{Slot, slab_bindings};
use super::pipelines::Kernels;
use super::readback::{Readbacks, Summed};
use super::terms::Terms;
use crate::color::Scale;
use crate::coverage::engine::brick::{Brick, SIDE};
use crate::coverage::engine::column::BrickGround;
use crate::coverage::{Form, Quantity};
use crate::field::Levels;
use crate::radio::job::Order;
use crate::volume::texture::VolumeTexture;

/// Mirrors the length of `jobs`.
const MOST_TALLIES: usize = 256;
const TALLIES_BYTES: usize = 16 << 20;
pub const JOBS_BYTES: usize = MOST_TALLIES * size_of::<Job>();
/// No device wants a dynamic offset aligned to more.
const JOBS_ALIGNMENT: usize = 256;
/// Of a round, so that their list fits a binding.
const MOST_ADDITIONS: usize = 1 << 20;
/// One invocation adds so many words of each layer, if there is no pattern or contest.
const PLAIN_WORDS_EACH: usize = 4;
/// Marks a layer's first word.
const PREVIEW_BIT: u32 = 1 << 31;
/// What adding or finishing a cell costs, in profile samples.
const CELL_COST: f64 = 0.25;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Plan {
    code_from_value: [f32; 2],
    is_logarithmic: u32,
    level_count: u32,
    quantity: u32,
    term_count: u32,
    offset_db: f32,
    floor: f32,
    threshold: f32,
    least_drawn: f32,
    cycle: u32,
    shows_lowest: u32,
}

impl Plan {
    fn new(order: &Order) -> Self {
        let (sum_plan, encoding) = (&order.study.sum_plan, order.feed.encoding);
        Self {
            code_from_value: [1.0 / encoding.span, -encoding.offset / encoding.span],
            level_count: order.study.lattice.levels().count() as u32,
            quantity: sum_plan.quantity as u32,
            term_count: sum_plan.terms.len() as u32,
            offset_db: sum_plan.offset_db,
            floor: sum_plan.floor,
            threshold: sum_plan.threshold,
            least_drawn: sum_plan.least_drawn,
            is_logarithmic: (encoding.scale == Scale::Logarithmic).into(),
            cycle: encoding.classes.map_or(0, |count| count as u32),
            shows_lowest: (order.study.coverage.view.form == Form::LowestHeight).into(),
        }
    }
}

/// One brick's part in a dispatch.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Job {
    size: [u32; 2],
    first_cell: u32,
    first_summary: u32,
    first_ground: u32,
    first_term: u32,
    end_term: u32,
    first_layer: u32,
}

/// A brick that is being summed, perhaps over several frames.
pub struct Tally {
    index: usize,
    brick: Brick,
    ground: Arc<BrickGround>,
    pub terms_added: usize,
}

struct Addition {
    slab: BindGroup,
    is_plain: bool,
    jobs: Vec<Job>,
}

/// The sums of one round.
#[derive(Default)]
pub struct Sums {
    tallies_used: usize,
    ground_words: Vec<[u32; 2]>,
    /// The last among those words, and where it starts.
    last_ground: Option<Arc<BrickGround>>,
    first_ground: usize,
    first_words: Vec<u32>,
    additions: Vec<Addition>,
    finished: Vec<(Job, Tally)>,
}

impl Sums {
    /// `carries_one` is whether a tally goes on from the round before.
    pub fn new(carries_one: bool) -> Self {
        Self { tallies_used: carries_one.into(), ..default() }
    }

    pub fn is_empty(&self) -> bool {
        self.additions.is_empty() && self.finished.is_empty()
    }

    pub fn is_full(&self) -> bool {
        self.first_words.len() >= MOST_ADDITIONS
    }

    fn job(&mut self, stage: &SumStage, tally: &Tally) -> Job {
        if self.last_ground.as_ref().is_none_or(|last| !Arc::ptr_eq(last, &tally.ground)) {
            let BrickGround { level_offsets_m, first_levels } = &*tally.ground;
            let words = level_offsets_m.iter().zip(first_levels);
            self.first_ground = self.ground_words.len();
            self.ground_words.extend(words.map(|(offset_m, first)| [offset_m.to_bits(), *first]));
            self.last_ground = Some(tally.ground.clone());
        }
        Job {
            size: [0, 1].map(|axis| tally.brick.size[axis] as u32),
            first_cell: (tally.index * stage.tally_bytes / 4) as u32,
            first_summary: (tally.index * stage.summary_bytes / 4) as u32,
            first_ground: self.first_ground as u32,
            first_term: tally.terms_added as u32,
            end_term: tally.terms_added as u32,
            first_layer: self.first_words.len() as u32,
        }
    }
}

#[derive(Default)]
pub struct SumStage {
    tally_count: usize,
    tally_bytes: usize,
    summary_bytes: usize,
    next_tally: usize,
    terms: Terms,
    jobs: Option<Buffer>,
    /// The plan, the grounds, the results, the contests, the texels and the summaries.
    buffers: [Scratch; 6],
    bindings: Option<BindGroup>,
    /// For the place in the layout that finishing does not use.
    no_slab: Option<BindGroup>,
    pub readbacks: Readbacks,
}

impl SumStage {
    /// Ends any tally, unless the order has the same cells and quantity as the last.
    pub fn prepare(&mut self, gpu: &mut Gpu, order: &Order) {
        let (lattice, sum_plan) = (&order.study.lattice, &order.study.sum_plan);
        let largest = Brick::all(lattice).next().expect("a lattice has cells");
        self.tally_bytes = largest.sum_bytes();
        self.summary_bytes = 4 * largest.size[0] * largest.size[1];
        let affordable = (TALLIES_BYTES / self.tally_bytes).clamp(1, MOST_TALLIES);
        self.tally_count = Brick::all(lattice).take(affordable).count();
        let bytes = self.tally_count * self.tally_bytes;
        let contest_bytes = if sum_plan.quantity.is_sum() { 8 } else { 2 * bytes };
        let sizes = [bytes, contest_bytes, bytes, self.tally_count * self.summary_bytes];
        for (buffer, bytes) in self.buffers[2..].iter_mut().zip(sizes) {
            if buffer.reserve(gpu, bytes) {
                self.bindings = None;
            }
        }
        self.terms.upload(gpu, &sum_plan.terms);
    }

    /// `None` if this round has used every tally.
    pub fn begin(
        &mut self,
        sums: &mut Sums,
        brick: Brick,
        ground: Arc<BrickGround>,
    ) -> Option<Tally> {
        if sums.tallies_used == self.tally_count {
            return None;
        }
        sums.tallies_used += 1;
        self.next_tally = (self.next_tally + 1) % self.tally_count;
        Some(Tally { index: self.next_tally, brick, ground, terms_added: 0 })
    }

    /// Adds the tally's next term, whose layer is in the slot.
    pub fn add(
        &self,
        gpu: &mut Gpu,
        order: &Order,
        sums: &mut Sums,
        tally: &mut Tally,
        slot: &Slot,
    ) {
        let (job, sum_plan) = (sums.job(self, tally), &order.study.sum_plan);
        let additions = &mut sums.additions;
        if additions.last().is_none_or(|last| last.slab.id() != slot.slab.id()) {
            gpu.allowance.charge_dispatches(1);
            let is_plain = sum_plan.quantity.is_sum() && sum_plan.quantity != Quantity::LineOfSight;
            additions.push(Addition { slab: slot.slab.clone(), is_plain, jobs: Vec::new() });
        }
        let Addition { is_plain, jobs, .. } = additions.last_mut().expect("there is one now");
        *is_plain &= sum_plan.terms[tally.terms_added].aim.is_none();
        match jobs.last_mut().filter(|last| last.first_cell == job.first_cell) {
            Some(last) => last.end_term += 1,
            None => jobs.push(Job { end_term: job.end_term + 1, ..job }),
        }
        sums.first_words.push(slot.first_word() | if slot.is_preview { PREVIEW_BIT } else { 0 });
        tally.terms_added += 1;
        gpu.allowance.charge(CELL_COST * tally.brick.cell_count() as f64);
    }

    pub fn finish(&self, gpu: &mut Gpu, sums: &mut Sums, tally: Tally) {
        // Its copies cost about what a dispatch does.
        gpu.allowance.charge_dispatches(1);
        gpu.allowance.charge(CELL_COST * tally.brick.cell_count() as f64);
        let job = sums.job(self, &tally);
        sums.finished.push((job, tally));
    }

    pub fn encode(
        &mut self,
        gpu: &mut Gpu,
        kernels: &Kernels,
        order: &Order,
        sums: Sums,
        texture: Option<&mut VolumeTexture>,
    ) {
        if sums.is_empty() {
            return;
        }
        let finishing = Vec::from_iter(sums.finished.iter().map(|(job, _)| *job));
        let lists = sums.additions.iter().map(|addition| &addition.jobs).chain([&finishing]);
        let (mut job_bytes, mut offsets) = (Vec::<u8>::new(), Vec::new());
        for jobs in lists {
            job_bytes.resize(job_bytes.len().next_multiple_of(JOBS_ALIGNMENT), 0);
            offsets.push([job_bytes.len() as u32]);
            job_bytes.extend(cast_slice::<Job, u8>(jobs));
        }
        self.upload(gpu, order, &sums, &job_bytes);

        let (Some(bindings), Some(no_slab)) = (&self.bindings, &self.no_slab) else { return };
        let pairs = order.study.lattice.levels().count().div_ceil(2);
        let adding =
            sums.additions.iter().map(|Addition { slab, is_plain, jobs }| match is_plain {
                true => (kernels.add_plain_layers, slab, jobs, pairs.div_ceil(PLAIN_WORDS_EACH)),
                false => (kernels.add_layers, slab, jobs, pairs),
            });
        let stages = adding.chain([(kernels.finish, no_slab, &finishing, 1)]).zip(&offsets);
        let dispatches = stages.filter_map(|((pipeline, slab, jobs, depth), offset)| {
            let [width, length] = [0, 1].map(|axis| jobs.iter().map(|job| job.size[axis]).max());
            Some(Dispatch {
                pipeline,
                groups: vec![(bindings, offset), (slab, &[]), (self.terms.bindings(), &[])],
                workgroups: [
                    (width? as usize).div_ceil(WORKGROUP) * depth,
                    length? as usize,
                    jobs.len(),
                ],
            })
        });
        gpu.pass("itm_sums", &Vec::from_iter(dispatches));
        if !finishing.is_empty() {
            self.deliver(gpu, order, sums.finished, texture);
        }
    }

    fn upload(&mut self, gpu: &mut Gpu, order: &Order, sums: &Sums, job_bytes: &[u8]) {
        let (plan, mut levels_m) = (Plan::new(order), order.study.levels_m());
        levels_m.resize(Levels::MAX_COUNT, 0.0);
        let plan = [bytes_of(&plan), cast_slice(&levels_m), cast_slice(&sums.first_words)];
        for (buffer, parts) in
            self.buffers.iter_mut().zip([&plan[..], &[cast_slice(&sums.ground_words)]])
        {
            if buffer.reserve(gpu, parts.iter().map(|part| part.len()).sum()) {
                self.bindings = None;
            }
            gpu.write(buffer.buffer(), parts.iter().copied());
        }
        // The last list is bound at its full length too.
        let bytes = job_bytes.len() + JOBS_BYTES;
        if self.jobs.take_if(|jobs| jobs.size() < bytes as u64).is_some() {
            self.bindings = None;
        }
        let usage = BufferUsages::UNIFORM | BufferUsages::COPY_DST;
        let jobs = &*self.jobs.get_or_insert_with(|| gpu.buffer("itm_jobs", 2 * bytes, usage));
        gpu.write(jobs, [job_bytes]);
        self.bindings.get_or_insert_with(|| {
            let size = BufferSize::new(JOBS_BYTES as u64);
            let jobs = BufferBinding { buffer: jobs, offset: 0, size };
            let [a, b, c, d, e, f] = self.buffers.each_ref().map(Scratch::binding);
            let entries = BindGroupEntries::sequential((jobs, a, b, c, d, e, f));
            gpu.device.create_bind_group("itm_sums", &gpu.layouts.sums.layout, &entries)
        });
        self.no_slab.get_or_insert_with(|| slab_bindings(gpu, 4));
    }

    /// Copies finished bricks to the texture, and asks for what the job is told of them.
    fn deliver(
        &mut self,
        gpu: &mut Gpu,
        order: &Order,
        finished: Vec<(Job, Tally)>,
        mut texture: Option<&mut VolumeTexture>,
    ) {
        let [.., results, _, texels, summaries] = self.buffers.each_ref().map(Scratch::buffer);
        let kept_levels = if order.keeps_values { order.study.shown.levels().count() } else { 0 };
        let mut summed = Vec::new();
        for (job, Tally { brick, ground, .. }) in finished {
            let [width, length, _] = brick.size;
            let [start, summary_start] =
                [job.first_cell, job.first_summary].map(|at| 4 * at as usize);
            if let Some(texture) = &mut texture {
                texture.update(
                    brick.corner,
                    [width, length],
                    SIDE,
                    |mut layout, target, extent| {
                        layout.offset += start as u64;
                        let source = TexelCopyBufferInfo { buffer: texels, layout };
                        gpu.encoder.copy_buffer_to_texture(source, target, extent);
                    },
                );
            }
            summed.push(Summed {
                brick,
                ground,
                summaries: summary_start..summary_start + 4 * width * length,
                values: start..start + 4 * SIDE * length * kept_levels,
            });
        }
        self.readbacks.request(gpu, order, [summaries, results], summed);
    }
}
