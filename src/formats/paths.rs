//! Paths in a file are relative to that file, so that the two can move together.

mod windows;

use std::path::{Component, Path, PathBuf};

use self::windows::WindowsPath;
use crate::{FileError, FileErrorKind};

/// The cache's own. Only what is in it is ever deleted, so its name is none that a user's would have.
pub const DOWNLOADS_FOLDER: &str = "tropo-downloads";

/// Where a path that a scene names is. Scenes travel between systems, so either slash will do.
///
/// The scene may be a stranger's, so it may not lead to a device, a pipe or another machine.
pub fn resolve(scene: &Path, named: &Path) -> Result<PathBuf, FileError> {
    let beside = |named: &Path| scene.parent().unwrap_or(Path::new("")).join(named);
    let text = named.to_string_lossy();
    let path = if cfg!(windows) {
        let trusted_servers = std::env::var("TROPO_FILE_SERVERS").unwrap_or_default();
        let scene = std::path::absolute(scene).unwrap_or_default();
        let admitted = windows::admit(&scene.to_string_lossy(), &text, &trusted_servers);
        beside(admitted.map_err(|cause| FileError::new(named, cause))?.as_ref())
    } else if beside(named).exists() {
        beside(named)
    } else if WindowsPath::parse(&text).is_absolute() {
        let cause = "is a drive or a share of Windows. Name the file as this machine does, or relative to the scene";
        return Err(FileError::new(named, cause).with_kind(FileErrorKind::NotFound));
    } else {
        beside(text.replace('\\', "/").as_ref())
    };
    if path.metadata().is_ok_and(|metadata| !metadata.is_file() && !metadata.is_dir()) {
        return Err(FileError::new(&path, "is not a plain file or a folder"));
    }
    Ok(path)
}

/// The same file, by a path that no change of working folder affects.
pub fn anchored(path: &Path) -> PathBuf {
    let folder =
        path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    // The file itself may be a link whose name matters, as a tile's does.
    anchored_folder(folder)
        .zip(path.file_name())
        .map_or_else(|| path.to_owned(), |(folder, name)| folder.join(name))
}

fn anchored_folder(folder: &Path) -> Option<PathBuf> {
    let canonical = folder.canonicalize().ok();
    if !cfg!(windows) {
        return canonical;
    }
    let absolute = std::path::absolute(folder).ok()?;
    let Some(text) = absolute.to_str() else { return canonical };
    Some(windows::preferred(canonical.as_deref().and_then(Path::to_str), text).into())
}

/// How a scene at `scene` should name an anchored file.
pub fn relative(scene: &Path, file: &Path) -> PathBuf {
    let scene = anchored(scene);
    if cfg!(windows)
        && let Some(file) = file.to_str().map(WindowsPath::parse).filter(WindowsPath::is_absolute)
    {
        return file.seen_from(&WindowsPath::parse(&scene.to_string_lossy())).into();
    }
    let folder: Vec<Component> =
        scene.parent().map_or_else(Vec::new, |folder| folder.components().collect());
    let shared = folder.iter().zip(file.components()).take_while(|(a, b)| *a == b).count();
    let shares_a_folder = folder[..shared].iter().any(|part| matches!(part, Component::Normal(_)));
    if !shares_a_folder {
        return file.to_owned();
    }
    let climb = std::iter::repeat_n(Component::ParentDir, folder.len() - shared);
    let parts: Vec<_> =
        climb.chain(file.components().skip(shared)).map(|part| part.as_os_str()).collect();
    parts.join("/".as_ref()).into()
}

/// Whether a file's name ends in one of these, in any letter case.
pub fn has_ending(path: &Path, endings: &[&str]) -> bool {
    path.extension().is_some_and(|extension| {
        endings.iter().any(|ending| extension.eq_ignore_ascii_case(ending))
    })
}

/// The file of the same name with another ending, in either letter case, if there is one.
pub fn beside(path: &Path, ending: &str) -> Option<PathBuf> {
    let itself = has_ending(path, &[ending]).then(|| path.to_owned());
    let others =
        [ending.to_owned(), ending.to_uppercase()].map(|spelling| path.with_extension(spelling));
    itself.into_iter().chain(others).find(|candidate| candidate.is_file())
}

/// Whether a file that exists is anywhere under a folder.
pub fn is_within(file: &Path, folder: &Path) -> bool {
    file.canonicalize()
        .is_ok_and(|file| folder.canonicalize().is_ok_and(|folder| file.starts_with(folder)))
}

/// Whether both lead to one file that exists.
pub fn is_same_file(a: &Path, b: &Path) -> bool {
    a.canonicalize().is_ok_and(|a| b.canonicalize().is_ok_and(|b| a == b))
}
