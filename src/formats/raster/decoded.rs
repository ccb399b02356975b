//! What the readers make of a file, before it has a place on the earth and a unit.

use glam::DAffine2;

use super::crs::{Crs, Horizontal, Vertical};
use crate::field::{Heightfield, MapPicture};
use crate::geo::Region;

pub enum Decoded {
    Map(MapRaster),
    Posts(Posts),
    HeightTile(Heightfield),
    PictureTile(MapPicture),
}

/// SRTM or DTED: metres in rows from the south, the outer ones on the region's edges.
pub struct Posts {
    pub region: Region,
    pub size: [usize; 2],
    pub heights_m: Vec<f32>,
}

/// Cells on a map, in the file's order of rows.
pub struct MapRaster {
    pub size: [usize; 2],
    pub content: Content,
    /// From columns and rows, counted from the outer corner of the first cell, to the map's
    /// coordinates; or why that is not known. A VRT's source needs none.
    pub to_map: Result<DAffine2, String>,
    pub system: System,
}

pub enum Content {
    Numbers(Band),
    Colors(Vec<[u8; 4]>),
}

pub struct Band {
    /// As they are stored, but NaN for a void.
    pub values: Vec<f32>,
    pub info: BandInfo,
    /// Whether they are unsigned and of 8 bits, as a grey picture's are.
    pub is_bytes: bool,
}

/// What a file says of a band's numbers.
#[derive(Clone, Default)]
pub struct BandInfo {
    pub no_data: Option<f32>,
    pub scale: Option<f32>,
    pub offset: Option<f32>,
    pub unit: Option<String>,
    pub description: Option<String>,
}

/// What a file says of its coordinate system.
#[derive(Clone, Default)]
pub struct System {
    /// An error does not count if the user names the system.
    pub horizontal: Option<Result<Horizontal, String>>,
    pub vertical: Option<Vertical>,
}

impl MapRaster {
    pub fn new(size: [usize; 2], content: Content) -> Self {
        let to_map = Err("does not say where it lies".to_owned());
        Self { size, content, to_map, system: System::default() }
    }

    /// Where a mask or an alpha band is 0, there is no data.
    pub fn mask(&mut self, mask: &[f32]) {
        let hidden = mask.iter().enumerate().filter(|(_, opacity)| **opacity == 0.0);
        for (index, _) in hidden {
            match &mut self.content {
                Content::Numbers(band) => band.values[index] = f32::NAN,
                Content::Colors(colors) => colors[index][3] = 0,
            }
        }
    }
}

impl Band {
    /// Makes voids of the declared no-data value.
    pub fn mark_voids(&mut self) {
        // The others mark voids in many files that do not say so, and are never heights.
        let no_data = [self.info.no_data.unwrap_or(f32::NAN), -32768.0, -32767.0];
        for value in &mut self.values {
            let is_void = (*value == no_data[0]) | (*value == no_data[1]) | (*value == no_data[2]);
            *value = if is_void | (value.abs() > 1e30) { f32::NAN } else { *value };
        }
    }

    pub fn into_greys(self) -> Vec<[u8; 4]> {
        let grey = |value: f32| match value.is_nan() {
            true => [0; 4],
            false => [value as u8, value as u8, value as u8, 255],
        };
        self.values.into_iter().map(grey).collect()
    }
}

impl BandInfo {
    /// With what it lacks taken from another.
    pub fn or(self, other: Self) -> Self {
        let scaling = if self.is_scaled() { &self } else { &other };
        Self {
            no_data: self.no_data.or(other.no_data),
            scale: scaling.scale,
            offset: scaling.offset,
            unit: self.unit.or(other.unit),
            description: self.description.or(other.description),
        }
    }

    /// Its scale and its offset.
    pub fn scaling(&self) -> [f32; 2] {
        [self.scale.filter(|scale| *scale != 0.0).unwrap_or(1.0), self.offset.unwrap_or(0.0)]
    }

    pub fn is_scaled(&self) -> bool {
        self.scaling() != [1.0, 0.0]
    }
}

impl System {
    pub fn in_text(text: &str) -> Self {
        let crs = (!text.trim().is_empty()).then(|| text.parse::<Crs>());
        Self {
            horizontal: crs.map(|crs| crs.map(|crs| crs.horizontal().clone())),
            vertical: Vertical::in_text(text),
        }
    }

    /// With what it lacks, or says in a way that is not understood, taken from another.
    pub fn or(self, other: Self) -> Self {
        let horizontal = match (self.horizontal, other.horizontal) {
            (Some(Err(_)), Some(Ok(system))) => Some(Ok(system)),
            (first, second) => first.or(second),
        };
        Self { horizontal, vertical: self.vertical.or(other.vertical) }
    }
}
