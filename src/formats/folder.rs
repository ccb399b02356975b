//! Folders of data files.

use std::path::Path;

use super::{FileError, FileKind, raster};

/// What a folder is a folder of.
pub fn kind_of(folder: &Path) -> Result<FileKind, FileError> {
    Ok(if raster::files_in(folder)?.is_empty() { FileKind::Radar } else { FileKind::Raster })
}
