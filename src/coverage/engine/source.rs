//! An emitter made ready for the kernels.

use crate::coverage::antenna::Aim;
use crate::coverage::models::Model;
use crate::coverage::{Coverage, Emitter};
use crate::field::Mosaic;
use crate::geo::{GeoPosition, Site};
use crate::invalid::{Invalid, Within};
use crate::itm::{HEIGHTS_M, Link, Polarization};

/// A lower antenna is computed at this height.
pub const LOWEST_ANTENNA_M: f64 = *HEIGHTS_M.start();

/// The field in dBµV/m that gives an isotropic antenna 0 dBm at 1 MHz.
const DBUV_PER_DBM: f64 = 77.216;

/// Names an emitter from one study to the next.
pub type EmitterId = u64;

/// An emitter at its place.
#[derive(Clone)]
pub struct PlacedEmitter {
    pub id: EmitterId,
    pub emitter: Emitter,
    pub position: GeoPosition,
}

/// The cache key of all of a study's path losses. With a [`PathKey`], it is all that a model is told.
#[derive(Clone, PartialEq)]
pub struct PathBasis {
    coverage: Coverage,
    ground: Mosaic,
    model: Model,
}

impl PathBasis {
    pub fn new(coverage: &Coverage, ground: &Mosaic, model: &Model) -> Self {
        // Only what is named here is left out, so a new setting is part of the key unless it is added.
        let mut coverage = coverage.clone();
        coverage.band = Default::default();
        coverage.receiver = Default::default();
        coverage.view.quantity = Default::default();
        coverage.view.threshold = None;
        Self { coverage, ground: ground.clone(), model: model.clone() }
    }
}

/// All of an emitter that its path losses depend on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PathKey {
    position: GeoPosition,
    frequency_mhz: f64,
    polarization: Polarization,
}

impl PathKey {
    fn new(emitter: &Emitter, position: GeoPosition) -> Self {
        Self { position, frequency_mhz: emitter.frequency_mhz, polarization: emitter.polarization }
    }

    /// A model sees an emitter only through this, and so cannot depend on what the key lacks.
    fn link(&self, coverage: &Coverage, ground_m: f64) -> Link {
        Link {
            frequency_mhz: self.frequency_mhz,
            tx_height_m: self.position.clearance_m(ground_m).max(LOWEST_ANTENNA_M),
            rx_height_m: LOWEST_ANTENNA_M,
            polarization: self.polarization,
            environment: coverage.environment,
            variability: coverage.variability,
        }
    }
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
        model: &Model,
    ) -> Result<(), Invalid> {
        model.check_emitter(emitter)?;
        position.validate().within("position")?;
        if emitter.enabled { Self::check_reach(emitter, position, coverage, model) } else { Ok(()) }
    }

    /// Switched off, and beyond what the model can compute: it is kept, but has no source.
    pub fn is_dormant(
        emitter: &Emitter,
        position: GeoPosition,
        coverage: &Coverage,
        model: &Model,
    ) -> bool {
        !emitter.enabled && Self::check_reach(emitter, position, coverage, model).is_err()
    }

    fn check_reach(
        emitter: &Emitter,
        position: GeoPosition,
        coverage: &Coverage,
        model: &Model,
    ) -> Result<(), Invalid> {
        model.limits.check_frequency(emitter.frequency_mhz)?;
        let farthest_m = coverage.farthest_m(position);
        if let Some(end) = model.limits.ends_before(farthest_m) {
            let cause = format!(
                "is {:.0} km from the far side of the region, but {end}. Are south and west negative?",
                farthest_m / 1000.0
            );
            return Err(Invalid::new("position", cause));
        }
        model.check(&PathKey::new(emitter, position).link(coverage, 0.0))
    }

    /// The same, where the ground under it has another height.
    pub fn on_ground(&self, coverage: &Coverage, ground_m: f64) -> Self {
        Self { ground_m, link: self.key.link(coverage, ground_m), ..self.clone() }
    }

    /// `index` is its place among the emitters. `height_m` reads the ground at a latitude and longitude.
    pub fn new(
        index: usize,
        placed: &PlacedEmitter,
        coverage: &Coverage,
        model: &Model,
        height_m: impl Fn(f64, f64) -> f64,
    ) -> Result<Self, Invalid> {
        let PlacedEmitter { id, ref emitter, position } = *placed;
        let key = PathKey::new(emitter, position);
        let site = Site::new(position.lat, coverage.region.unwrap_lon(position.lon));
        let ground_m = height_m(site.lat, site.lon);
        let link = key.link(coverage, ground_m);
        model.check(&link)?;
        let counts = emitter.enabled && coverage.band.admits(link.frequency_mhz);
        Ok(Self {
            id,
            index,
            key,
            site,
            ground_m,
            link,
            budget_dbm: emitter.eirp_dbm() + coverage.receiver.gain_dbi,
            field_dbuv: emitter.eirp_dbm() + 20.0 * link.frequency_mhz.log10() + DBUV_PER_DBM,
            peak_gain_dbi: emitter.gain_dbi,
            aim: Aim::new(&emitter.antenna, link.polarization),
            counts,
            is_wanted: counts,
            channel: 0,
        })
    }
}
