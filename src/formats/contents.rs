//! What formats read files into.

use std::path::{Path, PathBuf};

use serde::Serialize;

use super::fields::Fields;
use super::netcdf::LevelHeights;
use super::radar::SiteHint;
use super::raster::{Crs, Raster, RasterOptions};
use super::sites::Sites;
use super::table::{Mapping, Preview};
use super::{FileKind, GridFile, ReadOptions, packed, read_limited, text};
use crate::FileError;
use crate::coverage::Emitter;
use crate::field::{GridSeries, Heightfield, MapPicture, SampleSeries, StationSeries, Track};
use crate::geo::GeoPosition;

/// What files leave unsaid and a scene keeps for them, so that they are read alike next time.
#[derive(Clone, Debug, Default)]
pub(crate) struct Hints {
    pub site: Option<SiteHint>,
    pub levels: Option<LevelHeights>,
    pub time_zone: Option<String>,
    pub crs: Option<Crs>,
    pub table: Mapping,
    pub raster: RasterOptions,
}

pub(crate) struct FileLayer {
    pub files: Vec<PathBuf>,
    pub fields: Fields,
    pub hints: Hints,
}

/// A layer that is left to its kind to open.
pub(crate) struct FileEntry {
    pub path: PathBuf,
    pub kind: String,
    /// In RON.
    pub settings: String,
}

pub(crate) struct FileRasters {
    pub path: PathBuf,
    pub rasters: Vec<Raster>,
    pub options: RasterOptions,
}

/// What a [`Format`](super::Format) has found in its files, and what is known beside them.
///
/// Each `add_` of fields makes one layer, which shows one of them at a time.
pub struct Contents<'a> {
    options: &'a ReadOptions,
    /// What a scene says of the files, if that is where they are named. They are then known to be
    /// a layer, terrain or a route, and nothing else.
    pub(crate) saved: Option<Hints>,
    /// Of all the files that are opened together.
    pub(crate) kinds: Vec<(PathBuf, FileKind)>,
    /// Whether a table of measurements is opened with the files.
    pub(crate) is_beside_table: bool,
    /// Whether so many rasters are opened with the files that each is read on demand.
    pub(crate) has_many_rasters: bool,
    pub(crate) layers: Vec<FileLayer>,
    pub(crate) entries: Vec<FileEntry>,
    pub(crate) rasters: Vec<FileRasters>,
    pub(crate) tracks: Vec<(PathBuf, Track)>,
    pub(crate) site_lists: Vec<(PathBuf, Sites)>,
    pub(crate) scene: Option<PathBuf>,
    pub(crate) tables: Vec<(PathBuf, Preview)>,
    pub(crate) warnings: Vec<String>,
}

impl<'a> Contents<'a> {
    pub(crate) fn new(options: &'a ReadOptions, saved: Option<Hints>) -> Self {
        Self {
            options,
            saved,
            kinds: Vec::new(),
            is_beside_table: false,
            has_many_rasters: false,
            layers: Vec::new(),
            entries: Vec::new(),
            rasters: Vec::new(),
            tracks: Vec::new(),
            site_lists: Vec::new(),
            scene: None,
            tables: Vec::new(),
            warnings: Vec::new(),
        }
    }

    /// What the user has said of the files.
    pub fn options(&self) -> &'a ReadOptions {
        self.options
    }

    /// How many things have been added.
    pub(super) fn count(&self) -> usize {
        self.layers.len()
            + self.entries.len()
            + self.rasters.len()
            + self.tracks.len()
            + self.site_lists.len()
    }

    pub(super) fn hints(&self) -> Hints {
        self.saved.clone().unwrap_or_default()
    }

    /// A whole file, unpacked if it is gzip or bzip2. One that is larger than the limit is refused.
    pub fn read_bytes(&self, path: &Path, limit_bytes: u64) -> Result<Vec<u8>, FileError> {
        packed::unpack(path, read_limited(path, limit_bytes)?, limit_bytes)
    }

    /// The same as text, from UTF-8, UTF-16 or Windows-1252, with each line ended by `\n`.
    pub fn read_text(&mut self, path: &Path, limit_bytes: u64) -> Result<String, FileError> {
        let read = text::read(path, limit_bytes)?;
        self.warnings.extend(read.warning);
        Ok(read.content)
    }

    /// Tells the user what was assumed, repaired or left out.
    pub fn warn(&mut self, path: &Path, cause: impl std::fmt::Display) {
        self.warnings.push(FileError::new(path, cause).to_string());
    }

    /// Fields on a grid. Files with the same fields at other times join into one layer.
    pub fn add_grids(
        &mut self,
        path: &Path,
        fields: impl IntoIterator<Item = GridSeries>,
    ) -> Result<(), FileError> {
        let file = GridFile::new(path, fields.into_iter().collect(), Vec::new())?;
        self.add_fields(path, Fields::Grids(file))
    }

    /// Quantities at scattered points in the air.
    pub fn add_samples(
        &mut self,
        path: &Path,
        fields: impl IntoIterator<Item = SampleSeries>,
    ) -> Result<(), FileError> {
        self.add_fields(path, Fields::Points(fields.into_iter().collect()))
    }

    /// Quantities that stations measured.
    pub fn add_stations(
        &mut self,
        path: &Path,
        fields: impl IntoIterator<Item = StationSeries>,
    ) -> Result<(), FileError> {
        self.add_fields(path, Fields::Stations(fields.into_iter().collect()))
    }

    fn add_fields(&mut self, path: &Path, fields: Fields) -> Result<(), FileError> {
        if fields.is_empty() {
            return Err(FileError::new(path, "holds no field"));
        }
        self.layers.push(FileLayer {
            files: vec![path.to_owned()],
            fields,
            hints: Hints::default(),
        });
        Ok(())
    }

    /// A layer of a registered [kind](crate::layer::LayerKind), which opens it from its `entry` and
    /// this file.
    pub fn add_layer(
        &mut self,
        path: &Path,
        kind: &str,
        entry: &impl Serialize,
    ) -> Result<(), FileError> {
        let settings = ron::to_string(entry)
            .map_err(|error| FileError::new(path, &error).with_source(error))?;
        self.entries.push(FileEntry { path: path.to_owned(), kind: kind.to_owned(), settings });
        Ok(())
    }

    /// Heights of the ground.
    pub fn add_terrain(&mut self, path: &Path, heights: Heightfield) {
        self.add_raster(path, Raster::Elevation(heights));
    }

    /// A picture of the ground.
    pub fn add_picture(&mut self, path: &Path, picture: MapPicture) {
        self.add_raster(path, Raster::Picture(picture));
    }

    fn add_raster(&mut self, path: &Path, raster: Raster) {
        let options = RasterOptions::default();
        self.rasters.push(FileRasters { path: path.to_owned(), rasters: vec![raster], options });
    }

    /// A route, along which the signal is shown.
    pub fn add_track(&mut self, path: &Path, track: Track) {
        self.tracks.push((path.to_owned(), track));
    }

    /// A radio, which joins the scene's.
    pub fn add_radio(&mut self, path: &Path, name: &str, emitter: Emitter, position: GeoPosition) {
        let radio = (name.to_owned(), emitter, position);
        match self.site_lists.last_mut().filter(|(listed_in, _)| listed_in == path) {
            Some((_, sites)) => sites.emitters.push(radio),
            None => self.site_lists.push((
                path.to_owned(),
                Sites {
                    emitters: vec![radio],
                    conditions: None,
                    warnings: Vec::new(),
                    preview: None,
                },
            )),
        }
    }
}
