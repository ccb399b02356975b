//! What the readers make of a file, before it has a place on the earth and a unit.

use glam::DAffine2;

use super::crs::{Crs, Horizontal, Vertical};
use crate::FileError;
use crate::field::blocks::{BlockStore, Keep};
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

/// A raster of numbers, of which only the header has been read.
pub struct Opened {
    /// Its band has no values.
    pub raster: MapRaster,
    /// Those values, in the file's order of rows.
    pub numbers: BlockStore,
    /// How many coarser levels can be had without reading all of it.
    pub overviews: usize,
    pub is_striped: bool,
    /// Why it can only be read whole, if so.
    pub obstacle: Option<&'static str>,
}

/// Why a header cannot be used.
pub struct HeaderFault {
    pub cause: String,
    /// Whether the raster cannot be read whole either, so that this is all there is to say.
    pub is_final: bool,
}

impl HeaderFault {
    pub fn of_raster([width, length]: [usize; 2], cause: String) -> Self {
        Self { cause, is_final: width.saturating_mul(length) > super::MAX_SAMPLES }
    }
}

impl From<String> for HeaderFault {
    fn from(cause: String) -> Self {
        Self { cause, is_final: false }
    }
}

impl Opened {
    pub fn samples(&self) -> usize {
        self.raster.size[0] * self.raster.size[1]
    }

    pub fn info(&self) -> BandInfo {
        match &self.raster.content {
            Content::Numbers(band) => band.info.clone(),
            Content::Colors(_) => BandInfo::default(),
        }
    }

    /// Reads its last block, which is the one that writers most often get wrong.
    pub fn probe(&self) -> Result<(), FileError> {
        self.numbers.block(0, self.raster.size.map(|count| count - 1), Keep::No).map(drop)
    }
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

    pub fn of_metres(size: [usize; 2], values: Vec<f32>) -> Self {
        let info = BandInfo { unit: Some("m".to_owned()), ..BandInfo::default() };
        Self::new(size, Content::Numbers(Band { values, info, is_bytes: false }))
    }

    /// It leaves the header. A picture has none.
    pub fn take_numbers(&mut self) -> Vec<f32> {
        match &mut self.content {
            Content::Numbers(band) => std::mem::take(&mut band.values),
            Content::Colors(_) => Vec::new(),
        }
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
    pub fn into_greys(self) -> Vec<[u8; 4]> {
        let grey = |value: f32| match value.is_nan() {
            true => [0; 4],
            false => [value as u8, value as u8, value as u8, 255],
        };
        self.values.into_iter().map(grey).collect()
    }
}

impl BandInfo {
    /// Makes voids of the declared no-data value.
    pub fn mark_voids(&self, values: &mut [f32]) {
        // The others mark voids in many files that do not say so, and are never heights.
        let no_data = [self.no_data.unwrap_or(f32::NAN), -32768.0, -32767.0];
        for value in values {
            let is_void = (*value == no_data[0]) | (*value == no_data[1]) | (*value == no_data[2]);
            *value = if is_void | (value.abs() > 1e30) { f32::NAN } else { *value };
        }
    }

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
