//! What can go wrong with a blob or a shark.

use std::io;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// Too few sharks, or none that answers. Worth trying again later.
    #[error("{0}")]
    Unavailable(String),
    #[error("the storage is full")]
    Full,
    #[error("the blob is missing")]
    Missing,
    #[error("the blob is damaged: {0}")]
    Corrupt(String),
    /// A wrong secret, cluster, identity, version or setting. Trying again will not help.
    #[error("{0}")]
    Refused(String),
    #[error("disk error: {0}")]
    Io(io::Error),
}

/// Which end of a copy failed.
#[derive(Debug, thiserror::Error)]
pub enum CopyError {
    #[error(transparent)]
    Source(Error),
    #[error(transparent)]
    Target(Error),
}

pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    /// Whether the shark answered, and its copy is no good.
    pub fn is_damage(&self) -> bool {
        matches!(self, Self::Missing | Self::Corrupt(_) | Self::Io(_))
    }

    /// A failure to reach a shark. HTTP clients keep the useful words in the error's sources.
    pub(super) fn unreachable(error: &(dyn std::error::Error + 'static)) -> Self {
        let causes: Vec<_> = std::iter::successors(Some(error), |e| e.source()).map(ToString::to_string).collect();
        Self::Unavailable(causes.join(": "))
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => Self::Full,
            _ => Self::Io(error),
        }
    }
}

impl From<rustix::io::Errno> for Error {
    fn from(errno: rustix::io::Errno) -> Self {
        io::Error::from(errno).into()
    }
}

impl From<tokio::task::JoinError> for Error {
    fn from(error: tokio::task::JoinError) -> Self {
        Self::Io(io::Error::other(error))
    }
}
