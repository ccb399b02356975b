//! No-data values that a file uses without declaring them.

use std::collections::HashSet;

use crate::field::outlines::Outlines;
use crate::field::{Placement, range_of};

/// 55537 is -9999 without its sign, in 16 bits.
const CODES: [f32; 30] = [
    -2_147_483_648.0,
    -99_999_999.0,
    -9_999_999.0,
    -1e6,
    -999_999.0,
    -1e5,
    -99_999.0,
    -32_766.0,
    -1e4,
    -9999.99,
    -9999.9,
    -9999.0,
    -9998.0,
    -8888.0,
    -7777.0,
    -1000.0,
    -999.99,
    -999.9,
    -999.0,
    -500.0,
    -99.0,
    9999.0,
    32_767.0,
    32_768.0,
    55_537.0,
    65_535.0,
    99_999.0,
    999_999.0,
    2_147_483_648.0,
    4_294_967_296.0,
];

pub fn warning(code: f32) -> String {
    format!("does not declare {code} as its no-data value, but it is taken as one")
}

/// Makes voids of every usual code that stands apart from the heights, and returns those codes.
/// The values are a raster or a sample of it, and `step_m` is the height of a step of 1 in them.
pub fn void_undeclared(
    values: &mut [f32],
    size: [usize; 2],
    placement: &Placement,
    step_m: f32,
) -> Vec<f32> {
    let mut found = void_codes(values, size[0], &[]);
    if has_collar_of_zeros(values, size, placement, step_m) {
        void_zeros(values);
        found.push(0.0);
    }
    found
}

/// The same for a part of a raster, in which the `known` codes need not stand apart. It cannot tell
/// a collar of zeros.
pub fn void_codes(values: &mut [f32], width: usize, known: &[f32]) -> Vec<f32> {
    let (low, high) = range_of(values);
    let mut found = Vec::new();
    for code in CODES.into_iter().filter(|code| (low..=high).contains(code)) {
        if known.contains(&code) && values.contains(&code) || stands_apart(code, values, width) {
            void_with_fringe(code, values, width);
            found.push(code);
        }
    }
    if known.contains(&0.0) {
        void_zeros(values);
    }
    found
}

fn void_zeros(values: &mut [f32]) {
    values.iter_mut().filter(|value| **value == 0.0).for_each(|value| *value = f32::NAN);
}

/// A real depth of 999 m has others like it, and slopes lead down to it.
fn stands_apart(code: f32, values: &[f32], width: usize) -> bool {
    let count = values.iter().filter(|value| **value == code).count();
    let is_near = |value: &&f32| **value != code && (**value - code).abs() < 0.05 * code.abs();
    if count == 0 || values.iter().filter(is_near).count() >= count {
        return false;
    }
    let pairs = values.iter().zip(&values[1..]).chain(values.iter().zip(&values[width..]));
    let rim = pairs.filter(|(a, b)| (**a == code) != (**b == code)).map(|(a, b)| (a - b).abs());
    let (mut sheer, mut gentle) = (0, 0);
    for step in rim.filter(|step| !step.is_nan()) {
        // A coarse grid may well fall by a few hundred metres from one cell to the next.
        if step > if code.abs() < 5000.0 { 0.9 } else { 0.25 } * code.abs() {
            sheer += 1;
        } else {
            gentle += 1;
        }
    }
    // With no rim, the code is all that there is: a level sea bed, unless no sea is so deep.
    if sheer + gentle == 0 { code.abs() > 9000.0 } else { sheer > gentle }
}

/// Resampling blends an undeclared code into the heights beside it.
fn void_with_fringe(code: f32, values: &mut [f32], width: usize) {
    const REACH: usize = 2;
    let mut is_close = Vec::from_iter(values.iter().map(|value| *value == code));
    for stride in [1, width] {
        for _ in 0..REACH {
            (stride..values.len()).for_each(|index| is_close[index - stride] |= is_close[index]);
            (stride..values.len())
                .rev()
                .for_each(|index| is_close[index] |= is_close[index - stride]);
        }
    }
    let part = |close: bool| {
        let cells = values
            .iter()
            .zip(&is_close)
            .filter(|(value, is_close)| **is_close == close && **value != code);
        range_of(&Vec::from_iter(cells.map(|(value, _)| *value)))
    };
    let (fringe, rest) = (part(true), part(false));
    let margin = (0.02 * code.abs()).max(100.0);
    // If any of the fringe is plainly blended, none of it can be trusted.
    let is_blended = rest.0 <= rest.1 && (fringe.0 < rest.0 - margin || fringe.1 > rest.1 + margin);
    for (value, is_close) in values.iter_mut().zip(is_close) {
        if *value == code || is_blended && is_close {
            *value = f32::NAN;
        }
    }
}

/// Reprojecting or clipping with no no-data value leaves zeros around the heights. The sea is at 0
/// too, but it is not inland, and the land comes down to it.
fn has_collar_of_zeros(
    values: &[f32],
    size: [usize; 2],
    placement: &Placement,
    step_m: f32,
) -> bool {
    const LOWEST_M: f32 = 30.0;
    const SIDE: usize = 65;
    let width = size[0];
    let corners = [0, width - 1, values.len() - width, values.len() - 1];
    let heights = || values.iter().filter(|value| value.abs() > 0.0);
    if corners.iter().all(|index| values[*index] != 0.0)
        || heights().any(|value| value * step_m < LOWEST_M)
        || heights().count() < values.len() / 20
    {
        return false;
    }
    // A wall or a block on a plain of 0 is a model, and no survey.
    let mut distinct = HashSet::new();
    let is_varied = heights().any(|value| distinct.insert(value.to_bits()) && distinct.len() > 16);
    let is_land = Outlines::over(&placement.region, SIDE).is_land;
    // A thin collar may lie between the places that vote.
    let is_inland = !is_land.contains(&false);
    let votes = is_land.into_iter().enumerate().filter_map(|(index, is_land)| {
        let [east, north] =
            [index % SIDE, index / SIDE].map(|step| step as f64 / (SIDE - 1) as f64);
        let (lat, lon) = placement.region.at(east, north);
        let value = values[placement.index_at(lat, lon, size)?];
        (value == 0.0).then_some(if is_land { 1 } else { -1 })
    });
    is_varied && (is_inland || votes.sum::<i32>() > 0)
}
