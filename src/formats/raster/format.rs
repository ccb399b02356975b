//! Elevation files and pictures among the formats.

use std::path::{Path, PathBuf};

use super::{Raster, RasterOptions};
use crate::FileError;
use crate::formats::contents::FileRasters;
use crate::formats::table::{Preview, Role};
use crate::formats::{Contents, FileKind, FileStart, Format};

pub(crate) struct Rasters;

impl Format for Rasters {
    fn description(&self) -> String {
        "an elevation file, a georeferenced picture".into()
    }

    fn kind(&self, _: &FileStart) -> FileKind {
        FileKind::Raster
    }

    fn recognises(&self, file: &FileStart) -> bool {
        match file.folder_kind() {
            Some(kind) => *kind == Ok(FileKind::Raster),
            None => super::is_one(file.bytes()),
        }
    }

    /// An SRTM tile has no header, so its size or its name tells.
    fn suspects(&self, file: &FileStart) -> bool {
        file.bytes().starts_with(b"PK") && !file.is_named(&["xlsx", "ods"])
            || super::may_be_srtm(file.path(), file.length_bytes())
    }

    /// The options' coordinate system replaces a file's own, unless a scene names the file or a table
    /// needed that system. It is then tried only if the file cannot be read without it.
    fn read(&self, path: &Path, contents: &mut Contents) -> Result<(), FileError> {
        let given = contents.options();
        let mut options = contents.hints().raster;
        options.height_unit = options.height_unit.or(given.elevation_unit);
        if contents.saved.is_none() && !contents.tables.iter().any(|(_, table)| needs_crs(table)) {
            options.crs = given.crs.clone();
        }
        let mut outcome = read(path, &options, contents.has_many_rasters);
        if outcome.is_err() && options.crs.is_none() && given.crs.is_some() {
            options.crs = given.crs.clone();
            outcome = read(path, &options, contents.has_many_rasters);
        }
        let (rasters, warnings) = outcome?;
        contents.warnings.extend(warnings);
        contents.rasters.push(FileRasters { path: path.to_owned(), rasters, options });
        Ok(())
    }

    fn read_together(&self, paths: &[PathBuf], contents: &mut Contents) -> Result<(), FileError> {
        contents.has_many_rasters = super::are_many(paths);
        paths.iter().try_for_each(|path| self.read(path, contents))
    }

    /// A tile's place may be in the names of its folders.
    fn read_copy(
        &self,
        path: &Path,
        copy: &Path,
        contents: &mut Contents,
    ) -> Result<(), FileError> {
        let bytes = std::fs::read(copy).map_err(|error| FileError::unreadable(path, &error))?;
        match super::decode(path, bytes)? {
            Raster::Elevation(heights) => contents.add_terrain(path, heights),
            Raster::Picture(picture) => contents.add_picture(path, picture),
        }
        Ok(())
    }
}

/// With the warnings.
fn read(
    path: &Path,
    options: &RasterOptions,
    is_among_many: bool,
) -> Result<(Vec<Raster>, Vec<String>), FileError> {
    let mut warnings = Vec::new();
    let rasters = match path.is_dir() {
        true => super::read_folder(path, options, is_among_many, &mut warnings)?,
        false => vec![super::open(path, options, is_among_many, &mut warnings)?],
    };
    Ok((rasters, warnings))
}

fn needs_crs(table: &Preview) -> bool {
    let has_latitudes = table.mapping.columns.iter().any(|column| column.role == Role::Lat);
    table.mapping.crs.is_some() && !has_latitudes
}
