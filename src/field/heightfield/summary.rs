//! What a pass over all of a raster's heights finds.

use crate::field::blocks::{Block, Surface};

#[derive(Clone, Copy)]
pub(super) struct Summary {
    /// Of the land and the sea's surface.
    pub range_m: (f32, f32),
    pub solid_range_m: (f32, f32),
    pub measured: usize,
    pub filled_voids: usize,
}

impl Summary {
    const NO_RANGE: (f32, f32) = (f32::INFINITY, f32::NEG_INFINITY);
    pub const EMPTY: Self = Self {
        range_m: Self::NO_RANGE,
        solid_range_m: Self::NO_RANGE,
        measured: 0,
        filled_voids: 0,
    };

    pub fn of(block: &Block) -> Self {
        let (solid_m, range_m) = (block.all(Surface::Solid), range_of(&block.values));
        Self {
            range_m,
            solid_range_m: block.solid.as_deref().map_or(range_m, range_of),
            measured: solid_m.len() - count_voids(solid_m) - block.filled_voids,
            filled_voids: block.filled_voids,
        }
    }

    pub fn joined(self, other: Self) -> Self {
        let union = |a: (f32, f32), b: (f32, f32)| (a.0.min(b.0), a.1.max(b.1));
        Self {
            range_m: union(self.range_m, other.range_m),
            solid_range_m: union(self.solid_range_m, other.solid_range_m),
            measured: self.measured + other.measured,
            filled_voids: self.filled_voids + other.filled_voids,
        }
    }
}

pub(crate) fn count_voids(values: &[f32]) -> usize {
    // Sums of 32 bits fill a vector as the values do.
    let count = |part: &[f32]| part.iter().map(|value| u32::from(value.is_nan())).sum::<u32>();
    values.chunks(1 << 16).map(|part| count(part) as usize).sum()
}

/// The lowest and the highest, without the NaNs.
pub(crate) fn range_of(values: &[f32]) -> (f32, f32) {
    const LANES: usize = 16;
    let (mut lows, mut highs) = ([f32::INFINITY; LANES], [f32::NEG_INFINITY; LANES]);
    let (groups, rest) = values.as_chunks::<LANES>();
    let mut last = [f32::NAN; LANES];
    last[..rest.len()].copy_from_slice(rest);
    // A NaN fails both tests.
    let mut take = |group: &[f32; LANES]| {
        for lane in 0..LANES {
            lows[lane] = if group[lane] < lows[lane] { group[lane] } else { lows[lane] };
            highs[lane] = if group[lane] > highs[lane] { group[lane] } else { highs[lane] };
        }
    };
    groups.iter().for_each(&mut take);
    take(&last);
    (
        lows.into_iter().fold(f32::INFINITY, f32::min),
        highs.into_iter().fold(f32::NEG_INFINITY, f32::max),
    )
}
