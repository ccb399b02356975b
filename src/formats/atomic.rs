//! Replaces a file whole or not at all, and leaves nothing behind if the program is stopped.

mod retry;

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use tempfile::TempPath;

use super::FileError;

const DRAFT_PREFIX: &str = ".tropo-";

/// The drafts that have a name, and so would outlive the program.
static NAMED_DRAFTS: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn named_drafts() -> MutexGuard<'static, Vec<PathBuf>> {
    NAMED_DRAFTS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Writes beside the file and then renames, so that a full disk or a kill leaves the old one whole.
pub fn write_atomically(
    path: &Path,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), FileError> {
    write_seekable_atomically(path, |out| write(out))
}

/// The same, for a format that is not written from its start to its end.
pub fn write_seekable_atomically(
    path: &Path,
    write: impl FnOnce(&mut BufWriter<&mut File>) -> io::Result<()>,
) -> Result<(), FileError> {
    let attempt = || {
        let mut draft = Draft::of(path)?;
        let mut buffered = BufWriter::new(&mut draft.file);
        write(&mut buffered)?;
        buffered.into_inner().map_err(io::IntoInnerError::into_error)?.sync_all()?;
        draft.replace_target()
    };
    attempt().map_err(|error| FileError::unwritable(path, &error))
}

/// Finds out whether a file could be written, before long work is spent on its contents.
pub fn check_writable(path: &Path) -> Result<(), FileError> {
    Draft::of(path).map(drop).map_err(|error| FileError::unwritable(path, &error))
}

/// Deletes every file that is half written, and ends the process. It is for a program's handler of Ctrl+C.
pub fn exit_without_partial_files(status: i32) -> ! {
    // The lock is held to the end, so that no other thread starts a draft.
    let drafts = named_drafts();
    for path in drafts.iter() {
        fs::remove_file(path).ok();
    }
    std::process::exit(status)
}

/// A file's next contents, in its folder and with its permissions.
struct Draft {
    file: File,
    /// `None` where the system has files with no name, which not even a kill leaves behind.
    name: Option<TempPath>,
    /// With links followed.
    target: PathBuf,
}

impl Draft {
    fn of(path: &Path) -> io::Result<Self> {
        let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
        let existing = fs::metadata(&target).ok();
        match &existing {
            Some(old) if !old.is_file() => {
                return Err(io::Error::other("it exists, and is not a plain file"));
            }
            Some(old) if old.permissions().readonly() => {
                return Err(io::Error::other("it is read-only"));
            }
            _ => {}
        }
        let draft = match nameless::create(folder_of(&target)) {
            Some(file) => Self { file, name: None, target },
            None => Self::named(target)?,
        };
        if let Some(old) = existing {
            draft.file.set_permissions(old.permissions())?;
        }
        Ok(draft)
    }

    fn named(target: PathBuf) -> io::Result<Self> {
        let mut drafts = named_drafts();
        // Opened as any new file is, so that it gets the usual permissions and not a temporary's.
        let made = tempfile::Builder::new()
            .prefix(DRAFT_PREFIX)
            .make_in(folder_of(&target), |path| File::create_new(path))?;
        let (file, name) = made.into_parts();
        drafts.retain(|earlier| earlier.exists());
        drafts.push(name.to_path_buf());
        Ok(Self { file, name: Some(name), target })
    }

    fn replace_target(self) -> io::Result<()> {
        let _uninterrupted = named_drafts();
        let mut name = match self.name {
            Some(name) => name,
            None => tempfile::Builder::new()
                .prefix(DRAFT_PREFIX)
                .make_in(folder_of(&self.target), |path| nameless::link(&self.file, path))?
                .into_temp_path(),
        };
        // Windows renames no file that is open.
        drop(self.file);
        retry::rename(&name, &self.target)?;
        name.disable_cleanup(true);
        Ok(())
    }
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

#[cfg(target_os = "linux")]
mod nameless {
    use std::fs::File;
    use std::io;
    use std::os::fd::AsRawFd;
    use std::path::{Path, PathBuf};

    use rustix::fs::{AtFlags, CWD, Mode, OFlags};

    fn handle_of(file: &File) -> PathBuf {
        format!("/proc/self/fd/{}", file.as_raw_fd()).into()
    }

    /// `None` on a file system that has no such files, as NFS has none.
    pub fn create(folder: &Path) -> Option<File> {
        let flags = OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC;
        let file = File::from(rustix::fs::open(folder, flags, Mode::from_raw_mode(0o666)).ok()?);
        handle_of(&file).exists().then_some(file)
    }

    pub fn link(file: &File, path: &Path) -> io::Result<()> {
        Ok(rustix::fs::linkat(CWD, handle_of(file), CWD, path, AtFlags::SYMLINK_FOLLOW)?)
    }
}

#[cfg(not(target_os = "linux"))]
mod nameless {
    use std::fs::File;
    use std::io;
    use std::path::Path;

    pub fn create(_folder: &Path) -> Option<File> {
        None
    }

    pub fn link(_file: &File, _path: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_write_that_fails_halfway_leaves_the_old_file_and_nothing_else() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("scene.ron");
        fs::write(&path, "old").unwrap();
        let error = write_atomically(&path, |out| {
            out.write_all(&[b'x'; 100_000])?;
            assert_eq!(fs::read(&path).unwrap(), b"old");
            Err(io::ErrorKind::StorageFull.into())
        });
        assert!(error.unwrap_err().to_string().contains("scene.ron: cannot be written"));
        assert_eq!(fs::read(&path).unwrap(), b"old");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }

    #[cfg(unix)]
    #[test]
    fn a_link_stays_a_link_and_permissions_are_kept() {
        use std::os::unix::fs::{PermissionsExt, symlink};
        let folder = tempfile::tempdir().unwrap();
        let (file, link) = (folder.path().join("file"), folder.path().join("link"));
        fs::write(&file, "old").unwrap();
        fs::set_permissions(&file, fs::Permissions::from_mode(0o640)).unwrap();
        symlink(&file, &link).unwrap();
        write_atomically(&link, |out| out.write_all(b"new")).unwrap();
        assert!(link.is_symlink());
        assert_eq!(fs::read(&file).unwrap(), b"new");
        assert_eq!(fs::metadata(&file).unwrap().permissions().mode() & 0o777, 0o640);
    }

    #[test]
    fn a_named_draft_is_known_to_the_interrupt_and_replaces_its_target() {
        let folder = tempfile::tempdir().unwrap();
        let target = folder.path().join("result.csv");
        let mut draft = Draft::named(target.clone()).unwrap();
        assert!(named_drafts().contains(&draft.name.as_ref().unwrap().to_path_buf()));
        draft.file.write_all(b"new").unwrap();
        draft.replace_target().unwrap();
        assert_eq!(fs::read(&target).unwrap(), b"new");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
