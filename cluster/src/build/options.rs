//! The choices made for a distributed build.

use funneljit::WriterOptions;
use serde::{Deserialize, Serialize};

const DEFAULT_PIECE_BYTES: u64 = 256 << 20;

/// Options for [`Session::build`](crate::Session::build).
#[derive(Clone, Debug, Serialize, Deserialize)]
#[must_use]
pub struct BuildOptions {
    pub(super) replace: bool,
    pub(super) piece_bytes: u64,
    pub(super) id_field: Option<String>,
    pub(super) skip_bad: bool,
    store: bool,
    memory: Option<usize>,
}

impl BuildOptions {
    /// The defaults.
    pub fn new() -> Self {
        BuildOptions {
            replace: false,
            piece_bytes: DEFAULT_PIECE_BYTES,
            id_field: None,
            skip_bad: false,
            store: true,
            memory: None,
        }
    }

    /// Whether to take the place of an index that is already there. The default is to refuse.
    pub fn replace(self, replace: bool) -> Self {
        BuildOptions { replace, ..self }
    }

    /// The most bytes of a JSON Lines file that one task indexes, give or take a line: 256 MiB by default.
    pub fn piece_bytes(self, piece_bytes: u64) -> Self {
        BuildOptions { piece_bytes, ..self }
    }

    /// Takes the id from this field instead of `id`.
    pub fn id_field(self, name: impl Into<String>) -> Self {
        BuildOptions { id_field: Some(name.into()), ..self }
    }

    /// Whether to leave bad records out and count them. By default the first one ends the build.
    pub fn skip_bad(self, skip_bad: bool) -> Self {
        BuildOptions { skip_bad, ..self }
    }

    /// Whether to keep the documents, as phrases and every column but `id` need. The default is to.
    pub fn store(self, store: bool) -> Self {
        BuildOptions { store, ..self }
    }

    /// The bytes of memory that each task may use. See [`WriterOptions::memory`].
    pub fn memory(self, bytes: usize) -> Self {
        BuildOptions { memory: Some(bytes), ..self }
    }

    /// A task has one of its executor's slots, so one thread. Merging would undo the partitions.
    pub(super) fn writer(&self) -> WriterOptions {
        let options = WriterOptions::new().store(self.store).threads(1).auto_compact(false);
        self.memory.into_iter().fold(options, WriterOptions::memory)
    }
}

impl Default for BuildOptions {
    fn default() -> Self {
        BuildOptions::new()
    }
}
