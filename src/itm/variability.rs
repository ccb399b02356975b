//! From the reference attenuation to the quantile that was asked for.

use super::climate::Curve;
use super::medium::Medium;
use super::path::Path;
use super::{Climate, Variability, VariabilityMode};

/// All of the variability that does not depend on the path.
///
/// With `T` and `L` the standard deviations over time and location, and `S` that over situations,
/// every mode's shift is
/// `time·T + location·L + joint·√(T² + L²) + situation·√(S² + time_doubt·T² + location_doubt·L²)`.
/// The modes differ only in these weights, so the vector and GPU kernels need no branch for them.
#[derive(Clone, Copy)]
pub struct Spread {
    pub median: Curve,
    /// `T`, with the frequency and ducting factors applied.
    pub time_curve: Curve,
    /// What `L` tends to over rough ground; 0 if location variability is off.
    pub location_limit_db: f64,
    /// 1, or 0 if direct situation variability is off.
    pub situation_scale: f64,
    /// The part of the effective distance's knee that depends on frequency alone.
    pub scatter_knee_m: f64,
    pub time: f64,
    pub location: f64,
    pub joint: f64,
    pub situation: f64,
    pub time_doubt: f64,
    pub location_doubt: f64,
    largest_deviate: f64,
}

impl Spread {
    pub fn new(variability: &Variability, climate: Climate, wave_number: f64) -> Self {
        use VariabilityMode::{Accidental, Broadcast, Mobile, SingleMessage};
        let situation = deviate(variability.situation_pct);
        let mode = variability.mode;
        let time = if mode == SingleMessage { situation } else { deviate(variability.time_pct) };
        let location = match mode {
            SingleMessage | Accidental => situation,
            Mobile => time,
            Broadcast => deviate(variability.location_pct),
        };

        let curves = climate.curves();
        let (curve, factor) = if time < 0.0 { curves.fading } else { curves.enhancement };
        let mut scale = factor.at(wave_number);
        // Equation 5.8.
        if time > curves.ducting_deviate {
            scale *=
                curves.ducting_ratio + (1.0 - curves.ducting_ratio) * curves.ducting_deviate / time;
        }

        let when = |applies: bool, weight: f64| if applies { weight } else { 0.0 };
        Self {
            median: curves.median,
            time_curve: Curve {
                level_db: scale * curve.level_db,
                bump_db: scale * curve.bump_db,
                ..curve
            },
            location_limit_db: when(variability.location_variability, 10.0),
            situation_scale: when(variability.situation_variability, 1.0),
            scatter_knee_m: (575.7e12 / wave_number).cbrt(),
            time: when(matches!(mode, Accidental | Broadcast), time),
            location: when(mode == Broadcast, location),
            joint: when(mode == Mobile, time),
            situation,
            time_doubt: time.powi(2) / (7.8 + situation.powi(2)) + when(mode == SingleMessage, 1.0),
            location_doubt: location.powi(2) / (24.0 + situation.powi(2))
                + when(matches!(mode, SingleMessage | Accidental), 1.0),
            largest_deviate: time.abs().max(location.abs()).max(situation.abs()),
        }
    }

    pub(super) fn is_extreme(&self) -> bool {
        self.largest_deviate > 3.10
    }

    /// Attenuation relative to free space, at the quantile.
    pub(super) fn attenuation_db(&self, reference_db: f64, path: &Path, medium: &Medium) -> f64 {
        // The effective distance: equations 5.3 and 5.4.
        let [tx_m, rx_m] = path.ends.map(|end| (18e6 * end.effective_height_m).sqrt());
        let knee_m = tx_m + rx_m + self.scatter_knee_m;
        let effective_km = if path.distance_m < knee_m {
            130.0 * path.distance_m / knee_m
        } else {
            130.0 + (path.distance_m - knee_m) / 1000.0
        };
        // Equations 5.7, 5.9 and 5.10.
        let time_db = self.time_curve.at(effective_km);
        let roughness = medium.wave_number * path.delta_h_over(path.distance_m);
        let location_db = self.location_limit_db * roughness / (roughness + 13.0);
        let situation_db = self.situation_scale * (5.0 + 3.0 * (-effective_km / 100.0).exp());

        let (time_variance, location_variance) = (time_db.powi(2), location_db.powi(2));
        // Equation 5.11.
        let doubt = situation_db.powi(2)
            + self.time_doubt * time_variance
            + self.location_doubt * location_variance;
        let shift_db = self.time * time_db
            + self.location * location_db
            + self.joint * (time_variance + location_variance).sqrt()
            + self.situation * doubt.sqrt();
        // Equation 5.1, with the median of 5.5.
        let db = reference_db - self.median.at(effective_km) - shift_db;
        // A gain over free space is compressed: equation 5.2.
        if db < 0.0 { db * (29.0 - db) / (29.0 - 10.0 * db) } else { db }
    }
}

/// The standard normal deviate that is exceeded this often, by the model's rational approximation.
fn deviate(pct: f64) -> f64 {
    let share = pct / 100.0;
    let t = (-2.0 * share.min(1.0 - share).ln()).sqrt();
    let size = t
        - (2.515_516 + t * (0.802_853 + t * 0.010_328))
            / (1.0 + t * (1.432_788 + t * (0.189_269 + t * 0.001_308)));
    if share > 0.5 { -size } else { size }
}
