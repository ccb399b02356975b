//! Where each emitter and receiver is on the earth, however it was placed.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use bevy::math::DQuat;
use bevy::prelude::*;

use super::RadioReceiver;
use crate::coverage::engine::source::PlacedEmitter;
use crate::coverage::{Antenna, Emitter};
use crate::geo::GeoPosition;
use crate::geo::wgs84::to_ecef;
use crate::globe::{Globe, VerticalExaggeration, WorldTransforms};

/// Smaller changes of a transform are taken for rounding, and compute nothing anew.
const LEAST_MOVE_M: f64 = 0.005;
const LEAST_TURN_RAD: f64 = 1e-5;

/// Where an [`Emitter`] or a [`RadioReceiver`] is. Each has one, which is kept up to date.
///
/// A [`GeoPosition`] on the entity places it, and its antenna's azimuth is then from north. With
/// none, its `Transform` places it under any parents, and the azimuth and the tilt are from the
/// entity's forward direction, -Z.
#[derive(Component, Clone, Copy, Debug, Default, PartialEq)]
pub struct RadioSite {
    position: Option<GeoPosition>,
    /// From facing north and level, if its transform aims it.
    rotation: Option<DQuat>,
}

impl RadioSite {
    /// `None` if the entity has neither a `GeoPosition` nor a `Transform`, and until the frame in
    /// which it was spawned has ended.
    pub fn position(&self) -> Option<GeoPosition> {
        self.position
    }

    /// An antenna as it points from this site, with its azimuth from north.
    pub fn aim(&self, antenna: &Antenna) -> Antenna {
        self.rotation.map_or_else(|| antenna.clone(), |rotation| antenna.turned(rotation))
    }

    /// What has hardly changed stays as it is, so that a turn on the spot keeps its losses.
    fn moved_to(&self, position: GeoPosition, rotation: DQuat) -> Self {
        let point = |at: &GeoPosition| to_ecef(at.lat, at.lon, at.height_m);
        let is_there = |before: &GeoPosition| {
            before.above == position.above
                && point(before).distance(point(&position)) < LEAST_MOVE_M
        };
        let is_aimed =
            |before: &DQuat| 2.0 * (before.inverse() * rotation).xyz().length() < LEAST_TURN_RAD;
        Self {
            position: self.position.filter(is_there).or(Some(position)),
            rotation: self.rotation.filter(is_aimed).or(Some(rotation)),
        }
    }
}

/// Emitters are numbered in this order: as they were made, which entity ids are not.
#[derive(Component, Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Rank(u64);

impl Default for Rank {
    fn default() -> Self {
        static MADE: AtomicU64 = AtomicU64::new(0);
        Self(MADE.fetch_add(1, Ordering::Relaxed))
    }
}

/// Every emitter that has a place, by rank, with its antenna as it points. The list is replaced
/// whenever one of them changes.
#[derive(Resource, Clone, Default, Deref)]
pub struct Emitters(Arc<[NamedEmitter]>);

pub struct NamedEmitter {
    /// For messages.
    pub name: String,
    pub placed: PlacedEmitter,
}

pub fn locate(
    mut sites: Query<(NameOrEntity, &mut RadioSite, Option<&GeoPosition>, Has<Transform>)>,
    transforms: WorldTransforms,
    globe: Globe,
    exaggeration: Res<VerticalExaggeration>,
) {
    for (name, mut site, position, has_transform) in &mut sites {
        let found = if position.is_none() && has_transform {
            if exaggeration.factor() != 1.0 {
                warn_once!(
                    "Heights are exaggerated {} times, so {name} is computed that much lower than its Transform. Set VerticalExaggeration to 1 for a unit to be a metre",
                    exaggeration.factor()
                );
            }
            let (position, rotation) = globe.locate(name.entity, &transforms);
            site.moved_to(position, rotation)
        } else {
            RadioSite { position: position.copied(), rotation: None }
        };
        if found.position.is_none() && site.is_added() {
            warn!("Emitter {name} has no place. Give it a Transform or a GeoPosition");
        }
        // NaN equals nothing, and must not count as a new edit in every frame.
        let bits = |site: &RadioSite| {
            let position =
                site.position.map(|at| ([at.lat, at.lon, at.height_m].map(f64::to_bits), at.above));
            (position, site.rotation.map(|rotation| rotation.to_array().map(f64::to_bits)))
        };
        if bits(&site) != bits(&found) {
            *site = found;
        }
    }
}

pub fn gather_emitters(
    all: Query<(NameOrEntity, &Emitter, &RadioSite, &Rank)>,
    edited: Query<(), (With<Emitter>, Or<(Changed<Emitter>, Changed<RadioSite>, Changed<Name>)>)>,
    added: Query<(NameOrEntity, &Emitter), Added<Emitter>>,
    mut known_count: Local<usize>,
    mut emitters: ResMut<Emitters>,
) {
    let count = all.iter().len();
    if std::mem::replace(&mut *known_count, count) == count && edited.is_empty() {
        return;
    }
    for (name, emitter) in &added {
        if let Err(invalid) = emitter.validate()
            && emitter.enabled
        {
            warn!("Emitter {name} is left out: its {invalid}");
        }
    }
    let named = all.iter().sort::<&Rank>().filter_map(|(name, emitter, site, _)| {
        let emitter = Emitter { antenna: site.aim(&emitter.antenna), ..emitter.clone() };
        let placed = PlacedEmitter { id: name.entity.to_bits(), emitter, position: site.position? };
        Some(NamedEmitter { name: name.to_string(), placed })
    });
    emitters.0 = named.collect();
}

pub fn forget_emitter(removed: On<Remove, Emitter>, mut commands: Commands) {
    commands.entity(removed.entity).try_remove::<Rank>().queue_silenced(forget_unused_site);
}

/// An emitter and a receiver on one entity share their site.
pub fn forget_unused_site(mut entity: EntityWorldMut) {
    if !entity.contains::<Emitter>() && !entity.contains::<RadioReceiver>() {
        entity.remove::<RadioSite>();
    }
}
