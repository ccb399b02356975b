//! A kind of layer of one's own: a zone where drones may not fly.
//!
//! One registration has it listed, probed, saved and undone.

use std::path::PathBuf;

use bevy::color::palettes::css::RED;
use bevy::math::DVec3;
use bevy::prelude::*;
use bevy_tropo::geo::{LocalFrame, distance_m};
use bevy_tropo::layer::{LayerKind, OpenError, ProbeQuery, Reading};
use bevy_tropo::prelude::*;
use bevy_tropo::scene::SceneMember;
use bevy_tropo::{FileError, Invalid};
use serde::{Deserialize, Serialize};

#[derive(Component, Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Zone {
    pub name: String,
    pub center: GeoPosition,
    pub ceiling_m: f64,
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
        Ok(Region::around(self.center, 3.0 * self.radius_m))
    }

    fn spawn(&self, entity: &mut EntityWorldMut) {
        let frame = LocalFrame::at(self.center.lat, self.center.lon);
        let rim = (0..=72u8).map(|step| {
            let (east, south) = (5.0 * f64::from(step)).to_radians().sin_cos();
            let at = frame.to_geo(self.radius_m * DVec3::new(east, 0.0, south));
            GeoPosition::above_sea_level(at.lat, at.lon, self.ceiling_m)
        });
        let line = MarkLine::new(rim).with_color(RED).with_width(3.0).with_name(self.name());
        entity.insert((self.clone(), Marks::default().with_lines([line])));
    }

    fn clear(&self, entity: &mut EntityWorldMut) {
        entity.remove::<Marks>();
    }

    fn capture(zone: &Self, _: &World) -> Option<Self> {
        Some(zone.clone())
    }

    fn read_at(&self, query: &ProbeQuery) -> Result<Option<Reading>, FileError> {
        let climb_m = self.ceiling_m - query.altitude_m();
        let is_inside = distance_m(self.center, query.position) <= self.radius_m && climb_m >= 0.0;
        Ok(is_inside.then(|| Reading::of(climb_m as f32)))
    }

    fn entry(&self) -> Option<Self> {
        Some(self.clone())
    }

    fn open(zone: Self, _: &[PathBuf]) -> Result<Self, OpenError> {
        zone.center.validate()?;
        match zone.radius_m {
            1.0..=1e6 => Ok(zone),
            _ => Err(Invalid::new("radius_m", "must be from 1 to 1000000").into()),
        }
    }
}

fn main() -> AppExit {
    let center = GeoPosition::above_ground(42.3629, -71.0064, 0.0);
    let zone = Zone { name: "Airport".into(), center, ceiling_m: 3000.0, radius_m: 9000.0 };
    let mut app = App::new();
    app.add_plugins((DefaultPlugins, TropoPlugins)).register_layer_kind::<Zone>();
    app.world_mut().spawn(GlobeCamera::looking_at(center));
    app.world_mut().spawn((zone, SceneMember::default()));
    app.run()
}
