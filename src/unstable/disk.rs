//! Hooks into the store: its file operations, and the files that a snapshot stands on.

use std::io;
use std::path::Path;

pub use crate::index::disk::DiskStep;
use crate::index::disk::{HOOK, Hook};
use crate::index::names::Name;
use crate::{Index, Result, Writer};

/// Runs `body`, and calls `hook` before each step that it takes on disk from this thread. An error
/// from the hook takes the place of the step.
pub fn with_disk_hook<T>(
    hook: impl FnMut(DiskStep, &Path) -> io::Result<()> + 'static,
    body: impl FnOnce() -> T,
) -> T {
    struct Restore(Option<Hook>);
    impl Drop for Restore {
        fn drop(&mut self) {
            HOOK.set(self.0.take());
        }
    }
    let _restore = Restore(HOOK.replace(Some(Box::new(hook))));
    body()
}

/// Does what a writer does when its batch fills the memory budget.
pub fn spill(writer: &mut Writer) -> Result<()> {
    writer.spill()
}

/// The sorted names of the files in a folder that holds this snapshot and nothing else.
pub fn file_names(index: &Index) -> Vec<String> {
    let names = index.manifest().files().chain([Name::Lock, Name::Manifest]);
    let mut names: Vec<String> = names.map(|name| name.to_string()).collect();
    names.sort();
    names
}
