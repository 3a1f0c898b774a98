//! Everything that can go wrong, by cause.

use std::io;
use std::path::{Path, PathBuf};

/// The result of a call into this crate.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a call failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The query is malformed, or past a limit.
    #[error(transparent)]
    Query(#[from] crate::QueryError),

    /// The operating system refused a file operation.
    #[error("{}: {source}", path.display())]
    #[non_exhaustive]
    Io {
        /// The file or folder concerned.
        path: PathBuf,
        /// What the operating system said.
        source: io::Error,
    },

    /// A file of the index is not as it was written.
    #[error("{} is damaged: {cause}", path.display())]
    #[non_exhaustive]
    Damaged {
        /// The damaged file.
        path: PathBuf,
        /// What is wrong with it.
        cause: String,
    },

    /// A file was written by a later release, in a format that this one cannot read.
    #[error("{} has format version {version}, which is newer than this funneljit reads: upgrade it", path.display())]
    #[non_exhaustive]
    NewerFormat {
        /// The file.
        path: PathBuf,
        /// Its format version.
        version: u32,
    },

    /// A query has a phrase, and the index lacks the store that confirms phrases.
    #[error("a phrase cannot be confirmed, because the index was built with no store (--no-store)")]
    NoStore,

    /// An option has a value outside its range.
    #[error("{name} must be {expected}")]
    #[non_exhaustive]
    InvalidOption {
        /// The option.
        name: &'static str,
        /// The values it accepts.
        expected: &'static str,
    },

    /// A document or an index is past one of the documented limits.
    #[error("{what} is over the limit of {limit}")]
    #[non_exhaustive]
    Limit {
        /// What is too large.
        what: String,
        /// The limit, with its unit.
        limit: &'static str,
    },
}

impl Error {
    /// For `map_err`: names the file that an I/O error is about.
    pub(crate) fn io(path: &Path) -> impl FnOnce(io::Error) -> Error {
        move |source| Error::Io { path: path.to_owned(), source }
    }
}

/// Stored bytes that make no sense. Decoders return it, and the caller that knows the file names it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Damage(pub(crate) &'static str);

impl Damage {
    #[cold]
    pub(crate) fn in_file(self, path: &Path) -> Error {
        Error::Damaged { path: path.to_owned(), cause: self.0.to_owned() }
    }
}
