//! Steps from several files, or from several forecasts, as one series.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use super::{GridSeries, Outline, Step};
use crate::field::{Moment, Timeline};

/// When the forecast that a step belongs to began.
fn issued((source, step): &Step) -> Option<Moment> {
    source.issued(*step)
}

impl GridSeries {
    /// The steps in order. Of any that share a moment, the newest forecast's is shown, or else the
    /// first.
    pub(super) fn dated(outline: Outline, mut steps: Vec<(Moment, Step)>) -> Self {
        steps.sort_by_key(|(moment, step)| (*moment, Reverse(issued(step))));
        steps.dedup_by_key(|(moment, step)| (*moment, issued(step)));
        let (mut moments, mut shown, mut superseded) = (Vec::new(), Vec::new(), Vec::new());
        for (moment, step) in steps {
            if moments.last() != Some(&moment) {
                moments.push(moment);
                shown.push(step);
            } else if issued(&step).is_some() {
                superseded.push((moment, step));
            }
        }
        Self::of_steps(outline, Timeline::new(moments).unwrap_or_default(), shown, superseded)
    }

    /// Every step with its moment, the superseded ones too.
    fn dated_steps(&self) -> impl Iterator<Item = (Moment, Step)> {
        let shown = self.timeline().moments().iter().copied().zip(self.0.steps.iter().cloned());
        shown.chain(self.0.superseded.iter().cloned())
    }

    /// The two as one series, if they are the same field of one run at different times. They may
    /// share one moment, as a day's file often ends with the next day's first hour, and forecasts
    /// that began at different times may share any.
    pub(crate) fn joined(&self, other: &Self) -> Option<Self> {
        let (ours, theirs) = (&self.0.outline, &other.0.outline);
        let [footprint, other_footprint] = [self, other].map(|series| series.footprint(0).ok());
        let is_repeated = |(moment, step): &(Moment, Step)| {
            self.timeline().moments().binary_search(moment).is_ok_and(|index| {
                issued(step).zip(issued(&self.0.steps[index])).is_none_or(|(a, b)| a == b)
            })
        };
        let repeats = other.dated_steps().filter(is_repeated).count();
        let is_same_run = (&ours.name, &ours.units, ours.size, &ours.layers)
            == (&theirs.name, &theirs.units, theirs.size, &theirs.layers)
            && (footprint?.cell_m() / other_footprint?.cell_m() - 1.0).abs() < 0.2
            && self.region().ok()?.intersection(&other.region().ok()?).is_some()
            && [self, other].iter().all(|series| series.timeline().is_dated())
            && repeats < 2.min(self.timeline().count().max(other.timeline().count()));
        is_same_run.then(|| {
            let caveat = ours.caveat.clone().or(theirs.caveat.clone());
            let steps = self.dated_steps().chain(other.dated_steps()).collect();
            Self::dated(Outline { caveat, ..ours.clone() }, steps)
        })
    }

    /// When each of its forecasts began, if some of them overlap; otherwise none.
    pub(crate) fn overlapping_forecasts(&self) -> BTreeSet<Moment> {
        match self.0.superseded.is_empty() {
            true => BTreeSet::new(),
            false => self.dated_steps().filter_map(|(_, step)| issued(&step)).collect(),
        }
    }

    /// Each of its forecasts as a series, named by when it began.
    pub(crate) fn forecasts(&self, name_of: impl Fn(Moment) -> String) -> Vec<Self> {
        let mut forecasts: BTreeMap<Moment, Vec<(Moment, Step)>> = BTreeMap::new();
        for (moment, step) in self.dated_steps() {
            if let Some(start) = issued(&step) {
                forecasts.entry(start).or_default().push((moment, step));
            }
        }
        let series = |(start, steps)| {
            Self::dated(Outline { name: name_of(start), ..self.0.outline.clone() }, steps)
        };
        forecasts.into_iter().map(series).collect()
    }

    /// The same under another name.
    pub(crate) fn named(&self, name: String) -> Self {
        let outline = Outline { name, ..self.0.outline.clone() };
        let (steps, superseded) = (self.0.steps.clone(), self.0.superseded.clone());
        Self::of_steps(outline, self.timeline().clone(), steps, superseded)
    }
}
