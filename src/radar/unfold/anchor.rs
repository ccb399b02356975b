//! Shifts each region by whole intervals, so that together they make the likeliest wind.
//!
//! Regions are taken from the largest down. One small echo may fit several winds, so the best few
//! guesses are all carried along until other echoes have told them apart.

use rayon::prelude::*;

use super::cells::{Region, summarize};
use super::polar::{Polar, nearest_folds};
use super::regions::NONE;
use super::wind::{Analysis, Observation, dot};

const CELL_DEG: f32 = 15.0;
/// Where those leave doubt, narrower cells show how velocity changes across each echo. How much
/// that says depends on how rough the wind is, so the roughness that fits best is taken.
const NARROW_CELL_DEG: f32 = 4.0;
const ROUGHNESSES: [f32; 3] = [1.0, 0.3, 0.08];
/// A guess is in doubt unless its χ² is this much less than any that shifts the largest region otherwise.
const CLEAR_LEAD: f32 = 10.0;
/// The cost goes as the cube of these. Regions beyond them follow the wind that the rest have fixed.
const MOST_OBSERVATIONS: usize = 260;
const MOST_FROM_BELOW: usize = 80;
/// A smaller region may be clutter, an aircraft or noise, and has no say in the wind.
const LEAST_GATES: f32 = 12.0;
/// Nor has one with less than this share of the largest's gates, if it fits no wind.
const MINOR_SHARE: f32 = 0.05;
const GUESSES: usize = 16;
/// The sweep below may be wrong as a whole, and must not overrule a full ring.
const BELOW_ERROR_M_S: f32 = 4.0;
/// A region fits the wind if a shift brings it this near, in intervals, or within two deviations.
const WIDEST_MISS: f32 = 0.3;

/// The folds of the regions so far, and how unlikely they are.
#[derive(Clone, Default)]
struct Guess {
    folds: Vec<i32>,
    whitened: Vec<f32>,
    chi_squared: f32,
}

/// The wind that the larger regions make.
struct Fit {
    analysis: Analysis,
    /// The best first.
    guesses: Vec<Guess>,
}

/// `below` is what this returned for the sweep below: some of the velocities that are now known.
pub fn settle(
    polar: &mut Polar,
    labels: &[u32],
    region_count: usize,
    below: &[Observation],
) -> Vec<Observation> {
    let regions = summarize(polar, labels, region_count, CELL_DEG);
    let mut by_size = Vec::from_iter(0..region_count);
    by_size.sort_by(|a, b| regions[*b].gate_count.total_cmp(&regions[*a].gate_count));
    let mut fit = Fit::new(by_size.iter().map(|index| &regions[*index]), below, 1.0, MINOR_SHARE);
    if fit.is_in_doubt() {
        let narrow = summarize(polar, labels, region_count, NARROW_CELL_DEG);
        let in_order = by_size.iter().map(|index| &narrow[*index]);
        // To be compared, they must hold the same regions, so none is left out as a stray.
        let fits = ROUGHNESSES.map(|roughness| Fit::new(in_order.clone(), below, roughness, 0.0));
        fit = fits.into_iter().min_by(|a, b| a.cost().total_cmp(&b.cost())).unwrap_or(fit);
    }
    let best = fit.guesses.swap_remove(0);
    let weights = fit.analysis.weights(best.whitened);
    let (fitted, rest) = by_size.split_at(best.folds.len());
    let follow = |index: &usize| following(&regions[*index], &fit.analysis, &weights);
    let followed: Vec<i32> = rest.par_iter().with_min_len(64).map(follow).collect();

    let (mut folds, mut known) = (vec![0; region_count], Vec::new());
    for (index, count) in by_size.iter().zip(best.folds.iter().chain(&followed)) {
        folds[*index] = *count;
    }
    for &index in fitted {
        let region = &regions[index];
        for cell in region.cells.iter().filter(|cell| cell.gate_count >= LEAST_GATES) {
            let velocity_m_s = cell.velocity_m_s + folds[index] as f32 * region.interval_m_s;
            known.push(Observation { velocity_m_s, ..*cell });
        }
    }
    let rows = polar.values.chunks_mut(polar.gate_count).zip(labels.chunks(polar.gate_count));
    for ((values, labels), ray) in rows.zip(&polar.rays) {
        for (value, label) in values.iter_mut().zip(labels).filter(|(_, label)| **label != NONE) {
            *value += folds[*label as usize] as f32 * ray.interval_m_s;
        }
    }
    // A sweep with little echo passes on what was known before it.
    let mut known = thinned(&known, MOST_FROM_BELOW);
    known.extend(thinned(below, MOST_FROM_BELOW - known.len()));
    known
}

/// At most so many, evenly chosen.
fn thinned(all: &[Observation], most: usize) -> Vec<Observation> {
    let count = most.min(all.len());
    (0..count).map(|index| all[index * all.len() / count]).collect()
}

impl Fit {
    fn new<'a>(
        largest_first: impl Iterator<Item = &'a Region>,
        below: &[Observation],
        roughness: f32,
        stray_share: f32,
    ) -> Self {
        let (mut analysis, mut start) = (Analysis::new(roughness), Guess::default());
        for observation in below {
            analysis.add(*observation, BELOW_ERROR_M_S.powi(2));
            analysis.whiten_next(&mut start.whitened, observation.anomaly_m_s());
        }
        start.chi_squared = dot(&start.whitened, &start.whitened);
        let mut fit = Self { analysis, guesses: vec![start] };
        let (mut room, mut most_gates) = (MOST_OBSERVATIONS, 0.0f32);
        for region in largest_first.take_while(|region| region.gate_count >= LEAST_GATES) {
            let cells = thinned(&region.cells, room.min(MOST_OBSERVATIONS * 3 / 4));
            if cells.is_empty() {
                break;
            }
            room -= cells.len();
            most_gates = most_gates.max(region.gate_count);
            fit.add(region, &cells, region.gate_count < stray_share * most_gates);
        }
        fit
    }

    fn add(&mut self, region: &Region, cells: &[Observation], may_be_stray: bool) {
        let first = self.analysis.count();
        // Whitening is linear, so each fold adds the same to any guess.
        let mut per_fold = vec![0.0; first];
        for cell in cells {
            self.analysis.add(*cell, 0.0);
            self.analysis.whiten_next(&mut per_fold, region.interval_m_s);
        }
        let per_fold = &per_fold[first..];
        let precision = dot(per_fold, per_fold);
        // Each guess with the region as it is, and the fraction of folds that would suit it best.
        let unshifted = Vec::from_iter(self.guesses.iter().map(|guess| {
            let mut whitened = guess.whitened.clone();
            cells
                .iter()
                .for_each(|cell| self.analysis.whiten_next(&mut whitened, cell.anomaly_m_s()));
            let ideal = -dot(&whitened[first..], per_fold) / precision;
            (whitened, ideal)
        }));
        let miss = (unshifted[0].1 - nearest_folds(unshifted[0].1) as f32).abs();
        if may_be_stray && miss > WIDEST_MISS.max(2.0 / precision.sqrt()) {
            self.analysis.truncate(first);
            self.guesses.iter_mut().for_each(|guess| guess.folds.push(region.slowest_folds()));
            return;
        }
        let mut longer = Vec::new();
        for (guess, (unshifted, ideal)) in self.guesses.iter().zip(unshifted) {
            for folds in (-2..=2).map(|more| nearest_folds(ideal).saturating_add(more)) {
                let mut whitened = unshifted.clone();
                for (misfit, step) in whitened[first..].iter_mut().zip(per_fold) {
                    *misfit += folds as f32 * step;
                }
                let chi_squared = guess.chi_squared + dot(&whitened[first..], &whitened[first..]);
                let folds = [&guess.folds[..], &[folds]].concat();
                longer.push(Guess { folds, whitened, chi_squared });
            }
        }
        longer.sort_by(|a, b| a.chi_squared.total_cmp(&b.chi_squared));
        longer.truncate(GUESSES);
        let worst_kept = longer[0].chi_squared + 3.0 * CLEAR_LEAD;
        longer.truncate(longer.partition_point(|guess| guess.chi_squared < worst_kept).max(1));
        self.guesses = longer;
    }

    fn is_in_doubt(&self) -> bool {
        let best = &self.guesses[0];
        self.guesses.iter().any(|guess| {
            guess.folds.first() != best.folds.first()
                && guess.chi_squared < best.chi_squared + CLEAR_LEAD
        })
    }

    /// Twice the negative logarithm of its likelihood.
    fn cost(&self) -> f32 {
        self.guesses[0].chi_squared + self.analysis.log_determinant()
    }
}

/// The folds of a region that has no say in the wind. If it does not fit, it stays as measured.
fn following(region: &Region, analysis: &Analysis, weights: &[f32]) -> i32 {
    let largest = region.cells.iter().max_by(|a, b| a.gate_count.total_cmp(&b.gate_count));
    let Some(cell) = largest else { return 0 };
    let jump = (analysis.anomaly_m_s(weights, cell) - cell.anomaly_m_s()) / region.interval_m_s;
    let folds = nearest_folds(jump);
    if (jump - folds as f32).abs() <= WIDEST_MISS { folds } else { region.slowest_folds() }
}
