//! Model output in NetCDF 3 and 4, by the CF, I/O API and WRF conventions.
//!
//! Each convention says where and when the cells of a variable are, and what its levels are.
//! `heights` turns those into heights, `runs` sorts files into runs and their companions, and `field`
//! reads the steps on demand.

mod array;
mod cf;
mod chunks;
pub(crate) mod dataset;
mod field;
mod format;
mod heights;
mod ioapi;
mod member;
mod packing;
mod runs;
pub(crate) mod time;
mod vertical;
mod wrf;
mod write;
mod zone;

use std::path::{Path, PathBuf};

pub use runs::Run;
pub use vertical::LevelHeights;
pub(super) use write::write_coverage;

pub(super) use format::NetCdf;

use super::raster::Crs;
use super::{FileError, GridFile};
use dataset::Dataset;
use member::Opened;

/// What files of model output may leave unsaid.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct GridOptions {
    /// The heights of levels that a file only numbers.
    pub levels: Option<LevelHeights>,
    /// The zone of times that name none: an offset such as `-06:00`, or a name such as
    /// `America/Chicago`. Without it they are in UTC.
    pub time_zone: Option<String>,
    /// The coordinate system of a grid in `x` and `y` that names none.
    pub crs: Option<Crs>,
}

/// Reads what a file holds, but none of its values. It may be gzipped, or a zip archive of several.
///
/// `levels` gives the heights of levels that the file only numbers.
pub fn read(path: &Path, levels: Option<&LevelHeights>) -> Result<GridFile, FileError> {
    let options = GridOptions { levels: levels.cloned(), ..Default::default() };
    only_run(path, read_together(&[path.to_owned()], &options)?)
}

/// The same, from the bytes of the NetCDF file at `path`.
pub fn decode(path: &Path, bytes: &[u8]) -> Result<GridFile, FileError> {
    let opened = Opened::new(path, Dataset::spooled(path, bytes)?);
    only_run(path, runs::of(vec![opened], &GridOptions::default())?)
}

/// Reads files that were opened together, in any order, and sorts them into runs.
///
/// Files of the same fields at different times join. A companion, which is a file of meteorology on
/// a run's grid, lends the run its heights and its ground, and may serve several runs. The runs come
/// in the order of their first files.
pub fn read_together(paths: &[PathBuf], options: &GridOptions) -> Result<Vec<Run>, FileError> {
    let mut opened = Vec::new();
    for (index, path) in paths.iter().enumerate() {
        if !paths[..index].contains(path) {
            opened.extend(Opened::all_in(path)?);
        }
    }
    runs::of(opened, options)
}

fn only_run(path: &Path, runs: Vec<Run>) -> Result<GridFile, FileError> {
    let run = runs.into_iter().next();
    run.map(|run| run.grids).ok_or_else(|| FileError::new(path, "holds no model output"))
}
