//! An index as a whole: a manifest over immutable files, the snapshots that read it and the writer
//! that changes it. `docs/format.md` describes the folder and the commit protocol.

mod batch;
mod check;
pub(crate) mod disk;
mod folder;
mod lock;
pub(crate) mod manifest;
pub(crate) mod names;
mod options;
mod policy;
mod reader;
mod slot;
mod snapshot;
pub(crate) mod stats;
mod supersede;
mod writer;

pub use options::WriterOptions;
pub use reader::{DocId, Index};
pub(crate) use snapshot::Part;
pub use writer::Writer;
