//! A scene's elevation files and pictures, and what is said of each.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use bevy::prelude::{Local, Res, ResMut};

use super::document::TerrainSource;
use super::remote::url_of;
use super::{OpenScene, TropoScene};
use crate::FileError;
use crate::field::{Heightfield, Mosaic};
use crate::formats::contents::Hints;
use crate::formats::raster::{self, Raster, RasterOptions};
use crate::formats::{Contents, paths};
use crate::globe::Ground;

/// Whether a scene names so many files as terrain that each is read on demand.
pub(super) fn are_many(scene: &Path, terrain: &[TerrainSource]) -> bool {
    let named =
        terrain.iter().filter_map(TerrainSource::path).filter(|path| url_of(path).is_none());
    raster::are_many(&Vec::from_iter(named.filter_map(|path| paths::resolve(scene, path).ok())))
}

/// Shows what reading terrain on demand has come upon, each thing once.
pub(super) fn report_late_findings(
    ground: Res<Ground>,
    mut open: ResMut<OpenScene>,
    mut shown: Local<HashSet<String>>,
) {
    let before = std::mem::take(&mut *shown);
    for heights in ground.heightfields() {
        for warning in heights.late_warnings() {
            if !before.contains(&warning) {
                open.warnings.push(warning.clone());
            }
            shown.insert(warning);
        }
        if let Err(error) = heights.check() {
            let message = error.to_string();
            if !before.contains(&message) {
                open.report(Err(error));
            }
            shown.insert(message);
        }
    }
}

impl TropoScene {
    /// A file, a folder or an address that a scene names as terrain.
    pub(super) fn add_terrain(
        &mut self,
        scene: &Path,
        named: &Path,
        described: RasterOptions,
        is_among_many: bool,
    ) -> Result<(), FileError> {
        let inputs = self.inputs.clone();
        if url_of(named).is_some() && inputs.remote.allows(named) {
            return self.add_remote_terrain(named, described);
        } else if url_of(named).is_some() {
            self.terrain_request.push(TerrainSource::of_rasters(named.to_owned(), described));
            return Ok(());
        }
        let path = &paths::resolve(scene, named)?;
        let mut contents =
            Contents::new(&inputs.options, Some(Hints { raster: described, ..Hints::default() }));
        contents.has_many_rasters = is_among_many;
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
            self.add_raster_file(paths::anchored(&file.path), file.options, file.rasters);
        }
    }

    pub(super) fn add_raster_file(
        &mut self,
        path: PathBuf,
        options: RasterOptions,
        rasters: Vec<Raster>,
    ) {
        self.named_files.push(path.clone());
        let source = TerrainSource::of_rasters(path, options);
        for raster in rasters {
            match raster {
                Raster::Elevation(heights) => self.terrain.push((Some(source.clone()), heights)),
                Raster::Picture(picture) => self.imagery.push((source.clone(), picture)),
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
