//! The seam for file formats.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use bevy::prelude::Resource;

use super::table::Sniffed;
use super::{
    Contents, FileKind, FileStart, antenna, netcdf, radar, raster, scene_file, sites, table, track,
};
use crate::{FileError, FileErrorKind};

/// A file format: it recognises a file's start, and reads the file into Tropo's kinds of data.
///
/// Once it is in [`Formats`], its files open by dropping, in a scene and by the asset server.
///
/// ```
/// use std::path::Path;
///
/// use bevy_tropo::FileError;
/// use bevy_tropo::formats::{Contents, FileStart, Format, Formats};
/// use bevy_tropo::prelude::*;
///
/// /// `PEAK`, a latitude, a longitude and a height.
/// struct Peak;
///
/// impl Format for Peak {
///     fn description(&self) -> String {
///         "a peak".into()
///     }
///
///     fn recognises(&self, file: &FileStart) -> bool {
///         file.text().starts_with("PEAK ")
///     }
///
///     fn read(&self, path: &Path, contents: &mut Contents) -> Result<(), FileError> {
///         let text = contents.read_text(path, 1000)?;
///         let numbers = text.split_whitespace().skip(1).map(str::parse);
///         let Ok(&[lat, lon, height_m]) = numbers.collect::<Result<Vec<f64>, _>>().as_deref() else {
///             return Err(FileError::at_line(path, 1, "must hold three numbers"));
///         };
///         let point = (GeoPosition::above_sea_level(lat, lon, height_m), height_m as f32);
///         let series = SampleSeries::from_points("height", "m", [point]);
///         contents.add_samples(path, [series.map_err(|invalid| FileError::invalid(path, invalid))?])
///     }
/// }
///
/// let mut formats = Formats::default();
/// formats.register(Peak);
/// ```
pub trait Format: Send + Sync + 'static {
    /// What one of its files is, as in "a NetCDF file". Messages list these.
    fn description(&self) -> String;

    /// Whether a file or a folder is one of its own. Judge by content where there is any to judge by.
    fn recognises(&self, file: &FileStart) -> bool;

    /// Adds what a file holds to `contents`. Large data is best left to be read when it is shown, as
    /// by a [`GridSource`](crate::field::GridSource).
    fn read(&self, path: &Path, contents: &mut Contents) -> Result<(), FileError>;

    /// Whether a file that no format recognises is meant to be one of its own, as by its name. Its
    /// reader then gets to say what is wrong with it. By default its [endings](Self::endings) tell.
    fn suspects(&self, file: &FileStart) -> bool {
        !file.is_folder() && file.is_named(self.endings())
    }

    /// Its usual endings, with no dot. The asset server needs one to load a field by a label.
    fn endings(&self) -> &[&str] {
        &[]
    }

    /// Which of Tropo's own kinds of file one that it recognises is.
    fn kind(&self, _file: &FileStart) -> FileKind {
        FileKind::Other
    }

    /// Reads all of its files that are opened at once. Implement it if they complete one another.
    fn read_together(&self, paths: &[PathBuf], contents: &mut Contents) -> Result<(), FileError> {
        paths.iter().try_for_each(|path| self.read(path, contents))
    }

    /// Reads a file that is not on disk, such as an embedded asset. `copy` holds its bytes, and is
    /// deleted after this call. Implement it if reading goes on later.
    fn read_copy(
        &self,
        _path: &Path,
        copy: &Path,
        contents: &mut Contents,
    ) -> Result<(), FileError> {
        self.read(copy, contents)
    }
}

/// The formats that can be opened. The default has Tropo's own. Cheap to clone.
#[derive(Resource, Clone)]
pub struct Formats {
    /// The last is asked first whether it recognises a file, and the first is read first.
    all: Vec<Arc<dyn Format>>,
}

impl Default for Formats {
    fn default() -> Self {
        let mut formats = Self { all: Vec::new() };
        // Tables are the hardest to tell, and what they need decides how the others are read.
        formats
            .register(table::Tables)
            .register(scene_file::Scenes)
            .register(antenna::Patterns)
            .register(track::Routes)
            .register(sites::SplatSites)
            .register(raster::Rasters)
            .register(netcdf::NetCdf)
            .register(radar::RadarScans);
        formats
    }
}

/// Which format a file has.
#[derive(Clone, Copy)]
pub(crate) struct Identified {
    pub index: usize,
    pub kind: FileKind,
}

impl Formats {
    /// Adds a format. It is asked about each file before those that were added earlier.
    pub fn register(&mut self, format: impl Format) -> &mut Self {
        self.all.push(Arc::new(format));
        self
    }

    /// Every format, in the order of registration.
    pub fn iter(&self) -> impl Iterator<Item = &dyn Format> {
        self.all.iter().map(|format| &**format)
    }

    /// What a file is. The error says if no format recognises it.
    pub fn kind_of(&self, path: &Path) -> Result<FileKind, FileError> {
        Ok(self.identify(path)?.kind)
    }

    pub(crate) fn get(&self, found: Identified) -> &dyn Format {
        &*self.all[found.index]
    }

    pub(crate) fn identify(&self, path: &Path) -> Result<Identified, FileError> {
        let file = FileStart::of(path)?;
        let found = |index: usize| Identified { index, kind: self.all[index].kind(&file) };
        let unknown = |cause| FileError::new(path, cause).with_kind(FileErrorKind::UnknownFormat);
        if let Some(index) = self.all.iter().rposition(|format| format.recognises(&file)) {
            // Almost any text can be taken for a table, so there an added format's ending says more.
            let is_guess = found(index).kind == FileKind::Table
                && !matches!(file.as_table(), Some(Sniffed::Places(_)));
            let is_named = |format: &Arc<dyn Format>| {
                is_guess && format.kind(&file) == FileKind::Other && format.suspects(&file)
            };
            Ok(found(self.all.iter().rposition(is_named).unwrap_or(index)))
        } else if let Some(Err(error)) = file.folder_kind() {
            Err(error.clone())
        } else if file.bytes().starts_with(b"GRIB") {
            Err(unknown("is GRIB. Convert it to NetCDF first, as with `cdo -f nc copy`".to_owned()))
        } else if let Some(index) = self.all.iter().rposition(|format| format.suspects(&file)) {
            Ok(found(index))
        } else {
            let mut known =
                Vec::from_iter(self.all.iter().rev().map(|format| format.description()));
            let last = known.pop().unwrap_or_default();
            let known = known.join(", ");
            Err(unknown(format!("is not a kind of file that Tropo reads: {known}, or {last}")))
        }
    }

    /// The format of a file that is named as terrain. Tropo's own reader has the best message for one
    /// that no added format claims, and also takes a folder that holds other files too.
    pub(crate) fn of_terrain(&self, path: &Path) -> &dyn Format {
        self.added_for(path).unwrap_or(&raster::Rasters)
    }

    /// The same, of a file that is named as a route.
    pub(crate) fn of_route(&self, path: &Path) -> &dyn Format {
        self.added_for(path).unwrap_or(&track::Routes)
    }

    fn added_for(&self, path: &Path) -> Option<&dyn Format> {
        let found = self.identify(path).ok().filter(|found| found.kind == FileKind::Other)?;
        Some(self.get(found))
    }

    /// Reads files of any formats, each format's together.
    pub(crate) fn read_all(
        &self,
        paths: &[&Path],
        contents: &mut Contents,
    ) -> Result<(), FileError> {
        let mut groups = vec![Vec::new(); self.all.len()];
        for path in paths {
            let found = self.identify(path)?;
            groups[found.index].push(path.to_path_buf());
            contents.kinds.push((path.to_path_buf(), found.kind));
        }
        for (format, group) in self.all.iter().zip(groups).filter(|(_, group)| !group.is_empty()) {
            let _span =
                bevy::log::info_span!("read files", format = format.description()).entered();
            let count_before = contents.count();
            format.read_together(&group, contents)?;
            let is_added = contents.kinds.contains(&(group[0].clone(), FileKind::Other));
            if is_added && contents.count() == count_before {
                return Err(FileError::new(
                    &group[0],
                    format!("is {}, but holds nothing to show", format.description()),
                ));
            }
        }
        Ok(())
    }
}

impl fmt::Debug for Formats {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.iter().map(Format::description)).finish()
    }
}
