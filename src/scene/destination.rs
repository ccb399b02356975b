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
        let patterns =
            self.emitters.iter().filter_map(|(_, emitter, _)| match &emitter.antenna.pattern {
                Pattern::Measured(measured) => measured.file(),
                _ => None,
            });
        let mut files = Vec::from_iter(self.path.clone());
        files.extend(
            self.named_files.iter().map(PathBuf::as_path).chain(patterns).flat_map(files_read_for),
        );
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
            let kind = self.inputs.registries.formats.kind_of(path).ok();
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

/// A folder's rasters, and the files beside a raster, a table or a site for SPLAT! that say more of it.
fn files_read_for(path: &Path) -> Vec<PathBuf> {
    const OF_SPLAT: [&str; 4] = ["qth", "lrp", "az", "el"];
    if path.is_dir() {
        raster::files_in(path)
            .unwrap_or_default()
            .iter()
            .flat_map(|file| files_read_for(file))
            .collect()
    } else if paths::has_ending(path, &OF_SPLAT) {
        OF_SPLAT.iter().filter_map(|ending| paths::beside(path, ending)).collect()
    } else {
        raster::sidecars(path).into_iter().chain([path.to_owned()]).collect()
    }
}
