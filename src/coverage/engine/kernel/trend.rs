//! Least-squares lines whose two end samples count half.
//!
//! A column needs only a few of them, so they are summed directly: prefix sums would cost as much
//! to make, and would cancel badly in single precision.

use std::ops::RangeInclusive;

use fearless_simd::Simd;

use super::lanes::{LANES, Lanes, pick};

pub struct Trend {
    pub center: f32,
    pub mean: f32,
    pub slope: f32,
}

impl Trend {
    #[inline(always)]
    pub fn fit<S: Simd>(simd: S, values: &[f32], samples: RangeInclusive<usize>) -> Self {
        let (first, last) = samples.into_inner();
        let span = (last - first) as f32;
        let (sum, moment) = sums(simd, values, first, last);
        // Values are counted from the first, so only the last has a half to give back.
        let last_half = 0.5 * (values[last] - values[first]);
        Self {
            center: 0.5 * (first + last) as f32,
            mean: values[first] + (sum - last_half) / span,
            slope: 12.0 * (moment - 0.5 * span * last_half) / (span * (span * span + 2.0)),
        }
    }

    /// How far a sample stands above the line, or 0.
    #[inline(always)]
    pub fn excess(&self, values: &[f32], index: usize) -> f32 {
        (values[index] - self.mean - self.slope * (index as f32 - self.center)).max(0.0)
    }
}

#[inline(always)]
pub fn mean<S: Simd>(simd: S, values: &[f32], first: usize, last: usize) -> f32 {
    values[first] + sums(simd, values, first, last).0 / (last - first + 1) as f32
}

/// The sum of the values less the first, and their moment about the middle.
#[inline(always)]
fn sums<S: Simd>(simd: S, values: &[f32], first: usize, last: usize) -> (f32, f32) {
    let half_span = 0.5 * (last - first) as f32;
    let mut from_center = Lanes::counting_from(simd, -half_span);
    let (mut sum, mut moment) = (Lanes::splat(simd, 0.0), Lanes::splat(simd, 0.0));
    let reference = values[first];
    let whole = values[first..=last].chunks_exact(LANES);
    let rest = last + 1 - whole.remainder().len();
    for vector in whole {
        let value = Lanes::load(simd, vector, 0) - reference;
        sum = sum + value;
        moment = moment + value * from_center;
        from_center = from_center + LANES as f32;
    }
    let value = pick(from_center.le(half_span), Lanes::load(simd, values, rest) - reference, 0.0);
    sum = sum + value;
    moment = value.mul_add(from_center, moment);
    (sum.sum(), moment.sum())
}
