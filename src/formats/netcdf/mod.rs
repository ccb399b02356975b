//! Model output in NetCDF 3 and 4, by the CF, I/O API and WRF conventions.
//!
//! Each convention says where the cells of a variable are. `field` then reads them on demand.

mod cf;
pub(crate) mod dataset;
mod field;
mod ioapi;
pub(crate) mod time;
mod vertical;
mod wrf;
mod write;

use std::path::Path;
use std::sync::Arc;

pub use vertical::LevelHeights;
pub(super) use write::write_coverage;

use super::{FileError, GridFile};
use dataset::Dataset;

/// Reads what a file holds, but none of its values. It may be gzipped.
///
/// `levels` gives the heights of levels that the file only numbers.
pub fn read(path: &Path, levels: Option<&LevelHeights>) -> Result<GridFile, FileError> {
    contents(Dataset::open(path)?, levels)
}

/// The same, from the bytes of the file at `path`.
pub fn decode(path: &Path, bytes: &[u8]) -> Result<GridFile, FileError> {
    contents(Dataset::spooled(path, bytes)?, None)
}

fn contents(dataset: Dataset, levels: Option<&LevelHeights>) -> Result<GridFile, FileError> {
    let (dataset, mut warnings) = (Arc::new(dataset), Vec::new());
    let mut fields = if ioapi::is_followed_by(&dataset) {
        ioapi::fields(&dataset)?
    } else if wrf::is_followed_by(&dataset) {
        wrf::fields(&dataset)?
    } else {
        cf::fields(&dataset, &mut warnings)?
    };
    if let Some(levels) = levels {
        vertical::impose(levels, &mut fields).map_err(|cause| dataset.fault(cause))?;
    }
    let series = fields.into_iter().map(field::Field::into_series).collect::<Result<_, _>>()?;
    GridFile::new(dataset.path(), series, warnings)
}
