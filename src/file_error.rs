//! The error for a file that could not be read or written.

use std::error::Error;
use std::fmt::{self, Display};
use std::io::{self, ErrorKind};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::Invalid;

/// What sort of fault a [`FileError`] is, for a program that must react to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum FileErrorKind {
    /// There is no such file.
    NotFound,
    /// The system would not give its bytes.
    Unreadable,
    /// It could not be written, or may not be.
    Unwritable,
    /// No registered format recognises it, or it names a kind of layer that is not registered.
    UnknownFormat,
    /// It is larger than its format's limit.
    TooLarge,
    /// A setting in it, or one given with it, is out of range. The source is an [`Invalid`].
    InvalidSetting,
    /// Its content is damaged, incomplete, or not what was asked for.
    Content,
}

/// Why a file could not be read or written. Its message names the file and the whole cause;
/// [`source`](Error::source) gives the error underneath, where there is one.
#[derive(Clone, Debug)]
pub struct FileError {
    path: PathBuf,
    line: Option<usize>,
    kind: FileErrorKind,
    cause: String,
    source: Option<Arc<dyn Error + Send + Sync>>,
}

impl FileError {
    /// A fault in the content of the file as a whole.
    pub fn new(path: &Path, cause: impl Display) -> Self {
        let (kind, cause) = (FileErrorKind::Content, cause.to_string());
        Self { path: path.to_owned(), line: None, kind, cause, source: None }
    }

    /// A fault in one line of a text file, counted from 1.
    pub fn at_line(path: &Path, line: usize, cause: impl Display) -> Self {
        Self { line: Some(line), ..Self::new(path, cause) }
    }

    /// The system's refusal to read a file.
    pub fn unreadable(path: &Path, error: &io::Error) -> Self {
        let cause = match error.kind() {
            ErrorKind::NotFound => "there is no such file".to_owned(),
            ErrorKind::IsADirectory => "is a folder, not a file".to_owned(),
            _ => format!("cannot be read: {error}"),
        };
        let kind = match error.kind() {
            ErrorKind::NotFound => FileErrorKind::NotFound,
            // A decoder's complaints come as these.
            ErrorKind::InvalidData | ErrorKind::UnexpectedEof => FileErrorKind::Content,
            _ => FileErrorKind::Unreadable,
        };
        Self::new(path, cause).with_kind(kind).with_source(copy_of(error))
    }

    pub(crate) fn unwritable(path: &Path, error: &io::Error) -> Self {
        let cause = match error.kind() {
            ErrorKind::NotFound => "its folder does not exist".to_owned(),
            // A failed temporary file's name would only confuse.
            kind if error.get_ref().is_some() && kind != ErrorKind::Other => kind.to_string(),
            _ => error.to_string(),
        };
        Self::new(path, format!("cannot be written: {cause}"))
            .with_kind(FileErrorKind::Unwritable)
            .with_source(copy_of(error))
    }

    /// A setting in the file that is out of range.
    pub fn invalid(path: &Path, invalid: Invalid) -> Self {
        Self::new(path, &invalid).with_kind(FileErrorKind::InvalidSetting).with_source(invalid)
    }

    /// The same, as another sort of fault.
    pub fn with_kind(self, kind: FileErrorKind) -> Self {
        Self { kind, ..self }
    }

    /// The same, with the error that led to it.
    pub fn with_source(self, source: impl Error + Send + Sync + 'static) -> Self {
        Self { source: Some(Arc::new(source)), ..self }
    }

    /// The same fault, of the file that this one is a copy of.
    pub(crate) fn with_path(self, path: &Path) -> Self {
        Self { path: path.to_owned(), ..self }
    }

    /// The same fault, as one of the line of a scene that names the file as `what`.
    pub(crate) fn named_in(self, scene: &Path, line: usize, what: &str) -> Self {
        Self::at_line(scene, line, format!("{what} {self}")).with_kind(self.kind).with_source(self)
    }

    /// The file.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The line at fault in a text file, counted from 1.
    pub fn line(&self) -> Option<usize> {
        self.line
    }

    /// What sort of fault it is.
    pub fn kind(&self) -> FileErrorKind {
        self.kind
    }
}

/// `io::Error` is not `Clone`.
fn copy_of(error: &io::Error) -> io::Error {
    match error.raw_os_error() {
        Some(code) => io::Error::from_raw_os_error(code),
        None => io::Error::new(error.kind(), error.to_string()),
    }
}

/// Errors are equal if their messages are.
impl PartialEq for FileError {
    fn eq(&self, other: &Self) -> bool {
        (&self.path, self.line, &self.cause) == (&other.path, other.line, &other.cause)
    }
}

impl Eq for FileError {}

// The source is only ever read.
impl UnwindSafe for FileError {}
impl RefUnwindSafe for FileError {}

impl Display for FileError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line {
            Some(line) => write!(f, "{}:{line}: {}", self.path.display(), self.cause),
            None => write!(f, "{}: {}", self.path.display(), self.cause),
        }
    }
}

impl Error for FileError {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        self.source.as_deref().map(|source| source as _)
    }
}
