//! Files that are compressed as a whole, with gzip or bzip2.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, Write};
use std::path::Path;

use super::FileError;
use crate::invalid::grouped;

const GZIP: &[u8] = &[0x1f, 0x8b, 0x08];

pub fn is_packed(start: &[u8]) -> bool {
    start.starts_with(GZIP) || start.starts_with(b"BZh") && start.get(4..10) == Some(b"1AY&SY")
}

/// The file at its start, and whether it is compressed.
pub fn open(path: &Path) -> Result<(File, bool), FileError> {
    let attempt = || {
        let (mut file, mut start) = (File::open(path)?, Vec::new());
        Read::by_ref(&mut file).take(10).read_to_end(&mut start)?;
        file.rewind()?;
        Ok((file, is_packed(&start)))
    };
    attempt().map_err(|error| FileError::unreadable(path, &error))
}

/// The same bytes, decompressed if they are compressed.
pub fn unpacked<'a>(bytes: impl Read + 'a) -> Box<dyn Read + 'a> {
    let mut bytes = BufReader::with_capacity(1 << 16, bytes);
    // An error here comes again at the first read.
    match bytes.fill_buf().unwrap_or_default() {
        start if start.starts_with(GZIP) => Box::new(flate2::bufread::MultiGzDecoder::new(bytes)),
        start if is_packed(start) => Box::new(bzip2::bufread::MultiBzDecoder::new(bytes)),
        _ => Box::new(bytes),
    }
}

pub fn damaged(path: &Path, error: impl std::fmt::Display) -> FileError {
    FileError::new(path, damage(&error))
}

pub fn damage(error: &dyn std::fmt::Display) -> String {
    format!("is a damaged archive ({error}). The download may have been cut short")
}

pub fn too_large(path: &Path, limit_bytes: u64) -> FileError {
    let limit = grouped(limit_bytes);
    FileError::new(path, format!("unpacks to more than the {limit} bytes allowed for its kind"))
}

/// Decompressed in memory, if they are compressed.
pub fn unpack(path: &Path, bytes: Vec<u8>, limit_bytes: u64) -> Result<Vec<u8>, FileError> {
    if !is_packed(&bytes) {
        return Ok(bytes);
    }
    let (plain, damage) = salvage(path, &bytes, limit_bytes)?;
    damage.map_or(Ok(plain), |error| Err(damaged(path, error)))
}

/// As much as can be decompressed, and what stopped the rest.
pub fn salvage(
    path: &Path,
    bytes: &[u8],
    limit_bytes: u64,
) -> Result<(Vec<u8>, Option<io::Error>), FileError> {
    /// Anything longer is measured before it is given memory.
    const TRUSTED_BYTES: u64 = 100 << 20;
    let (mut plain, mut stream) = (Vec::new(), unpacked(bytes).take(limit_bytes + 1));
    let mut damage = stream.by_ref().take(TRUSTED_BYTES).read_to_end(&mut plain).err();
    let is_long = damage.is_none() && plain.len() as u64 == TRUSTED_BYTES;
    if is_long {
        // Damage is met again below.
        io::copy(&mut stream, &mut io::sink()).ok();
    }
    if stream.limit() == 0 {
        return Err(too_large(path, limit_bytes));
    }
    if is_long {
        plain.clear();
        damage = unpacked(bytes).read_to_end(&mut plain).err();
    }
    Ok((plain, damage))
}

/// Decompressed into a nameless temporary file, which goes when it is closed.
pub fn spool(path: &Path, bytes: impl Read, limit_bytes: u64) -> Result<File, FileError> {
    let no_room = |error: io::Error| {
        let folder = std::env::temp_dir();
        FileError::new(path, format!("cannot be unpacked into {}: {error}", folder.display()))
    };
    let (mut plain, mut copy) = (unpacked(bytes), tempfile::tempfile().map_err(no_room)?);
    let (mut buffer, mut total) = (vec![0; 1 << 18], 0);
    loop {
        let count = plain.read(&mut buffer).map_err(|error| damaged(path, error))?;
        total += count as u64;
        match count {
            0 => return Ok(copy),
            _ if total > limit_bytes => return Err(too_large(path, limit_bytes)),
            _ => copy.write_all(&buffer[..count]).map_err(no_room)?,
        }
    }
}
