use crate::FileError;

/// Why something could not be fetched.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum DownloadError {
    /// The server has no such thing.
    #[error("{0}: the server does not have it")]
    Missing(String),
    /// The address, and the status with which the server refuses it.
    #[error("{0}: the server refuses it with {1}")]
    Refused(String, u16),
    /// The address, and the cause.
    #[error("{0}: could not be fetched: {1}")]
    Failed(String, String),
    /// The cache could not be written.
    #[error(transparent)]
    Cache(#[from] FileError),
    /// What was asked for makes no sense, or there is none of it.
    #[error("{0}")]
    Request(String),
    /// Not one of the tiles could be had: how many were wanted, and why the first could not.
    #[error("no terrain tile could be had, of the {0} that were needed. {1}")]
    NoTiles(usize, Box<DownloadError>),
}

/// A request that failed, and whose fault that was.
pub(crate) struct Failure {
    pub error: DownloadError,
    pub kind: FailureKind,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum FailureKind {
    /// The server plainly said no.
    Denied,
    /// What it sent is not what was asked for.
    BadContent,
    /// It answered with an error of its own, or broke off.
    ServerFault,
    /// It could not be reached, or took too long.
    NoAnswer,
}

impl From<Failure> for DownloadError {
    fn from(failure: Failure) -> Self {
        failure.error
    }
}
