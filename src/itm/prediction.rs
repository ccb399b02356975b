use super::medium::Medium;
use super::path::Path;
use super::{Warnings, free_space_loss_db};

/// Which of the model's three formulas gave the reference attenuation.
///
/// It says nothing of the path's shape: the line-of-sight formula is also used behind a hill. See
/// [`Horizons`] for that.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Range {
    /// Nearer than the two horizons of a smooth earth.
    LineOfSight = 1,
    /// Beyond them, where diffraction dominates.
    Diffraction = 2,
    /// Farther still, where scatter from the troposphere dominates.
    Troposcatter = 3,
}

/// What stands between the antennas.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Horizons {
    /// Nothing: each antenna sees the other.
    Clear,
    /// One obstacle, which is the horizon of both.
    Single,
    /// Each antenna has a horizon of its own.
    Double,
}

/// The model's answer, with its intermediate values. Pairs are transmitter, then receiver.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Prediction {
    /// Basic transmission loss: between isotropic antennas, at the chosen quantile.
    pub loss_db: f64,
    /// Reasons to trust the loss less.
    pub warnings: Warnings,
    /// The part of the loss that free space alone would cause.
    pub free_space_db: f64,
    /// The median attenuation relative to free space, before climate and variability.
    pub reference_attenuation_db: f64,
    /// The formula that gave the reference attenuation.
    pub range: Range,
    /// What stands between the antennas.
    pub horizons: Horizons,
    /// The path's length over the ground.
    pub distance_m: f64,
    /// Terrain irregularity: the interdecile range of elevations about their trend.
    pub delta_h_m: f64,
    /// Refractivity at the path's elevation, in N-units.
    pub surface_refractivity: f64,
    /// The radius of an earth over which rays would be straight.
    pub effective_earth_radius_m: f64,
    /// Each antenna's height over the trend of the ground before it.
    pub effective_height_m: [f64; 2],
    /// The distance to each horizon. On a clear path it is the model's estimate.
    pub horizon_distance_m: [f64; 2],
    /// The elevation angle of each horizon.
    pub horizon_angle_rad: [f64; 2],
}

impl Prediction {
    pub(super) fn of_geometry(path: &Path, medium: &Medium, attenuation_db: f64) -> Self {
        let free_space_db = free_space_loss_db(medium.frequency_mhz, path.distance_m);
        let is_near = path.distance_m < path.smooth_horizons_m;
        Self {
            loss_db: free_space_db + attenuation_db,
            warnings: Warnings::empty(),
            free_space_db,
            reference_attenuation_db: attenuation_db,
            range: if is_near { Range::LineOfSight } else { Range::Diffraction },
            horizons: path.horizons,
            distance_m: path.distance_m,
            delta_h_m: path.delta_h_m,
            surface_refractivity: medium.surface_refractivity,
            effective_earth_radius_m: medium.earth_radius_m,
            effective_height_m: path.ends.map(|end| end.effective_height_m),
            horizon_distance_m: path.ends.map(|end| end.horizon_m),
            horizon_angle_rad: path.ends.map(|end| end.horizon_angle_rad),
        }
    }
}
