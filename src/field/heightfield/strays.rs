//! Finds the stray pixels and seams that merging and resampling leave in terrain tiles.
//!
//! Each row and column is cut wherever it jumps by more than any slope could. A short piece that is
//! left by one jump and undone by the next is stray. A cliff jumps once, and a peak not at all.

use std::ops::{Range, RangeInclusive};

const ON_EARTH_M: RangeInclusive<f32> = -11_100.0..=8_900.0;
/// No spire or slot of up to `NARROW` pixels has walls higher than this, and a slope of 68°.
const WALL_M: f32 = 400.0;
const STEEPEST: f32 = 2.5;
const NARROW: usize = 3;
/// Higher than any sheer cliff. It marks wider patches, and those on the tile's edge.
const PRECIPICE_M: f32 = 1500.0;
const WIDE: usize = 32;
/// A seam of several values is peeled from its deepest.
const PASSES: usize = 4;

/// Makes voids of them, and returns their indices.
pub fn remove(heights_m: &mut [f32], [width, length]: [usize; 2], spacing_m: f32) -> Vec<usize> {
    let is_unearthly =
        |index: &usize| !heights_m[*index].is_nan() && !ON_EARTH_M.contains(&heights_m[*index]);
    let mut strays = Vec::from_iter((0..heights_m.len()).filter(is_unearthly));
    let mut voided = 0;
    for pass in 0..=PASSES {
        if pass > 0 {
            let rows = (0..length).map(|row| (row * width..(row + 1) * width).step_by(1));
            let columns = (0..width).map(|column| (column..width * length).step_by(width));
            for line in rows.chain(columns) {
                let indices = Vec::from_iter(line.filter(|index| !heights_m[*index].is_nan()));
                let line_m = Vec::from_iter(indices.iter().map(|index| heights_m[*index]));
                strays.extend(
                    stray_runs(&line_m, STEEPEST * spacing_m).flat_map(|run| &indices[run]),
                );
            }
            if strays.len() == voided {
                break;
            }
        }
        strays[voided..].iter().for_each(|index| heights_m[*index] = f32::NAN);
        voided = strays.len();
    }
    strays.sort_unstable();
    strays.dedup();
    strays
}

fn stray_runs(line_m: &[f32], slope_m: f32) -> impl Iterator<Item = Range<usize>> {
    let runs = line_m.chunk_by(move |a, b| (a - b).abs() <= WALL_M + slope_m);
    let ranges = runs.scan(0, |start, run| {
        *start += run.len();
        Some(*start - run.len()..*start)
    });
    ranges.filter(move |run| run.len() <= WIDE && is_stray(line_m, run, slope_m))
}

fn is_stray(line_m: &[f32], run: &Range<usize>, slope_m: f32) -> bool {
    let before = run.start.checked_sub(1).map(|index| (line_m[run.start], line_m[index]));
    let after = line_m.get(run.end).map(|outside_m| (line_m[run.end - 1], *outside_m));
    let ends = Vec::from_iter(before.into_iter().chain(after));
    let limit_m =
        slope_m + if run.len() <= NARROW && ends.len() == 2 { WALL_M } else { PRECIPICE_M };
    // A fine coast is laid over a coarse sea bed, so an island may rise sheer from the deep.
    let rises = |(inside_m, outside_m): &(f32, f32)| inside_m - outside_m.max(0.0) > limit_m;
    let falls = |(inside_m, outside_m): &(f32, f32)| outside_m - inside_m > limit_m;
    if ends.is_empty() || !ends.iter().all(rises) && !ends.iter().all(falls) {
        return false;
    }
    // The ground between two seams has such jumps too, but it is like the rest of the line.
    let reach = 2 * run.len() + 8;
    let mut around_m =
        line_m[run.start.saturating_sub(reach)..line_m.len().min(run.end + reach)].to_vec();
    let middle = around_m.len() / 2;
    let usual_m = *around_m.select_nth_unstable_by(middle, f32::total_cmp).1;
    // The deep beside such a coast is no seam either, where the tile's edge cuts it short.
    let is_sea_by_coast =
        ends.len() == 1 && ends[0].0 < 0.0 && ends[0].1.abs() < 50.0 && run.len() > NARROW;
    !is_sea_by_coast
        && ends
            .iter()
            .all(|(inside_m, outside_m)| (inside_m - usual_m).abs() > (outside_m - usual_m).abs())
}
