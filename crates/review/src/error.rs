//! Why a command stopped.

use std::path::Path;

/// The result of a command.
pub type Result<T> = std::result::Result<T, Error>;

/// Why a command stopped, and whose fault it is.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// What the user typed or gave is wrong.
    #[error("{0}")]
    Invalid(String),
    /// Anything else.
    #[error("{0}")]
    Failed(String),
}

impl Error {
    /// Attaches `path` to a failure to read or write it.
    pub fn at<E: std::fmt::Display>(path: &Path) -> impl FnOnce(E) -> Self {
        move |error| Self::Failed(format!("{}: {error}", path.display()))
    }
}

impl From<runner::Error> for Error {
    fn from(error: runner::Error) -> Self {
        match error {
            runner::Error::Invalid(message) => Self::Invalid(message),
            other => Self::Failed(other.to_string()),
        }
    }
}

impl From<runner::Failure> for Error {
    fn from(failure: runner::Failure) -> Self {
        match failure {
            runner::Failure::BadInput(message) => Self::Invalid(message),
            other => Self::Failed(other.to_string()),
        }
    }
}

impl From<tables::Faults> for Error {
    fn from(faults: tables::Faults) -> Self {
        Self::Invalid(faults.to_string())
    }
}
