//! A scene's elevation files and pictures, and what is said of each.

use std::path::Path;

use super::document::TerrainSource;
use super::{ReadOptions, TropoScene};
use crate::FileError;
use crate::field::{Heightfield, Mosaic};
use crate::formats::paths;
use crate::formats::raster::{self, Raster, RasterOptions};

impl TropoScene {
    /// A file or a folder that is named beside a scene. The options' coordinate system replaces
    /// its own only if it `overrides_crs`.
    pub(super) fn add_named_rasters(
        &mut self,
        path: &Path,
        options: &ReadOptions,
        overrides_crs: bool,
    ) -> Result<(), FileError> {
        let crs = options.crs.clone().filter(|_| overrides_crs);
        self.add_described_rasters(
            path,
            RasterOptions { crs, height_unit: options.elevation_unit },
            options,
        )
    }

    /// What cannot be read as it is `described` is tried with what the options add.
    pub(super) fn add_described_rasters(
        &mut self,
        path: &Path,
        mut described: RasterOptions,
        options: &ReadOptions,
    ) -> Result<(), FileError> {
        described.height_unit = described.height_unit.or(options.elevation_unit);
        let mut outcome = read(path, &described);
        if outcome.is_err() && described.crs.is_none() && options.crs.is_some() {
            described.crs = options.crs.clone();
            outcome = read(path, &described);
        }
        let (rasters, mut warnings) = outcome?;
        self.warnings.append(&mut warnings);
        self.named_files.push(paths::anchored(path));
        let source = TerrainSource::of_rasters(paths::anchored(path), described);
        for raster in rasters {
            match raster {
                Raster::Elevation(heights) => self.terrain.push((Some(source.clone()), heights)),
                Raster::Picture(picture) => self.imagery.push((source.clone(), picture)),
            }
        }
        Ok(())
    }

    /// Compares its elevation files where they overlap. One that plainly holds something else is
    /// left out, and a unit that is plainly wrong is corrected, with a warning. Any other
    /// disagreement is an error if it `may_ask`, and otherwise a warning.
    pub(super) fn reconcile_terrain(&mut self, may_ask: bool) -> Result<(), FileError> {
        let mut kept = Vec::from_iter(self.heightfields().cloned().map(Some));
        let warned_before = self.warnings.clone();
        raster::reconcile(&mut kept, may_ask, &mut self.warnings)?;
        self.terrain_never_asks = !may_ask && self.warnings != warned_before;
        self.keep_terrain(kept);
        Ok(())
    }

    /// Each heightfield as it is to be, or `None` to leave it out.
    fn keep_terrain(&mut self, kept: Vec<Option<Heightfield>>) {
        let sources = std::mem::take(&mut self.terrain).into_iter().map(|(source, _)| source);
        self.terrain =
            sources.zip(kept).filter_map(|(source, heights)| Some((source, heights?))).collect();
    }

    /// Compares its terrain with what is `open` already, which must stay as it is.
    pub(super) fn reconcile_with_open(&mut self, open: &[Heightfield]) -> Result<(), FileError> {
        let added = self.terrain.iter().find_map(|(source, _)| source.as_ref()?.path());
        let Some(added) = added.map(Path::to_owned) else { return Ok(()) };
        let mut kept = Vec::from_iter(self.heightfields().chain(open).cloned().map(Some));
        raster::reconcile(&mut kept, true, &mut self.warnings)?;
        let of_open = kept.split_off(self.terrain.len());
        if Mosaic::from_iter(of_open.into_iter().flatten()) != open.iter().cloned().collect() {
            let cause = "disagrees with terrain that is open, over the same ground. Close that in the Earth tab, or open both at once";
            return Err(FileError::new(&added, cause));
        }
        self.keep_terrain(kept);
        Ok(())
    }
}

/// With the warnings.
fn read(path: &Path, options: &RasterOptions) -> Result<(Vec<Raster>, Vec<String>), FileError> {
    let mut warnings = Vec::new();
    let rasters = match path.is_dir() {
        true => raster::read_folder(path, options, &mut warnings)?,
        false => vec![raster::read_with(path, options, &mut warnings)?],
    };
    Ok((rasters, warnings))
}
