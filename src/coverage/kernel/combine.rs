//! From the losses of a row of columns to the values of a view. Mirrors `shaders/itm/sum.wgsl`.

use std::f32::consts::{LOG2_10, PI};

use fearless_simd::prelude::*;

use super::lanes::{DB_PER_LN, Lanes, MAX_LANES, pick};
use crate::coverage::Quantity;
use crate::coverage::antenna::{Aim, Cuts, STEPS_PER_DEGREE};
use crate::coverage::brick::SIDE;
use crate::coverage::source::LOWEST_ANTENNA_M;
use crate::coverage::sum::{Code, Departure, OCTAVES_PER_CODE, OCTAVES_PER_DB, Recipe, Term};

/// One value for each column of a row.
type Line = [f32; SIDE];

pub struct Row<'a> {
    pub recipe: &'a Recipe,
    /// For each term, its codes running east and then up, and its departures.
    pub layers: &'a [(&'a [Code], &'a [Departure])],
    pub levels_m: &'a [f32],
    /// For each column, the level at which its ground lies.
    pub level_offsets_m: &'a [f32],
}

/// What a line of cells has gathered from the terms so far.
#[derive(Clone)]
pub struct Tally {
    result: Line,
    /// The strongest server, and the sum of the rest of its channel.
    best: Line,
    rest: Line,
}

const EMPTY: Tally = Tally { result: [0.0; SIDE], best: [0.0; SIDE], rest: [0.0; SIDE] };

/// Fills a line of values for each level.
#[inline(always)]
pub fn combine<S: Simd>(simd: S, row: &Row, tallies: &mut Vec<Tally>, lines: &mut [&mut [f32]]) {
    let (recipe, width) = (row.recipe, row.level_offsets_m.len());
    tallies.clear();
    tallies.resize(lines.len(), EMPTY);
    let (mut signals, mut slopes) = ([0.0; SIDE], [0.0; SIDE]);
    let mut gains_db = [0.0; SIDE];
    for (term, (codes, departures)) in recipe.terms.iter().zip(row.layers) {
        let is_sight = recipe.quantity == Quantity::LineOfSight;
        let rays = (is_sight || term.aim.is_some()).then(|| Rays::new(departures, row));
        for ((tally, codes), level_m) in
            tallies.iter_mut().zip(codes.chunks(width)).zip(row.levels_m)
        {
            for (signal, code) in signals.iter_mut().zip(codes) {
                *signal = term.exponent - f32::from(*code) * OCTAVES_PER_CODE;
            }
            if let Some(rays) = &rays {
                rays.slopes(simd, *level_m, &mut slopes);
                if let Some(aim) = &term.aim {
                    rays.gains_db(simd, aim, &slopes, &mut gains_db);
                    for (signal, gain_db) in signals.iter_mut().zip(gains_db) {
                        *signal += gain_db * OCTAVES_PER_DB;
                    }
                } else {
                    for ((count, slope), horizon) in
                        tally.result.iter_mut().zip(slopes).zip(rays.horizon)
                    {
                        *count += f32::from(slope >= horizon);
                    }
                    continue;
                }
            }
            tally.add(simd, recipe, term, &signals);
        }
    }
    for (tally, line) in tallies.iter_mut().zip(lines) {
        tally.finish(simd, recipe);
        line.copy_from_slice(&tally.result[..width]);
    }
}

impl Tally {
    /// `signals` are powers in octaves.
    #[inline(always)]
    fn add<S: Simd>(&mut self, simd: S, recipe: &Recipe, term: &Term, signals: &Line) {
        let vectors = (0..SIDE).step_by(Lanes::<S>::COUNT);
        match recipe.quantity {
            Quantity::BestServer | Quantity::Margin => {
                for at in vectors {
                    let (power, best) =
                        (Lanes::load(simd, signals, at).exp2(), Lanes::load(simd, &self.best, at));
                    let label = Lanes::splat(simd, term.label as f32);
                    pick(power.gt(best), label, Lanes::load(simd, &self.result, at))
                        .store(&mut self.result, at);
                    best.max(power).store(&mut self.best, at);
                }
            }
            Quantity::Sinr => {
                for at in vectors {
                    let (power, best) =
                        (Lanes::load(simd, signals, at).exp2(), Lanes::load(simd, &self.best, at));
                    let (best, lesser) = if term.label > 0 {
                        (best.max(power), best.min(power))
                    } else {
                        (best, power)
                    };
                    let rest = Lanes::load(simd, &self.rest, at) + lesser;
                    if term.ends_channel {
                        let ratio = (best / (rest + recipe.floor)).max(f32::MIN_POSITIVE);
                        ratio.max(Lanes::load(simd, &self.result, at)).store(&mut self.result, at);
                    }
                    let kept = f32::from(!term.ends_channel);
                    (best * kept).store(&mut self.best, at);
                    (rest * kept).store(&mut self.rest, at);
                }
            }
            _ => {
                for at in vectors {
                    (Lanes::load(simd, &self.result, at) + Lanes::load(simd, signals, at).exp2())
                        .store(&mut self.result, at);
                }
            }
        }
    }

    #[inline(always)]
    fn finish<S: Simd>(&mut self, simd: S, recipe: &Recipe) {
        for at in (0..SIDE).step_by(Lanes::<S>::COUNT) {
            let (result, best) =
                (Lanes::load(simd, &self.result, at), Lanes::load(simd, &self.best, at));
            let value = match recipe.quantity {
                Quantity::LineOfSight => result,
                Quantity::BestServer => pick(best.ge(recipe.floor), result, f32::NAN),
                Quantity::Margin => best.ln().mul_add(DB_PER_LN, recipe.offset_db),
                Quantity::PowerDensity => {
                    (result.ln().mul_add(DB_PER_LN, recipe.offset_db) * (0.1 * LOG2_10)).exp2()
                }
                _ => result.ln().mul_add(DB_PER_LN, recipe.offset_db),
            };
            value.store(&mut self.result, at);
        }
    }
}

/// One emitter's departures, a line for each of their parts.
struct Rays {
    east: Line,
    north: Line,
    per_m: Line,
    lowest_m: Line,
    slope: Line,
    horizon: Line,
}

impl Rays {
    #[inline(always)]
    fn new(departures: &[Departure], row: &Row) -> Self {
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
            (rays.east[at], rays.north[at], rays.per_m[at]) = (east / per_m, north / per_m, per_m);
            rays.lowest_m[at] = row.level_offsets_m[at] + LOWEST_ANTENNA_M as f32;
            (rays.slope[at], rays.horizon[at]) = (slope, horizon);
        }
        rays
    }

    /// Of the straight rays to a level.
    #[inline(always)]
    fn slopes<S: Simd>(&self, simd: S, level_m: f32, slopes: &mut Line) {
        for at in (0..SIDE).step_by(Lanes::<S>::COUNT) {
            Lanes::load(simd, &self.lowest_m, at)
                .max(level_m)
                .mul_add(Lanes::load(simd, &self.per_m, at), Lanes::load(simd, &self.slope, at))
                .store(slopes, at);
        }
    }

    /// A blocked ray leaves towards the horizon.
    #[inline(always)]
    fn gains_db<S: Simd>(&self, simd: S, aim: &Aim, slopes: &Line, gains_db: &mut Line) {
        const STEPS_PER_RAD: f32 = STEPS_PER_DEGREE as f32 * 180.0 / PI;
        let (axes, table) = (aim.axes.map(|axis| axis.as_vec3()), &aim.cuts.table_db[..]);
        for at in (0..SIDE).step_by(Lanes::<S>::COUNT) {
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
            for (angle, centre) in angles.into_iter().zip(Cuts::CENTRES) {
                let place = angle.mul_add(STEPS_PER_RAD, centre as f32).max(0.0);
                let (mut entries, mut pairs) = ([0; MAX_LANES], [[0.0; 2]; MAX_LANES]);
                place.to_int().store_slice(&mut entries[..Lanes::<S>::COUNT]);
                for (pair, entry) in pairs.iter_mut().zip(&entries[..Lanes::<S>::COUNT]) {
                    let entry = (*entry as usize).min(table.len() - 2);
                    pair.copy_from_slice(&table[entry..entry + 2]);
                }
                let (below, above) = Lanes::load_pairs(simd, &pairs, 0);
                sum_db = sum_db + below.lerp(above, place - place.floor());
            }
            sum_db.max(aim.cuts.floor_db).store(gains_db, at);
        }
    }
}
