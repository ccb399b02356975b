//! Finds the true tops of walls and edges.
//!
//! An inset is resampled, and then read at even steps. Each of the two shaves whatever is only a
//! sample or two wide, so wherever the result stands out, the survey itself is searched.

use crate::itm::GroundPoint;

/// A point is judged against those so many samples to each side, and the search reaches as far.
const REACH: usize = 2;
/// In spacings: how far a point must stand over the chord between those.
const LEAST_PROMINENCE: f64 = 0.1;
/// The search tries so many places to a spacing, and then halves its step so many times.
const TRIES: usize = 4;
const HALVINGS: i32 = 3;

/// `points` are about `spacing_m` apart. `surveyed_m` reads the survey at a distance along the path.
pub fn true_tops(
    points: &[GroundPoint],
    spacing_m: f64,
    surveyed_m: impl Fn(f64) -> Option<f64>,
) -> Vec<GroundPoint> {
    let sides = |index: usize| {
        [points[index.saturating_sub(REACH)], points[(index + REACH).min(points.len() - 1)]]
    };
    let prominence_m = |index: usize| {
        let [before, after] = sides(index);
        points[index].elevation_m - before.elevation_m.midpoint(after.elevation_m)
    };
    let is_peak = |index: &usize| {
        let here_m = prominence_m(*index);
        here_m > LEAST_PROMINENCE * spacing_m
            && here_m >= prominence_m(index - 1)
            && here_m > prominence_m(index + 1)
    };
    let top = |index: usize| {
        let [before, after] = sides(index);
        let slope =
            (after.elevation_m - before.elevation_m) / (after.distance_m - before.distance_m);
        let standing_m = |point: &GroundPoint| point.elevation_m - slope * point.distance_m;
        let highest = |middle_m: f64, step_m: f64, steps: i32| {
            let distances_m = (-steps..=steps).map(|step| middle_m + f64::from(step) * step_m);
            distances_m
                .filter_map(|distance_m| {
                    Some(GroundPoint::new(distance_m, surveyed_m(distance_m)?))
                })
                .max_by(|a, b| standing_m(a).total_cmp(&standing_m(b)))
        };
        let step_m = spacing_m / TRIES as f64;
        // Just off the samples, so that a top is never taken for one of them.
        let start_m = points[index].distance_m + step_m * 0.5f64.powi(HALVINGS + 1);
        let first = highest(start_m, step_m, (REACH * TRIES) as i32)?;
        (1..=HALVINGS).try_fold(first, |best, halvings| {
            highest(best.distance_m, step_m * 0.5f64.powi(halvings), 1)
        })
    };
    (1..points.len().saturating_sub(1)).filter(is_peak).filter_map(top).collect()
}
