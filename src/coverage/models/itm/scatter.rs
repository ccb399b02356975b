//! Mirrors `itm::scatter`: equations 4.52 to 4.67, and 6.8 to 6.14.

use std::f32::consts::SQRT_2;

use fearless_simd::prelude::*;

use super::constants::Constants;
use super::diffraction::Line;
use super::loss::Path;
use crate::coverage::engine::kernel::lanes::{DB_PER_LN, Lanes, Mask, pick};
use crate::itm::scatter::GAIN_CURVES;

#[inline(always)]
pub fn attenuation_db<S: Simd>(c: &Constants, path: &Path<S>, line: &Line<S>) -> Lanes<S> {
    let earliest_m =
        line.scale_m.mul_add(1.088 * c.ln_frequency, path.horizons_m).max(path.smooth_horizons_m);
    let diffraction_db = line.at(path.distance_m);
    if path.distance_m.le(earliest_m).all_true() {
        return diffraction_db;
    }
    let (near_m, far_m) = (path.horizons_m + 200e3, path.horizons_m + 400e3);
    let (far_gain_db, far_defined) = frequency_gain_db(c, path, far_m);
    let (own_gain_db, own_defined) = frequency_gain_db(c, path, near_m);
    let borrows = far_gain_db.gt(15.0) | (own_gain_db.gt(15.0) & far_gain_db.ge(0.0));
    let near_db = scatter_db(c, path, near_m) + pick(borrows, far_gain_db, own_gain_db);
    let defined = far_defined & (far_gain_db.gt(15.0) | own_defined) & near_db.lt(1000.0);

    let slope = (scatter_db(c, path, far_m) + far_gain_db - near_db) * (1.0 / 200e3);
    let meeting_m = (near_db - line.intercept_db - slope * near_m) / (line.slope_db_per_m - slope);
    let crossover_m = meeting_m.max(earliest_m);
    let beyond_db = slope.mul_add(path.distance_m - crossover_m, line.at(crossover_m));
    pick(defined & path.distance_m.gt(crossover_m), beyond_db, diffraction_db)
}

#[inline(always)]
fn scatter_db<S: Simd>(c: &Constants, path: &Path<S>, distance_m: Lanes<S>) -> Lanes<S> {
    let angle_rad = path.angle_rad(distance_m - path.horizons_m);
    let product_m = angle_rad * distance_m;
    let product_db = product_m.db();
    let low_db = product_m.mul_add(0.332e-3, 133.4) - product_db;
    let middle_db = product_m.mul_add(0.212e-3, 104.6) - 0.25 * product_db;
    let high_db = product_m.mul_add(0.157e-3, 71.8) + 0.5 * product_db;
    pick(product_m.le(10e3), low_db, pick(product_m.le(70e3), middle_db, high_db))
        + angle_rad.db().mul_add(4.0, DB_PER_LN * c.ln_frequency)
        - 0.1 * (path.refractivity - 301.0) * (product_m * (-1.0 / 40e3)).exp()
}

/// The gain, and where it is defined.
#[inline(always)]
fn frequency_gain_db<S: Simd>(
    c: &Constants,
    path: &Path<S>,
    distance_m: Lanes<S>,
) -> (Lanes<S>, Mask<S>) {
    let (tx, rx) = (path.tx, path.rx);
    let angle_rad = tx.horizon_angle_rad + rx.horizon_angle_rad + distance_m / path.earth_radius_m;
    let r_tx = 2.0 * c.wave_number * angle_rad * tx.effective_height_m;
    let r_rx = 2.0 * c.wave_number * angle_rad * rx.effective_height_m;
    let offset_m = (tx.horizon_m - rx.horizon_m).abs();
    let tx_farther = tx.horizon_m.ge(rx.horizon_m);
    let symmetry = (distance_m - offset_m) / (distance_m + offset_m);
    let skew =
        (pick(tx_farther, r_rx, r_tx) / (pick(tx_farther, r_tx, r_rx) * symmetry)).clamp(0.1, 10.0);

    let crossing_height_m =
        (distance_m - offset_m) * (distance_m + offset_m) * angle_rad / (4.0 * distance_m);
    let thinning = (crossing_height_m * (1.0 / 8000.0)).min(1.7).squared();
    let layering = path.refractivity.polynomial([0.031, -2.32e-3, 5.67e-6])
        * (-thinning * thinning.squared()).exp();
    let efficiency = crossing_height_m * (1.0 / 1755.6) * (layering + 1.0);

    let mean_db = 0.5 * (gain_curve_db(r_tx, efficiency) + gain_curve_db(r_rx, efficiency));
    let correction_db =
        efficiency.max(1.0).db().mul_add(-0.1, 0.6) * symmetry.max(0.1).db() * skew.db() * 0.06;
    let gain_db = (mean_db + mean_db.min(correction_db)).max(0.0);
    let lift = (1.0 + SQRT_2 / r_tx) * (1.0 + SQRT_2 / r_rx);
    let limit_db = (lift.squared() * (r_tx + r_rx) / (r_tx + r_rx + 2.0 * SQRT_2)).db();
    (pick(efficiency.lt(1.0), limit_db.lerp(gain_db, efficiency), gain_db), r_tx.max(r_rx).ge(0.2))
}

#[inline(always)]
fn gain_curve_db<S: Simd>(r: Lanes<S>, efficiency: Lanes<S>) -> Lanes<S> {
    let position = efficiency.clamp(1.0, 5.0) - 1.0;
    let lower = position.floor().min(3.0);
    let inverse_square = 1.0 / r.squared();
    let (mut below, mut above) = (r, r);
    for (index, (alpha, beta)) in GAIN_CURVES.into_iter().enumerate() {
        let curve = inverse_square.polynomial([1.0, beta as f32, alpha as f32]);
        below = pick(lower.eq(index as f32), curve, below);
        above = pick(lower.eq(index as f32 - 1.0), curve, above);
    }
    below.db().lerp(above.db(), position - lower)
}
