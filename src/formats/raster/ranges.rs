//! Files that are read a part at a time, long after they were opened.

use std::fs::{File, Metadata};
use std::io::{Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

pub(crate) const CHANGED: &str = "has changed since it was opened. Open it again";

/// The bytes of a file, on a disk or on a server.
pub(crate) trait Ranges: Send + Sync {
    fn length_bytes(&self) -> u64;

    /// They lie within its length. An error continues a sentence that starts with the file's name.
    fn read(&self, offset: u64, count: usize) -> Result<Vec<u8>, String>;
}

/// A file as it was when it was opened. It is not kept open, since there may be thousands.
#[derive(Clone)]
pub struct LocalFile {
    /// No change of working folder affects it.
    pub path: PathBuf,
    stamp: (u64, Option<SystemTime>),
}

fn stamp_of(metadata: &Metadata) -> (u64, Option<SystemTime>) {
    (metadata.len(), metadata.modified().ok())
}

fn lost(error: std::io::Error) -> String {
    match error.kind() {
        std::io::ErrorKind::NotFound => "has been moved or deleted since it was opened".to_owned(),
        _ => format!("cannot be read any more: {error}"),
    }
}

impl LocalFile {
    /// `None` unless it is a plain file. A pipe cannot be read twice.
    pub fn of(path: &Path) -> Option<Self> {
        let metadata = path.metadata().ok().filter(Metadata::is_file)?;
        Some(Self { path: std::path::absolute(path).ok()?, stamp: stamp_of(&metadata) })
    }

    pub fn check(&self) -> Result<(), String> {
        let stamp = stamp_of(&self.path.metadata().map_err(lost)?);
        if stamp == self.stamp { Ok(()) } else { Err(CHANGED.to_owned()) }
    }

    /// As many of its first bytes as it has.
    pub fn start(&self, count: usize) -> Result<Vec<u8>, String> {
        self.read(0, self.length_bytes().min(count as u64) as usize)
    }
}

impl Ranges for LocalFile {
    fn length_bytes(&self) -> u64 {
        self.stamp.0
    }

    fn read(&self, offset: u64, count: usize) -> Result<Vec<u8>, String> {
        let (mut file, mut bytes) = (File::open(&self.path).map_err(lost)?, vec![0; count]);
        let outcome = file.seek(SeekFrom::Start(offset)).and_then(|_| file.read_exact(&mut bytes));
        // Afterwards, so that a change during the read is seen too.
        if stamp_of(&file.metadata().map_err(lost)?) != self.stamp {
            return Err(CHANGED.to_owned());
        }
        outcome.map(|()| bytes).map_err(lost)
    }
}
