//! What the emitter sees along a profile. Antenna patterns and line of sight depend on it, whatever
//! the model.

use fearless_simd::Simd;

use super::horizon::Skyline;
use super::lanes::Lanes;
use super::profile::Ground;
use super::{Row, trend};
use crate::coverage::engine::column::Route;
use crate::coverage::engine::sum::Departure;
use crate::itm::medium::REFRACTIVITY_SCALE_HEIGHT_M;

pub struct Sightline<'a> {
    pub refractivity: f32,
    pub earth_radius_m: f32,
    pub skyline: Skyline<'a>,
    /// The transmitting antenna's altitude.
    pub tx_m: f32,
    /// Its horizon, and the slope to that in metres per interval.
    pub tx_horizon: usize,
    pub tx_slope: f32,
}

impl<'a> Sightline<'a> {
    #[inline(always)]
    pub fn new<S: Simd>(simd: S, row: &Row, route: &Route, ground: Ground<'a>) -> Self {
        let Ground { elevations_m: z, crests } = ground;
        let (n, spacing_m) = (route.intervals as usize, route.spacing_m);
        // Equations 1.2 and 1.3 of ITM.
        let mean_m = Lanes::splat(simd, trend::mean(simd, z, n / 10, n - n / 10));
        let thinning = (mean_m * (-1.0 / REFRACTIVITY_SCALE_HEIGHT_M as f32)).exp();
        let refractivity =
            (thinning * row.link.environment.refractivity as f32).clamp(150.0, 400.0);
        let bending = (refractivity * (1.0 / 179.3)).exp().mul_add(-0.04665, 1.0);
        let (refractivity, curvature_per_m) = (refractivity.0[0], 157e-9 * bending.0[0]);
        let earth_radius_m = curvature_per_m.recip();
        let skyline = Skyline {
            elevations_m: z,
            crests,
            drop_m: 0.5 * spacing_m * spacing_m * curvature_per_m,
        };
        let tx_m = z[0] + row.link.tx_height_m as f32;
        let (tx_horizon, tx_slope) = skyline.steepest(simd, 0, tx_m, 1, skyline.last_horizon(n));
        Self { refractivity, earth_radius_m, skyline, tx_m, tx_horizon, tx_slope }
    }

    #[inline(always)]
    pub fn departure(&self, route: &Route) -> Departure {
        let (n, [east, north]) = (route.intervals as usize, route.heading);
        let distance_m = n as f32 * route.spacing_m;
        let slope = (self.skyline.elevations_m[n] - route.level_offset_m - self.tx_m) / distance_m
            - 0.5 * distance_m / self.earth_radius_m;
        [east / distance_m, north / distance_m, slope, self.tx_slope / route.spacing_m]
    }
}
