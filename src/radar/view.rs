use std::ops::RangeInclusive;

use bevy::prelude::{Component, Reflect, ReflectComponent, ReflectDefault};
use serde::{Deserialize, Serialize};

use crate::invalid::{Invalid, Within, require};

/// Which of a radar's sweeps are drawn.
#[derive(Clone, Copy, Debug, Default, PartialEq, Reflect, Serialize, Deserialize)]
#[type_path = "bevy_tropo::field::radar::view"]
#[non_exhaustive]
pub enum Sweeps {
    /// For reflectivity, the lowest as a map with the rest as a thin volume over it. For other
    /// moments, whose weak echoes would hide the storm, the lowest alone.
    #[default]
    Usual,
    /// All of them, as one volume.
    All,
    /// Of each radar, the one nearest to this elevation in degrees, as a map.
    One(f32),
}

/// How a storm moves over the ground.
#[derive(Clone, Copy, Debug, PartialEq, Reflect, Serialize, Deserialize)]
#[type_path = "bevy_tropo::field::radar::view"]
#[serde(deny_unknown_fields)]
pub struct StormMotion {
    /// Where it comes from, clockwise from north.
    pub from_deg: f32,
    /// How fast.
    pub speed_m_s: f32,
}

/// What is made of a radar's gates.
#[derive(Component, Clone, Copy, Debug, PartialEq, Reflect, Serialize, Deserialize)]
#[reflect(Component, Default, Clone)]
#[type_path = "bevy_tropo::field::radar::view"]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct RadarView {
    /// Which sweeps are drawn.
    pub sweeps: Sweeps,
    /// Whether velocities beyond the Nyquist speed are restored.
    pub unfold: bool,
    /// The Nyquist speed of every sweep, whatever its file says. Level III and TDWR are left alone.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub nyquist_m_s: Option<f32>,
    /// A motion to take out of the velocities, which leaves what moves within the storm.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub storm_motion: Option<StormMotion>,
    /// Whether rings of range are drawn around each radar.
    pub range_rings: bool,
}

impl Default for RadarView {
    fn default() -> Self {
        Self {
            sweeps: Sweeps::Usual,
            unfold: true,
            nyquist_m_s: None,
            storm_motion: None,
            range_rings: true,
        }
    }
}

impl RadarView {
    /// What a Nyquist speed may be.
    pub(crate) const NYQUISTS_M_S: RangeInclusive<f32> = 1.0..=300.0;

    /// Checks the elevation, the Nyquist speed and the motion.
    pub fn validate(&self) -> Result<(), Invalid> {
        if let Sweeps::One(elevation_deg) = self.sweeps {
            require("sweeps", elevation_deg, -90.0..=90.0)?;
        }
        if let Some(speed_m_s) = self.nyquist_m_s {
            require("nyquist_m_s", speed_m_s, Self::NYQUISTS_M_S)?;
        }
        let Some(StormMotion { from_deg, speed_m_s }) = self.storm_motion else { return Ok(()) };
        require("from_deg", from_deg, -360.0..=360.0)
            .and(require("speed_m_s", speed_m_s, 0.0..=200.0))
            .within("storm_motion")
    }
}
