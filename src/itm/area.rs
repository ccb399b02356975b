//! Area mode: a path's geometry estimated from the terrain's irregularity.

use std::f64::consts::PI;

use super::error::{ItmError, ensure};
use super::medium::Medium;
use super::path::{End, Path};
use super::{Horizons, Link};

/// How much care went into placing an antenna on high ground.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Siting {
    /// None, as for a mobile.
    #[default]
    Random,
    /// On or near high ground.
    Careful,
    /// On the best site around.
    VeryCareful,
}

impl Siting {
    fn effective_height_m(self, height_m: f64, delta_h_m: f64) -> f64 {
        let full_gain_m = match self {
            // Equation 3.1.
            Self::Random => return height_m,
            Self::Careful => 4.0,
            Self::VeryCareful => 9.0,
        };
        let gain_m = full_gain_m * (0.1 * PI * height_m.min(5.0)).sin();
        height_m + (1.0 + gain_m) * (-(2.0 * height_m / delta_h_m.max(1e-3)).min(20.0)).exp()
    }
}

/// A path known only by its length and the terrain's irregularity.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct AreaPath {
    /// The path's length.
    pub distance_m: f64,
    /// The interdecile range of elevations: about 30 m for plains, 90 for hills, 200 for mountains.
    pub delta_h_m: f64,
    /// How the transmitter was placed.
    pub tx_siting: Siting,
    /// How the receiver was placed.
    pub rx_siting: Siting,
}

impl AreaPath {
    /// A path between two randomly sited antennas.
    pub const fn new(distance_m: f64, delta_h_m: f64) -> Self {
        Self { distance_m, delta_h_m, tx_siting: Siting::Random, rx_siting: Siting::Random }
    }

    pub(super) fn validate(&self) -> Result<(), ItmError> {
        ensure(
            self.distance_m > 0.0 && self.distance_m.is_finite(),
            ItmError::Distance(self.distance_m),
        )?;
        ensure(
            self.delta_h_m >= 0.0 && self.delta_h_m.is_finite(),
            ItmError::DeltaH(self.delta_h_m),
        )
    }

    pub(super) fn path(&self, link: &Link, medium: &Medium) -> Path {
        let ends = [(link.tx_height_m, self.tx_siting), (link.rx_height_m, self.rx_siting)].map(
            |(height_m, siting)| {
                let effective_m = siting.effective_height_m(height_m, self.delta_h_m);
                End::estimated(height_m, effective_m, self.delta_h_m, medium)
            },
        );
        let sees = self.distance_m < ends[0].horizon_m + ends[1].horizon_m;
        let horizons = if sees { Horizons::Clear } else { Horizons::Double };
        Path {
            has_profile: false,
            ..Path::new(self.distance_m, self.delta_h_m, ends, horizons, medium)
        }
    }
}
