//! Radio at a place, over a link and along a track, each computed in the background as its inputs change.

use std::sync::Arc;

use bevy::prelude::*;

use super::Probe;
use super::latest::Latest;
use crate::coverage::{Coverage, Emitter, LinkReport, Reception, Study, TrackSignal, total_dbm};
use crate::field::Track;
use crate::geo::GeoPosition;
use crate::globe::Activity;
use crate::invalid::Invalid;
use crate::radio::{CoverageStatus, ModelLimits, RadioSite};

/// The signals at a probe, under the conditions of one coverage.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Signals {
    /// Each emitter's, the strongest first. There are none below ground.
    pub receptions: Vec<(Entity, Reception)>,
    /// The sum of those that count.
    pub total_dbm: Option<f64>,
    /// The quantity that the coverage shows.
    pub value: Option<f64>,
    /// The coverage's entity.
    pub coverage_entity: Entity,
    /// The coverage as it was when these were computed: it has the quantity, and so the units.
    pub coverage: Coverage,
    /// Where its model holds, which words the caveats.
    pub limits: ModelLimits,
}

/// Keeps a [`LinkReport`] between two radios, or entities with a [`GeoPosition`], up to date, under the conditions of a coverage.
///
/// An end that is an [`Emitter`] sends or listens with its own antenna.
#[derive(Component, Reflect, FromTemplate)]
#[reflect(Component)]
pub struct RadioLink {
    /// The transmitter.
    #[entities]
    pub from: Entity,
    /// The receiver.
    #[entities]
    pub to: Entity,
    /// What sends if `from` is a bare place.
    pub radio: Emitter,
    #[reflect(ignore)]
    report: Answered<(Emitter, [GeoPosition; 2], Option<Emitter>), LinkReport>,
}

impl RadioLink {
    /// With the default radio.
    pub fn new(from: Entity, to: Entity) -> Self {
        Self { from, to, radio: default(), report: default() }
    }

    /// `None` until it is first computed, and while there is no coverage.
    pub fn report(&self) -> Option<Result<&LinkReport, &Invalid>> {
        self.report.answer().map(Result::as_ref)
    }
}

/// The signal along the [`Track`] of the same entity. Every track has one.
#[derive(Component, Default)]
pub struct TrackReading(Answered<Track, TrackSignal>);

impl TrackReading {
    /// `None` until it is first computed, and while there is no coverage.
    pub fn signal(&self) -> Option<Result<&TrackSignal, &Invalid>> {
        self.0.answer().map(Result::as_ref)
    }
}

/// Studies are equal if they are the very same.
#[derive(Clone)]
pub(super) struct SameStudy(Arc<Study>);

impl PartialEq for SameStudy {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

/// A question that is put to a study.
pub(super) type Answered<Q, A> = Latest<(SameStudy, Q), Result<A, Invalid>>;

/// One coverage's signals at a probe.
pub(super) struct CoverageSignals {
    coverage: Entity,
    pub latest: Answered<(Entity, GeoPosition), Signals>,
}

/// The coverages that hold a place, or else any one, in the order of their entities.
fn studies_at(
    at: GeoPosition,
    statuses: &Query<(Entity, &CoverageStatus)>,
) -> Vec<(Entity, SameStudy)> {
    let all = statuses
        .iter()
        .filter_map(|(entity, status)| Some((entity, SameStudy(status.study()?.clone()))));
    let mut all = Vec::from_iter(all);
    let is_outside = |study: &SameStudy| !study.0.coverage().region.contains(at.lat, at.lon);
    all.sort_by_key(|(entity, study)| (is_outside(study), entity.index()));
    all.truncate(all.iter().filter(|(_, study)| !is_outside(study)).count().max(1));
    all
}

pub(super) fn read_signals(
    mut probes: Query<&mut Probe>,
    mut links: Query<&mut RadioLink>,
    mut tracks: Query<(&Track, &mut TrackReading)>,
    ends: Query<(Option<&GeoPosition>, Option<&RadioSite>, Option<&Emitter>)>,
    statuses: Query<(Entity, &CoverageStatus)>,
    activity: Res<Activity>,
) {
    let study_at =
        |at: GeoPosition| studies_at(at, &statuses).into_iter().next().map(|(_, study)| study);
    for mut probe in &mut probes {
        let Some(position) = probe.position else { continue };
        let mut before = std::mem::take(&mut probe.signals);
        for (coverage, study) in studies_at(position, &statuses) {
            let kept = before.iter().position(|old| old.coverage == coverage);
            let mut latest = kept.map(|index| before.swap_remove(index).latest).unwrap_or_default();
            latest.follow(
                Some((study, (coverage, position))),
                &activity,
                |(study, (coverage, at))| signals(&study.0, coverage, at),
            );
            probe.signals.push(CoverageSignals { coverage, latest });
        }
    }
    let end_of = |entity: Entity| {
        let (position, site, emitter) = ends.get(entity).ok()?;
        let site = site.copied().unwrap_or_default();
        let mut emitter = emitter.cloned();
        emitter.iter_mut().for_each(|emitter| emitter.antenna = site.aim(&emitter.antenna));
        Some((position.copied().or(site.position())?, emitter))
    };
    for mut link in &mut links {
        let wanted =
            end_of(link.from).zip(end_of(link.to)).and_then(|((from, sender), (to, listener))| {
                Some((
                    study_at(from)?,
                    (sender.unwrap_or_else(|| link.radio.clone()), [from, to], listener),
                ))
            });
        link.report.follow(wanted, &activity, |(study, (emitter, ends, listener))| {
            study.0.link(&emitter, ends, listener.as_ref())
        });
    }
    for (track, mut reading) in &mut tracks {
        let wanted = study_at(track.stretches()[0][0]).zip(Some(track.clone()));
        reading.0.follow(wanted, &activity, |(study, track)| study.0.along(&track));
    }
}

fn signals(study: &Study, coverage_entity: Entity, at: GeoPosition) -> Result<Signals, Invalid> {
    let all = study.receptions(at)?;
    let (total_dbm, value) = (total_dbm(&all), study.value(&all));
    let mut receptions =
        Vec::from_iter(study.sources.iter().map(|source| Entity::from_bits(source.id)).zip(all));
    receptions
        .sort_by(|a, b| b.1.counts.cmp(&a.1.counts).then(b.1.power_dbm.total_cmp(&a.1.power_dbm)));
    Ok(Signals {
        receptions,
        total_dbm,
        value,
        coverage_entity,
        coverage: study.coverage().clone(),
        limits: study.model().limits(),
    })
}
