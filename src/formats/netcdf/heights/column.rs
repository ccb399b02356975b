//! The hypsometric equation, up one column from its ground. It gives geopotential heights, as
//! models' own are.

use super::met::GRAVITY_M_S2;
use crate::field::layers::{STANDARD_PRESSURE_PA, standard_height_m};

/// The gas constant of dry air over gravity.
const METRES_PER_KELVIN: f64 = 287.053 / GRAVITY_M_S2;

/// One column's pressures from the bottom up, and what it stands on.
pub struct Column {
    pub surface_pa: f64,
    pub ground_m: f64,
    pub centers_pa: Vec<f64>,
    pub faces_pa: Option<Vec<f64>>,
}

impl Column {
    /// Whether no layer is missing between the ground and its lowest level.
    pub fn reaches_ground(&self) -> bool {
        match (&self.faces_pa, &self.centers_pa[..]) {
            (Some(faces_pa), _) => faces_pa[0] > 0.9995 * self.surface_pa,
            (None, [lowest_pa, next_pa, ..]) => self.surface_pa - lowest_pa <= lowest_pa - next_pa,
            (None, _) => false,
        }
    }

    pub fn centers_above_ground_m(&self, warmths_k: &[Option<f64>]) -> Vec<f64> {
        let centers_pa = &self.centers_pa;
        let mut heights_m: Vec<f64> = Vec::with_capacity(centers_pa.len());
        // The last level in the air that has a pressure.
        let mut below: Option<usize> = None;
        for (level, &pressure_pa) in centers_pa.iter().enumerate() {
            heights_m.push(match below {
                Some(below) => {
                    heights_m[below]
                        + match warmths_k[below].zip(warmths_k[level]) {
                            Some((lower_k, upper_k)) => {
                                METRES_PER_KELVIN
                                    * lower_k.midpoint(upper_k)
                                    * (centers_pa[below] / pressure_pa).ln()
                            }
                            None => rise_m(centers_pa[below], pressure_pa, 0.0),
                        }
                }
                // The warmth of the troposphere is like that of a level in it, but not of one above.
                None => {
                    let weight = ((pressure_pa - 15_000.0) / 25_000.0).clamp(0.0, 1.0);
                    rise_m(
                        self.surface_pa,
                        pressure_pa,
                        weight * anomaly_k(pressure_pa, warmths_k[level]),
                    )
                }
            });
            if pressure_pa <= self.surface_pa && pressure_pa > 0.0 {
                below = Some(level);
            }
        }
        heights_m
    }

    /// Faces whose pressures are unknown lie half-way. A lone level has no thickness.
    pub fn faces_m(
        &self,
        centers_m: &[f64],
        warmths_k: &[Option<f64>],
        ground_m: Option<f64>,
    ) -> Vec<f64> {
        let (centers_pa, last) = (&self.centers_pa, centers_m.len() - 1);
        if last == 0 {
            return vec![centers_m[0]; 2];
        }
        let face_m = |face: usize| {
            let (level, next) = if face == 0 {
                (0, 1)
            } else {
                (face - 1, if face > last { last - 1 } else { face })
            };
            let is_outer = face == 0 || face > last;
            let Some(faces_pa) = &self.faces_pa else {
                let share = if is_outer { -0.5 } else { 0.5 };
                return centers_m[level] + share * (centers_m[next] - centers_m[level]);
            };
            if is_outer {
                // The top face of many models is at no pressure at all.
                let face_pa = faces_pa[face].max(0.25 * centers_pa[level]);
                return centers_m[level]
                    + rise_m(
                        centers_pa[level],
                        face_pa,
                        anomaly_k(centers_pa[level], warmths_k[level]),
                    );
            }
            let share = rise_m(centers_pa[level], faces_pa[face], 0.0)
                / rise_m(centers_pa[level], centers_pa[next], 0.0);
            centers_m[level] + share * (centers_m[next] - centers_m[level])
        };
        let mut faces_m: Vec<f64> = (0..=last + 1).map(face_m).collect();
        faces_m[0] = ground_m.unwrap_or(faces_m[0]).min(centers_m[0]);
        faces_m
    }
}

/// From one pressure to another, in air that is so much warmer than the standard atmosphere.
fn rise_m(from_pa: f64, to_pa: f64, anomaly_k: f64) -> f64 {
    standard_height_m(to_pa) - standard_height_m(from_pa)
        + METRES_PER_KELVIN * anomaly_k * (from_pa / to_pa).ln()
}

fn anomaly_k(pressure_pa: f64, temperature_k: Option<f64>) -> f64 {
    temperature_k.map_or(0.0, |temperature_k| temperature_k - standard_temperature_k(pressure_pa))
}

/// The hypsometric equation, solved for the temperature of a thin layer.
pub fn standard_temperature_k(pressure_pa: f64) -> f64 {
    const RATIO: f64 = 1.001;
    let thickness_m =
        standard_height_m(pressure_pa / RATIO) - standard_height_m(pressure_pa * RATIO);
    thickness_m / (2.0 * RATIO.ln() * METRES_PER_KELVIN)
}

/// In the standard troposphere.
pub fn standard_ground_pressure_pa(height_m: f64) -> f64 {
    const COOLING_K_PER_M: f64 = 0.0065;
    STANDARD_PRESSURE_PA
        * (1.0 - COOLING_K_PER_M * height_m / 288.15)
            .powf(1.0 / (METRES_PER_KELVIN * COOLING_K_PER_M))
}
