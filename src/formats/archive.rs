//! Zip archives, as downloads come. Members are never written under their own names, so those
//! lead nowhere.

use std::fs::File;
use std::io::{BufReader, Read};
use std::path::{Path, PathBuf};

use zip::ZipArchive;

use super::{FileError, packed};

pub fn is_one(start: &[u8]) -> bool {
    start.starts_with(b"PK\x03\x04")
}

pub struct Archive {
    path: PathBuf,
    zip: ZipArchive<BufReader<File>>,
}

impl Archive {
    pub fn open(path: &Path) -> Result<Self, FileError> {
        let file = File::open(path).map_err(|error| FileError::unreadable(path, &error))?;
        let zip =
            ZipArchive::new(BufReader::new(file)).map_err(|error| packed::damaged(path, error))?;
        Ok(Self { path: path.to_owned(), zip })
    }

    /// The names of its files, sorted, without folders and the hidden twins that macOS adds.
    pub fn members(&self) -> Vec<String> {
        let is_visible_file = |name: &String| {
            name.rsplit(['/', '\\'])
                .next()
                .is_some_and(|last| !last.is_empty() && !last.starts_with('.'))
        };
        let names = self.zip.file_names().flatten().map(String::from);
        let mut members = Vec::from_iter(names.filter(is_visible_file));
        members.sort();
        members
    }

    /// The first bytes of a member, by which to tell what it is. Empty if it cannot be read.
    pub fn start_of(&mut self, member: &str, length_bytes: u64) -> Vec<u8> {
        let mut start = Vec::new();
        if let Ok(entry) = self.zip.by_name(member) {
            // Damage is reported when the member is read.
            packed::unpacked(entry).take(length_bytes).read_to_end(&mut start).ok();
        }
        start
    }

    /// A member, unpacked into a nameless temporary file whose cursor is at its end.
    pub fn spool(&mut self, member: &str, limit_bytes: u64) -> Result<File, FileError> {
        let entry = self.zip.by_name(member).map_err(|error| packed::damaged(&self.path, error))?;
        packed::spool(&self.path, entry, limit_bytes)
    }

    /// A member, unpacked in memory.
    pub fn read(&mut self, member: &str, limit_bytes: u64) -> Result<Vec<u8>, FileError> {
        let entry = self.zip.by_name(member).map_err(|error| packed::damaged(&self.path, error))?;
        if entry.size() > limit_bytes {
            return Err(packed::too_large(&self.path, limit_bytes));
        }
        let mut bytes = Vec::new();
        let outcome = entry.take(limit_bytes).read_to_end(&mut bytes);
        outcome.map_err(|error| packed::damaged(&self.path, error))?;
        packed::unpack(&self.path, bytes, limit_bytes)
    }
}
