use std::fmt::{self, Display};

use bevy::prelude::{Component, Reflect, ReflectComponent, ReflectDefault, Transform};
use serde::{Deserialize, Serialize};

use crate::invalid::{Invalid, require};

/// What a height is measured from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Reflect, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Above {
    /// The terrain at that place.
    #[default]
    Ground,
    /// Mean sea level.
    SeaLevel,
}

impl Display for Above {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Ground => "above ground",
            Self::SeaLevel => "above sea level",
        })
    }
}

/// A place on or above the earth. On an entity, it drives the translation of the `Transform`.
#[derive(Component, Clone, Copy, Debug, Default, PartialEq, Reflect, Serialize, Deserialize)]
#[reflect(Component, Default, Clone)]
#[require(Transform)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct GeoPosition {
    /// Degrees north.
    pub lat: f64,
    /// Degrees east.
    pub lon: f64,
    /// Height over whatever `above` names.
    #[serde(default)]
    pub height_m: f64,
    /// What the height is measured from.
    #[serde(default)]
    pub above: Above,
}

impl GeoPosition {
    /// A place at a height over the terrain.
    pub const fn above_ground(lat: f64, lon: f64, height_m: f64) -> Self {
        Self { lat, lon, height_m, above: Above::Ground }
    }

    /// A place at a height over sea level.
    pub const fn above_sea_level(lat: f64, lon: f64, height_m: f64) -> Self {
        Self { lat, lon, height_m, above: Above::SeaLevel }
    }

    /// The height over sea level, given the terrain's height at this place.
    pub fn altitude_m(&self, ground_m: f64) -> f64 {
        match self.above {
            Above::Ground => ground_m + self.height_m,
            Above::SeaLevel => self.height_m,
        }
    }

    /// The height over the terrain, given the terrain's height at this place.
    pub fn clearance_m(&self, ground_m: f64) -> f64 {
        match self.above {
            Above::Ground => self.height_m,
            Above::SeaLevel => self.height_m - ground_m,
        }
    }

    /// The same place, with its height measured from `above`. One below ground rises to it.
    pub fn measured_from(&self, above: Above, ground_m: f64) -> Self {
        let height_m = match above {
            Above::Ground => self.clearance_m(ground_m).max(0.0),
            Above::SeaLevel => self.altitude_m(ground_m),
        };
        Self { height_m, above, ..*self }
    }

    /// Checks that this is a place on earth, no higher than 100 km.
    pub fn validate(&self) -> Result<(), Invalid> {
        require("lat", self.lat, -90.0..=90.0)?;
        require("lon", self.lon, -180.0..=360.0)?;
        let lowest_m = if self.above == Above::Ground { 0.0 } else { -1000.0 };
        require("height_m", self.height_m, lowest_m..=100_000.0)
    }
}
