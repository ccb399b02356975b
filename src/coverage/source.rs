//! An emitter made ready for the kernels.

use bytemuck::{Pod, Zeroable};

use super::antenna::Aim;
use super::settings::MAX_PATH_M;
use super::surface::Surface;
use super::{Coverage, Emitter};
use crate::geo::{GeoPosition, Site};
use crate::invalid::{Invalid, Within};
use crate::itm::climate::Curve;
use crate::itm::variability::Spread;
use crate::itm::{HEIGHTS_M, Link, Polarization, check_frequency, medium};

/// A lower antenna is computed at this height.
pub const LOWEST_ANTENNA_M: f64 = *HEIGHTS_M.start();

/// The field in dBµV/m that gives an isotropic antenna 0 dBm at 1 MHz.
const DBUV_PER_DBM: f64 = 77.216;

/// Names an emitter from one study to the next.
pub type EmitterId = u64;

/// All of an emitter that its path losses depend on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PathKey {
    position: GeoPosition,
    frequency_mhz: f64,
    polarization: Polarization,
}

#[derive(Clone)]
pub struct Source {
    pub id: EmitterId,
    /// Its place among the emitters that were given.
    pub index: usize,
    pub key: PathKey,
    /// Its longitude is counted as the region's are.
    pub site: Site,
    pub ground_m: f64,
    /// The receiver's height is a placeholder.
    pub link: Link,
    pub constants: Constants,
    /// What a cell would receive with no path loss.
    pub budget_dbm: f64,
    /// The field that there would be with no path loss.
    pub field_dbuv: f64,
    pub peak_gain_dbi: f64,
    pub aim: Option<Aim>,
    /// Switched on, and in the band.
    pub counts: bool,
    /// It counts, and no other is solo in its place.
    pub is_wanted: bool,
    /// Those with the same one interfere.
    pub channel: usize,
}

impl Source {
    /// Checks that the emitter can take part in the coverage.
    pub fn check(
        emitter: &Emitter,
        position: GeoPosition,
        coverage: &Coverage,
    ) -> Result<(), Invalid> {
        emitter.validate()?;
        position.validate().within("position")?;
        if emitter.enabled { Self::check_reach(emitter, position, coverage) } else { Ok(()) }
    }

    /// Switched off, and beyond what the model can compute: it is kept, but has no source.
    pub fn is_dormant(emitter: &Emitter, position: GeoPosition, coverage: &Coverage) -> bool {
        !emitter.enabled && Self::check_reach(emitter, position, coverage).is_err()
    }

    fn check_reach(
        emitter: &Emitter,
        position: GeoPosition,
        coverage: &Coverage,
    ) -> Result<(), Invalid> {
        check_frequency(emitter.frequency_mhz)?;
        let farthest_m = coverage.farthest_m(position);
        if farthest_m > MAX_PATH_M {
            let cause = format!(
                "is {:.0} km from the far side of the region, but the model ends at 2000 km. \
                 Are south and west negative?",
                farthest_m / 1000.0
            );
            return Err(Invalid::new("position", cause));
        }
        medium::ground_impedance(
            &coverage.environment,
            emitter.frequency_mhz,
            emitter.polarization,
        )?;
        Ok(())
    }

    pub fn new(
        (id, index): (EmitterId, usize),
        emitter: &Emitter,
        position: GeoPosition,
        coverage: &Coverage,
        surface: &Surface,
    ) -> Result<Self, Invalid> {
        let Emitter { frequency_mhz, polarization, .. } = *emitter;
        let site = Site::new(position.lat, coverage.region.unwrap_lon(position.lon));
        let ground_m = surface.height_m(site.lat, site.lon);
        let link = Link {
            frequency_mhz,
            tx_height_m: position.clearance_m(ground_m).max(LOWEST_ANTENNA_M),
            rx_height_m: LOWEST_ANTENNA_M,
            polarization,
            environment: coverage.environment,
            variability: coverage.variability,
        };
        let counts = emitter.enabled && coverage.band.contains(frequency_mhz);
        Ok(Self {
            id,
            index,
            key: PathKey { position, frequency_mhz, polarization },
            site,
            ground_m,
            link,
            constants: Constants::new(&link, ground_m)?,
            budget_dbm: emitter.eirp_dbm() + coverage.receiver.gain_dbi,
            field_dbuv: emitter.eirp_dbm() + 20.0 * frequency_mhz.log10() + DBUV_PER_DBM,
            peak_gain_dbi: emitter.gain_dbi,
            aim: Aim::new(&emitter.antenna, polarization),
            counts,
            is_wanted: counts,
            channel: 0,
        })
    }
}

/// What is the same for all of an emitter's links. Mirrors `Constants` in `shaders/itm/types.wgsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Constants {
    pub ground_m: f32,
    pub height_m: f32,
    pub sea_level_refractivity: f32,
    pub frequency_mhz: f32,
    pub ln_frequency: f32,
    pub frequency_cbrt: f32,
    pub wave_number: f32,
    pub impedance_re: f32,
    pub impedance_im: f32,
    /// An arc's surface admittance, per unit of its curvature factor.
    pub admittance_scale: f32,
    /// The fields of [`Curve`], in order.
    pub median_curve: [f32; 5],
    pub time_curve: [f32; 5],
    /// These and the rest are as in [`Spread`].
    pub location_limit_db: f32,
    pub situation_scale: f32,
    pub scatter_knee_m: f32,
    pub time: f32,
    pub location: f32,
    pub joint: f32,
    pub situation: f32,
    pub time_doubt: f32,
    pub location_doubt: f32,
}

impl Constants {
    fn new(link: &Link, ground_m: f64) -> Result<Self, Invalid> {
        let frequency_mhz = link.frequency_mhz;
        let wave_number = medium::wave_number(frequency_mhz);
        let impedance =
            medium::ground_impedance(&link.environment, frequency_mhz, link.polarization)?;
        let spread = Spread::new(&link.variability, link.environment.climate, wave_number);
        let fields = |c: Curve| {
            [c.level_db, c.bump_db, c.rise_km, c.bump_center_km, c.bump_width_km].map(|v| v as f32)
        };
        Ok(Self {
            ground_m: ground_m as f32,
            height_m: link.tx_height_m as f32,
            sea_level_refractivity: link.environment.refractivity as f32,
            frequency_mhz: frequency_mhz as f32,
            ln_frequency: frequency_mhz.ln() as f32,
            frequency_cbrt: frequency_mhz.cbrt() as f32,
            wave_number: wave_number as f32,
            impedance_re: impedance.re as f32,
            impedance_im: impedance.im as f32,
            admittance_scale: (0.017_778 / (frequency_mhz.cbrt() * impedance.norm())) as f32,
            median_curve: fields(spread.median),
            time_curve: fields(spread.time_curve),
            location_limit_db: spread.location_limit_db as f32,
            situation_scale: spread.situation_scale as f32,
            scatter_knee_m: spread.scatter_knee_m as f32,
            time: spread.time as f32,
            location: spread.location as f32,
            joint: spread.joint as f32,
            situation: spread.situation as f32,
            time_doubt: spread.time_doubt as f32,
            location_doubt: spread.location_doubt as f32,
        })
    }
}
