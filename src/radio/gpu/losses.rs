//! One batch of losses: routes from any emitters to any bricks, whose layers share a slab. Mirrors
//! `shaders/itm/batch.wgsl`.

use bevy::prelude::*;
use bevy::render::render_resource::*;
use bytemuck::{bytes_of, cast_slice};

use super::device::{Capacity, Dispatch, Gpu, Scratch, WORKGROUP, with_margin};
use super::layers::Slot;
use super::pipelines::Kernels;
use super::routes::{Chunk, Task};
use super::surface::GpuSurface;
use crate::coverage::Study;
use crate::coverage::engine::column::Piece;
use crate::coverage::models::itm::constants::Constants;
use crate::field::Levels;

const HEADER_WORDS: usize = 6;
const COLUMN_BYTES: usize = 28;
const RUN_BYTES: usize = 28;
/// Each sample is kept with the next, so that one read serves to interpolate.
pub const PROFILE_FORMAT: TextureFormat = TextureFormat::Rg32Float;
const SAMPLE_BYTES: usize = 8;
const STAGE_COUNT: usize = 4;
/// Well within the 65,535 workgroups that a dispatch may have along a side.
const MOST_ROUTES: usize = 1 << 21;
/// Some drivers silently end an invocation's loops after 65,535 turns.
const SAFE_TURNS: usize = 60_000;
/// As `GpuKernel::from_wgsl` promises.
const MODEL_LEVELS_EACH: usize = 16;
/// Mirrors `shaders/itm/horizons.wgsl`.
const HORIZON_LEVELS_EACH: usize = 64;
/// What one invocation takes on at most, on hardware.
const HARDWARE_LEVELS_EACH: usize = 2;
const HARDWARE_RUNS_EACH: usize = 4;

/// How much of everything a batch has.
#[derive(Clone, Copy, Default)]
struct Size {
    chunks: usize,
    routes: usize,
    pieces: usize,
    samples: usize,
}

impl Size {
    fn with(self, chunk: &Chunk) -> Self {
        Self {
            chunks: self.chunks + 1,
            routes: self.routes + chunk.tasks.len(),
            pieces: self.pieces + chunk.pieces.len(),
            samples: self.samples + chunk.samples,
        }
    }

    /// Of the buffers, in the order of their bindings.
    fn bytes(self, levels: usize) -> [usize; 6] {
        [
            4 * HEADER_WORDS + size_of::<Constants>() * self.chunks,
            size_of::<Task>() * self.routes,
            size_of::<Piece>() * self.pieces,
            COLUMN_BYTES * self.routes,
            4 * self.routes * levels,
            4 + RUN_BYTES * self.routes * levels,
        ]
    }
}

#[derive(Default)]
pub struct Batch {
    slab: Option<BindGroup>,
    chunks: Vec<Chunk>,
    size: Size,
}

impl Batch {
    pub fn is_empty(&self) -> bool {
        self.chunks.is_empty()
    }

    /// One chunk always fits.
    pub fn has_room(&self, chunk: &Chunk, slot: &Slot, levels: usize, capacity: Capacity) -> bool {
        let Some(slab) = &self.slab else { return true };
        let size = self.size.with(chunk);
        let bytes = size.bytes(levels);
        slab.id() == slot.slab.id()
            && size.routes <= MOST_ROUTES
            && size.samples <= capacity.list_texels
            && bytes.iter().all(|bytes| *bytes <= capacity.binding_bytes)
            && bytes.iter().sum::<usize>() + SAMPLE_BYTES * size.samples <= capacity.scratch_bytes
    }

    pub fn push(&mut self, gpu: &mut Gpu, mut chunk: Chunk, slot: &Slot) {
        if self.is_empty() {
            gpu.allowance.charge_dispatches(STAGE_COUNT);
            self.slab = Some(slot.slab.clone());
        }
        gpu.allowance.charge(chunk.work);
        for task in &mut chunk.tasks {
            task.source = self.size.chunks as u32;
            task.route.first_piece += self.size.pieces as u32;
            task.first_sample += self.size.samples as u32;
            task.first_word += slot.first_word();
        }
        self.size = self.size.with(&chunk);
        self.chunks.push(chunk);
    }
}

/// In a texture: a software driver reads that several times as fast as a buffer, and no binding limits its size.
struct Profiles {
    samples: usize,
    for_writing: BindGroup,
    for_reading: BindGroup,
}

impl Profiles {
    fn new(gpu: &Gpu, samples: usize) -> Self {
        let samples = with_margin(samples).min(gpu.capacity.list_texels);
        let usage = TextureUsages::STORAGE_BINDING;
        let view = gpu.list("itm_profiles", samples, PROFILE_FORMAT, usage).create_view(&default());
        let [for_writing, for_reading] =
            [&gpu.layouts.profiles_out, &gpu.layouts.profiles_in].map(|group| {
                let entries = BindGroupEntries::single(&view);
                gpu.device.create_bind_group("itm_profiles", &group.layout, &entries)
            });
        Self { samples, for_writing, for_reading }
    }
}

/// The scratch memory that all coverages' batches share.
#[derive(Default)]
pub struct LossStage {
    buffers: [Scratch; 6],
    levels: Option<Buffer>,
    bindings: Option<BindGroup>,
    profiles: Option<Profiles>,
}

impl LossStage {
    pub fn encode(
        &mut self,
        gpu: &mut Gpu,
        kernels: &Kernels,
        study: &Study,
        surface: &GpuSurface,
        batch: Batch,
    ) {
        let Batch { slab: Some(slab), chunks, size } = batch else { return };
        let mut levels_m = study.levels_m();
        let levels = levels_m.len();
        levels_m.resize(Levels::MAX_COUNT, 0.0);
        for (buffer, bytes) in self.buffers.iter_mut().zip(size.bytes(levels)) {
            if buffer.reserve(gpu, bytes) {
                self.bindings = None;
            }
        }
        let usage = BufferUsages::UNIFORM | BufferUsages::COPY_DST;
        let make = || gpu.buffer("itm_levels", size_of_val(&levels_m[..]), usage);
        let levels_buffer = &*self.levels.get_or_insert_with(make);
        let bindings = &*self.bindings.get_or_insert_with(|| {
            let [a, b, c, d, e, f] = self.buffers.each_ref().map(Scratch::binding);
            let g = levels_buffer.as_entire_binding();
            let entries = BindGroupEntries::sequential((a, b, c, d, e, f, g));
            gpu.device.create_bind_group("itm_batch", &gpu.layouts.batch.layout, &entries)
        });
        self.profiles.take_if(|profiles| profiles.samples < size.samples);
        let profiles = &*self.profiles.get_or_insert_with(|| Profiles::new(gpu, size.samples));

        // A window takes a turn for each four samples, and up to 100 for its ranks.
        let most_intervals = chunks.iter().map(|chunk| chunk.most_intervals).max().unwrap_or(0);
        let safe_runs = (SAFE_TURNS / (most_intervals / 4 + 100)).max(1);
        let (levels_each, runs_each) = match (gpu.capacity.is_software, kernels.windows) {
            (true, Some(_)) => (Levels::MAX_COUNT, safe_runs),
            (true, None) => (MODEL_LEVELS_EACH, safe_runs),
            (false, _) => (HARDWARE_LEVELS_EACH, HARDWARE_RUNS_EACH),
        };
        let [width, length] = surface.size;
        let header: [usize; HEADER_WORDS] =
            [size.routes, levels, levels_each, width, length, surface.pages_across];
        let header = header.map(|count| count as u32);
        let [batch, tasks, pieces, ..] = self.buffers.each_ref().map(Scratch::buffer);
        let constants = chunks.iter().map(|chunk| bytes_of(&chunk.constants));
        gpu.write(batch, [cast_slice(&header)].into_iter().chain(constants));
        gpu.write(levels_buffer, [cast_slice(&levels_m)]);
        gpu.write(tasks, chunks.iter().map(|chunk| cast_slice(&chunk.tasks)));
        gpu.write(pieces, chunks.iter().map(|chunk| cast_slice(&chunk.pieces)));

        let rows = size.routes.div_ceil(WORKGROUP);
        let stage = |pipeline, parts, more: &[_]| Dispatch {
            pipeline,
            groups: [bindings, &slab].iter().chain(more).map(|group| (*group, &[][..])).collect(),
            workgroups: [parts, rows, 1],
        };
        let (reading, level_parts) = ([&profiles.for_reading], levels.div_ceil(levels_each));
        let stages = [
            Some(stage(kernels.profiles, 1, &[&profiles.for_writing, &surface.bindings])),
            Some(stage(kernels.horizons, levels.div_ceil(HORIZON_LEVELS_EACH), &reading)),
            kernels.windows.map(|windows| stage(windows, levels.div_ceil(runs_each), &reading)),
            Some(stage(kernels.losses, level_parts, &reading)),
        ];
        gpu.pass("itm_losses", &Vec::from_iter(stages.into_iter().flatten()));
        gpu.statistics.count_batch(size.routes, size.routes * level_parts);
    }
}
