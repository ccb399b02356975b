//! How an antenna spreads its power over the directions.

mod aim;
mod cuts;
mod measured;

pub(crate) use aim::Aim;
use bevy::prelude::Reflect;
pub(crate) use cuts::{Cuts, STEPS_PER_DEGREE};
pub use measured::MeasuredPattern;

use crate::invalid::{Invalid, Within, require};

/// The gain of a half-wave dipole, and so the difference between dBi and dBd, or EIRP and ERP.
pub const DIPOLE_GAIN_DBI: f64 = 2.15;

/// The shape of an antenna's beam. Its peak gain is the [`Emitter`](super::Emitter)'s.
#[derive(Clone, Debug, Default, PartialEq, Reflect)]
#[non_exhaustive]
pub enum Pattern {
    /// The same in every direction.
    #[default]
    Isotropic,
    /// The same at every azimuth, as from a collinear array. Its tilt is electrical: the beam dips
    /// all the way round.
    Omnidirectional {
        /// Between the half-power points.
        vertical_beamwidth_deg: f64,
    },
    /// A half-wave dipole: upright if the polarisation is vertical, else level and broadside to the azimuth.
    Dipole,
    /// One main lobe, whose gain falls as the square of the angle, down to an even back lobe.
    Sector {
        /// Between the half-power points.
        horizontal_beamwidth_deg: f64,
        /// Between the half-power points.
        vertical_beamwidth_deg: f64,
        /// How far the back lobe is below the peak.
        front_to_back_db: f64,
    },
    /// From a maker's file.
    Measured(MeasuredPattern),
}

impl Pattern {
    pub(crate) const DEFAULT_FRONT_TO_BACK_DB: f64 = 25.0;

    /// A sector whose back lobe is 25 dB down.
    pub const fn sector(horizontal_beamwidth_deg: f64, vertical_beamwidth_deg: f64) -> Self {
        Self::Sector {
            horizontal_beamwidth_deg,
            vertical_beamwidth_deg,
            front_to_back_db: Self::DEFAULT_FRONT_TO_BACK_DB,
        }
    }

    /// The peak gain that comes with the pattern, if one does.
    pub(crate) fn own_gain_dbi(&self) -> Option<f64> {
        match self {
            Self::Dipole => Some(DIPOLE_GAIN_DBI),
            Self::Measured(measured) => measured.gain_dbi(),
            _ => None,
        }
    }

    fn validate(&self) -> Result<(), Invalid> {
        let vertical = |degrees: f64| require("vertical_beamwidth_deg", degrees, 1.0..=180.0);
        match *self {
            Self::Omnidirectional { vertical_beamwidth_deg } => vertical(vertical_beamwidth_deg),
            Self::Sector { horizontal_beamwidth_deg, vertical_beamwidth_deg, front_to_back_db } => {
                require("horizontal_beamwidth_deg", horizontal_beamwidth_deg, 1.0..=360.0)?;
                vertical(vertical_beamwidth_deg)?;
                require("front_to_back_db", front_to_back_db, 0.0..=100.0)
            }
            _ => Ok(()),
        }
    }
}

/// A pattern, and how it is mounted.
#[derive(Clone, Debug, Default, PartialEq, Reflect)]
#[non_exhaustive]
pub struct Antenna {
    /// The shape of the beam.
    pub pattern: Pattern,
    /// Where the pattern's front faces, clockwise from true north.
    pub azimuth_deg: f64,
    /// How far it is tilted down; negative for up.
    pub downtilt_deg: f64,
    /// The azimuth towards which it is tilted, if that is not the one it faces.
    pub tilt_azimuth_deg: Option<f64>,
}

impl Antenna {
    /// Facing north, with no tilt.
    pub const fn new(pattern: Pattern) -> Self {
        Self { pattern, azimuth_deg: 0.0, downtilt_deg: 0.0, tilt_azimuth_deg: None }
    }

    /// The same antenna, turned and tilted.
    pub fn aimed(self, azimuth_deg: f64, downtilt_deg: f64) -> Self {
        Self { azimuth_deg, downtilt_deg, ..self }
    }

    /// Checks each value against its limits.
    pub fn validate(&self) -> Result<(), Invalid> {
        self.pattern.validate().within("pattern")?;
        require("azimuth_deg", self.azimuth_deg, -360.0..=360.0)?;
        require("downtilt_deg", self.downtilt_deg, -90.0..=90.0)?;
        require("tilt_azimuth_deg", self.tilt_azimuth_deg.unwrap_or(0.0), -360.0..=360.0)
    }
}
