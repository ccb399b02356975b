//! Attenuation by diffraction: a blend of two knife edges and a rounded earth, plus clutter.

use super::medium::Medium;
use super::path::Path;

/// Diffraction attenuation as a straight line in distance, through two points beyond the horizons.
pub struct Line {
    pub slope_db_per_m: f64,
    pub intercept_db: f64,
    /// The rounded-earth term had no value, and was left out.
    pub knife_edges_only: bool,
}

impl Line {
    pub fn new(path: &Path, medium: &Medium) -> Self {
        let scale_m = medium.diffraction_scale_m();
        // In place of equations 4.3 and 4.4, the reference takes 5 and 10 of its own scale.
        let near_m = path.smooth_horizons_m.max(path.horizons_m + 5.0 * scale_m);
        let distances_m = [near_m, near_m + 10.0 * scale_m];

        let rounded = RoundedEarth::new(path, medium);
        let rounded_db = distances_m.map(|distance_m| rounded.attenuation_db(distance_m));
        let knife_edges_only = rounded_db.contains(&None);
        let clutter_db = clutter_db(path, medium);
        let [near_db, far_db] = [0, 1].map(|i| {
            let knife_db = knife_edges_db(distances_m[i], path, medium);
            let excess_db = match rounded_db[i] {
                Some(db) if !knife_edges_only => {
                    rounded_weight(distances_m[i], path, medium) * (db - knife_db)
                }
                _ => 0.0,
            };
            // Equation 4.11.
            knife_db + excess_db + clutter_db
        });
        let slope_db_per_m = (far_db - near_db) / (10.0 * scale_m);
        Self { slope_db_per_m, intercept_db: near_db - slope_db_per_m * near_m, knife_edges_only }
    }

    pub fn at(&self, distance_m: f64) -> f64 {
        self.intercept_db + self.slope_db_per_m * distance_m
    }
}

/// Equation 4.14, with the Fresnel integral approximated by equation 6.1.
fn knife_edges_db(distance_m: f64, path: &Path, medium: &Medium) -> f64 {
    let between_m = distance_m - path.horizons_m;
    let common = 0.079_577_5 * medium.wave_number * path.angle_rad(distance_m, medium).powi(2);
    let edge_db = |horizon_m: f64| {
        let v_squared = common * horizon_m * between_m / (between_m + horizon_m);
        if v_squared < 5.76 {
            6.02 + 9.11 * v_squared.sqrt() - 1.27 * v_squared
        } else {
            12.953 + 10.0 * v_squared.log10()
        }
    };
    edge_db(path.ends[0].horizon_m) + edge_db(path.ends[1].horizon_m)
}

/// Equation 4.10, as ERL 79-ITS 67 has it in 3.38c.
fn clutter_db(path: &Path, medium: &Medium) -> f64 {
    let heights = path.ends[0].height_m * path.ends[1].height_m;
    let roughness_m = path.roughness_m(path.smooth_horizons_m);
    (5.0 * (1.0 + 1e-5 * heights * medium.frequency_mhz * roughness_m).log10()).min(15.0)
}

/// The rounded earth's share of the blend: the smoother the terrain, the more.
/// ERL 79-ITS 67, equation 3.23.
fn rounded_weight(distance_m: f64, path: &Path, medium: &Medium) -> f64 {
    let [tx, rx] = path.ends;
    let heights = tx.height_m * rx.height_m;
    let floor = if path.has_profile { 10.0 } else { 0.0 };
    let raised = (1.0
        + (tx.effective_height_m * rx.effective_height_m - heights) / (heights + floor))
        .sqrt();
    let blocked = (path.bend_rad * medium.earth_radius_m + path.horizons_m) / distance_m;
    let roughness = (medium.wave_number * path.delta_h_over(distance_m)).min(6283.2);
    25.1 / (25.1 + ((raised + blocked) * roughness).sqrt())
}

/// The ground as three arcs: one from each antenna to its horizon, and one between the horizons.
struct RoundedEarth<'a> {
    path: &'a Path,
    medium: &'a Medium,
    frequency_root: f64,
    /// The two outer arcs' normalised lengths, summed.
    ends_length: f64,
    ends_gain_db: f64,
}

impl<'a> RoundedEarth<'a> {
    fn new(path: &'a Path, medium: &'a Medium) -> Self {
        let frequency_root = medium.frequency_mhz.cbrt();
        let mut earth = Self { path, medium, frequency_root, ends_length: 0.0, ends_gain_db: 0.0 };
        for end in path.ends {
            let radius_m = end.horizon_m.powi(2) / (2.0 * end.effective_height_m);
            let (length, admittance) = earth.arc(radius_m, end.horizon_m);
            earth.ends_length += length;
            earth.ends_gain_db += height_gain_db(length, admittance);
        }
        earth
    }

    /// An arc's normalised length `y` and surface admittance `K`.
    /// Equations 4.15 to 4.18, and 6.2.
    fn arc(&self, radius_m: f64, length_m: f64) -> (f64, f64) {
        let curvature = (4.0 / 3.0 * 6370e3 / radius_m).cbrt();
        let admittance =
            0.017_778 * curvature / (self.frequency_root * self.medium.impedance.norm_sqr().sqrt());
        (
            (1.607 - admittance) * curvature.powi(2) * self.frequency_root * length_m / 1000.0,
            admittance,
        )
    }

    /// `None` where the summed length is not positive: at VHF over sea water, with a near horizon.
    fn attenuation_db(&self, distance_m: f64) -> Option<f64> {
        let between_m = distance_m - self.path.horizons_m;
        let radius_m = between_m / self.path.angle_rad(distance_m, self.medium);
        // Equations 4.19 and 4.20.
        let length = self.ends_length + self.arc(radius_m, between_m).0;
        (length > 0.0).then(|| 0.05751 * length - 10.0 * length.log10() - self.ends_gain_db - 20.0)
    }
}

/// `F(x, K)`: equations 6.3 to 6.6.
fn height_gain_db(length: f64, admittance: f64) -> f64 {
    let low_antenna_db = || 17.372 * length.max(1.0).ln() - 117.0;
    if length < 200.0 {
        let w = -admittance.ln();
        return if admittance < 1e-5 || length * w.powi(3) > 5495.0 {
            low_antenna_db()
        } else {
            2.5e-5 * length * length / admittance - 8.686 * w - 15.0
        };
    }
    let high_antenna_db = 0.05751 * length - 4.343 * length.ln();
    if length >= 2000.0 {
        return high_antenna_db;
    }
    let blend = 0.0134 * length * (-0.005 * length).exp();
    (1.0 - blend) * high_antenna_db + blend * low_antenna_db()
}
