//! The radar files in a folder.

use std::path::{Path, PathBuf};

use crate::formats::{FileError, FileKind};

/// So many skipped files are named, and the rest are counted.
const MOST_NAMED: usize = 5;

/// In order of name. Why each other entry is passed over is added to `skipped`, but for hidden files
/// and the model data that the NEXRAD archive keeps beside its volumes.
pub fn files_in(folder: &Path, skipped: &mut Vec<FileError>) -> Result<Vec<PathBuf>, FileError> {
    let entries = folder
        .read_dir()
        .and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>, _>>());
    let mut files = entries.map_err(|error| FileError::unreadable(folder, &error))?;
    files.sort();
    files.retain(|file| {
        let name = file.file_name().unwrap_or_default().to_string_lossy();
        if name.ends_with("_MDM") {
            return false;
        }
        let cause = if file.is_dir() {
            "is a folder within the folder; name it too if it is wanted"
        } else if file.is_file() && FileKind::of(file) == Ok(FileKind::Radar) {
            return true;
        } else {
            "is not a radar file that can be read"
        };
        skipped.extend((!name.starts_with('.')).then(|| FileError::new(file, cause)));
        false
    });
    if files.is_empty() {
        Err(FileError::new(folder, "is a folder with no radar or elevation files in it"))
    } else {
        Ok(files)
    }
}

pub fn warnings(skipped: &[FileError]) -> impl Iterator<Item = String> {
    let named = skipped.iter().take(MOST_NAMED).map(|error| format!("skipped {error}"));
    let rest = skipped.len().saturating_sub(MOST_NAMED);
    named.chain(
        (rest > 0).then(|| format!("skipped {rest} more that cannot be read as radar files")),
    )
}
