//! A scene as it is spelt in RON. What a released version could hold must always load.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::layer_entry::LayerEntry;
use super::radio_entry::Radio;
use crate::demo::Island;
use crate::field::Moment;
use crate::formats::raster::{Crs, RasterOptions};
use crate::globe::{GlobeCamera, VerticalExaggeration};
use crate::invalid::{Invalid, Within, require};
use crate::terrain::Online;
use crate::volume::{ClipBox, Slices};

/// The one that is written. Each from 1 to this is read.
pub const VERSION: u32 = 2;

pub fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

#[derive(Default, Serialize, Deserialize)]
#[serde(rename = "Scene", default, deny_unknown_fields)]
pub struct Document {
    pub version: Option<u32>,
    #[serde(skip_serializing_if = "is_default")]
    pub title: String,
    pub terrain: Vec<TerrainSource>,
    #[serde(skip_serializing_if = "is_default")]
    pub terrain_never_asks: bool,
    #[serde(skip_serializing_if = "is_default")]
    pub online: Online,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub radio: Option<Radio>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub layers: Vec<LayerEntry>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub tracks: Vec<PathBuf>,
    #[serde(skip_serializing_if = "is_default")]
    pub time: Option<Moment>,
    #[serde(skip_serializing_if = "is_default")]
    pub slices: Slices,
    #[serde(skip_serializing_if = "is_default")]
    pub clip: ClipBox,
    #[serde(skip_serializing_if = "is_default")]
    pub exaggeration: Option<f32>,
    #[serde(skip_serializing_if = "is_default")]
    pub view: Option<GlobeCamera>,
    #[serde(skip_serializing_if = "is_default")]
    pub tour: Vec<GlobeCamera>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum TerrainSource {
    File(PathBuf),
    Projected(PathBuf, Crs),
    Described(PathBuf, RasterOptions),
    Noise(Island),
    Sea,
}

impl TerrainSource {
    /// In the shortest spelling.
    pub fn of_rasters(path: PathBuf, options: RasterOptions) -> Self {
        match options {
            RasterOptions { crs: None, height_unit: None } => Self::File(path),
            RasterOptions { crs: Some(crs), height_unit: None } => Self::Projected(path, crs),
            options => Self::Described(path, options),
        }
    }

    pub fn raster_options(&self) -> RasterOptions {
        match self {
            Self::Projected(_, crs) => {
                RasterOptions { crs: Some(crs.clone()), ..Default::default() }
            }
            Self::Described(_, options) => options.clone(),
            _ => RasterOptions::default(),
        }
    }

    /// Its file or folder, unless it is invented.
    pub fn path(&self) -> Option<&Path> {
        match self {
            Self::File(path) | Self::Projected(path, _) | Self::Described(path, _) => Some(path),
            Self::Noise(_) | Self::Sea => None,
        }
    }
}

impl Document {
    /// A few words of a scene can ask for much work.
    fn check_counts(&self) -> Result<(), Invalid> {
        let noise_samples = |source: &TerrainSource| {
            if let TerrainSource::Noise(island) = source {
                u64::from(island.samples).pow(2).min(1 << 30)
            } else {
                0
            }
        };
        let invented_layers = self.layers.iter().filter(|layer| layer.is_invented()).count() as u64;
        for (field, what, count, most) in [
            ("terrain", "entries", self.terrain.len() as u64, 4096),
            ("terrain", "invented samples", self.terrain.iter().map(noise_samples).sum(), 1 << 26),
            ("layers", "entries", self.layers.len() as u64, 256),
            ("layers", "invented ones", invented_layers, 16),
            ("tracks", "entries", self.tracks.len() as u64, 256),
        ] {
            if count > most {
                return Err(Invalid::new(
                    field,
                    format!("has {count} {what}, but at most {most} are allowed"),
                ));
            }
        }
        Ok(())
    }

    /// Checks all that can be checked without the terrain.
    pub fn validate(&self) -> Result<(), Invalid> {
        self.check_counts()?;
        for (index, source) in self.terrain.iter().enumerate() {
            if let TerrainSource::Noise(island) = source {
                island.validate().within(index).within("terrain")?;
            }
        }
        for (index, layer) in self.layers.iter().enumerate() {
            layer.validate().within(index).within("layers")?;
        }
        for (index, view) in self.tour.iter().enumerate() {
            view.validate().within(index).within("tour")?;
        }
        self.online.validate().within("online")?;
        self.slices.validate().within("slices")?;
        self.radio.as_ref().map_or(Ok(()), Radio::validate).within("radio")?;
        self.clip.validate().within("clip")?;
        require("exaggeration", self.exaggeration.unwrap_or(1.0), VerticalExaggeration::LIMITS)?;
        self.view.map_or(Ok(()), |view| view.validate()).within("view")
    }
}
