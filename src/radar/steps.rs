//! The time steps of some scans. All moments share them, so that a step's number means one time.

use std::sync::Arc;

use super::StoredScan;
use super::passes::{Pass, passes};
use crate::field::Moment;

/// Scans by different radars that start within this time make one step.
const SAME_STEP_S: f64 = 360.0;
/// And so do one radar's scans of different moments, within this.
const SAME_RADAR_STEP_S: f64 = 60.0;
/// A radar with no scan in a step shows its last one for this long.
const LINGER_S: f64 = 900.0;

/// One scan's part in a step.
#[derive(Clone)]
pub struct Member {
    pub stored: Arc<StoredScan>,
    pub pass: Pass,
}

impl Member {
    /// Detections and gates do not stand in for one another.
    fn stands_in_for(&self, other: &Self) -> bool {
        self.stored.outline().site.is_same_as(&other.stored.outline().site)
            && self.pass.tilts.is_empty() == other.pass.tilts.is_empty()
    }
}

/// What one quantity shows from a time on.
#[derive(Clone)]
pub struct Step {
    pub start: Moment,
    pub members: Vec<Member>,
}

/// What one scan begins to show at one time: a member for each quantity that is new then.
struct Update {
    start: Moment,
    stored: Arc<StoredScan>,
    members: Vec<Option<Member>>,
}

impl Update {
    fn can_share_step(&self, earlier: &Self) -> bool {
        if !self.stored.outline().site.is_same_as(&earlier.stored.outline().site) {
            return true;
        }
        let replaces = self.members.iter().zip(&earlier.members).any(|pair| match pair {
            (Some(new), Some(old)) => new.stands_in_for(old),
            _ => false,
        });
        let are_gates =
            [self, earlier].iter().all(|update| !update.stored.outline().sweeps.is_empty());
        !replaces && (!are_gates || self.start.seconds_since(earlier.start) <= SAME_RADAR_STEP_S)
    }
}

/// For each quantity, its steps. It lacks only those at which no radar has measured it lately.
pub fn steps(scans: &[Arc<StoredScan>], quantities: &[&str]) -> Vec<Vec<Step>> {
    let has_gates = scans.iter().any(|scan| scan.summaries().next().is_some());
    let mut updates =
        Vec::from_iter(scans.iter().flat_map(|scan| updates(scan, quantities, has_gates)));
    updates.sort_by_key(|update| update.start);
    let mut shared: Vec<Vec<Update>> = Vec::new();
    for update in updates {
        let is_within = |step: &&mut Vec<Update>| {
            update.start.seconds_since(step[0].start) <= SAME_STEP_S
                && step.iter().all(|earlier| update.can_share_step(earlier))
                || update.start == step[0].start
        };
        match shared.last_mut().filter(is_within) {
            Some(step) => step.push(update),
            None => shared.push(vec![update]),
        }
    }
    (0..quantities.len()).map(|quantity| steps_of(quantity, &shared)).collect()
}

fn updates(stored: &Arc<StoredScan>, quantities: &[&str], has_gates: bool) -> Vec<Update> {
    let (scan, mut updates) = (stored.outline(), Vec::<Update>::new());
    for (index, quantity) in quantities.iter().enumerate() {
        let mut passes = passes(scan, quantity);
        if passes.is_empty() && (!has_gates || !scan.marks.is_empty()) {
            passes.push(Pass { start: scan.start, tilts: Vec::new() });
        }
        for pass in passes {
            let start = pass.start;
            let place =
                updates.iter().position(|update| update.start == start).unwrap_or_else(|| {
                    let members = vec![None; quantities.len()];
                    updates.push(Update { start, stored: stored.clone(), members });
                    updates.len() - 1
                });
            updates[place].members[index].get_or_insert(Member { stored: stored.clone(), pass });
        }
    }
    updates
}

fn steps_of(quantity: usize, shared: &[Vec<Update>]) -> Vec<Step> {
    let mut steps: Vec<Step> = Vec::new();
    for updates in shared {
        let (start, mut members) = (updates[0].start, Vec::<Member>::new());
        let fresh = updates.iter().filter_map(|update| update.members[quantity].as_ref());
        let before = steps.last().into_iter().flat_map(|step| &step.members);
        let lingering = before.filter(|old| start.seconds_since(old.pass.start) <= LINGER_S);
        for member in fresh.chain(lingering) {
            if !members.iter().any(|newer| newer.stands_in_for(member)) {
                members.push(member.clone());
            }
        }
        steps.extend((!members.is_empty()).then_some(Step { start, members }));
    }
    steps
}
