//! Puts together the files that are parts of one volume: a sweep each, a moment each, or both.
//!
//! Parts that carry the same time belong together. ODIM and CfRadial files may each carry their own,
//! and then follow one another in a volume until one repeats what the volume already has.

use std::cmp::Reverse;
use std::sync::Arc;

use super::sweep::SAME_TILT_DEG;
use super::{Scan, StoredScan, Sweep};
use crate::field::Moment;

/// No radar takes longer from one sweep of a volume to the next.
const LONGEST_PAUSE_S: f64 = 240.0;
/// Nor from one half of a split cut to the other.
const SPLIT_CUT_S: f64 = 90.0;

/// What decides the volume that a file belongs to.
struct Part {
    stored: Arc<StoredScan>,
    /// Of its first sweep.
    start: Moment,
    /// Of each sweep.
    tilts_deg: Vec<f32>,
    is_loose: bool,
}

impl Part {
    fn new(stored: &Arc<StoredScan>) -> Self {
        let scan = stored.outline();
        Self {
            stored: stored.clone(),
            start: scan.sweeps.iter().map(|sweep| sweep.start).min().unwrap_or(scan.start),
            tilts_deg: scan.sweeps.iter().map(Sweep::tilt_deg).collect(),
            is_loose: scan.may_be_part && !scan.sweeps.iter().any(Sweep::is_upright),
        }
    }

    fn scan(&self) -> &Scan {
        self.stored.outline()
    }

    fn tilt_deg(&self) -> f32 {
        self.tilts_deg.first().copied().unwrap_or(0.0)
    }

    fn has_several_tilts(&self) -> bool {
        self.tilts_deg.iter().any(|deg| (deg - self.tilt_deg()).abs() >= SAME_TILT_DEG)
    }

    fn sweeps(&self) -> impl Iterator<Item = (&Sweep, f32)> {
        self.scan().sweeps.iter().zip(self.tilts_deg.iter().copied())
    }

    /// Whether it measures again what an earlier part did.
    fn repeats(&self, earlier: &Self, follows_it: bool) -> bool {
        let are_volumes = self.has_several_tilts() && earlier.has_several_tilts();
        let may_be_split_cut = follows_it
            && self.tilts_deg.len() + earlier.tilts_deg.len() == 2
            && self.start.seconds_since(earlier.start) <= SPLIT_CUT_S;
        self.sweeps().any(|(sweep, tilt_deg)| {
            earlier.sweeps().any(|(other, other_deg)| {
                (are_volumes || (tilt_deg - other_deg).abs() < SAME_TILT_DEG)
                    && sweep.moments.iter().any(|gates| other.gates(&gates.quantity).is_some())
                    && (!may_be_split_cut || sweep.is_made_like(other))
            })
        })
    }
}

/// One radar's parts that carry the same time, in the order in which they were scanned.
struct Group(Vec<Part>);

impl Group {
    fn first(&self) -> &Part {
        &self.0[0]
    }

    fn may_follow(&self, earlier: &Self) -> bool {
        let last_start = earlier.0.iter().map(|part| part.start).max();
        self.0.iter().chain(&earlier.0).all(|part| part.is_loose)
            && last_start
                .is_some_and(|last| self.first().start.seconds_since(last) < LONGEST_PAUSE_S)
    }

    fn repeats(&self, earlier: &Self, follows_it: bool) -> bool {
        self.0.iter().any(|part| earlier.0.iter().any(|other| part.repeats(other, follows_it)))
    }
}

/// Each radar's volumes in order of time, and the radars in the order in which they first appear.
pub fn assemble(files: &[Arc<StoredScan>]) -> Vec<Arc<StoredScan>> {
    let mut radars: Vec<Vec<Part>> = Vec::new();
    for part in files.iter().map(Part::new) {
        match radars.iter_mut().find(|parts| parts[0].scan().site.is_same_as(&part.scan().site)) {
            Some(parts) => parts.push(part),
            None => radars.push(vec![part]),
        }
    }
    let stored = |volume: Vec<Group>| {
        let parts = volume.into_iter().flat_map(|group| group.0);
        StoredScan::of_parts(parts.map(|part| part.stored).collect())
    };
    radars.into_iter().flat_map(|parts| volumes(groups(parts))).map(stored).collect()
}

fn groups(mut parts: Vec<Part>) -> Vec<Group> {
    // Level III products of one tilt must stand together, though not all say when it was swept. And
    // a whole file goes before a copy that was cut short.
    parts.sort_by_cached_key(|part| {
        let ray_count: usize = part.scan().sweeps.iter().map(|sweep| sweep.rays.len()).sum();
        let tenths = (10.0 * part.tilt_deg()).round() as i32;
        (
            part.scan().start,
            part.is_loose.then_some(part.start),
            tenths,
            part.start,
            Reverse(ray_count),
        )
    });
    let mut groups: Vec<Group> = Vec::new();
    for part in parts {
        match groups.last_mut().filter(|group| group.first().scan().start == part.scan().start) {
            Some(group) => group.0.push(part),
            None => groups.push(Group(vec![part])),
        }
    }
    groups
}

fn volumes(groups: Vec<Group>) -> Vec<Vec<Group>> {
    let (mut volumes, mut open): (Vec<Vec<Group>>, Vec<Group>) = (Vec::new(), Vec::new());
    for group in groups {
        if open.last().is_some_and(|last| !group.may_follow(last)) {
            volumes.push(std::mem::take(&mut open));
        }
        let is_repeated = |index: &usize| group.repeats(&open[*index], index + 1 == open.len());
        let repeated = (0..open.len()).rfind(is_repeated);
        open.push(group);
        if let Some(repeated) = repeated {
            let cycle = Vec::from_iter(open[repeated..].iter().map(Group::first));
            let next = open.split_off(repeated + last_of_volume(&cycle) + 1);
            volumes.push(std::mem::replace(&mut open, next));
        }
    }
    volumes.extend((!open.is_empty()).then_some(open));
    volumes
}

/// Of parts whose last repeats the first, the one after which a new volume begins. It need not be
/// the last but one, since a folder may begin in the middle of a volume.
fn last_of_volume(cycle: &[&Part]) -> usize {
    let only = |is_break: &dyn Fn(&Part, &Part) -> bool| {
        let mut breaks = (1..cycle.len()).filter(|next| is_break(cycle[next - 1], cycle[*next]));
        breaks.next().filter(|_| breaks.next().is_none()).map(|next| next - 1)
    };
    let number = |part: &Part| part.scan().sweeps.first().and_then(|sweep| sweep.number);
    let by_number =
        only(&|before, after| number(after).is_some() && number(after) < number(before));

    let pauses_s =
        Vec::from_iter(cycle.windows(2).map(|pair| pair[1].start.seconds_since(pair[0].start)));
    let stands_out = |index: usize, factor: f64| {
        let mut others = pauses_s.iter().enumerate().filter(|(other, _)| *other != index);
        others.all(|(_, pause_s)| pauses_s[index] > factor * pause_s)
    };
    // A missing file doubles a pause.
    let last = pauses_s.len() - 1;
    let by_pause =
        (0..=last).find(|index| stands_out(*index, if *index == last { 1.2 } else { 2.2 }));

    // An antenna that works its way up flies back down once, or the other way round.
    let [down, up] = [-1.0, 1.0].map(|sign: f32| {
        only(&|before, after| sign * (after.tilt_deg() - before.tilt_deg()) >= SAME_TILT_DEG)
    });
    by_number.or(by_pause).or(down.xor(up)).unwrap_or(last)
}
