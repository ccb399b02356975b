use std::path::Path;

use super::{FileError, Formats};

/// What a file is, judged by its content.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FileKind {
    /// A scene in RON.
    Scene,
    /// Terrain heights or a picture of the ground, or a folder of them.
    Raster,
    /// Values on a grid, in NetCDF.
    Grid,
    /// Rows of latitudes, longitudes and values.
    Table,
    /// A weather radar's scan or part of one, or a folder of them.
    Radar,
    /// Radio sites: a table of them, or the files of one for SPLAT!.
    Sites,
    /// An antenna's pattern.
    Antenna,
    /// A route in GPX, KML or KMZ. Such a file with only points is a table.
    Track,
    /// Of another [`Format`](super::Format).
    Other,
}

impl FileKind {
    /// Looks at the start of a file, with Tropo's own [`Formats`].
    pub fn of(path: &Path) -> Result<Self, FileError> {
        Formats::default().kind_of(path)
    }
}

pub(super) fn is_netcdf_or_hdf5(start: &[u8]) -> bool {
    start.starts_with(b"CDF") && start.get(3) < Some(&6) || start.starts_with(b"\x89HDF\r\n")
}
