//! The heights of a field's levels, however they were come by.

use std::str::FromStr;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::heights::Table;
use crate::field::Layers;
use crate::field::layers::{STANDARD_PRESSURE_PA, standard_height_m};
use crate::field::series::{Heights, Part};
use crate::formats::FileError;
use crate::geo::Above;

/// The heights of levels that a file only numbers: one for each, in the file's order.
///
/// As text, it is a list that may end in `agl` or `hPa`, such as `10,50,120agl`, or the name of
/// a table.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum LevelHeights {
    /// Metres above ground.
    Ground(Vec<f64>),
    /// Metres above sea level.
    SeaLevel(Vec<f64>),
    /// Hectopascals, which go through the standard atmosphere.
    Pressure(Vec<f64>),
    /// A built-in table in which the file's level numbers are looked up: `ecmwf60`, `ecmwf91`,
    /// `ecmwf137`, `geos47` or `geos72`.
    Table(String),
}

impl FromStr for LevelHeights {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.trim().to_lowercase();
        if text.starts_with(char::is_alphabetic) {
            return Table::named(&text).map(|table| Self::Table(table.key.to_owned()));
        }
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

/// Gives the heights of some columns at a step, over the terrain if it yields to that.
type HeightReader = dyn Fn(usize, Part, Option<&[f32]>) -> Result<Heights, FileError> + Send + Sync;
type GroundReader = dyn Fn(usize, Part) -> Result<Vec<f32>, FileError> + Send + Sync;

#[derive(Clone)]
pub struct Ground {
    pub read_m: Arc<GroundReader>,
    /// From the surface pressure.
    pub is_estimated: bool,
}

#[derive(Clone)]
pub struct Vertical {
    pub layers: Layers,
    /// The file's index of each layer, from the bottom up.
    pub order: Vec<usize>,
    pub caveat: Option<String>,
    pub heights: Option<Arc<HeightReader>>,
    pub yields_to_terrain: bool,
    pub ground: Option<Ground>,
}

impl Vertical {
    pub fn new(layers: Layers, order: Vec<usize>) -> Self {
        Self { layers, order, caveat: None, heights: None, yields_to_terrain: false, ground: None }
    }

    pub fn is_known(&self) -> bool {
        !matches!(self.layers, Layers::Unknown(_))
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
            "{lack}. You can give the heights of its {count} levels in the file's order with --levels, or \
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

    /// Levels at these pressures in the standard atmosphere.
    pub fn at_pressures(centers_pa: &[f64]) -> Self {
        if !centers_pa.iter().all(|pa| (1e-6..2.0 * STANDARD_PRESSURE_PA).contains(pa)) {
            return Self::unknown(centers_pa.len(), "its levels have impossible pressures");
        }
        let heights_m = centers_pa.iter().copied().map(standard_height_m).collect();
        let caveat = "its heights are estimated from pressure levels, by the standard atmosphere";
        Self {
            caveat: Some(caveat.to_owned()),
            ..Self::at_heights(heights_m, None, Above::SeaLevel)
        }
    }
}

impl LevelHeights {
    /// `None` for a table, whose heights depend on the file.
    pub(super) fn vertical(&self) -> Option<Vertical> {
        Some(match self {
            Self::Ground(heights_m) => Vertical::at_heights(heights_m.clone(), None, Above::Ground),
            Self::SeaLevel(heights_m) => {
                Vertical::at_heights(heights_m.clone(), None, Above::SeaLevel)
            }
            Self::Pressure(hpa) => {
                Vertical::at_pressures(&Vec::from_iter(hpa.iter().map(|hpa| 100.0 * hpa)))
            }
            Self::Table(_) => return None,
        })
    }
}
