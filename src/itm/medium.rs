//! The wave, the air that bends it and the ground that reflects it.

use std::ops::RangeInclusive;

use num_complex::Complex64;

use super::error::{ItmError, ensure};
use super::{Environment, Link, Polarization};

/// Within these, the effective earth radius is always within the model's limits too.
pub const SURFACE_REFRACTIVITIES: RangeInclusive<f64> = 150.0..=400.0;
pub const REFRACTIVITY_SCALE_HEIGHT_M: f64 = 9460.0;

pub struct Medium {
    pub frequency_mhz: f64,
    /// Radians per metre.
    pub wave_number: f64,
    pub surface_refractivity: f64,
    pub earth_radius_m: f64,
    pub impedance: Complex64,
}

impl Medium {
    pub fn new(link: &Link, surface_refractivity: f64) -> Result<Self, ItmError> {
        let in_range = SURFACE_REFRACTIVITIES.contains(&surface_refractivity);
        ensure(in_range, ItmError::SurfaceRefractivity(surface_refractivity))?;
        let impedance = ground_impedance(&link.environment, link.frequency_mhz, link.polarization)?;
        Ok(Self::with_impedance(link, surface_refractivity, impedance))
    }

    pub fn with_impedance(link: &Link, surface_refractivity: f64, impedance: Complex64) -> Self {
        Self {
            frequency_mhz: link.frequency_mhz,
            wave_number: wave_number(link.frequency_mhz),
            surface_refractivity,
            earth_radius_m: earth_radius_m(surface_refractivity),
            impedance,
        }
    }

    /// The distance to the horizon over a smooth earth.
    /// Equation 3.5.
    pub fn smooth_horizon_m(&self, height_m: f64) -> f64 {
        (2.0 * height_m * self.earth_radius_m).sqrt()
    }

    /// The length over which diffraction by the earth changes, `X` in the algorithm.
    /// That is `X_ae` of equation 4.2, with the frequency in place of the wave number.
    pub fn diffraction_scale_m(&self) -> f64 {
        (self.earth_radius_m.powi(2) / self.frequency_mhz).cbrt()
    }
}

/// Equation 1.1.
pub fn wave_number(frequency_mhz: f64) -> f64 {
    frequency_mhz / 47.7
}

/// Equation 1.2.
pub fn surface_refractivity(link: &Link, mean_elevation_m: f64) -> f64 {
    link.environment.refractivity * (-mean_elevation_m / REFRACTIVITY_SCALE_HEIGHT_M).exp()
}

pub fn clamped_refractivity(link: &Link, mean_elevation_m: f64) -> f64 {
    surface_refractivity(link, mean_elevation_m)
        .clamp(*SURFACE_REFRACTIVITIES.start(), *SURFACE_REFRACTIVITIES.end())
}

/// The reciprocal of the curvature of equation 1.3.
pub fn earth_radius_m(surface_refractivity: f64) -> f64 {
    1.0 / (157e-9 * (1.0 - 0.04665 * (surface_refractivity / 179.3).exp()))
}

/// The ground's surface transfer impedance.
/// Equations 1.4 and 1.5.
pub fn ground_impedance(
    environment: &Environment,
    frequency_mhz: f64,
    polarization: Polarization,
) -> Result<Complex64, ItmError> {
    let permittivity = Complex64::new(
        environment.permittivity,
        18_000.0 * environment.conductivity / frequency_mhz,
    );
    let root = (permittivity - 1.0).sqrt();
    let impedance = match polarization {
        Polarization::Horizontal => root,
        Polarization::Vertical => root / permittivity,
    };
    // At a permittivity of 1 the two parts are equal, and rounding must not decide.
    ensure(impedance.re > impedance.im.abs() * (1.0 + 1e-14), ItmError::GroundImpedance)?;
    Ok(impedance)
}

/// ITM refuses a link that has no impedance before it computes anything. Another model may take
/// it, and then only ITM's geometry is used, which does not read the impedance.
pub fn impedance_or_unit(link: &Link) -> Complex64 {
    ground_impedance(&link.environment, link.frequency_mhz, link.polarization)
        .unwrap_or(Complex64::ONE)
}
