//! Where a result may be written: never over what the scene was read from, nor over a scene.

use std::path::{Path, PathBuf};

use super::TropoScene;
use crate::FileError;
use crate::coverage::Pattern;
use crate::formats::export::ExportFormat;
use crate::formats::{FileKind, check_writable, paths, raster};

impl TropoScene {
    /// Every file that it was read from.
    pub fn files(&self) -> Vec<PathBuf> {
        let pictures = self.imagery.iter().map(|(source, _)| source);
        let sources = self.terrain.iter().filter_map(|(source, _)| source.as_ref()).chain(pictures);
        let mut named = Vec::from_iter(sources.filter_map(|source| source.path()));
        // All of a folder's files have the folder as their source.
        named.dedup();
        let rasters = named.into_iter().flat_map(|path| match path.is_dir() {
            true => raster::files_in(path).unwrap_or_default(),
            false => vec![path.to_owned()],
        });
        let patterns =
            self.emitters.iter().filter_map(|(_, emitter, _)| match &emitter.antenna.pattern {
                Pattern::Measured(measured) => measured.file(),
                _ => None,
            });
        let radio_files = self.site_files.iter().map(PathBuf::as_path).chain(patterns);
        let mut files = Vec::from_iter(self.path.clone());
        files.extend(rasters.flat_map(|path| raster::sidecars(&path).into_iter().chain([path])));
        files.extend(radio_files.flat_map(with_splat_siblings));
        files.extend(self.layers.iter().flat_map(|layer| layer.files()).cloned());
        files.extend(self.tracks.iter().map(|(path, _)| path.clone()));
        files
    }

    /// Checks, before the work is done, that a result can be written, and replaces neither one of
    /// [its files](Self::files) nor any scene.
    pub fn check_destination(&self, path: &Path) -> Result<(), FileError> {
        let refusal = |cause: &str| {
            Err(FileError::new(path, format!("{cause}. Choose another name for the result")))
        };
        if path.is_file() {
            let kind = FileKind::of(path).ok();
            let is_read = |input: &PathBuf| {
                paths::is_same_file(input, path)
                    || kind == Some(FileKind::Radar) && paths::is_within(path, input)
            };
            if self.files().iter().any(is_read) {
                return refusal("is also an input");
            } else if kind == Some(FileKind::Scene) {
                return refusal("is a scene");
            }
        }
        if paths::has_ending(path, &["ron"]) {
            return refusal("is the name of a scene");
        }
        check_writable(path)
    }

    /// The same for an export of its coverage, with the files that go beside that. Returns its format.
    pub fn check_export(&self, path: &Path) -> Result<ExportFormat, FileError> {
        self.check_destination(path)?;
        let format = ExportFormat::of(path)?;
        format.sidecars(path).iter().try_for_each(|sidecar| self.check_destination(sidecar))?;
        Ok(format)
    }
}

/// SPLAT! keeps one site in several files of one name.
fn with_splat_siblings(path: &Path) -> Vec<PathBuf> {
    const ENDINGS: [&str; 4] = ["qth", "lrp", "az", "el"];
    if paths::has_ending(path, &ENDINGS) {
        ENDINGS.iter().filter_map(|ending| paths::beside(path, ending)).collect()
    } else {
        vec![path.to_owned()]
    }
}
