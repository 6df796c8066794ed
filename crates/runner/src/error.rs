//! Why a command could not start or finish.

use std::io;
use std::path::{Path, PathBuf};

/// A failure of the runner itself, as opposed to one of a stage.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The pipeline, or what was asked of it, is wrong. One fault a line.
    #[error("{0}")]
    Invalid(String),
    /// The artifacts are not those of the pipeline as it stands.
    #[error("{0}")]
    OutOfDate(String),
    /// A file could not be read or written.
    #[error("{}: {source}", path.display())]
    Io {
        /// The file.
        path: PathBuf,
        /// The system's reason.
        source: io::Error,
    },
}

impl Error {
    /// Attaches `path` to an I/O error.
    pub fn at(path: &Path) -> impl FnOnce(io::Error) -> Self {
        move |source| Self::Io { path: path.to_owned(), source }
    }

    pub(crate) fn is_read_only(&self) -> bool {
        let refusals = [io::ErrorKind::PermissionDenied, io::ErrorKind::ReadOnlyFilesystem];
        matches!(self, Self::Io { source, .. } if refusals.contains(&source.kind()))
    }
}

/// The fix for a name that is not among `known`: the near miss, or else the choices.
pub fn suggest(typed: &str, known: impl IntoIterator<Item: AsRef<str>>) -> String {
    let known: Vec<_> = known.into_iter().map(|name| name.as_ref().to_owned()).collect();
    let scored = known.iter().map(|name| (strsim::jaro_winkler(&typed.to_lowercase(), name), name));
    match scored.filter(|&(score, _)| score > 0.85).max_by(|a, b| a.0.total_cmp(&b.0)) {
        Some((_, near)) => format!("Did you mean `{near}`?"),
        None if known.is_empty() => "There are none to choose from".into(),
        None => format!("Choose from {}", known.join(", ")),
    }
}
