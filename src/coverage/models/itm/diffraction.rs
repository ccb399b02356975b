//! Mirrors `itm::diffraction`: equations 4.10 to 4.20, and 6.1 to 6.6.

use fearless_simd::Simd;

use super::constants::Constants;
use super::loss::{End, Path};
use crate::coverage::engine::kernel::lanes::{Lanes, pick};

pub struct Line<S: Simd> {
    pub slope_db_per_m: Lanes<S>,
    pub intercept_db: Lanes<S>,
    pub scale_m: Lanes<S>,
}

impl<S: Simd> Line<S> {
    #[inline(always)]
    pub fn new(c: &Constants, path: &Path<S>) -> Self {
        let scale_m = (path.earth_radius_m.squared() * (1.0 / c.frequency_mhz)).cbrt();
        let near_gap_m = (path.smooth_horizons_m - path.horizons_m).max(5.0 * scale_m);
        let (tx_length, tx_gain_db) = outer_arc(c, &path.tx);
        let (rx_length, rx_gain_db) = outer_arc(c, &path.rx);
        let near = Point::new(c, path, near_gap_m, tx_length + rx_length);
        let far = Point::new(c, path, near_gap_m + 10.0 * scale_m, tx_length + rx_length);

        let defined = near.length.min(far.length).gt(0.0);
        let near_db = pick(defined, near.blended_db(tx_gain_db + rx_gain_db), near.knife_db);
        let far_db = pick(defined, far.blended_db(tx_gain_db + rx_gain_db), far.knife_db);
        let clutter = (path.heights_m2 * path.roughness_m(path.smooth_horizons_m))
            .mul_add(1e-5 * c.frequency_mhz, 1.0);
        let slope_db_per_m = (far_db - near_db) / (10.0 * scale_m);
        let intercept_db = near_db + (0.5 * clutter.db()).min(15.0)
            - slope_db_per_m * (path.horizons_m + near_gap_m);
        Self { slope_db_per_m, intercept_db, scale_m }
    }

    #[inline(always)]
    pub fn at(&self, distance_m: Lanes<S>) -> Lanes<S> {
        self.slope_db_per_m.mul_add(distance_m, self.intercept_db)
    }
}

/// The parts of the attenuation at one gap between the horizons.
struct Point<S: Simd> {
    knife_db: Lanes<S>,
    /// The three arcs' normalised lengths, summed.
    length: Lanes<S>,
    rounded_weight: Lanes<S>,
}

impl<S: Simd> Point<S> {
    #[inline(always)]
    fn new(c: &Constants, path: &Path<S>, gap_m: Lanes<S>, ends_length: Lanes<S>) -> Self {
        let (angle_rad, distance_m) = (path.angle_rad(gap_m), path.horizons_m + gap_m);
        let common = 0.079_577_5 * c.wave_number * angle_rad.squared() * gap_m;
        let knife_db = knife_edge_db(common * path.tx.horizon_m / (gap_m + path.tx.horizon_m))
            + knife_edge_db(common * path.rx.horizon_m / (gap_m + path.rx.horizon_m));

        let raised = (path.tx.effective_height_m.mul_add(path.rx.effective_height_m, 10.0)
            / (path.heights_m2 + 10.0))
            .sqrt();
        let blocked = path.blocking_rad * path.earth_radius_m / distance_m;
        let roughness = (c.wave_number * path.delta_h_over(distance_m)).min(6283.2);
        Self {
            knife_db,
            length: ends_length + arc(c, angle_rad / gap_m, gap_m).0,
            rounded_weight: 25.1 / (25.1 + ((raised + blocked) * roughness).sqrt()),
        }
    }

    #[inline(always)]
    fn blended_db(&self, ends_gain_db: Lanes<S>) -> Lanes<S> {
        let rounded_db = self.length.mul_add(0.05751, -20.0) - self.length.db() - ends_gain_db;
        self.knife_db.lerp(rounded_db, self.rounded_weight)
    }
}

#[inline(always)]
fn knife_edge_db<S: Simd>(v_squared: Lanes<S>) -> Lanes<S> {
    let shallow_db = v_squared.sqrt().mul_add(9.11, v_squared.mul_add(-1.27, 6.02));
    pick(v_squared.lt(5.76), shallow_db, v_squared.db() + 12.953)
}

/// An arc's normalised length and surface admittance.
#[inline(always)]
fn arc<S: Simd>(
    c: &Constants,
    curvature_per_m: Lanes<S>,
    length_m: Lanes<S>,
) -> (Lanes<S>, Lanes<S>) {
    let curvature = (curvature_per_m * (4.0 / 3.0 * 6370e3)).cbrt();
    let admittance = curvature * c.admittance_scale;
    (
        (1.607 - admittance) * curvature.squared() * length_m * (c.frequency_cbrt / 1000.0),
        admittance,
    )
}

/// The normalised length and the height gain of the arc from an antenna to its horizon.
#[inline(always)]
fn outer_arc<S: Simd>(c: &Constants, end: &End<S>) -> (Lanes<S>, Lanes<S>) {
    let (length, admittance) =
        arc(c, 2.0 * end.effective_height_m / end.horizon_m.squared(), end.horizon_m);
    let (ln_length, w) = (length.max(1.0).ln(), -admittance.ln());
    let low_antenna_db = ln_length.mul_add(17.372, -117.0);
    let conductive_db = 2.5e-5 * length.squared() / admittance - w.mul_add(8.686, 15.0);
    let short_db = pick(
        admittance.lt(1e-5) | (length * w * w.squared()).gt(5495.0),
        low_antenna_db,
        conductive_db,
    );
    let blend = pick(length.lt(2000.0), 0.0134 * length * (-0.005 * length).exp(), 0.0);
    let long_db = (0.05751 * length - 4.343 * ln_length).lerp(low_antenna_db, blend);
    (length, pick(length.lt(200.0), short_db, long_db))
}
