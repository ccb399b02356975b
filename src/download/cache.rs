use std::fs;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use crate::FileError;
use crate::formats::{paths, write_atomically};

/// Downloaded files on disk. A file is there whole or not at all.
#[derive(Clone, Debug, PartialEq)]
pub struct Cache {
    folder: PathBuf,
    limit_bytes: u64,
}

impl Default for Cache {
    /// 4 GB in `tropo` in the user's cache folder.
    fn default() -> Self {
        Self::new(&Self::usual_folder(), Self::USUAL_LIMIT_BYTES)
    }
}

impl Cache {
    /// The default's limit.
    pub const USUAL_LIMIT_BYTES: u64 = 4_000_000_000;

    /// The default's folder.
    pub fn usual_folder() -> PathBuf {
        dirs::cache_dir().unwrap_or_else(std::env::temp_dir).join("tropo")
    }

    /// Beyond the limit, the files that were used longest ago go.
    pub fn new(folder: &Path, limit_bytes: u64) -> Self {
        Self { folder: folder.join(paths::DOWNLOADS_FOLDER), limit_bytes }
    }

    /// No part can name another folder: whatever might is spelt out in hexadecimal.
    pub(crate) fn path(&self, parts: &[&str]) -> PathBuf {
        let safe = |part: &&str| -> String {
            let is_plain = |index: usize, byte: u8| {
                byte.is_ascii_alphanumeric() || b"-_".contains(&byte) || byte == b'.' && index > 0
            };
            let spelt = |(index, byte): (usize, u8)| {
                if is_plain(index, byte) {
                    char::from(byte).to_string()
                } else {
                    format!("%{byte:02x}")
                }
            };
            part.bytes().enumerate().map(spelt).collect()
        };
        self.folder.join(parts.iter().map(safe).collect::<PathBuf>())
    }

    /// Whether it holds a file, which then counts as just used.
    pub(crate) fn holds(&self, path: &Path) -> bool {
        fs::File::options()
            .append(true)
            .open(path)
            .and_then(|file| file.set_modified(SystemTime::now()))
            .is_ok()
            || path.is_file()
    }

    pub(crate) fn store(&self, path: &Path, bytes: &[u8]) -> Result<(), FileError> {
        fs::create_dir_all(path.parent().unwrap_or(&self.folder))
            .map_err(|error| FileError::unwritable(path, &error))?;
        write_atomically(path, |out| out.write_all(bytes))
    }

    /// Deletes the oldest files beyond the limit, but none that was used since a time.
    pub(crate) fn trim(&self, keep_since: SystemTime) {
        let (mut files, mut folders) = (Vec::new(), vec![self.folder.clone()]);
        while let Some(folder) = folders.pop() {
            // Links are not followed.
            for (entry, facts) in folder
                .read_dir()
                .into_iter()
                .flatten()
                .flatten()
                .filter_map(|entry| Some((entry.path(), entry.metadata().ok()?)))
            {
                match facts.is_dir() {
                    true => folders.push(entry),
                    false => {
                        files.push((facts.modified().unwrap_or(keep_since), facts.len(), entry))
                    }
                }
            }
        }
        files.sort();
        let mut total_bytes: u64 = files.iter().map(|file| file.1).sum();
        for (_, bytes, path) in files.into_iter().filter(|file| file.0 < keep_since) {
            if total_bytes > self.limit_bytes && fs::remove_file(path).is_ok() {
                total_bytes -= bytes;
            }
        }
    }
}
