//! The interdecile range of a window's elevations about their trend.

use fearless_simd::prelude::*;
use fearless_simd::{f32x8, i32x16};

use crate::coverage::engine::kernel::gather::{GATHERED, between};
use crate::coverage::engine::kernel::lanes::{LANES, Lanes, pick};
use crate::coverage::engine::kernel::trend::Trend;
use crate::itm::profile::{MAX_IRREGULARITY_POINTS, Window};

const CAPACITY: usize = MAX_IRREGULARITY_POINTS.next_multiple_of(LANES);
/// Residuals closer than this, in metres, need not be told apart.
const RESOLUTION_M: f32 = 1e-5;

pub struct Resampler {
    samples: [i32; CAPACITY],
    points: [f32; CAPACITY],
    /// The deciles of the last window, which a neighbour's are close to.
    last_deciles: Option<[f32; 2]>,
}

impl Default for Resampler {
    fn default() -> Self {
        Self { samples: [0; CAPACITY], points: [0.0; CAPACITY], last_deciles: None }
    }
}

impl Resampler {
    /// So that a row's result does not depend on which row its thread had before.
    pub fn forget(&mut self) {
        self.last_deciles = None;
    }

    /// Δh before it is scaled to an endless path.
    #[inline(always)]
    pub fn decile_range_m<S: Simd>(
        &mut self,
        simd: S,
        elevations_m: &[f32],
        window: &Window,
    ) -> f32 {
        let Some(rank) = window.decile_rank() else { return 0.0 };
        let count = 10 * rank - 5;
        self.resample(simd, elevations_m, window, count);

        let trend = Trend::fit(simd, &self.points, 0..=count - 1);
        let (mut low, mut high) = (Lanes::splat(simd, 0.0), Lanes::splat(simd, 0.0));
        let residuals = &mut self.points[..count.next_multiple_of(LANES)];
        let mut from_center = Lanes::counting_from(simd, -trend.center);
        for vector in residuals.chunks_exact_mut(LANES) {
            let residual =
                from_center.mul_add(-trend.slope, Lanes::load(simd, vector, 0) - trend.mean);
            let real = pick(from_center.le(trend.center), residual, 0.0);
            low = low.min(real);
            high = high.max(real);
            real.store(vector, 0);
            from_center = from_center + LANES as f32;
        }
        // NaN fails every comparison, so padding is never counted.
        let last = residuals.len() - LANES;
        pick(
            Lanes::counting_from(simd, last as f32).lt(count as f32),
            Lanes::load(simd, residuals, last),
            f32::NAN,
        )
        .store(residuals, last);
        let (low, high) = (low.least() - RESOLUTION_M, high.greatest());
        let guesses = self.last_deciles.unwrap_or([0.5 * low, 0.5 * high]);
        let [bottom, top] = *self.last_deciles.insert(select(
            simd,
            residuals,
            [count + 1 - rank, rank],
            [low, high],
            guesses,
        ));
        (top - bottom).max(0.0)
    }

    #[inline(always)]
    fn resample<S: Simd>(&mut self, simd: S, elevations_m: &[f32], window: &Window, count: usize) {
        let (start, stride) = (window.start() as f32, (window.span() / (count - 1) as f64) as f32);
        for at in (0..count).step_by(LANES) {
            let x = Lanes::counting_from(simd, at as f32).mul_add(stride, start);
            let sample = x.floor().min((window.intervals - 1) as f32);
            sample.to_int().store_slice(&mut self.samples[at..at + LANES]);
            (x - sample).store(&mut self.points, at);
        }
        let samples = self.samples[..count.next_multiple_of(GATHERED)].as_chunks().0;
        for (samples, points) in samples.iter().zip(self.points.chunks_exact_mut(GATHERED)) {
            between(elevations_m, samples, f32x8::from_slice(simd, points)).store_slice(points);
        }
    }
}

/// The values with two ranks, counted from the largest; all lie from `low` to `high`.
///
/// Each is found by moving a threshold until the number of values above it is the rank or one less.
/// The value is then the threshold's neighbour.
#[inline(always)]
fn select<S: Simd>(
    simd: S,
    values: &[f32],
    ranks: [usize; 2],
    [low, high]: [f32; 2],
    guesses: [f32; 2],
) -> [f32; 2] {
    use std::hint::select_unpredictable as choose;
    let (mut lows, mut highs) = ([low; 2], [high; 2]);
    let mut thresholds = [guesses[0].max(low).min(high), guesses[1].max(low).min(high)];
    let (mut counts, mut step_per_value) = ([0; 2], (high - low) / values.len() as f32);
    for _ in 0..48 {
        let (mut first, mut second) = (i32x16::splat(simd, 0), i32x16::splat(simd, 0));
        for vector in values.chunks_exact(LANES) {
            let vector = Lanes::load(simd, vector, 0);
            first = vector.gt(thresholds[0]).select(first + 1, first);
            second = vector.gt(thresholds[1]).select(second + 1, second);
        }
        let both = (first + (second << 16)).reduce_sum() as usize;
        counts = [both & 0xffff, both >> 16];
        let (mut next, mut settled) = (thresholds, true);
        for side in 0..2 {
            let excess = counts[side] as f32 - ranks[side] as f32 + 0.5;
            lows[side] = choose(excess > 0.0, thresholds[side], lows[side]);
            highs[side] = choose(excess > 0.0, highs[side], thresholds[side]);
            let found = (excess.abs() < 1.0) | (highs[side] - lows[side] < RESOLUTION_M);
            // As far as evenly spread values would need, but no further than bisection goes.
            let reach = 0.5 * (highs[side] - lows[side]);
            next[side] = choose(
                found,
                thresholds[side],
                thresholds[side] + (excess * step_per_value).max(-reach).min(reach),
            );
            settled &= found;
        }
        if settled {
            break;
        }
        thresholds = next;
        step_per_value *= 1.3;
    }

    let mut selected = [0.0; 2];
    for side in 0..2 {
        let (mut above, mut below) = (Lanes::splat(simd, high), Lanes::splat(simd, low));
        for vector in values.chunks_exact(LANES) {
            let vector = Lanes::load(simd, vector, 0);
            above = pick(vector.gt(thresholds[side]), above.min(vector), above);
            below = pick(vector.le(thresholds[side]), below.max(vector), below);
        }
        selected[side] = if counts[side] >= ranks[side] { above.least() } else { below.greatest() };
    }
    selected
}
