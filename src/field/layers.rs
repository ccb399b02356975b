//! What a model says of the heights of its layers.

use super::Levels;
use crate::geo::Above;
use crate::invalid::Invalid;

/// Layers are always counted from the bottom.
#[derive(Clone, Debug, PartialEq)]
pub enum Layers {
    /// One map, on the ground.
    Surface,
    /// The same heights in every column. With `faces_m`, a value is the mean between two of them.
    Fixed { levels: Levels, faces_m: Option<Vec<f64>> },
    /// Heights of their own in each column and step.
    Varying(Above),
    /// Only numbered. The text says what is missing.
    Unknown(String),
}

impl Layers {
    /// Values that stand at rising heights. The outer layers reach half a gap further.
    pub fn at_heights(centers_m: Vec<f64>, above: Above) -> Result<Self, Invalid> {
        let (bottom_m, top_m) = match centers_m[..] {
            [] => (0.0, 0.0),
            [only_m] => (only_m, only_m),
            [first_m, second_m, ..] => {
                let [below_m, last_m] = [2, 1].map(|back| centers_m[centers_m.len() - back]);
                let bottom_m = 1.5 * first_m - 0.5 * second_m;
                (bottom_m.max(first_m.min(0.0)), 1.5 * last_m - 0.5 * below_m)
            }
        };
        Ok(Self::Fixed { levels: Levels::new(centers_m, bottom_m, top_m, above)?, faces_m: None })
    }

    /// Values that fill the layers between rising faces.
    pub fn between(faces_m: Vec<f64>, above: Above) -> Result<Self, Invalid> {
        let centers_m = faces_m.windows(2).map(|pair| pair[0].midpoint(pair[1])).collect();
        Self::within(centers_m, faces_m, above)
    }

    /// The same, where the heights at which the values stand are known too.
    pub fn within(centers_m: Vec<f64>, faces_m: Vec<f64>, above: Above) -> Result<Self, Invalid> {
        let [bottom_m, top_m] = [faces_m.first(), faces_m.last()].map(|m| *m.unwrap_or(&0.0));
        let levels = Levels::new(centers_m, bottom_m, top_m, above)?;
        Ok(Self::Fixed { levels, faces_m: Some(faces_m) })
    }
}

/// The faces half-way between centres, between a bottom and a top.
pub fn faces_between(bottom_m: f64, centers_m: &[f64], top_m: f64) -> Vec<f64> {
    let inner = centers_m.windows(2).map(|pair| pair[0].midpoint(pair[1]));
    [bottom_m].into_iter().chain(inner).chain([top_m]).collect()
}

/// The height above sea level of a pressure in the U.S. Standard Atmosphere of 1976, taken as
/// geopotential height. It is NaN unless the pressure is positive.
pub fn standard_height_m(pressure_pa: f64) -> f64 {
    /// The gas constant of air over gravity, in metres per kelvin.
    const SCALE_M_PER_K: f64 = 287.053 / 9.80665;
    /// Each stratum's base: metres, pascals, kelvins, and its warming in kelvins per metre.
    const STRATA: [[f64; 4]; 7] = [
        [0.0, STANDARD_PRESSURE_PA, 288.15, -0.0065],
        [11_000.0, 22_632.06, 216.65, 0.0],
        [20_000.0, 5474.889, 216.65, 0.001],
        [32_000.0, 868.0187, 228.65, 0.0028],
        [47_000.0, 110.9063, 270.65, 0.0],
        [51_000.0, 66.938_87, 270.65, -0.0028],
        [71_000.0, 3.956_42, 214.65, -0.002],
    ];
    let stratum = STRATA.iter().rfind(|stratum| stratum[1] >= pressure_pa);
    let [base_m, base_pa, base_k, k_per_m] = *stratum.unwrap_or(&STRATA[0]);
    let ratio = if pressure_pa > 0.0 { pressure_pa / base_pa } else { f64::NAN };
    if k_per_m == 0.0 {
        base_m - SCALE_M_PER_K * base_k * ratio.ln()
    } else {
        base_m + base_k / k_per_m * (ratio.powf(-SCALE_M_PER_K * k_per_m) - 1.0)
    }
}

/// At sea level.
pub const STANDARD_PRESSURE_PA: f64 = 101_325.0;

#[cfg(test)]
mod tests {
    #[test]
    fn the_standard_atmosphere_has_its_tabulated_heights() {
        let table =
            [(1013.25, 0.0), (850.0, 1457.0), (500.0, 5574.0), (200.0, 11_784.0), (10.0, 31_055.0)];
        for (hpa, height_m) in table {
            assert!((super::standard_height_m(100.0 * hpa) - height_m).abs() < 1.0, "{hpa} hPa");
        }
    }
}
