//! A coverage's values, a band of rows at a time.

use std::borrow::Cow;
use std::io;
use std::ops::Range;

use crate::coverage::engine::brick::{Brick, SIDE};
use crate::field::{Grid, Lattice};

/// Values that need not all be in memory.
pub trait Rows: Sync {
    /// Whole rows of one level, eastwards and then northwards.
    fn read(&self, level: usize, rows: Range<usize>) -> io::Result<Cow<'_, [f32]>>;
}

impl Rows for Grid {
    fn read(&self, level: usize, rows: Range<usize>) -> io::Result<Cow<'_, [f32]>> {
        let [width, length, _] = self.lattice().size();
        Ok(self.values()[(level * length + rows.start) * width..][..rows.len() * width].into())
    }
}

/// The rows of each row of bricks, from the south.
pub fn bands(lattice: &Lattice) -> impl DoubleEndedIterator<Item = Range<usize>> + use<> {
    let length = lattice.size()[1];
    (0..length).step_by(SIDE).map(move |first| first..length.min(first + SIDE))
}

/// Joins whole rows from the bricks that they cross. `part` is given a brick and a range of the
/// cells in one of its levels, and returns their values.
pub fn from_bricks(
    lattice: &Lattice,
    rows: Range<usize>,
    mut part: impl FnMut(&Brick, Range<usize>) -> io::Result<Vec<f32>>,
) -> io::Result<Vec<f32>> {
    let width = lattice.size()[0];
    let mut values = vec![f32::NAN; rows.len() * width];
    for brick in Brick::all(lattice) {
        let ([west, south], [across, along, _]) = (brick.corner, brick.size);
        let shared = rows.start.max(south)..rows.end.min(south + along);
        if shared.is_empty() {
            continue;
        }
        let cells = (shared.start - south) * across..(shared.end - south) * across;
        for (row, line) in shared.zip(part(&brick, cells)?.chunks(across)) {
            values[(row - rows.start) * width + west..][..across].copy_from_slice(line);
        }
    }
    Ok(values)
}
