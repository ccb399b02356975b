//! A kind of layer of one's own: a zone where drones may not fly.
//!
//! One registration has it listed, probed, saved and undone. The up arrow raises its ceiling.

use std::path::PathBuf;

use bevy::prelude::*;
use bevy_tropo::geo::distance_m;
use bevy_tropo::layer::{LayerKind, OpenError, ProbeQuery, Reading};
use bevy_tropo::prelude::*;
use bevy_tropo::scene::SceneMember;
use bevy_tropo::{FileError, Invalid};
use serde::{Deserialize, Serialize};

#[derive(Component, Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Zone {
    pub name: String,
    /// The middle of its ceiling.
    pub top: GeoPosition,
    pub radius_m: f64,
}

impl LayerKind for Zone {
    const KIND: &'static str = "zone";
    type Component = Self;
    type Entry = Self;

    fn name(&self) -> &str {
        &self.name
    }

    fn units(&self) -> &str {
        "m to climb"
    }

    fn region(&self) -> Result<Region, FileError> {
        Ok(Region::around(self.top, 3.0 * self.radius_m))
    }

    fn spawn(&self, entity: &mut EntityWorldMut) {
        entity.insert((self.clone(), marks_of(self)));
    }

    fn capture(zone: &Self, _: &World) -> Option<Self> {
        Some(zone.clone())
    }

    fn read_at(&self, query: &ProbeQuery) -> Result<Option<Reading>, FileError> {
        let climb_m = query.ground.altitude_m(self.top) - query.altitude_m();
        let is_inside = distance_m(self.top, query.position) <= self.radius_m && climb_m >= 0.0;
        Ok(is_inside.then(|| Reading::of(climb_m as f32)))
    }

    fn entry(&self) -> Option<Self> {
        Some(self.clone())
    }

    fn open(zone: Self, _: &[PathBuf]) -> Result<Self, OpenError> {
        zone.top.validate()?;
        match zone.radius_m {
            1.0..=1e6 => Ok(zone),
            _ => Err(Invalid::new("radius_m", "must be from 1 to 1000000").into()),
        }
    }
}

fn marks_of(_: &Zone) {}

fn raise(keys: Res<ButtonInput<KeyCode>>, mut zones: Query<&mut Zone>) {
    if keys.just_pressed(KeyCode::ArrowUp) {
        zones.iter_mut().for_each(|mut zone| zone.top.height_m += 500.0);
    }
}

fn main() -> AppExit {
    let setup = |mut commands: Commands| {
        let top = GeoPosition::above_sea_level(42.3629, -71.0064, 3000.0);
        commands.spawn(GlobeCamera::looking_at(top));
        commands.spawn((
            Zone { name: "Airport".into(), top, radius_m: 9000.0 },
            SceneMember::default(),
        ));
    };
    App::new()
        .add_plugins((DefaultPlugins, TropoPlugins))
        .register_layer_kind::<Zone>()
        .add_systems(Startup, setup)
        .add_systems(Update, raise)
        .run()
}
