//! From what a file says of its levels to their heights.

use std::str::FromStr;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::field::{Array, Field};
use crate::field::layers::{STANDARD_PRESSURE_PA, standard_height_m};
use crate::field::series::Part;
use crate::field::{Layers, Levels};
use crate::formats::FileError;
use crate::geo::Above;

/// The heights of levels that a file only numbers: one for each, in the file's order.
///
/// As text, it is a list that may end in `agl` or `hPa`, such as `10,50,120agl`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum LevelHeights {
    /// Metres above ground.
    Ground(Vec<f64>),
    /// Metres above sea level.
    SeaLevel(Vec<f64>),
    /// Hectopascals, which go through the standard atmosphere.
    Pressure(Vec<f64>),
}

impl FromStr for LevelHeights {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.trim().to_lowercase();
        let list = text.trim_end_matches(char::is_alphabetic);
        let words =
            list.split(|c: char| c == ',' || c.is_whitespace()).filter(|word| !word.is_empty());
        let numbers =
            words.map(|word| word.parse().map_err(|_| format!("`{word}` is not a number")));
        let numbers = numbers.collect::<Result<_, _>>()?;
        match &text[list.len()..] {
            "" | "m" => Ok(Self::SeaLevel(numbers)),
            "agl" => Ok(Self::Ground(numbers)),
            "hpa" | "mb" => Ok(Self::Pressure(numbers)),
            other => Err(format!("the list may end in agl or hPa, but not in `{other}`")),
        }
    }
}

/// Gives the heights of some levels in some columns at a step.
type HeightReader = dyn Fn(usize, Part, &[usize]) -> Result<Vec<f32>, FileError> + Send + Sync;

#[derive(Clone)]
pub struct Vertical {
    pub layers: Layers,
    /// The file's index of each layer, from the bottom up.
    pub order: Vec<usize>,
    pub caveat: Option<String>,
    heights: Option<Arc<HeightReader>>,
}

impl Vertical {
    fn new(layers: Layers, order: Vec<usize>) -> Self {
        Self { layers, order, caveat: None, heights: None }
    }

    /// The file's level `index`, as a map on the ground.
    pub fn surface(index: usize) -> Self {
        Self::new(Layers::Surface, vec![index])
    }

    /// `lack` says what the file is without. A lone level is taken as the one on the ground.
    pub fn unknown(count: usize, lack: &str) -> Self {
        if count == 1 {
            return Self::surface(0);
        }
        let advice = format!(
            "{lack}. Give the heights of its {count} levels in the file's order with --levels, or \
             `levels` in a scene: metres above sea level (50,200,…), above ground (50,200,…agl) \
             or pressures (1000,925,…hPa)"
        );
        Self::new(Layers::Unknown(advice), (0..count.min(1 << 20)).collect())
    }

    /// Values that stand at heights, in the file's order. `faces_m` bound them, in the same order.
    pub fn at_heights(
        mut centers_m: Vec<f64>,
        mut faces_m: Option<Vec<f64>>,
        above: Above,
    ) -> Self {
        let mut order: Vec<usize> = (0..centers_m.len()).collect();
        order.sort_by(|a, b| centers_m[*a].total_cmp(&centers_m[*b]));
        centers_m.sort_by(f64::total_cmp);
        faces_m.iter_mut().for_each(|faces_m| faces_m.sort_by(f64::total_cmp));
        let faces_m = faces_m.filter(|faces_m| faces_m.len() == centers_m.len() + 1);
        let bounded =
            faces_m.and_then(|faces_m| Layers::within(centers_m.clone(), faces_m, above).ok());
        match bounded.map_or_else(|| Layers::at_heights(centers_m, above), Ok) {
            Ok(layers) => Self::new(layers, order),
            Err(invalid) => {
                Self::unknown(order.len(), &format!("its levels are unusable: {invalid}"))
            }
        }
    }

    /// Layers above ground that are given by their tops. One whose top is 0 is not in the air.
    pub fn under_tops(tops_m: &[f64]) -> Self {
        let mut order: Vec<usize> =
            (0..tops_m.len()).filter(|level| tops_m[*level] > 0.0).collect();
        order.sort_by(|a, b| tops_m[*a].total_cmp(&tops_m[*b]));
        let faces_m = [0.0].into_iter().chain(order.iter().map(|level| tops_m[*level]));
        match Layers::between(faces_m.collect(), Above::Ground) {
            Ok(layers) => Self::new(layers, order),
            Err(invalid) => {
                Self::unknown(tops_m.len(), &format!("its levels are unusable: {invalid}"))
            }
        }
    }

    /// Levels of a `kind` with these pressures. Those that follow the ground must be given as they
    /// would be over standard sea-level pressure.
    pub fn at_pressures(
        kind: &str,
        centers_pa: &[f64],
        faces_pa: Option<&[f64]>,
        above: Above,
    ) -> Self {
        // The top face of many models is at no pressure at all.
        let heights_m =
            |list: &[f64]| list.iter().map(|pa| standard_height_m(pa.max(0.1))).collect();
        let vertical =
            match centers_pa.iter().all(|pa| (1e-6..2.0 * STANDARD_PRESSURE_PA).contains(pa)) {
                true => Self::at_heights(heights_m(centers_pa), faces_pa.map(heights_m), above),
                false => Self::unknown(
                    centers_pa.len(),
                    &format!("its {kind} levels give impossible pressures"),
                ),
            };
        vertical.estimated_from(kind)
    }

    /// Sigma levels, under a model top of `top_pa`.
    pub fn at_sigmas(centers: &[f64], faces: Option<&[f64]>, top_pa: f64) -> Self {
        let pressures_pa = |sigmas: &[f64]| -> Vec<f64> {
            sigmas.iter().map(|sigma| top_pa + sigma * (STANDARD_PRESSURE_PA - top_pa)).collect()
        };
        Self::at_pressures(
            "sigma",
            &pressures_pa(centers),
            faces.map(pressures_pa).as_deref(),
            Above::Ground,
        )
    }

    fn estimated_from(self, kind: &str) -> Self {
        let caveat =
            format!("its heights are estimated from {kind} levels, by the standard atmosphere");
        Self { caveat: Some(caveat), ..self }
    }

    /// Heights that differ from column to column.
    pub fn varying(
        count: usize,
        above: Above,
        heights_m: impl Fn(usize, Part, &[usize]) -> Result<Vec<f32>, FileError> + Send + Sync + 'static,
    ) -> Result<Self, FileError> {
        if !(1..=Levels::MAX_COUNT).contains(&count) {
            return Ok(Self::unknown(
                count,
                &format!("at most {} levels can be drawn", Levels::MAX_COUNT),
            ));
        }
        let mut order: Vec<usize> = (0..count).collect();
        let corner_m = heights_m(0, Some([0, 0]), &order)?;
        let rise_m = |heights_m: &[f32]| {
            let pairs = heights_m.iter().zip(&heights_m[heights_m.len() / count..]);
            pairs.map(|(own, next)| next - own).find(|rise_m| !rise_m.is_nan())
        };
        let rise_m = match rise_m(&corner_m) {
            Some(rise_m) => Some(rise_m),
            None => rise_m(&heights_m(0, None, &order)?),
        };
        if rise_m < Some(0.0) {
            order.reverse();
        }
        Ok(Self { heights: Some(Arc::new(heights_m)), ..Self::new(Layers::Varying(above), order) })
    }

    /// Heights that are the sum of some arrays, times a factor.
    pub fn from_heights(
        arrays: Vec<Array>,
        metres_per_unit: f64,
        above: Above,
    ) -> Result<Self, FileError> {
        Self::from_sum(arrays, above, move |sum| sum * metres_per_unit)
    }

    /// Pressures that are the sum of some arrays, times a factor.
    pub fn from_pressures(arrays: Vec<Array>, pa_per_unit: f64) -> Result<Self, FileError> {
        let height_m = move |sum: f64| standard_height_m(sum * pa_per_unit);
        Ok(Self::from_sum(arrays, Above::SeaLevel, height_m)?.estimated_from("pressure"))
    }

    fn from_sum(
        arrays: Vec<Array>,
        above: Above,
        height_m: impl Fn(f64) -> f64 + Send + Sync + 'static,
    ) -> Result<Self, FileError> {
        Self::varying(arrays[0].size()[2], above, move |step, part, levels| {
            let mut sums = arrays[0].read(step, part, levels)?;
            for array in &arrays[1..] {
                sums.iter_mut()
                    .zip(array.read(step, part, levels)?)
                    .for_each(|(sum, term)| *sum += term);
            }
            Ok(sums.into_iter().map(|sum| height_m(sum.into()) as f32).collect())
        })
    }

    pub fn heights_m(&self, step: usize, part: Part) -> Result<Vec<f32>, FileError> {
        self.heights.as_ref().map_or(Ok(Vec::new()), |read| read(step, part, &self.order))
    }
}

/// Puts the user's heights on every field that has as many levels.
pub fn impose(levels: &LevelHeights, fields: &mut [Field]) -> Result<(), String> {
    let vertical = match levels {
        LevelHeights::Ground(heights_m) => {
            Vertical::at_heights(heights_m.clone(), None, Above::Ground)
        }
        LevelHeights::SeaLevel(heights_m) => {
            Vertical::at_heights(heights_m.clone(), None, Above::SeaLevel)
        }
        LevelHeights::Pressure(hpa) => {
            let pressures_pa: Vec<f64> = hpa.iter().map(|hpa| 100.0 * hpa).collect();
            Vertical::at_pressures("pressure", &pressures_pa, None, Above::SeaLevel)
        }
    };
    let (given, most) =
        (vertical.order.len(), fields.iter().map(|field| field.array.size()[2]).max());
    let mut fitting = fields.iter_mut().filter(|field| field.array.size()[2] == given).peekable();
    if fitting.peek().is_none() {
        return Err(format!("has {} levels, but {given} heights were given", most.unwrap_or(0)));
    } else if matches!(vertical.layers, Layers::Unknown(_)) {
        return Err("the levels given must all differ, and lie between -20 and 1000 km".to_owned());
    }
    fitting.for_each(|field| field.vertical = vertical.clone());
    Ok(())
}
