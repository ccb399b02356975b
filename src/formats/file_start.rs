//! What a format has to recognise a file by.

use std::cell::OnceCell;
use std::io::Read;
use std::path::Path;

use super::archive::{self, Archive};
use super::table::{self, Sniffed};
use super::{FileError, FileKind, folder, has_ending, packed, text};

const START_BYTES: u64 = 1 << 16;

/// The name and the first bytes of a file, or the name of a folder.
pub struct FileStart<'a> {
    path: &'a Path,
    bytes: Vec<u8>,
    text: String,
    length_bytes: u64,
    is_packed: bool,
    is_folder: bool,
    members: Vec<String>,
    /// These two take a longer look, which several formats share.
    folder_kind: OnceCell<Result<FileKind, FileError>>,
    table: OnceCell<Option<Sniffed>>,
}

impl<'a> FileStart<'a> {
    /// Fails if the file cannot be read, or is empty.
    pub fn of(path: &'a Path) -> Result<Self, FileError> {
        let mut start = Self {
            path,
            bytes: Vec::new(),
            text: String::new(),
            length_bytes: 0,
            is_packed: false,
            is_folder: path.is_dir(),
            members: Vec::new(),
            folder_kind: OnceCell::new(),
            table: OnceCell::new(),
        };
        if start.is_folder {
            return Ok(start);
        }
        let (file, is_packed) = packed::open(path)?;
        start.is_packed = is_packed;
        start.length_bytes = file.metadata().map_or(0, |metadata| metadata.len());
        let outcome = packed::unpacked(file).take(START_BYTES).read_to_end(&mut start.bytes);
        if start.bytes.is_empty() {
            return Err(match outcome {
                Ok(_) => FileError::new(path, "is empty"),
                Err(error) if is_packed => packed::damaged(path, error),
                Err(error) => FileError::unreadable(path, &error),
            });
        }
        start.text = text::decode(&start.bytes).0;
        if archive::is_one(&start.bytes)
            && let Ok(archive) = Archive::open(path)
        {
            start.members = archive.members();
        }
        Ok(start)
    }

    /// Where it is.
    pub fn path(&self) -> &Path {
        self.path
    }

    /// Its first 64 KiB, unpacked if it is gzip or bzip2; none of a folder.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The same as text, from UTF-8, UTF-16 or Windows-1252, with no byte-order mark.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// Its length on disk.
    pub fn length_bytes(&self) -> u64 {
        self.length_bytes
    }

    /// Whether it is a folder.
    pub fn is_folder(&self) -> bool {
        self.is_folder
    }

    /// Whether any part of its name after a dot is one of these, in any letter case.
    pub fn is_named(&self, endings: &[&str]) -> bool {
        let name = self.path.file_name().unwrap_or_default().to_string_lossy();
        name.split('.')
            .skip(1)
            .any(|part| endings.iter().any(|ending| part.eq_ignore_ascii_case(ending)))
    }

    /// Whether it is a zip archive that holds a file with one of these endings.
    pub fn holds(&self, endings: &[&str]) -> bool {
        self.members.iter().any(|member| has_ending(Path::new(member), endings))
    }

    pub(super) fn is_packed(&self) -> bool {
        self.is_packed
    }

    pub(super) fn holds_raster(&self) -> bool {
        self.holds(&["hgt", "tif", "tiff", "asc", "dt0", "dt1", "dt2", "pgw", "jgw"])
    }

    /// `None` if it is a file.
    pub(super) fn folder_kind(&self) -> Option<&Result<FileKind, FileError>> {
        self.is_folder.then(|| self.folder_kind.get_or_init(|| folder::kind_of(self.path)))
    }

    /// What it is as a table, if it can be read as one.
    pub(super) fn as_table(&self) -> Option<&Sniffed> {
        let sniff = || (!self.is_folder).then(|| table::sniff(self.path, &self.bytes))?;
        self.table.get_or_init(sniff).as_ref()
    }
}
