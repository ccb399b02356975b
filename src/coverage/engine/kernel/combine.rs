//! From the losses of a row of columns to the values of a view. Mirrors `shaders/itm/sum.wgsl`.

use std::f32::consts::LOG2_10;

use fearless_simd::prelude::*;

use super::lanes::{DB_PER_LN, LANES, Lanes, pick};
use super::rays::{Line, Rays};
use crate::coverage::Quantity;
use crate::coverage::engine::brick::SIDE;
use crate::coverage::engine::sum::{self, Code, Departure, OCTAVES_PER_DB, SumPlan, Term};
use crate::coverage::served::Summary;

/// A row of columns.
pub struct Row<'a> {
    pub sum_plan: &'a SumPlan,
    pub levels_m: &'a [f32],
    /// For each column, the level at which its ground lies, and the first that is above it.
    pub level_offsets_m: &'a [f32],
    pub first_levels: &'a [u32],
}

/// A term, its codes running east and then up, and its departures.
pub type Part<'a> = (&'a Term, &'a [Code], &'a [Departure]);

/// What a row's cells have gathered from the terms so far, a line for each level.
#[derive(Clone, Default)]
pub struct Tally {
    results: Vec<Line>,
    /// The strongest server, and the sum of the rest of its channel. Plain sums have none.
    rivals: Vec<[Line; 2]>,
    /// Only for a map that is not drawn everywhere: the strongest server's power, and once finished the values as drawn.
    drawn: Option<Box<Line>>,
}

impl Tally {
    pub fn clear(&mut self, row: &Row) {
        let rivals = if row.sum_plan.quantity.is_sum() { 0 } else { row.levels_m.len() };
        self.results.clear();
        self.results.resize(row.levels_m.len(), [0.0; SIDE]);
        self.rivals.clear();
        self.rivals.resize(rivals, [[0.0; SIDE]; 2]);
        self.drawn = (row.sum_plan.least_drawn > 0.0).then(|| Box::new([0.0; SIDE]));
    }

    /// Takes up a plain sum where another tally left off.
    pub fn resume(&mut self, other: &Self) {
        self.results.clone_from(&other.results);
        self.rivals.clear();
        self.drawn = None;
    }

    #[inline(always)]
    pub(super) fn add<S: Simd>(&mut self, simd: S, row: &Row, (term, codes, departures): Part) {
        let (quantity, width) = (row.sum_plan.quantity, row.first_levels.len());
        let is_sight = quantity == Quantity::LineOfSight;
        let rays =
            (is_sight || term.aim.is_some()).then(|| Rays::new(departures, row.level_offsets_m));
        let (mut powers, mut slopes, mut gains_db) = ([0.0; SIDE], [0.0; SIDE], [0.0; SIDE]);
        let lowest = row.first_levels.iter().min().map_or(0, |level| *level as usize);
        for level in lowest..row.levels_m.len() {
            let (codes, results) = (&codes[level * width..][..width], &mut self.results[level]);
            if rays.is_none() && quantity.is_sum() {
                for (result, code) in results.iter_mut().zip(codes) {
                    *result += term.weight * sum::path_gain(*code);
                }
                continue;
            }
            for (power, code) in powers.iter_mut().zip(codes) {
                *power = term.weight * sum::path_gain(*code);
            }
            if let Some(rays) = &rays {
                rays.slopes(simd, row.levels_m[level], &mut slopes);
                if let Some(aim) = &term.aim {
                    rays.gains_db(simd, aim, &slopes, &mut gains_db);
                    for at in (0..SIDE).step_by(LANES) {
                        let gain = (Lanes::load(simd, &gains_db, at) * OCTAVES_PER_DB).exp2();
                        (Lanes::load(simd, &powers, at) * gain).store(&mut powers, at);
                    }
                } else {
                    for ((seen, slope), horizon) in
                        powers.iter_mut().zip(&slopes).zip(&rays.horizon)
                    {
                        *seen = f32::from(slope >= horizon);
                    }
                }
            }
            if let Some(strongest) = self.drawn.as_mut().filter(|_| term.label > 0) {
                strongest
                    .iter_mut()
                    .zip(&powers)
                    .for_each(|(most, power)| *most = most.max(*power));
            }
            match self.rivals.get_mut(level) {
                Some(rivals) => contend(simd, row.sum_plan, term, &powers, results, rivals),
                None => {
                    results.iter_mut().zip(&powers).for_each(|(result, power)| *result += power)
                }
            }
        }
    }

    /// Once finished, the values of each level.
    pub fn lines(&self) -> &[Line] {
        &self.results
    }

    /// The same, missing wherever nothing is drawn.
    pub fn drawn_lines(&self) -> &[Line] {
        self.drawn.as_deref().map_or(&self.results, std::slice::from_ref)
    }

    /// Turns what was gathered into values, and fills a summary for each column.
    #[inline(always)]
    pub(super) fn finish<S: Simd>(&mut self, simd: S, row: &Row, summaries: &mut [Summary]) {
        let (sum_plan, mut first_levels) = (row.sum_plan, [f32::MAX; SIDE]);
        if !sum_plan.terms.is_empty() {
            first_levels
                .iter_mut()
                .zip(row.first_levels)
                .for_each(|(first, level)| *first = *level as f32);
        }
        for (level, results) in self.results.iter_mut().enumerate() {
            for at in (0..SIDE).step_by(LANES) {
                let result = Lanes::load(simd, results, at);
                let value = match sum_plan.quantity {
                    Quantity::LineOfSight => result,
                    Quantity::BestServer => pick(
                        Lanes::load(simd, &self.rivals[level][0], at).ge(sum_plan.floor),
                        result,
                        f32::NAN,
                    ),
                    Quantity::Margin => {
                        level_db(Lanes::load(simd, &self.rivals[level][0], at), sum_plan)
                    }
                    Quantity::PowerDensity => (level_db(result, sum_plan) * (0.1 * LOG2_10)).exp2(),
                    _ => level_db(result, sum_plan),
                };
                pick(Lanes::load(simd, &first_levels, at).le(level as f32), value, f32::NAN)
                    .store(results, at);
            }
        }
        if let Some(drawn) = &mut self.drawn {
            for (cell, value) in drawn.iter_mut().zip(self.results[0]) {
                *cell = if *cell >= sum_plan.least_drawn { value } else { f32::NAN };
            }
        }
        Summary::of_row(&self.results, sum_plan.threshold, summaries);
    }
}

#[inline(always)]
fn level_db<S: Simd>(power: Lanes<S>, sum_plan: &SumPlan) -> Lanes<S> {
    power.max(f32::MIN_POSITIVE).ln().mul_add(DB_PER_LN, sum_plan.offset_db)
}

/// Sets one term's powers against the strongest so far.
#[inline(always)]
fn contend<S: Simd>(
    simd: S,
    sum_plan: &SumPlan,
    term: &Term,
    powers: &Line,
    results: &mut Line,
    [bests, rests]: &mut [Line; 2],
) {
    for at in (0..SIDE).step_by(LANES) {
        let (power, best, result) = (
            Lanes::load(simd, powers, at),
            Lanes::load(simd, bests, at),
            Lanes::load(simd, results, at),
        );
        if sum_plan.quantity != Quantity::Sinr {
            pick(power.gt(best), Lanes::splat(simd, term.label as f32), result).store(results, at);
            best.max(power).store(bests, at);
            continue;
        }
        let (best, lesser) =
            if term.label > 0 { (best.max(power), best.min(power)) } else { (best, power) };
        let rest = Lanes::load(simd, rests, at) + lesser;
        if term.ends_channel {
            (best / (rest + sum_plan.floor)).max(result).store(results, at);
        }
        let kept = f32::from(!term.ends_channel);
        (best * kept).store(bests, at);
        (rest * kept).store(rests, at);
    }
}
