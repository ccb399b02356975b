//! What a model is told of one link, and what it answers.

use crate::itm::{self, GroundPoint, Link, Prediction, Profile, medium};

/// One link and the terrain under it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct RadioPath<'a> {
    /// The frequency, the antennas' heights above ground, and the conditions.
    pub link: Link,
    /// Between elevations.
    pub spacing_m: f64,
    /// The ground above sea level, from under the transmitter to under the receiver. Tropo gives
    /// three or more.
    pub elevations_m: &'a [f64],
    /// Where the terrain is much finer than the spacing: the points, in order, that are a horizon
    /// for antennas at some heights. A wall between two elevations is only here. Usually empty.
    pub crests: &'a [GroundPoint],
    /// The radius of an earth over which rays would be straight, in this air.
    pub earth_radius_m: f64,
}

impl<'a> RadioPath<'a> {
    /// Over a profile of your own.
    pub fn new(link: Link, spacing_m: f64, elevations_m: &'a [f64]) -> Self {
        let mean_m = match elevations_m {
            [] => 0.0,
            _ => Profile::new(spacing_m, elevations_m).mean_elevation_m(),
        };
        let earth_radius_m = medium::earth_radius_m(medium::clamped_refractivity(&link, mean_m));
        Self { link, spacing_m, elevations_m, crests: &[], earth_radius_m }
    }

    /// Its terrain, as [`itm`] takes it.
    pub fn profile(&self) -> Profile<'a> {
        Profile::new(self.spacing_m, self.elevations_m).with_crests(self.crests)
    }

    /// The same path, to a receiver at another height above ground.
    pub fn to_height(&self, rx_height_m: f64) -> Self {
        Self { link: Link { rx_height_m, ..self.link }, ..*self }
    }

    /// Its length over the ground.
    pub fn distance_m(&self) -> f64 {
        self.elevations_m.len().saturating_sub(1) as f64 * self.spacing_m
    }

    /// The transmitting and the receiving antenna's heights above sea level.
    pub fn altitudes_m(&self) -> [f64; 2] {
        let [tx_m, rx_m] = self.feet_m();
        [tx_m + self.link.tx_height_m, rx_m + self.link.rx_height_m]
    }

    /// The straight distance between the antennas.
    pub fn slant_m(&self) -> f64 {
        self.distance_m().hypot(self.rise_m())
    }

    /// The loss in free space over that distance.
    pub fn free_space_db(&self) -> f64 {
        itm::free_space_loss_db(self.link.frequency_mhz, self.slant_m())
    }

    /// How much higher the receiving antenna is.
    pub(crate) fn rise_m(&self) -> f64 {
        let [tx_m, rx_m] = self.feet_m();
        rx_m + self.link.rx_height_m - tx_m - self.link.tx_height_m
    }

    fn feet_m(&self) -> [f64; 2] {
        [self.elevations_m.first(), self.elevations_m.last()].map(|z| z.copied().unwrap_or(0.0))
    }
}

/// A model's answer for one link.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PathLoss {
    /// Basic transmission loss: between isotropic antennas, free space included.
    pub loss_db: f64,
    /// ITM's warnings and intermediate values, if it is ITM's or was made from that.
    pub(crate) prediction: Option<Prediction>,
}

impl PathLoss {
    /// A basic transmission loss.
    pub const fn new(loss_db: f64) -> Self {
        Self { loss_db, prediction: None }
    }

    /// The path's geometry, with this loss in it.
    pub(crate) fn prediction(&self, path: &RadioPath) -> Prediction {
        let free_space_db = path.free_space_db();
        let attenuation_db = self.loss_db - free_space_db;
        match self.prediction {
            Some(itm) if itm.loss_db - itm.free_space_db + free_space_db == self.loss_db => itm,
            // A model that wraps ITM has changed the loss.
            Some(itm) => Prediction { loss_db: itm.free_space_db + attenuation_db, ..itm },
            None => itm::describe(path.profile(), &path.link, attenuation_db),
        }
    }
}
