//! Files: one module per format, from bytes to data and back.
//!
//! Each is a [`Format`] in the registry [`Formats`], to which an app can add its own.

pub mod antenna;
mod archive;
mod atomic;
pub(crate) mod contents;
pub(crate) mod date;
pub mod export;
pub(crate) mod fields;
mod file_start;
mod folder;
pub mod gif;
mod grid_file;
mod kind;
mod lines;
pub mod netcdf;
mod options;
mod packed;
pub(crate) mod paths;
pub mod pfl;
pub mod place;
pub mod png;
mod projection;
pub mod radar;
pub mod raster;
mod registry;
mod scene_file;
pub mod shards;
pub mod sites;
pub mod table;
pub(crate) mod text;
pub mod track;
pub(crate) mod units;

pub(crate) use atomic::write_atomically;
use atomic::write_seekable_atomically;
pub use atomic::{check_writable, exit_without_partial_files};
pub use contents::Contents;
pub use file_start::FileStart;
pub use grid_file::GridFile;
pub use kind::FileKind;
pub use options::ReadOptions;
use paths::{anchored, beside, has_ending, relative};
pub use registry::{Format, Formats};
pub(crate) use scene_file::ron_options;

use std::io::Read;
use std::path::Path;

use crate::FileError;
use crate::invalid::grouped;

/// Reads a whole file, unless it is larger than any sound one of its kind.
pub(crate) fn read_limited(path: &Path, limit_bytes: u64) -> Result<Vec<u8>, FileError> {
    let unreadable = |error| FileError::unreadable(path, &error);
    let file = std::fs::File::open(path).map_err(unreadable)?;
    let too_large = || {
        FileError::new(
            path,
            format!("is larger than the {} bytes allowed for its kind", grouped(limit_bytes)),
        )
        .with_kind(crate::FileErrorKind::TooLarge)
    };
    let length_bytes = file.metadata().map_err(unreadable)?.len();
    if length_bytes > limit_bytes {
        return Err(too_large());
    }
    // A pipe has no length to check beforehand.
    let mut bytes = Vec::new();
    // With no room for it all, reading fails in its own words.
    bytes.try_reserve_exact(length_bytes as usize + 1).ok();
    file.take(limit_bytes + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    if bytes.len() as u64 > limit_bytes { Err(too_large()) } else { Ok(bytes) }
}
