//! Radio at a place, over a link and along a track, each computed in the background as its inputs change.

use std::sync::Arc;

use bevy::prelude::*;
use bevy::tasks::futures::check_ready;
use bevy::tasks::{AsyncComputeTaskPool, Task};

use super::Probe;
use crate::coverage::{Emitter, LinkReport, Reception, Study, TrackSignal, total_dbm};
use crate::field::Track;
use crate::geo::GeoPosition;
use crate::globe::Activity;
use crate::invalid::Invalid;
use crate::radio::CoverageStatus;

/// The signals at a probe.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Signals {
    /// Each emitter's, the strongest first. There are none below ground.
    pub receptions: Vec<(Entity, Reception)>,
    /// The sum of those that count.
    pub total_dbm: Option<f64>,
    /// The quantity that the coverage shows.
    pub value: Option<f64>,
}

/// Keeps a [`LinkReport`] between two entities with a [`GeoPosition`] up to date, under the conditions of a coverage.
///
/// An end that is an [`Emitter`] sends or listens with its own antenna.
#[derive(Component)]
pub struct RadioLink {
    /// The transmitter.
    pub from: Entity,
    /// The receiver.
    pub to: Entity,
    /// What sends if `from` is a bare place.
    pub radio: Emitter,
    report: Latest<(Emitter, [GeoPosition; 2], Option<Emitter>), LinkReport>,
}

impl RadioLink {
    /// With the default radio.
    pub fn new(from: Entity, to: Entity) -> Self {
        Self { from, to, radio: default(), report: default() }
    }

    /// `None` until it is first computed, and while there is no coverage.
    pub fn report(&self) -> Option<Result<&LinkReport, &Invalid>> {
        self.report.answer()
    }
}

/// The signal along the [`Track`] of the same entity. Every track has one.
#[derive(Component, Default)]
pub struct TrackReading(Latest<Track, TrackSignal>);

impl TrackReading {
    /// `None` until it is first computed, and while there is no coverage.
    pub fn signal(&self) -> Option<Result<&TrackSignal, &Invalid>> {
        self.0.answer()
    }
}

/// The answer to the last question that there was time for. It stays until a newer one is ready.
pub(super) struct Latest<Q, A> {
    asked: Option<(Arc<Study>, Q)>,
    answer: Option<Result<A, Invalid>>,
    task: Option<Task<Result<A, Invalid>>>,
}

impl<Q, A> Default for Latest<Q, A> {
    fn default() -> Self {
        Self { asked: None, answer: None, task: None }
    }
}

impl<Q: Clone + PartialEq + Send + 'static, A: Send + 'static> Latest<Q, A> {
    pub fn answer(&self) -> Option<Result<&A, &Invalid>> {
        self.answer.as_ref().map(Result::as_ref)
    }

    fn follow(
        &mut self,
        wanted: Option<(&Arc<Study>, Q)>,
        activity: &Activity,
        work: fn(&Study, Q) -> Result<A, Invalid>,
    ) {
        let Some((study, question)) = wanted else { return *self = default() };
        if let Some(answer) = self.task.as_mut().and_then(check_ready) {
            self.answer = Some(answer);
            self.task = None;
        }
        let is_asked = self
            .asked
            .as_ref()
            .is_some_and(|asked| Arc::ptr_eq(&asked.0, study) && asked.1 == question);
        if self.task.is_none() && !is_asked {
            let study = study.clone();
            self.asked = Some((study.clone(), question.clone()));
            self.task =
                Some(AsyncComputeTaskPool::get().spawn(async move { work(&study, question) }));
        }
        if self.task.is_some() {
            activity.mark_busy();
        }
    }
}

pub(super) fn read_signals(
    mut probes: Query<(&mut Probe, &GeoPosition)>,
    mut links: Query<&mut RadioLink>,
    mut tracks: Query<(&Track, &mut TrackReading)>,
    ends: Query<(&GeoPosition, Option<&Emitter>)>,
    statuses: Query<&CoverageStatus>,
    activity: Res<Activity>,
) {
    let study_at = |at: GeoPosition| {
        let studies = statuses.iter().filter_map(CoverageStatus::study);
        studies.min_by_key(|study| !study.coverage().region.contains(at.lat, at.lon))
    };
    for (mut probe, position) in &mut probes {
        probe.signals.follow(study_at(*position).zip(Some(*position)), &activity, signals);
    }
    for mut link in &mut links {
        let wanted = ends.get_many([link.from, link.to]).ok().and_then(|[from, to]| {
            Some((
                study_at(*from.0)?,
                (from.1.unwrap_or(&link.radio).clone(), [*from.0, *to.0], to.1.cloned()),
            ))
        });
        link.report.follow(wanted, &activity, |study, (emitter, ends, listener)| {
            study.link(&emitter, ends, listener.as_ref())
        });
    }
    for (track, mut reading) in &mut tracks {
        let wanted = study_at(track.stretches()[0][0]).zip(Some(track.clone()));
        reading.0.follow(wanted, &activity, |study, track| study.along(&track));
    }
}

fn signals(study: &Study, at: GeoPosition) -> Result<Signals, Invalid> {
    let all = study.receptions(at)?;
    let (total_dbm, value) = (total_dbm(&all), study.value(&all));
    let mut receptions =
        Vec::from_iter(study.sources.iter().map(|source| Entity::from_bits(source.id)).zip(all));
    receptions
        .sort_by(|a, b| b.1.counts.cmp(&a.1.counts).then(b.1.power_dbm.total_cmp(&a.1.power_dbm)));
    Ok(Signals { receptions, total_dbm, value })
}
