//! The second stage: from each link's geometry to its loss. Mirrors `itm::path` and
//! `itm::variability`: equations 3.3 to 3.10, and 5.1 to 5.11.

use fearless_simd::i32x16;
use fearless_simd::prelude::*;

use super::batch::{Batch, Shared};
use super::constants::Constants;
use super::{diffraction, line_of_sight, scatter};
use crate::coverage::engine::kernel::lanes::{DB_PER_LN, LANES, Lanes, pick};
use crate::coverage::engine::sum::{
    CODE_SHIFT, Code, HEADROOM_OCTAVES, LEAST_LOSS_DB, OCTAVES_PER_DB,
};

/// Writes the loss of every link in the batch.
#[inline(always)]
pub fn drain<S: Simd>(simd: S, constants: &Constants, batch: &Batch, codes: &mut [Code]) {
    for (vector, targets) in batch.targets().chunks(LANES).enumerate() {
        let (shared, rx_height_m) = batch.load(simd, vector * LANES);
        let octaves =
            (LEAST_LOSS_DB - loss_db(simd, constants, &shared, rx_height_m)) * OCTAVES_PER_DB;
        let bits: i32x16<S> = (octaves.min(0.0) + HEADROOM_OCTAVES).exp2().0.bitcast();
        let mut rounded = [0; LANES];
        ((bits + (1 << (CODE_SHIFT - 1))) >> CODE_SHIFT).store_slice(&mut rounded);
        for (target, code) in targets.iter().zip(rounded) {
            codes[*target as usize] = code as Code;
        }
    }
}

#[inline(always)]
fn loss_db<S: Simd>(
    simd: S,
    constants: &Constants,
    shared: &Shared<Lanes<S>>,
    rx_height_m: Lanes<S>,
) -> Lanes<S> {
    let path = Path::new(simd, constants, shared, rx_height_m);
    let line = diffraction::Line::new(constants, &path);
    let near = path.distance_m.lt(path.smooth_horizons_m);
    let mut reference_db = Lanes::splat(simd, 0.0);
    if near.any_true() {
        reference_db = line_of_sight::attenuation_db(constants, &path, &line);
    }
    if near.any_false() {
        reference_db = pick(near, reference_db, scatter::attenuation_db(constants, &path, &line));
    }
    let slant_squared_km2 =
        (path.distance_m.squared() + (shared.ground_rise_m + rx_height_m).squared()) * 1e-6;
    let free_space_db = slant_squared_km2.db() + (32.45 + 2.0 * DB_PER_LN * constants.ln_frequency);
    free_space_db + at_quantile_db(constants, &path, reference_db.max(0.0))
}

#[derive(Clone, Copy)]
pub struct End<S: Simd> {
    pub effective_height_m: Lanes<S>,
    pub smooth_horizon_m: Lanes<S>,
    pub horizon_m: Lanes<S>,
    pub horizon_angle_rad: Lanes<S>,
}

impl<S: Simd> End<S> {
    /// With the horizon that the model estimates for a clear path.
    #[inline(always)]
    fn estimated(
        effective_height_m: Lanes<S>,
        delta_h_m: Lanes<S>,
        earth_radius_m: Lanes<S>,
    ) -> Self {
        let smooth_horizon_m = (2.0 * effective_height_m * earth_radius_m).sqrt();
        let shortening = (0.07 * (delta_h_m / effective_height_m.max(5.0)).sqrt()).exp();
        let rise_m = 0.65 * delta_h_m * (shortening - 1.0) - 2.0 * effective_height_m;
        let horizon_m = smooth_horizon_m / shortening;
        Self {
            effective_height_m,
            smooth_horizon_m,
            horizon_m,
            horizon_angle_rad: rise_m / smooth_horizon_m,
        }
    }
}

pub struct Path<S: Simd> {
    pub distance_m: Lanes<S>,
    pub refractivity: Lanes<S>,
    pub earth_radius_m: Lanes<S>,
    pub delta_h_m: Lanes<S>,
    /// The product of the antennas' heights above ground.
    pub heights_m2: Lanes<S>,
    pub tx: End<S>,
    pub rx: End<S>,
    pub horizons_m: Lanes<S>,
    pub smooth_horizons_m: Lanes<S>,
    /// The angle between the horizon rays, were the horizons to meet.
    pub blocking_rad: Lanes<S>,
}

impl<S: Simd> Path<S> {
    #[inline(always)]
    fn new(
        simd: S,
        constants: &Constants,
        shared: &Shared<Lanes<S>>,
        rx_height_m: Lanes<S>,
    ) -> Self {
        let Shared { distance_m, refractivity, earth_radius_m, .. } = *shared;
        let delta_h_m = shared.decile_range_m / irregularity_share(shared.window_m);
        let mut tx =
            End::estimated(shared.tx_lift_m + constants.height_m, delta_h_m, earth_radius_m);
        let mut rx = End::estimated(shared.rx_lift_m + rx_height_m, delta_h_m, earth_radius_m);

        let clear = shared.tx_horizon_m.eq(0.0);
        let short = clear & (tx.horizon_m + rx.horizon_m).le(distance_m);
        if short.any_true() {
            let scale = pick(
                short,
                (distance_m / (tx.horizon_m + rx.horizon_m)).squared(),
                Lanes::splat(simd, 1.0),
            );
            tx = End::estimated(tx.effective_height_m * scale, delta_h_m, earth_radius_m);
            rx = End::estimated(rx.effective_height_m * scale, delta_h_m, earth_radius_m);
        }
        let rx_angle_rad = (shared.rx_horizon_rise_m - rx_height_m) / shared.rx_horizon_m
            - 0.5 * shared.rx_horizon_m / earth_radius_m;
        tx.horizon_m = pick(clear, tx.horizon_m, shared.tx_horizon_m);
        rx.horizon_m = pick(clear, rx.horizon_m, shared.rx_horizon_m);
        tx.horizon_angle_rad = pick(clear, tx.horizon_angle_rad, shared.tx_horizon_angle_rad);
        rx.horizon_angle_rad = pick(clear, rx.horizon_angle_rad, rx_angle_rad);

        let horizons_m = tx.horizon_m + rx.horizon_m;
        Self {
            distance_m,
            refractivity,
            earth_radius_m,
            delta_h_m,
            heights_m2: rx_height_m * constants.height_m,
            tx,
            rx,
            horizons_m,
            smooth_horizons_m: tx.smooth_horizon_m + rx.smooth_horizon_m,
            blocking_rad: (tx.horizon_angle_rad
                + rx.horizon_angle_rad
                + horizons_m / earth_radius_m)
                .max(0.0),
        }
    }

    #[inline(always)]
    pub fn delta_h_over(&self, length_m: Lanes<S>) -> Lanes<S> {
        self.delta_h_m * irregularity_share(length_m)
    }

    #[inline(always)]
    pub fn roughness_m(&self, length_m: Lanes<S>) -> Lanes<S> {
        let delta_h_m = self.delta_h_over(length_m);
        0.78 * delta_h_m * (-0.5 * delta_h_m.sqrt().sqrt()).exp()
    }

    /// The angle between the horizon rays, were the horizons this far apart.
    #[inline(always)]
    pub fn angle_rad(&self, between_m: Lanes<S>) -> Lanes<S> {
        self.blocking_rad + between_m / self.earth_radius_m
    }
}

#[inline(always)]
fn irregularity_share<S: Simd>(length_m: Lanes<S>) -> Lanes<S> {
    (length_m * (-1.0 / 50e3)).exp().mul_add(-0.8, 1.0)
}

#[inline(always)]
fn at_quantile_db<S: Simd>(c: &Constants, path: &Path<S>, reference_db: Lanes<S>) -> Lanes<S> {
    let knee_m = (18e6 * path.tx.effective_height_m).sqrt()
        + (18e6 * path.rx.effective_height_m).sqrt()
        + c.scatter_knee_m;
    let beyond_km = (path.distance_m - knee_m).mul_add(1e-3, 130.0);
    let effective_km =
        pick(path.distance_m.lt(knee_m), 130.0 * path.distance_m / knee_m, beyond_km);
    let time_db = curve_db(c.time_curve, effective_km);
    let roughness = c.wave_number * path.delta_h_over(path.distance_m);
    let location_db = c.location_limit_db * roughness / (roughness + 13.0);
    let situation_db = c.situation_scale * (effective_km * -0.01).exp().mul_add(3.0, 5.0);

    let (time_variance, location_variance) = (time_db.squared(), location_db.squared());
    let doubt = situation_db.squared()
        + c.time_doubt * time_variance
        + c.location_doubt * location_variance;
    let shift_db = c.time * time_db
        + c.location * location_db
        + c.joint * (time_variance + location_variance).sqrt()
        + c.situation * doubt.sqrt();
    let db = reference_db - curve_db(c.median_curve, effective_km) - shift_db;
    pick(db.lt(0.0), db * (29.0 - db) / (29.0 - 10.0 * db), db)
}

#[inline(always)]
fn curve_db<S: Simd>(
    [level_db, bump_db, rise_km, center_km, width_km]: [f32; 5],
    distance_km: Lanes<S>,
) -> Lanes<S> {
    let bump =
        bump_db * width_km * width_km / ((distance_km - center_km).squared() + width_km * width_km);
    (bump + level_db) * distance_km.squared() / (distance_km.squared() + rise_km * rise_km)
}
