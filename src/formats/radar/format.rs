//! Weather radar among the formats.

use std::path::{Path, PathBuf};

use crate::FileError;
use crate::formats::contents::FileLayer;
use crate::formats::fields::Fields;
use crate::formats::kind::is_netcdf_or_hdf5;
use crate::formats::raster;
use crate::formats::{Contents, FileKind, FileStart, Format};

pub(crate) struct RadarScans;

impl Format for RadarScans {
    fn description(&self) -> String {
        "a radar file".into()
    }

    fn kind(&self, _: &FileStart) -> FileKind {
        FileKind::Radar
    }

    fn recognises(&self, file: &FileStart) -> bool {
        let (path, start) = (file.path(), file.bytes());
        if let Some(kind) = file.folder_kind() {
            *kind == Ok(FileKind::Radar)
        } else if is_netcdf_or_hdf5(start) {
            super::is_polar(path, start, file.is_packed())
        } else {
            super::is_nexrad(start)
                && !raster::is_one(start)
                && !raster::may_be_srtm(path, file.length_bytes())
        }
    }

    fn read(&self, path: &Path, contents: &mut Contents) -> Result<(), FileError> {
        self.read_together(&[path.to_owned()], contents)
    }

    /// All of them make one layer.
    fn read_together(&self, paths: &[PathBuf], contents: &mut Contents) -> Result<(), FileError> {
        let (given, mut hints) = (contents.options(), contents.hints());
        hints.site = hints.site.or(given.site.clone());
        let budget_bytes = given.scan_budget_bytes.unwrap_or(super::DEFAULT_SCAN_BUDGET_BYTES);
        let scans = super::read_within(paths, hints.site.as_ref(), budget_bytes)?;
        contents.warnings.extend_from_slice(scans.warnings());
        contents.layers.push(FileLayer {
            files: paths.to_vec(),
            fields: Fields::Radar(scans),
            hints,
        });
        Ok(())
    }
}
