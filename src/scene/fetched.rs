//! The cache deletes its oldest files, so a saved scene gets its own copy of each one that it names.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use crate::FileError;
use crate::formats::{paths, write_atomically};

/// The file that a scene at `scene` should name in place of `file`, which may be `file` itself.
pub fn keep_beside(scene: &Path, file: &Path) -> Result<PathBuf, FileError> {
    let is_fetched = file.iter().any(|part| part == paths::DOWNLOADS_FOLDER);
    let Some(name) = file.file_name().filter(|_| is_fetched) else { return Ok(file.to_owned()) };
    let mut folder = scene.file_stem().unwrap_or_default().to_owned();
    folder.push("-files");
    let folder = paths::anchored(scene).with_file_name(folder);
    let copy = folder.join(name);
    let length = |path: &Path| {
        path.metadata().ok().filter(|metadata| metadata.is_file()).map(|metadata| metadata.len())
    };
    match (length(file), length(&copy)) {
        // The edits are still worth saving.
        (None, None) => return Ok(file.to_owned()),
        (Some(_), None) => {
            fs::create_dir_all(&folder).map_err(|error| FileError::unwritable(&folder, &error))?;
            // A link takes neither time nor room, but cannot reach another disk.
            fs::hard_link(file, &copy).or_else(|_| {
                let mut source =
                    File::open(file).map_err(|error| FileError::unreadable(file, &error))?;
                write_atomically(&copy, |out| std::io::copy(&mut source, out).map(drop))
            })?;
        }
        (Some(fetched), Some(kept)) if fetched != kept => {
            let cause =
                "is in the way of the fetched file of that name, so the scene was not saved";
            return Err(FileError::new(&copy, cause));
        }
        (_, Some(_)) => {}
    }
    Ok(copy)
}
