//! Attenuation beyond the smooth-earth horizons: diffraction, then scatter from the troposphere.

use std::f64::consts::SQRT_2;

use super::Range;
use super::diffraction::Line;
use super::medium::Medium;
use super::path::Path;

/// `α` and `β` of the frequency gain `10 lg(1 + α/r⁴ + β/r²)`, for scatter efficiencies 1 to 5.
/// Equation 6.13.
pub const GAIN_CURVES: [(f64, f64); 5] =
    [(25.0, 24.0), (80.0, 45.0), (177.0, 68.0), (395.0, 80.0), (705.0, 105.0)];

/// The second and third parts of equation 4.1.
pub(super) fn attenuation_db(path: &Path, medium: &Medium, line: &Line) -> (f64, Range) {
    let (slope_db_per_m, crossover_m) =
        scatter_line(path, medium, line).unwrap_or((line.slope_db_per_m, 10e6));
    if path.distance_m <= crossover_m {
        return (line.at(path.distance_m).max(0.0), Range::Diffraction);
    }
    let db = line.at(crossover_m) + slope_db_per_m * (path.distance_m - crossover_m);
    (db.max(0.0), Range::Troposcatter)
}

/// The slope of scatter attenuation, and the distance from which it takes over.
fn scatter_line(path: &Path, medium: &Medium, line: &Line) -> Option<(f64, f64)> {
    // Equations 4.52 and 4.53.
    let (near_m, far_m) = (path.horizons_m + 200e3, path.horizons_m + 400e3);
    let far_gain_db = frequency_gain_db(far_m, path, medium)?;
    let near_gain_db = if far_gain_db > 15.0 {
        far_gain_db
    } else {
        let gain_db = frequency_gain_db(near_m, path, medium)?;
        if gain_db > 15.0 && far_gain_db >= 0.0 { far_gain_db } else { gain_db }
    };
    let near_db =
        Some(scatter_db(near_m, path, medium) + near_gain_db).filter(|db| *db < 1000.0)?;
    // Equations 4.57 and 4.58.
    let slope = (scatter_db(far_m, path, medium) + far_gain_db - near_db) / 200e3;
    let earliest_m =
        path.horizons_m + 1.088 * medium.diffraction_scale_m() * medium.frequency_mhz.ln();
    let meeting_m = (near_db - line.intercept_db - slope * near_m) / (line.slope_db_per_m - slope);
    Some((slope, path.smooth_horizons_m.max(earliest_m).max(meeting_m)))
}

/// Scatter attenuation without the frequency gain.
/// Equation 4.63, with `F` from 6.8 and 6.9.
fn scatter_db(distance_m: f64, path: &Path, medium: &Medium) -> f64 {
    let angle_rad = path.angle_rad(distance_m, medium);
    let product_m = angle_rad * distance_m;
    let (constant, linear, logarithmic) = match product_m {
        ..=10e3 => (133.4, 0.332e-3, -10.0),
        ..=70e3 => (104.6, 0.212e-3, -2.5),
        _ => (71.8, 0.157e-3, 5.0),
    };
    constant
        + linear * product_m
        + logarithmic * product_m.log10()
        + 10.0 * (medium.frequency_mhz * angle_rad.powi(4)).log10()
        - 0.1 * (medium.surface_refractivity - 301.0) * (-product_m / 40e3).exp()
}

/// `H`: what antennas few wavelengths above the ground lose. `None` if both are too low.
fn frequency_gain_db(distance_m: f64, path: &Path, medium: &Medium) -> Option<f64> {
    let [tx, rx] = path.ends;
    // Equations 4.61 and 4.62.
    let angle_rad =
        tx.horizon_angle_rad + rx.horizon_angle_rad + distance_m / medium.earth_radius_m;
    let [r_tx, r_rx] =
        path.ends.map(|end| 2.0 * medium.wave_number * angle_rad * end.effective_height_m);
    if r_tx < 0.2 && r_rx < 0.2 {
        return None;
    }
    let offset_m = (tx.horizon_m - rx.horizon_m).abs();
    let height_ratio = if tx.horizon_m >= rx.horizon_m { r_rx / r_tx } else { r_tx / r_rx };
    let symmetry = (distance_m - offset_m) / (distance_m + offset_m);
    let skew = (height_ratio / symmetry).clamp(0.1, 10.0);

    // Equations 4.66 and 4.67.
    let crossing_height_m =
        (distance_m - offset_m) * (distance_m + offset_m) * angle_rad / (4.0 * distance_m);
    let ns = medium.surface_refractivity;
    let layering = (0.031 - 2.32e-3 * ns + 5.67e-6 * ns * ns)
        * (-(crossing_height_m / 8000.0).min(1.7).powi(6)).exp();
    let efficiency = crossing_height_m / 1755.6 * (1.0 + layering);

    // Equations 6.10 to 6.12.
    let mean_db = 0.5 * (gain_curve_db(r_tx, efficiency) + gain_curve_db(r_rx, efficiency));
    let correction_db =
        6.0 * (0.6 - efficiency.max(1.0).log10()) * symmetry.max(0.1).log10() * skew.log10();
    let gain_db = (mean_db + mean_db.min(correction_db)).max(0.0);
    if efficiency >= 1.0 {
        return Some(gain_db);
    }
    // Equation 6.14.
    let lift = (1.0 + SQRT_2 / r_tx) * (1.0 + SQRT_2 / r_rx);
    let limit_db = 10.0 * (lift * lift * (r_tx + r_rx) / (r_tx + r_rx + 2.0 * SQRT_2)).log10();
    Some(efficiency * gain_db + (1.0 - efficiency) * limit_db)
}

fn gain_curve_db(r: f64, efficiency: f64) -> f64 {
    let position = efficiency.clamp(1.0, 5.0) - 1.0;
    let lower = (position as usize).min(3);
    let curve_db =
        |(alpha, beta): (f64, f64)| 10.0 * (1.0 + alpha / r.powi(4) + beta / r.powi(2)).log10();
    let blend = position - lower as f64;
    (1.0 - blend) * curve_db(GAIN_CURVES[lower]) + blend * curve_db(GAIN_CURVES[lower + 1])
}
