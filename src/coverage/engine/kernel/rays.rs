//! The directions in which a row's paths leave their emitter, and its antenna's gains along them.

use std::f32::consts::PI;

use fearless_simd::prelude::*;

use super::gather::{GATHERED, between};
use super::lanes::{LANES, Lanes};
use crate::coverage::antenna::{Aim, Cuts, STEPS_PER_DEGREE};
use crate::coverage::engine::brick::SIDE;
use crate::coverage::engine::source::LOWEST_ANTENNA_M;
use crate::coverage::engine::sum::Departure;

/// One value for each column of a row.
pub type Line = [f32; SIDE];

/// One emitter's departures, a line for each of their parts.
pub struct Rays {
    east: Line,
    north: Line,
    per_m: Line,
    lowest_m: Line,
    slope: Line,
    pub horizon: Line,
}

impl Rays {
    #[inline(always)]
    pub fn new(departures: &[Departure], level_offsets_m: &[f32]) -> Self {
        let zero = [0.0; SIDE];
        let mut rays = Self {
            east: zero,
            north: zero,
            per_m: zero,
            lowest_m: zero,
            slope: zero,
            horizon: zero,
        };
        for (at, [east, north, slope, horizon]) in departures.iter().copied().enumerate() {
            let per_m = (east * east + north * north).sqrt().max(1e-12);
            rays.east[at] = east / per_m;
            rays.north[at] = north / per_m;
            rays.per_m[at] = per_m;
            rays.lowest_m[at] = level_offsets_m[at] + LOWEST_ANTENNA_M as f32;
            rays.slope[at] = slope;
            rays.horizon[at] = horizon;
        }
        rays
    }

    /// Of the straight rays to a level.
    #[inline(always)]
    pub fn slopes<S: Simd>(&self, simd: S, level_m: f32, slopes: &mut Line) {
        for at in (0..SIDE).step_by(LANES) {
            Lanes::load(simd, &self.lowest_m, at)
                .max(level_m)
                .mul_add(Lanes::load(simd, &self.per_m, at), Lanes::load(simd, &self.slope, at))
                .store(slopes, at);
        }
    }

    /// A blocked ray leaves towards the horizon.
    #[inline(always)]
    pub fn gains_db<S: Simd>(&self, simd: S, aim: &Aim, slopes: &Line, gains_db: &mut Line) {
        const STEPS_PER_RAD: f32 = STEPS_PER_DEGREE as f32 * 180.0 / PI;
        let (axes, table) = (aim.axes.map(|axis| axis.as_vec3()), &aim.cuts.table_db[..]);
        for at in (0..SIDE).step_by(LANES) {
            let (east, north) =
                (Lanes::load(simd, &self.east, at), Lanes::load(simd, &self.north, at));
            let up = Lanes::load(simd, slopes, at).max(Lanes::load(simd, &self.horizon, at));
            let mut parts = [up; 3];
            for (part, axis) in parts.iter_mut().zip(axes) {
                *part = east.mul_add(axis.x, north.mul_add(axis.y, up * axis.z));
            }
            let [right, front, top] = parts;
            let angles =
                [right.atan2(front), top.atan2((right.squared() + front.squared()).sqrt())];
            let mut sum_db = Lanes::splat(simd, 0.0);
            for (angle, center) in angles.into_iter().zip(Cuts::CENTERS) {
                let place = angle
                    .mul_add(STEPS_PER_RAD, center as f32)
                    .clamp(0.0, table.len() as f32 - 2.0);
                let mut entries = [[0; GATHERED]; 2];
                place.to_int().store_slice(entries.as_flattened_mut());
                let (early, late) = (place - place.floor()).0.split();
                let early_db = between(table, &entries[0], early);
                sum_db = sum_db + Lanes(early_db.combine(between(table, &entries[1], late)));
            }
            sum_db.max(aim.cuts.floor_db).store(gains_db, at);
        }
    }
}
