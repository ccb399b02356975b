//! Where layers of losses lie on the GPU: side by side in a few large buffers, the *slabs*, so
//! that one dispatch reaches those of many emitters and bricks.
//!
//! A layer is a stack of planes with a word for each column: one plane for each two levels, then
//! four for the departure. A preview's has a column for each block, and a slot apart from the
//! refined one's, so that it can still be summed while that is half written.

use std::collections::{BTreeSet, HashMap, HashSet};

use bevy::render::render_resource::{BindGroup, BindGroupEntries, BufferUsages};

use super::device::Gpu;
use crate::coverage::engine::brick::Brick;
use crate::coverage::engine::planner::{PREVIEW_STRIDE, Step};
use crate::coverage::engine::source::EmitterId;
use crate::radio::job::Order;

const LEAST_STREAM_BYTES: usize = 4 << 20;
const MOST_STREAM_BYTES: usize = 256 << 20;

#[derive(Clone)]
pub struct Slot {
    pub slab: BindGroup,
    start: usize,
    bytes: usize,
    pub is_preview: bool,
}

impl Slot {
    pub fn first_word(&self) -> u32 {
        (self.start / 4) as u32
    }
}

fn layer_bytes(brick: &Brick, stride: usize) -> usize {
    let [width, length] = brick.blocks(stride);
    Brick { size: [width, length, brick.size[2]], ..*brick }.layer_bytes()
}

/// Of a new slab.
pub fn slab_bindings(gpu: &Gpu, bytes: usize) -> BindGroup {
    let buffer = gpu.buffer("itm_layers", bytes, BufferUsages::STORAGE);
    let entries = BindGroupEntries::single(buffer.as_entire_binding());
    gpu.device.create_bind_group("itm_slab", &gpu.layouts.slab.layout, &entries)
}

struct Slab {
    bindings: BindGroup,
    bytes: usize,
    /// Nothing from here on has been given out.
    end: usize,
    slot_count: usize,
    /// Slots that were given back, by their size and start. Bricks have four sizes at most.
    free: BTreeSet<(usize, usize)>,
}

impl Slab {
    fn new(gpu: &Gpu, bytes: usize) -> Self {
        let bindings = slab_bindings(gpu, bytes);
        Self { bindings, bytes, end: 0, slot_count: 0, free: BTreeSet::new() }
    }

    fn take(&mut self, bytes: usize, is_preview: bool) -> Option<Slot> {
        let start = match self.free.range((bytes, 0)..(bytes + 1, 0)).next().copied() {
            Some(free) => self.free.take(&free)?.1,
            None if self.end + bytes <= self.bytes => {
                self.end += bytes;
                self.end - bytes
            }
            None => return None,
        };
        self.slot_count += 1;
        Some(Slot { slab: self.bindings.clone(), start, bytes, is_preview })
    }
}

/// The slabs of all refined layers, or of all previews.
#[derive(Default)]
struct Pool {
    slabs: Vec<Slab>,
    taken_bytes: usize,
    /// What the order needs in the end.
    needed_bytes: usize,
}

impl Pool {
    fn bytes(&self) -> usize {
        self.slabs.iter().map(|slab| slab.bytes).sum()
    }

    fn take(&mut self, gpu: &Gpu, step: &Step, budget_bytes: usize) -> Slot {
        let bytes = layer_bytes(&step.brick, step.stride);
        loop {
            if let Some(slot) = self.slabs.iter_mut().find_map(|s| s.take(bytes, step.stride > 1)) {
                self.taken_bytes += bytes;
                return slot;
            }
            // With room to spare, so that radios that are added one by one still share slabs.
            let spare = (self.bytes() / 4).min(budget_bytes.saturating_sub(self.bytes()));
            let wanted = self.needed_bytes.saturating_sub(self.taken_bytes).max(spare);
            let slab_bytes = wanted.min(gpu.capacity.binding_bytes).max(bytes);
            self.slabs.push(Slab::new(gpu, slab_bytes / 4 * 4));
        }
    }

    fn give_back(&mut self, slot: Slot) {
        self.taken_bytes -= slot.bytes;
        self.slabs.retain_mut(|slab| {
            if slab.bindings.id() == slot.slab.id() {
                slab.free.insert((slot.bytes, slot.start));
                slab.slot_count -= 1;
            }
            slab.slot_count > 0
        });
    }
}

#[derive(Default)]
struct KeptLayer {
    /// Refined, and as a preview.
    slots: [Option<Slot>; 2],
    /// Which of them was finished last.
    is_preview: bool,
}

/// The layers of the bricks within the budget.
#[derive(Default)]
pub struct KeptLayers {
    /// By brick and emitter.
    layers: HashMap<(usize, EmitterId), KeptLayer>,
    /// Refined, and previews.
    pools: [Pool; 2],
    budget_bytes: usize,
}

impl KeptLayers {
    /// Whether the budget has been lowered below what the slabs take.
    pub fn exceed(&self, budget_bytes: usize) -> bool {
        budget_bytes < self.budget_bytes && self.pools[0].bytes() > budget_bytes
    }

    /// Frees the layers of emitters that have gone, and of bricks beyond the budget.
    pub fn prepare(&mut self, order: &Order, kept_bricks: usize) {
        let ids = HashSet::<_>::from_iter(order.study.sources.iter().map(|source| source.id));
        let gone =
            self.layers.extract_if(|(brick, id), _| *brick >= kept_bricks || !ids.contains(id));
        for slot in gone.flat_map(|(_, layer)| layer.slots).flatten() {
            self.pools[usize::from(slot.is_preview)].give_back(slot);
        }
        for (pool, stride) in self.pools.iter_mut().zip([1, PREVIEW_STRIDE]) {
            let bricks = Brick::all(&order.study.lattice).take(kept_bricks);
            let bytes: usize = bricks.map(|brick| layer_bytes(&brick, stride)).sum();
            pool.needed_bytes = bytes * order.study.sum_plan.terms.len();
        }
        self.budget_bytes = order.budget_bytes;
    }

    /// Where a step writes an emitter's layer.
    pub fn slot(&mut self, gpu: &Gpu, step: &Step, id: EmitterId) -> Slot {
        let (layer, kind) =
            (self.layers.entry((step.brick.index, id)).or_default(), usize::from(step.stride > 1));
        let take = || self.pools[kind].take(gpu, step, self.budget_bytes);
        layer.slots[kind].get_or_insert_with(take).clone()
    }

    pub fn mark_written(&mut self, step: &Step, id: EmitterId) {
        self.layers.entry((step.brick.index, id)).or_default().is_preview = step.stride > 1;
    }

    pub fn latest(&self, brick: &Brick, id: EmitterId) -> &Slot {
        let layer = &self.layers[&(brick.index, id)];
        layer.slots[usize::from(layer.is_preview)].as_ref().expect("it is written before its sum")
    }
}

/// The layers of streamed bricks, each of which is needed only until it is added.
#[derive(Default)]
pub struct StreamedLayers {
    slab: Option<Slab>,
    /// Where the round's first began.
    round_start: usize,
    is_too_small: bool,
}

impl StreamedLayers {
    /// All that are whole have been added. `carries_one` is whether one is still being written.
    pub fn begin_round(&mut self, carries_one: bool) {
        let Some(slab) = &mut self.slab else { return };
        if !carries_one {
            slab.end = 0;
        }
        self.round_start = slab.end;
    }

    /// `None` if there is no room before the next round.
    pub fn take(&mut self, gpu: &Gpu, step: &Step) -> Option<Slot> {
        let bytes = layer_bytes(&step.brick, step.stride);
        let (size, end) = self.slab.as_ref().map_or((0, 0), |slab| (slab.bytes, slab.end));
        let grown = (2 * size.max(bytes)).clamp(LEAST_STREAM_BYTES, MOST_STREAM_BYTES);
        let grown = grown.min(gpu.capacity.binding_bytes).max(bytes);
        if end == 0 && (size < bytes || std::mem::take(&mut self.is_too_small) && size < grown) {
            self.slab = Some(Slab::new(gpu, grown));
        }
        let slot = self.slab.as_mut()?.take(bytes, step.stride > 1);
        self.is_too_small |= slot.is_none() && 2 * (end + bytes - self.round_start) > size;
        slot
    }
}
