//! A path's geometry, as both modes hand it to the loss formulas.

use super::Horizons;
use super::medium::Medium;

/// One end of a path.
#[derive(Clone, Copy)]
pub struct End {
    pub height_m: f64,
    pub effective_height_m: f64,
    pub horizon_m: f64,
    pub horizon_angle_rad: f64,
}

impl End {
    /// An end whose horizon is estimated from the terrain's irregularity, not found in a profile.
    /// Equations 3.3 and 3.4.
    pub fn estimated(
        height_m: f64,
        effective_height_m: f64,
        delta_h_m: f64,
        medium: &Medium,
    ) -> Self {
        let smooth_m = medium.smooth_horizon_m(effective_height_m);
        let horizon_m = smooth_m * (-0.07 * (delta_h_m / effective_height_m.max(5.0)).sqrt()).exp();
        let rise_m = 0.65 * delta_h_m * (smooth_m / horizon_m - 1.0) - 2.0 * effective_height_m;
        Self { height_m, effective_height_m, horizon_m, horizon_angle_rad: rise_m / smooth_m }
    }
}

pub struct Path {
    pub distance_m: f64,
    pub delta_h_m: f64,
    pub ends: [End; 2],
    pub horizons: Horizons,
    pub has_profile: bool,
    /// The sum of the horizon distances, `L`.
    pub horizons_m: f64,
    /// The same over a smooth earth, `S`.
    pub smooth_horizons_m: f64,
    /// The sum of the horizon angles, no less than a smooth earth's, `θ_e`.
    pub bend_rad: f64,
}

impl Path {
    pub fn new(
        distance_m: f64,
        delta_h_m: f64,
        ends: [End; 2],
        horizons: Horizons,
        medium: &Medium,
    ) -> Self {
        let [tx, rx] = ends;
        // Equations 3.6 to 3.8.
        let horizons_m = tx.horizon_m + rx.horizon_m;
        Self {
            distance_m,
            delta_h_m,
            ends,
            horizons,
            has_profile: true,
            horizons_m,
            smooth_horizons_m: medium.smooth_horizon_m(tx.effective_height_m)
                + medium.smooth_horizon_m(rx.effective_height_m),
            bend_rad: (tx.horizon_angle_rad + rx.horizon_angle_rad)
                .max(-horizons_m / medium.earth_radius_m),
        }
    }

    /// The irregularity that a stretch of this length shows, `Δh(s)`.
    /// Equation 3.9.
    pub fn delta_h_over(&self, length_m: f64) -> f64 {
        self.delta_h_m * irregularity_share(length_m)
    }

    /// The RMS deviation of the terrain over a stretch of this length, `σ_h(s)`.
    /// Equation 3.10.
    pub fn roughness_m(&self, length_m: f64) -> f64 {
        let delta_h_m = self.delta_h_over(length_m);
        0.78 * delta_h_m * (-0.5 * delta_h_m.sqrt().sqrt()).exp()
    }

    /// The angle between the two horizon rays, were the path this long, `θ(s)`.
    /// Equations 4.12 and 4.60.
    pub fn angle_rad(&self, distance_m: f64, medium: &Medium) -> f64 {
        self.bend_rad + distance_m / medium.earth_radius_m
    }
}

/// The share of an endless path's irregularity that shows over this length.
pub fn irregularity_share(length_m: f64) -> f64 {
    1.0 - 0.8 * (-length_m / 50e3).exp()
}
