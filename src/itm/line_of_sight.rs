//! Attenuation nearer than the smooth-earth horizons: a curve through two-ray values that meets
//! the diffraction line at those horizons.

use std::f64::consts::{FRAC_PI_2, PI};

use num_complex::Complex64;

use super::diffraction::Line;
use super::medium::Medium;
use super::path::Path;

pub fn attenuation_db(path: &Path, medium: &Medium, line: &Line) -> f64 {
    let (far_m, horizons_m) = (path.smooth_horizons_m, path.horizons_m);
    let far_db = line.at(far_m);
    // Equations 4.43 to 4.45.
    let weight = 1.0 / (1.0 + medium.frequency_mhz * path.delta_h_m / far_m.max(10e3));
    let blended_db = |distance_m| {
        weight * two_ray_db(distance_m, path, medium) + (1.0 - weight) * line.at(distance_m)
    };

    let heights = path.ends[0].effective_height_m * path.ends[1].effective_height_m;
    // Equations 4.28 and 4.29; with a negative intercept, 4.38 and 4.39.
    let mut near_m = 0.04 * medium.frequency_mhz * heights;
    let middle_m = if line.intercept_db >= 0.0 {
        near_m = near_m.min(0.5 * horizons_m);
        near_m + 0.25 * (horizons_m - near_m)
    } else {
        (-line.intercept_db / line.slope_db_per_m).max(0.25 * horizons_m)
    };
    let middle_db = blended_db(middle_m);

    let logarithmic = || {
        let near_db = blended_db(near_m);
        let log_span = (far_m / near_m).ln();
        let (to_middle_m, to_far_m) = (middle_m - near_m, far_m - near_m);
        let rise_db = far_db - near_db;
        // Equation 4.32.
        let log_term = ((to_far_m * (middle_db - near_db) - to_middle_m * rise_db)
            / (to_far_m * (middle_m / near_m).ln() - to_middle_m * log_span))
            .max(0.0);
        if line.intercept_db <= 0.0 && log_term == 0.0 {
            return None;
        }
        // Equation 4.33.
        let slope = (rise_db - log_term * log_span) / to_far_m;
        if slope >= 0.0 {
            return Some((slope, log_term));
        }
        // Equations 4.35 to 4.37.
        let log_term = rise_db.max(0.0) / log_span;
        Some((if log_term == 0.0 { line.slope_db_per_m } else { 0.0 }, log_term))
    };
    let (slope, log_term) = (near_m < middle_m).then(logarithmic).flatten().unwrap_or_else(|| {
        // Equations 4.40 and 4.41.
        let slope = (far_db - middle_db).max(0.0) / (far_m - middle_m);
        (if slope == 0.0 { line.slope_db_per_m } else { slope }, 0.0)
    });
    // The first part of equation 4.1, with the intercept of 4.42.
    (far_db + slope * (path.distance_m - far_m) + log_term * (path.distance_m / far_m).ln())
        .max(0.0)
}

/// The direct ray together with the one that rough ground reflects.
fn two_ray_db(distance_m: f64, path: &Path, medium: &Medium) -> f64 {
    let [tx_m, rx_m] = path.ends.map(|end| end.effective_height_m);
    // Equations 4.46 to 4.48.
    let sin_grazing = (tx_m + rx_m) / (distance_m.powi(2) + (tx_m + rx_m).powi(2)).sqrt();
    let scattering = (medium.wave_number * path.roughness_m(distance_m) * sin_grazing).min(10.0);
    let mut reflection =
        (sin_grazing - medium.impedance) / (sin_grazing + medium.impedance) * (-scattering).exp();
    let power = reflection.norm_sqr();
    if power < 0.25 || power < sin_grazing {
        reflection *= (sin_grazing / power).sqrt();
    }
    // Equations 4.49 and 4.50.
    let mut phase_rad = 2.0 * medium.wave_number * tx_m * rx_m / distance_m;
    if phase_rad > FRAC_PI_2 {
        phase_rad = PI - FRAC_PI_2.powi(2) / phase_rad;
    }
    // Equation 4.51.
    -10.0 * (Complex64::cis(-phase_rad) + reflection).norm_sqr().log10()
}
