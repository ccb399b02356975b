//! Fills the holes in a raster with a smooth surface that meets their rims.

use super::patches;

/// Enough for the rim of a hole a few dozen samples wide to be felt in its middle.
const SMOOTHING_ROUNDS: usize = 40;

/// A hole that reaches the edge and is more than this share of a raster is where its survey ends.
pub const LARGEST_OPEN_SHARE: f64 = 0.002;

/// Which NaNs are holes, and not the sea around an island or the corners around a turned map.
pub fn holes(values: &[f32], size: [usize; 2]) -> Vec<bool> {
    let mut holes: Vec<bool> = values.iter().map(|value| value.is_nan()).collect();
    for patch in patches::patches(holes.clone(), size) {
        let is_open = patch.iter().any(|index| patches::neighbours(*index, size).count() < 4);
        if is_open && patch.len() as f64 > LARGEST_OPEN_SHARE * values.len() as f64 {
            patch.into_iter().for_each(|index| holes[index] = false);
        }
    }
    holes
}

/// Replaces the NaNs for which `is_hole` holds, in holes that border on a number, and counts them.
pub fn fill(values: &mut [f32], size: [usize; 2], is_hole: &[bool]) -> usize {
    let neighbours = move |index: usize| patches::neighbours(index, size);
    let mean_around = |values: &[f32], index: usize| {
        let known = neighbours(index).map(|i| values[i]).filter(|value| !value.is_nan());
        let (sum, count) = known.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
        sum / count
    };

    // Grow inwards from the rims, then relax what was grown.
    let mut order: Vec<usize> = (0..values.len())
        .filter(|&i| is_hole[i] && neighbours(i).any(|j| !values[j].is_nan()))
        .collect();
    let mut queued = vec![false; values.len()];
    order.iter().for_each(|&index| queued[index] = true);
    let mut next = 0;
    while let Some(&index) = order.get(next) {
        values[index] = mean_around(values, index);
        for neighbour in neighbours(index) {
            if is_hole[neighbour] && !std::mem::replace(&mut queued[neighbour], true) {
                order.push(neighbour);
            }
        }
        next += 1;
    }
    for _ in 0..SMOOTHING_ROUNDS {
        for &index in &order {
            values[index] = mean_around(values, index);
        }
    }
    order.len()
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_hole_in_a_slope_is_filled_with_the_slope() {
        let slope = |i: usize| (i % 12 * 10 + i / 12 * 3) as f32;
        let in_hole = |i: usize| (3..8).contains(&(i % 12)) && (4..9).contains(&(i / 12));
        let mut values: Vec<_> =
            (0..144).map(|i| if in_hole(i) { f32::NAN } else { slope(i) }).collect();
        let holes = super::holes(&values, [12, 12]);
        super::fill(&mut values, [12, 12], &holes);
        assert!((0..144).all(|i| (values[i] - slope(i)).abs() < 0.01));
    }
}
