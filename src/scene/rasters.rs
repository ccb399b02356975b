//! A scene's elevation files and pictures, and what is said of each.

use std::path::Path;

use super::TropoScene;
use super::document::TerrainSource;
use crate::FileError;
use crate::field::{Heightfield, Mosaic};
use crate::formats::contents::Hints;
use crate::formats::raster::{self, Raster, RasterOptions};
use crate::formats::{Contents, paths};

impl TropoScene {
    /// A file or a folder that a scene names as terrain.
    pub(super) fn add_terrain(
        &mut self,
        path: &Path,
        described: RasterOptions,
    ) -> Result<(), FileError> {
        let inputs = self.inputs.clone();
        let mut contents =
            Contents::new(&inputs.options, Some(Hints { raster: described, ..Hints::default() }));
        inputs.registries.formats.of_terrain(path).read(path, &mut contents)?;
        if contents.rasters.is_empty() {
            return Err(FileError::new(path, "holds no heights, and no picture of the ground"));
        }
        self.add_rasters(&mut contents);
        self.take_notes(contents);
        Ok(())
    }

    pub(super) fn add_rasters(&mut self, contents: &mut Contents) {
        for file in contents.rasters.drain(..) {
            self.named_files.push(paths::anchored(&file.path));
            let source = TerrainSource::of_rasters(paths::anchored(&file.path), file.options);
            for raster in file.rasters {
                match raster {
                    Raster::Elevation(heights) => {
                        self.terrain.push((Some(source.clone()), heights))
                    }
                    Raster::Picture(picture) => self.imagery.push((source.clone(), picture)),
                }
            }
        }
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
