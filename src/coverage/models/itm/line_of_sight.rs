//! Mirrors `itm::line_of_sight`: equations 4.28 to 4.51.

use std::f32::consts::{FRAC_PI_2, PI};

use fearless_simd::prelude::*;

use super::constants::Constants;
use super::diffraction::Line;
use super::loss::Path;
use crate::coverage::engine::kernel::lanes::{Lanes, pick};

#[inline(always)]
pub fn attenuation_db<S: Simd>(c: &Constants, path: &Path<S>, line: &Line<S>) -> Lanes<S> {
    let (far_m, horizons_m) = (path.smooth_horizons_m, path.horizons_m);
    let far_db = line.at(far_m);
    let weight = 1.0 / (1.0 + c.frequency_mhz * path.delta_h_m / far_m.max(10e3));

    let lossy = line.intercept_db.ge(0.0);
    let near_m = 0.04 * c.frequency_mhz * path.tx.effective_height_m * path.rx.effective_height_m;
    let near_m = pick(lossy, near_m.min(0.5 * horizons_m), near_m);
    let zero_loss_m = (-line.intercept_db / line.slope_db_per_m).max(0.25 * horizons_m);
    let middle_m = pick(lossy, (horizons_m - near_m).mul_add(0.25, near_m), zero_loss_m);
    let middle_db = line.at(middle_m).lerp(two_ray_db(c, path, middle_m), weight);

    let straight = (far_db - middle_db).max(0.0) / (far_m - middle_m);
    let straight = pick(straight.eq(0.0), line.slope_db_per_m, straight);
    let straight_db = straight.mul_add(path.distance_m - far_m, far_db);
    let has_room = near_m.lt(middle_m);
    if has_room.all_false() {
        return straight_db;
    }

    let near_db = line.at(near_m).lerp(two_ray_db(c, path, near_m), weight);
    let log_span = (far_m / near_m).ln();
    let (to_middle_m, to_far_m, rise_db) = (middle_m - near_m, far_m - near_m, far_db - near_db);
    let log_term = (to_far_m * (middle_db - near_db) - to_middle_m * rise_db)
        / (to_far_m * (middle_m / near_m).ln() - to_middle_m * log_span);
    let log_term = pick(log_term.gt(0.0), log_term, 0.0);
    let curved = has_room & (line.intercept_db.gt(0.0) | log_term.gt(0.0));

    let slope = (rise_db - log_term * log_span) / to_far_m;
    let rises = slope.ge(0.0);
    let log_term = pick(rises, log_term, rise_db.max(0.0) / log_span);
    let slope = pick(rises, slope, pick(log_term.eq(0.0), line.slope_db_per_m, 0.0));
    let curved_db =
        slope.mul_add(path.distance_m - far_m, far_db) + log_term * (path.distance_m / far_m).ln();
    pick(curved, curved_db, straight_db)
}

#[inline(always)]
fn two_ray_db<S: Simd>(c: &Constants, path: &Path<S>, distance_m: Lanes<S>) -> Lanes<S> {
    let (tx_m, rx_m) = (path.tx.effective_height_m, path.rx.effective_height_m);
    let sin_grazing = (tx_m + rx_m) / (distance_m.squared() + (tx_m + rx_m).squared()).sqrt();
    let damping = (-(c.wave_number * path.roughness_m(distance_m) * sin_grazing).min(10.0)).exp();

    // (ψ - Z)/(ψ + Z), multiplied through by the conjugate of the denominator.
    let im_squared = c.impedance_im * c.impedance_im;
    let scale = damping / ((sin_grazing + c.impedance_re).squared() + im_squared);
    let re = ((sin_grazing - c.impedance_re) * (sin_grazing + c.impedance_re) - im_squared) * scale;
    let im = -2.0 * c.impedance_im * sin_grazing * scale;
    let power = (re.squared() + im.squared()).max(1e-30);
    let boost = pick(power.lt(sin_grazing.max(0.25)), (sin_grazing / power).sqrt(), 1.0);

    let phase_rad = 2.0 * c.wave_number * tx_m * rx_m / distance_m;
    let phase_rad =
        pick(phase_rad.gt(FRAC_PI_2), PI - FRAC_PI_2 * FRAC_PI_2 / phase_rad, phase_rad);
    let (sine, cosine) = phase_rad.sin_cos();
    -(re.mul_add(boost, cosine).squared() + im.mul_add(boost, -sine).squared()).max(1e-30).db()
}
