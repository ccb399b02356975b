//! Which sweeps of a scan make up a volume.
//!
//! One elevation may be swept twice running with different pulses (a split cut), and again later
//! in the scan (SAILS, MRLE). It is drawn once, and each later visit starts a time step.

use super::Scan;
use super::sweep::SAME_TILT_DEG;
use crate::field::Moment;

/// An upright sweep is like no other, and counts as this high and more.
const UPRIGHT_DEG: f32 = 1000.0;

/// One elevation's part of a volume.
#[derive(Clone, Debug, PartialEq)]
pub struct Tilt {
    pub elevation_deg: f32,
    /// Each sweep, and the range from which it is used: the finest as far as it goes.
    pub sweeps: Vec<(usize, f32)>,
}

impl Tilt {
    pub fn is_upright(&self) -> bool {
        self.elevation_deg >= UPRIGHT_DEG
    }

    /// To a tenth, as tilts are named. Adding zero rids -0.0 of its sign.
    pub fn rounded_deg(&self) -> f32 {
        (10.0 * self.elevation_deg).round() / 10.0 + 0.0
    }
}

/// The tilts at a time, from the lowest up.
#[derive(Clone, Debug)]
pub struct Pass {
    pub start: Moment,
    pub tilts: Vec<Tilt>,
}

/// Sweeps that follow one another at one elevation, each made in another way.
struct Visit {
    elevation_deg: f32,
    sweeps: Vec<usize>,
}

/// Whatever their moments, so that a repeat starts at the same time for all.
fn visits(scan: &Scan) -> Vec<Visit> {
    let mut visits: Vec<Visit> = Vec::new();
    for (index, sweep) in scan.sweeps.iter().enumerate() {
        let elevation_deg =
            if sweep.is_upright() { UPRIGHT_DEG + index as f32 } else { sweep.tilt_deg() };
        let goes_on = |visit: &&mut Visit| {
            (visit.elevation_deg - elevation_deg).abs() < SAME_TILT_DEG
                && !visit.sweeps.iter().any(|earlier| scan.sweeps[*earlier].is_made_like(sweep))
        };
        match visits.last_mut().filter(goes_on) {
            Some(visit) => visit.sweeps.push(index),
            None => visits.push(Visit { elevation_deg, sweeps: vec![index] }),
        }
    }
    visits
}

/// Empty if the scan lacks the quantity.
pub fn passes(scan: &Scan, quantity: &str) -> Vec<Pass> {
    let (mut first, mut repeats): (Vec<Tilt>, Vec<(Moment, Vec<(usize, Tilt)>)>) =
        (Vec::new(), Vec::new());
    let mut was_repeat = false;
    for Visit { elevation_deg, sweeps } in visits(scan) {
        let start = scan.sweeps[sweeps[0]].start;
        let tilt = tilt(scan, quantity, elevation_deg, sweeps);
        if tilt.sweeps.is_empty() {
            continue;
        }
        let earlier = first
            .iter()
            .position(|known| (known.elevation_deg - elevation_deg).abs() < SAME_TILT_DEG);
        match (earlier, repeats.last_mut()) {
            (None, _) => first.push(tilt),
            (Some(place), Some((_, run)))
                if was_repeat && run.iter().all(|pass| pass.0 != place) =>
            {
                run.push((place, tilt))
            }
            (Some(place), _) => repeats.push((start, vec![(place, tilt)])),
        }
        was_repeat = earlier.is_some();
    }
    let mut passes = Vec::new();
    for (start, run) in [(scan.start, Vec::new())].into_iter().chain(repeats) {
        run.into_iter().for_each(|(place, tilt)| first[place] = tilt);
        let mut tilts = first.clone();
        tilts.sort_by(|a, b| a.elevation_deg.total_cmp(&b.elevation_deg));
        passes.extend((!tilts.is_empty()).then_some(Pass { start, tilts }));
    }
    passes
}

fn tilt(scan: &Scan, quantity: &str, elevation_deg: f32, sweeps: Vec<usize>) -> Tilt {
    let all =
        sweeps.into_iter().filter_map(|index| Some((index, scan.sweeps[index].gates(quantity)?)));
    let mut all: Vec<_> = all.collect();
    // A sweep that was cut off must not stand in for a whole one.
    let turn_deg =
        |index: usize| scan.sweeps[index].rays.len() as f32 * scan.sweeps[index].steps_deg()[0];
    let widest_deg = all.iter().map(|pass| turn_deg(pass.0)).fold(0.0, f32::max);
    all.retain(|pass| turn_deg(pass.0) >= 0.9 * widest_deg);
    all.sort_by(|a, b| {
        a.1.spacing_m.total_cmp(&b.1.spacing_m).then(b.1.reach_m().total_cmp(&a.1.reach_m()))
    });
    let (mut sweeps, mut covered_m) = (Vec::new(), 0.0);
    for (index, gates) in all {
        if sweeps.is_empty() || gates.reach_m() > covered_m {
            sweeps.push((index, std::mem::replace(&mut covered_m, gates.reach_m())));
        }
    }
    Tilt { elevation_deg, sweeps }
}
