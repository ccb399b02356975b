//! Horizons along a profile. Slopes are in metres per interval.

use fearless_simd::Simd;

use super::lanes::{LANES, Lanes, pick};
use super::profile::Crest;

#[derive(Clone, Copy)]
pub struct Skyline<'a> {
    pub elevations_m: &'a [f32],
    /// If there are any, a horizon is one of these; else it is one of the samples.
    pub crests: &'a [Crest],
    /// The earth falls away by this times the square of the intervals.
    pub drop_m: f32,
}

impl Skyline<'_> {
    /// The point of a horizon. Horizons count from 1, so that 0 can mean none.
    #[inline(always)]
    pub fn crest(&self, horizon: usize) -> Crest {
        match self.crests.get(horizon.wrapping_sub(1)) {
            Some(crest) => *crest,
            None => Crest { at: horizon as f32, elevation_m: self.elevations_m[horizon] },
        }
    }

    /// The last horizon before the sample `foot`, which ends the profile.
    #[inline(always)]
    pub fn last_horizon(&self, foot: usize) -> usize {
        if self.crests.is_empty() { foot - 1 } else { self.crests.len() }
    }

    fn steepest_crest(
        &self,
        foot: usize,
        antenna_m: f32,
        first: usize,
        last: usize,
    ) -> (usize, f32) {
        let slopes = (first..).zip(&self.crests[first - 1..last]).map(|(horizon, crest)| {
            let away = (crest.at - foot as f32).abs();
            (horizon, (crest.elevation_m - antenna_m) / away - away * self.drop_m)
        });
        slopes.fold((first, f32::MIN), |best, next| if next.1 > best.1 { next } else { best })
    }

    /// Of the horizons `first..=last`, the first that an antenna over sample `foot` sees at the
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
        if !self.crests.is_empty() {
            return self.steepest_crest(foot, antenna_m, first, last);
        }
        let side = if foot < first { 1.0 } else { -1.0 };
        let mut away = Lanes::counting_from(simd, first as f32 - foot as f32) * side;
        let (mut best, mut best_away) = (Lanes::splat(simd, f32::MIN), away);
        let whole = self.elevations_m[first..last].chunks_exact(LANES);
        let rest = last - whole.remainder().len();
        for vector in whole {
            let slope =
                away.mul_add(-self.drop_m, (Lanes::load(simd, vector, 0) - antenna_m) / away);
            best_away = pick(slope.gt(best), away, best_away);
            best = best.max(slope);
            away = away + side * LANES as f32;
        }
        let rise_m = Lanes::load(simd, self.elevations_m, rest) - antenna_m;
        let is_real = Lanes::counting_from(simd, rest as f32).le(last as f32);
        let slope = pick(is_real, away.mul_add(-self.drop_m, rise_m / away), f32::MIN);
        let best_index = pick(slope.gt(best), away, best_away).mul_add(side, foot as f32);
        best = best.max(slope);
        let slope = best.greatest();
        (pick(best.eq(slope), best_index, last as f32).least() as usize, slope)
    }

    /// The horizon of each of a rising list of receivers, all hidden behind `tx_horizon`.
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
        let last = self.last_horizon(foot);
        horizons[0] = self.steepest(simd, foot, ground_m + heights_m[0], tx_horizon, last).0 as u32;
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
