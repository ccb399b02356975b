//! Reads a heightfield on a whole lattice of longitudes and latitudes at once.
//!
//! Each height is to the bit what [`Heightfield::height_m`] gives, since stored shards are marked
//! with a checksum of them.

use glam::DVec2;

use super::{Heightfield, Samples};
use crate::FileError;
use crate::field::blocks::{Cursor, Surface, Tap, blend};

/// No two heights differ by more, and a change of less than this share of an `f32` is rounded away.
const LARGEST_STEP_M: f64 = 24_000.0;
const UNSEEN_SHARE: f64 = 1.0 / (1u64 << 26) as f64;
/// A projected raster is read in strips of so many columns, which stay within a few blocks.
const STRIP_COLUMNS: usize = 128;

/// One of the lattice's columns or rows that crosses the raster.
#[derive(Clone, Copy)]
struct Crossing {
    /// In the lattice.
    index: usize,
    tap: Tap,
}

impl Heightfield {
    /// Gives a height to each NaN in rows of `width` that it has one for. It reads no other block.
    pub(crate) fn fill_lattice(
        &self,
        first: DVec2,
        corner: DVec2,
        step: DVec2,
        width: usize,
        heights_m: &mut [f32],
    ) -> Result<(), FileError> {
        let lon = |x: usize| corner.x + step.x * (first.x + x as f64);
        let lat = |y: usize| corner.y + step.y * (first.y + y as f64);
        let placement = &self.placement;
        let rows = (0..heights_m.len() / width).filter(|y| placement.spans_lat(lat(*y)));
        let rows = Vec::from_iter(rows);
        if rows.is_empty() {
            return Ok(());
        }
        let mut cursor = match &self.samples {
            Samples::Held(held) => Cursor::of_whole(held.block.clone()),
            Samples::OnDemand { heights, level } => Cursor::new(&heights.store, *level),
        };
        if placement.is_projected() {
            let columns = Vec::from_iter((0..width).filter(|x| placement.may_span_lon(lon(*x))));
            for strip in columns.chunks(STRIP_COLUMNS) {
                for (x, y) in rows.iter().flat_map(|y| strip.iter().map(move |x| (*x, *y))) {
                    let height_m = &mut heights_m[y * width + x];
                    if height_m.is_nan()
                        && let Some(at) = placement.locate(lat(y), lon(x))
                    {
                        let taps = [self.tap(0, at.x), self.tap(1, at.y)];
                        let quad = cursor.quad(Surface::Top, taps.map(|tap| tap.index))?;
                        *height_m = blend(quad, taps) as f32;
                    }
                }
            }
            return Ok(());
        }
        let crossing = |axis: usize, index: usize, degrees: f64| {
            Some(Crossing { index, tap: self.tap(axis, placement.locate_along(axis, degrees)?) })
        };
        let columns = Vec::from_iter((0..width).filter_map(|x| crossing(0, x, lon(x))));
        let rows = Vec::from_iter(rows.into_iter().filter_map(|y| crossing(1, y, lat(y))));
        // A block at a time, so that a small cache reads none twice.
        let [column_runs, row_runs] = [(0, &columns), (1, &rows)].map(|(axis, all)| {
            Vec::from_iter(
                all.chunk_by(|a, b| cursor.are_in_one_block(axis, a.tap.index, b.tap.index)),
            )
        });
        let column_miss = columns.iter().map(|column| miss(column.tap)).fold(0.0, f64::max);
        for rows in row_runs {
            for columns in &column_runs {
                for row in rows {
                    let target = &mut heights_m[row.index * width..][..width];
                    fill_row(&mut cursor, columns, column_miss, row.tap, target)?;
                }
            }
        }
        Ok(())
    }

    fn tap(&self, axis: usize, at: f64) -> Tap {
        match &self.samples {
            Samples::Held(_) => Tap::new(at, self.placement.size[axis]),
            Samples::OnDemand { heights, level } => heights.store.level(*level).tap(axis, at),
        }
    }
}

/// How far it is from the nearer sample.
fn miss(tap: Tap) -> f64 {
    tap.share.min(1.0 - tap.share)
}

/// The `columns` start in one block, and none misses a sample by more than `column_miss`.
fn fill_row(
    cursor: &mut Cursor,
    columns: &[Crossing],
    column_miss: f64,
    north: Tap,
    heights_m: &mut [f32],
) -> Result<(), FileError> {
    if !columns.iter().any(|column| heights_m[column.index].is_nan()) {
        return Ok(());
    }
    let block = cursor.block([columns[0].tap.index, north.index])?.clone();
    let left = block.window.first[0];
    let row = |index: usize| match block.window.span(1).contains(&index) {
        true => block.row(Surface::Top, index),
        false => &[][..],
    };
    let [south_m, north_m, nearer_m] = [0, 1, north.nearer()].map(|up| row(north.index + up));
    // Where the lattices coincide but for rounding, a sample is simply copied, unless it is so near
    // to 0 that the rounding would show.
    let least_copied_m =
        ((column_miss + miss(north) + 1e-15) * LARGEST_STEP_M / UNSEEN_SHARE) as f32;
    for &Crossing { index, tap: east } in columns {
        let (height_m, x) = (&mut heights_m[index], east.index - left);
        if !height_m.is_nan() {
            continue;
        }
        *height_m = match (nearer_m.get(x + east.nearer()), north_m.get(x..x + 2)) {
            (Some(sample_m), _) if sample_m.abs() > least_copied_m => *sample_m,
            (_, Some(above_m)) => {
                blend([south_m[x], south_m[x + 1], above_m[0], above_m[1]], [east, north]) as f32
            }
            _ => blend(cursor.quad(Surface::Top, [east.index, north.index])?, [east, north]) as f32,
        };
    }
    Ok(())
}
