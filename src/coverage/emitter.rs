use bevy::prelude::{Component, Reflect, ReflectComponent, ReflectDefault};
use glam::DVec3;

use super::antenna::Aim;
use super::{Antenna, Pattern};
use crate::invalid::{Invalid, Within, require};
use crate::itm::{self, Polarization};

/// A transmitter and its antenna.
///
/// On an entity, it takes part in every [`Coverage`](super::Coverage), and every `RadioReceiver`
/// hears it. A [`GeoPosition`](crate::geo::GeoPosition) places it. Without one, its `Transform`
/// places it and aims its antenna.
#[derive(Component, Clone, Debug, PartialEq, Reflect)]
#[reflect(Component, Default, Clone)]
#[non_exhaustive]
pub struct Emitter {
    /// Whether it is switched on.
    pub enabled: bool,
    /// If any emitter is solo, coverage shows only those that are. The others still interfere.
    pub solo: bool,
    /// The carrier, within the model's limits: 20 to 20000 MHz for ITM. Switched off, it may have any.
    pub frequency_mhz: f64,
    /// The transmitter's output, before losses and gain.
    pub power_w: f64,
    /// The antenna's peak gain over an isotropic one.
    pub gain_dbi: f64,
    /// Feeders, connectors and all else that is lost.
    pub system_loss_db: f64,
    /// The polarisation of its antenna, and of the coverage's receiver.
    pub polarization: Polarization,
    /// How the gain falls away from its peak.
    pub antenna: Antenna,
}

impl Default for Emitter {
    fn default() -> Self {
        Self::new(450.0, 25.0)
    }
}

impl Emitter {
    /// A vertically polarised, isotropic emitter with no loss, switched on.
    pub const fn new(frequency_mhz: f64, power_w: f64) -> Self {
        Self {
            enabled: true,
            solo: false,
            frequency_mhz,
            power_w,
            gain_dbi: 0.0,
            system_loss_db: 0.0,
            polarization: Polarization::Vertical,
            antenna: Antenna::new(Pattern::Isotropic),
        }
    }

    /// One of the same frequency, power and polarisation, which is isotropic and has no loss.
    pub fn bare(&self) -> Self {
        Self { polarization: self.polarization, ..Self::new(self.frequency_mhz, self.power_w) }
    }

    /// Effective isotropic radiated power at the beam's peak, after the system loss.
    pub fn eirp_dbm(&self) -> f64 {
        30.0 + 10.0 * self.power_w.log10() + self.gain_dbi - self.system_loss_db
    }

    /// The antenna's gain in dBi, as a function of degrees clockwise from north and up from level.
    pub fn gains_dbi(&self) -> impl Fn(f64, f64) -> f64 + use<> {
        let (aim, peak_dbi) = (Aim::new(&self.antenna, self.polarization), self.gain_dbi);
        move |azimuth_deg, elevation_deg| {
            let (east, north) = azimuth_deg.to_radians().sin_cos();
            let (up, level) = elevation_deg.to_radians().sin_cos();
            let direction = DVec3::new(east * level, north * level, up);
            peak_dbi + aim.as_ref().map_or(0.0, |aim| aim.gain_db(direction))
        }
    }

    /// Checks each value against its limits, and the frequency against ITM's.
    pub fn validate(&self) -> Result<(), Invalid> {
        if self.enabled {
            itm::check_frequency(self.frequency_mhz)?;
        }
        self.validate_for_any_model()
    }

    pub(crate) fn validate_for_any_model(&self) -> Result<(), Invalid> {
        require("frequency_mhz", self.frequency_mhz, 1e-3..=1e6)?;
        require("power_w", self.power_w, 1e-9..=1e9)?;
        require("gain_dbi", self.gain_dbi, -100.0..=100.0)?;
        require("system_loss_db", self.system_loss_db, 0.0..=200.0)?;
        self.antenna.validate().within("antenna")
    }
}
