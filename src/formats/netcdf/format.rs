//! Model output in NetCDF among the formats.

use std::path::{Path, PathBuf};

use super::{GridOptions, Run};
use crate::FileError;
use crate::formats::archive::{self, Archive};
use crate::formats::contents::{FileLayer, Hints};
use crate::formats::fields::Fields;
use crate::formats::kind::is_netcdf_or_hdf5;
use crate::formats::{Contents, FileKind, FileStart, Format};

pub(crate) struct NetCdf;

impl Format for NetCdf {
    fn description(&self) -> String {
        "a NetCDF file".into()
    }

    fn kind(&self, _: &FileStart) -> FileKind {
        FileKind::Grid
    }

    fn recognises(&self, file: &FileStart) -> bool {
        is_netcdf_or_hdf5(file.bytes())
            || archive::is_one(file.bytes()) && holds_model_output(file.path())
    }

    fn read(&self, path: &Path, contents: &mut Contents) -> Result<(), FileError> {
        self.read_together(&[path.to_owned()], contents)
    }

    fn read_together(&self, paths: &[PathBuf], contents: &mut Contents) -> Result<(), FileError> {
        let mut hints = contents.hints();
        for run in read_runs(paths, &mut hints, contents)? {
            contents.warnings.extend_from_slice(run.grids.warnings());
            let fields = Fields::Grids(run.grids);
            contents.layers.push(FileLayer { files: run.files, fields, hints: hints.clone() });
        }
        Ok(())
    }

    /// Its steps are read when they are shown, by when the copy is gone.
    fn read_copy(
        &self,
        path: &Path,
        copy: &Path,
        contents: &mut Contents,
    ) -> Result<(), FileError> {
        let bytes = std::fs::read(copy).map_err(|error| FileError::unreadable(path, &error))?;
        let file = super::decode(path, &bytes)?;
        contents.warnings.extend_from_slice(file.warnings());
        let (files, fields) = (vec![path.to_owned()], Fields::Grids(file));
        contents.layers.push(FileLayer { files, fields, hints: Hints::default() });
        Ok(())
    }
}

/// Completes the hints with what the files were read with. A time zone that is given beside a table
/// is the table's, unless the files cannot be read without it.
fn read_runs(
    paths: &[PathBuf],
    hints: &mut Hints,
    contents: &Contents,
) -> Result<Vec<Run>, FileError> {
    let given = contents.options();
    hints.levels = hints.levels.take().or(given.levels.clone());
    hints.crs = hints.crs.take().or(given.crs.clone());
    let read = |hints: &Hints| {
        let Hints { levels, time_zone, crs, .. } = hints.clone();
        super::read_together(paths, &GridOptions { levels, time_zone, crs })
    };
    if hints.time_zone.is_none() && given.time_zone.is_some() {
        if contents.is_beside_table
            && let Ok(runs) = read(hints)
        {
            return Ok(runs);
        }
        hints.time_zone = given.time_zone.clone();
    }
    read(hints)
}

fn holds_model_output(path: &Path) -> bool {
    Archive::open(path).is_ok_and(|mut archive| {
        archive.members().iter().any(|member| is_netcdf_or_hdf5(&archive.start_of(member, 8)))
    })
}
