//! One level of a raster's pyramid, and the slots for its blocks.

use std::sync::atomic::AtomicU64;
use std::sync::{Arc, Mutex, OnceLock};

use arc_swap::ArcSwapOption;
use glam::DVec2;

use super::{Block, Tap, Window};
use crate::FileError;

/// A level that no file has keeps one in so many of the last's columns and rows.
const DECIMATION: usize = 4;
/// No level is made of one with a side as short as this.
const SHORTEST_SIDE: usize = 32;

/// How a raster or an overview is cut into blocks.
#[derive(Clone, Copy)]
pub struct Layout {
    pub size: [usize; 2],
    pub block: [usize; 2],
    /// Whether the blocks are counted off from the last row, as they are in a file that starts in the north.
    pub is_from_last_row: bool,
}

impl Layout {
    pub fn whole(size: [usize; 2]) -> Self {
        Self { size, block: size, is_from_last_row: false }
    }
}

#[derive(Default)]
pub struct Slot {
    pub block: ArcSwapOption<Block>,
    /// It is locked while the block is read.
    pub failure: Mutex<Option<Box<FileError>>>,
    pub last_used: AtomicU64,
}

pub struct Level {
    pub size: [usize; 2],
    pub block: [usize; 2],
    /// The columns and rows that the first block lacks.
    shift: [usize; 2],
    /// From the finest level's columns and rows to its own.
    scale: DVec2,
    offset: DVec2,
    /// A row of slots is made when it is first needed.
    rows: Box<[OnceLock<Arc<[Slot]>>]>,
}

impl Level {
    fn new(layout: &Layout, shift: [usize; 2], scale: DVec2, offset: DVec2) -> Self {
        let Layout { size, block, .. } = *layout;
        let rows = (0..(size[1] + shift[1]).div_ceil(block[1])).map(|_| OnceLock::new()).collect();
        Self { size, block, shift, scale, offset, rows }
    }

    /// Its cells cover what those of the finest level do.
    pub(super) fn stored(layout: &Layout, finest_size: [usize; 2]) -> Self {
        let Layout { size, block, is_from_last_row } = *layout;
        let lacking = size[1].next_multiple_of(block[1]) - size[1];
        let scale = DVec2::from([0, 1].map(|axis| size[axis] as f64 / finest_size[axis] as f64));
        Self::new(layout, [0, if is_from_last_row { lacking } else { 0 }], scale, 0.5 * scale - 0.5)
    }

    /// Each of its blocks is made of whole blocks of this level.
    pub(super) fn decimated(&self) -> Option<Self> {
        let rest = self.shift.map(|shift| shift % DECIMATION);
        let size = [0, 1].map(|axis| (self.size[axis] - 1 + rest[axis]).div_ceil(DECIMATION) + 1);
        let offset = self.offset + DVec2::from(rest.map(|rest| rest as f64));
        self.size.iter().all(|count| *count > SHORTEST_SIDE).then(|| {
            Self::new(
                &Layout { size, block: self.block, is_from_last_row: false },
                self.shift.map(|shift| shift / DECIMATION),
                self.scale / DECIMATION as f64,
                offset / DECIMATION as f64,
            )
        })
    }

    /// Which of its columns or rows one of the [decimated](Self::decimated) level is.
    pub(super) fn kept_by_coarser(&self, axis: usize, index: usize) -> usize {
        (index * DECIMATION).saturating_sub(self.shift[axis] % DECIMATION).min(self.size[axis] - 1)
    }

    /// How many of the finest level's samples lie between two of its own.
    pub fn stride(&self) -> f64 {
        self.scale.y.recip()
    }

    /// Of a fractional column or row of the finest level.
    #[inline]
    pub fn tap(&self, axis: usize, at: f64) -> Tap {
        Tap::new(at * self.scale[axis] + self.offset[axis], self.size[axis])
    }

    #[inline]
    fn block_along(&self, axis: usize, index: usize) -> usize {
        // A 32-bit division is several times quicker on some processors.
        ((index + self.shift[axis]) as u32 / self.block[axis] as u32) as usize
    }

    pub fn are_in_one_block(&self, axis: usize, a: usize, b: usize) -> bool {
        self.block_along(axis, a) == self.block_along(axis, b)
    }

    /// The row of slots for a sample's block, and its place in that row.
    #[inline]
    pub(super) fn slot_of(&self, [x, y]: [usize; 2]) -> (&Arc<[Slot]>, usize) {
        let row = self.rows[self.block_along(1, y)].get_or_init(|| {
            (0..=self.block_along(0, self.size[0] - 1)).map(|_| Slot::default()).collect()
        });
        (row, self.block_along(0, x))
    }

    pub fn window_of(&self, sample: [usize; 2]) -> Window {
        let edge = |axis: usize, blocks_on: usize| {
            let shifted = (self.block_along(axis, sample[axis]) + blocks_on) * self.block[axis];
            shifted.saturating_sub(self.shift[axis]).min(self.size[axis])
        };
        let first = [0, 1].map(|axis| edge(axis, 0));
        Window { first, size: [0, 1].map(|axis| edge(axis, 1) - first[axis]) }
    }

    /// Those of all its blocks.
    pub fn windows(&self) -> impl Iterator<Item = Window> {
        let starts = move |axis: usize| {
            let shifted = (0..self.size[axis] + self.shift[axis]).step_by(self.block[axis]);
            shifted.map(move |index| index.saturating_sub(self.shift[axis]))
        };
        starts(1).flat_map(move |y| starts(0).map(move |x| self.window_of([x, y])))
    }

    pub(super) fn bytes(&self) -> usize {
        let slots = self.rows.iter().filter_map(OnceLock::get).flat_map(|row| row.iter());
        slots.filter_map(|slot| Some(slot.block.load().as_ref()?.bytes())).sum()
    }
}
