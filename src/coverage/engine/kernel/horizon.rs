//! Horizons along a profile. Slopes are in metres per interval.

use fearless_simd::Simd;

use super::lanes::{LANES, Lanes, pick};

#[derive(Clone, Copy)]
pub struct Skyline<'a> {
    pub elevations_m: &'a [f32],
    /// The earth falls away by this times the square of the intervals.
    pub drop_m: f32,
}

impl Skyline<'_> {
    /// Of the samples `first..=last`, the first that an antenna over sample `foot` sees at the
    /// greatest slope, and that slope.
    #[inline(always)]
    pub fn steepest<S: Simd>(
        &self,
        simd: S,
        foot: usize,
        antenna_m: f32,
        first: usize,
        last: usize,
    ) -> (usize, f32) {
        let mut index = Lanes::counting_from(simd, first as f32);
        let (mut best, mut best_index) = (Lanes::splat(simd, f32::MIN), index);
        for at in (first..=last).step_by(LANES) {
            let away = (index - foot as f32).abs();
            let slope = away.mul_add(
                -self.drop_m,
                (Lanes::load(simd, self.elevations_m, at) - antenna_m) / away,
            );
            let slope = pick(index.le(last as f32), slope, f32::MIN);
            best_index = pick(slope.gt(best), index, best_index);
            best = best.max(slope);
            index = index + LANES as f32;
        }
        let slope = best.greatest();
        (pick(best.eq(slope), best_index, last as f32).least() as usize, slope)
    }

    /// The horizon sample of each of a rising list of receivers, all hidden behind `tx_horizon`.
    ///
    /// A higher receiver's horizon is never nearer, so two that share one settle all between them,
    /// and any other is searched for only between its neighbours'.
    #[inline(always)]
    pub fn receiver_horizons<S: Simd>(
        &self,
        simd: S,
        foot: usize,
        tx_horizon: usize,
        heights_m: &[f32],
        horizons: &mut [u32],
    ) {
        let Some(top) = heights_m.len().checked_sub(1) else { return };
        let ground_m = self.elevations_m[foot];
        horizons[0] =
            self.steepest(simd, foot, ground_m + heights_m[0], tx_horizon, foot - 1).0 as u32;
        if top > 0 {
            horizons[top] = self
                .steepest(simd, foot, ground_m + heights_m[top], tx_horizon, horizons[0] as usize)
                .0 as u32;
        }
        // The upper ends of the spans still to settle; each is at most half the one before.
        let (mut pending, mut depth, mut low) = ([top; 16], 1, 0);
        while depth > 0 {
            let high = pending[depth - 1];
            let (near, far) = (horizons[low], horizons[high]);
            if near == far || high - low < 2 {
                horizons[low..high].fill(near);
                low = high;
                depth -= 1;
                continue;
            }
            let middle = (low + high) / 2;
            horizons[middle] = self
                .steepest(simd, foot, ground_m + heights_m[middle], far as usize, near as usize)
                .0 as u32;
            pending[depth] = middle;
            depth += 1;
        }
    }
}
