//! The blocks of columns in which coverage is computed, cached and sent to the screen.

use super::sum::{Code, Departure};
use crate::field::Lattice;

/// Large enough to fill a GPU, and small enough that the deepest brick fits any storage binding.
pub const SIDE: usize = 128;

/// A rectangle of whole columns. Lists over its cells run east, then north, then up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Brick {
    pub index: usize,
    /// Its south-west column.
    pub corner: [usize; 2],
    /// Cells east, north and up.
    pub size: [usize; 3],
}

impl Brick {
    pub fn all(lattice: &Lattice) -> impl Iterator<Item = Self> + use<> {
        let [width, length, levels] = lattice.size();
        let across = width.div_ceil(SIDE);
        (0..across * length.div_ceil(SIDE)).map(move |index| {
            let corner = [index % across * SIDE, index / across * SIDE];
            Self {
                index,
                corner,
                size: [SIDE.min(width - corner[0]), SIDE.min(length - corner[1]), levels],
            }
        })
    }

    pub fn cell_count(&self) -> usize {
        self.size.iter().product()
    }

    /// What one emitter's paths to it take.
    pub fn layer_bytes(&self) -> usize {
        let [width, length, levels] = self.size;
        width * length * (levels.next_multiple_of(2) * size_of::<Code>() + size_of::<Departure>())
    }

    /// What a sum that is kept for it takes.
    pub fn sum_bytes(&self) -> usize {
        SIDE * self.size[1] * self.size[2] * size_of::<f32>()
    }

    /// The number of blocks of `stride` × `stride` columns, east and north.
    pub fn blocks(&self, stride: usize) -> [usize; 2] {
        [self.size[0].div_ceil(stride), self.size[1].div_ceil(stride)]
    }

    /// The lattice's column that stands for a block.
    pub fn column(&self, block: [usize; 2], stride: usize) -> [usize; 2] {
        [0, 1].map(|axis| {
            self.corner[axis] + (block[axis] * stride + stride / 2).min(self.size[axis] - 1)
        })
    }

    /// Copies the brick's values into a list over the whole lattice.
    pub fn paste(&self, values: &[f32], lattice: &Lattice, whole: &mut [f32]) {
        let [width, length, _] = self.size;
        for (line, row) in values.chunks(width).enumerate() {
            let start =
                lattice.index([self.corner[0], self.corner[1] + line % length, line / length]);
            whole[start..start + width].copy_from_slice(row);
        }
    }
}
