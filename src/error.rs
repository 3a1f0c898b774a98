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
        /// What the operating system said. The message includes it, so it is not also the next in a chain.
        // thiserror would make it the next if the name were not raw.
        r#source: io::Error,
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

    /// There is no index at a path that should hold one.
    #[error("{} is not an index: {cause}", path.display())]
    #[non_exhaustive]
    NotAnIndex {
        /// The path.
        path: PathBuf,
        /// What is there instead.
        cause: &'static str,
    },

    /// Something is already at the path of a new index.
    #[error("{} already exists", path.display())]
    #[non_exhaustive]
    AlreadyExists {
        /// The path.
        path: PathBuf,
    },

    /// Another writer, in this process or another, has the index open.
    #[error("{} is locked: another writer has it open", path.display())]
    #[non_exhaustive]
    Locked {
        /// The index's folder.
        path: PathBuf,
    },

    /// An option, or an index to append, differs from the index in a setting that is fixed.
    #[error("the index was created with a different {setting} setting, which cannot be changed")]
    #[non_exhaustive]
    Incompatible {
        /// The setting.
        setting: &'static str,
    },

    /// Compaction would take more memory than the writer may use.
    #[error(
        "compacting a segment needs {} MiB of memory, and the budget is {} MiB",
        needed.div_ceil(1 << 20),
        budget >> 20
    )]
    #[non_exhaustive]
    MemoryBudget {
        /// The bytes that it needs.
        needed: usize,
        /// The bytes that the writer may use.
        budget: usize,
    },

    /// The operating system refused to start threads.
    #[error("cannot start threads: {cause}")]
    #[non_exhaustive]
    Threads {
        /// What it said.
        cause: String,
    },

    /// An earlier failure cost the writer some uncommitted documents, so it refuses to go on.
    #[error("the writer lost uncommitted documents and must be opened again: {cause}")]
    #[non_exhaustive]
    WriterFailed {
        /// The earlier failure.
        cause: String,
    },

    /// A later commit has removed files of a pinned snapshot.
    #[error("{} has changed and no longer holds the snapshot of generation {generation}", path.display())]
    #[non_exhaustive]
    SnapshotGone {
        /// The index's folder.
        path: PathBuf,
        /// The generation of the pinned snapshot.
        generation: u64,
    },

    /// An input, or a record of one, could not be read.
    #[cfg(feature = "input")]
    #[error(transparent)]
    Input(#[from] crate::input::InputError),

    /// A file or folder that the index was given is no longer there, so syncing would drop all its documents.
    #[error("the input {} {cause}", path.display())]
    #[non_exhaustive]
    MissingInput {
        /// Where the input was.
        path: PathBuf,
        /// What is there instead.
        cause: &'static str,
    },

    /// A path is not one of the files and folders that the index was given.
    #[error("{} is not one of the index's inputs", path.display())]
    #[non_exhaustive]
    UnknownInput {
        /// The path.
        path: PathBuf,
    },

    /// A `DocId` is not that of a document in this snapshot.
    #[error("this snapshot has no document number {number}")]
    #[non_exhaustive]
    UnknownDocId {
        /// The number.
        number: u32,
    },

    /// A file was tokenized by a later release, with rules or a version of Unicode that this one lacks.
    #[error("{} needs a newer tokenizer or version of Unicode than this funneljit has: upgrade it", path.display())]
    #[non_exhaustive]
    NewerTokenizer {
        /// The file.
        path: PathBuf,
    },

    /// The index lacks the frequencies of words that ranking needs.
    #[error("the index cannot rank: {cause}")]
    #[non_exhaustive]
    CannotRank {
        /// Why it lacks them.
        cause: &'static str,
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
    /// The one cause that is no fault of the file's.
    pub(crate) const NEWER_TOKENIZER: Damage = Damage("its tokenizer is newer than ours");

    #[cold]
    pub(crate) fn in_file(self, path: &Path) -> Error {
        if self == Damage::NEWER_TOKENIZER {
            return Error::NewerTokenizer { path: path.to_owned() };
        }
        Error::Damaged { path: path.to_owned(), cause: self.0.to_owned() }
    }
}

#[cfg(test)]
#[test]
fn a_chain_of_errors_has_the_cause_once() {
    let error = Error::io(Path::new("a"))(io::Error::other("full"));
    assert_eq!(
        (error.to_string(), std::error::Error::source(&error).is_some()),
        ("a: full".to_owned(), false)
    );
}
