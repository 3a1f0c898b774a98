//! One writer at a time. The operating system holds the lock, so a dead process cannot keep it.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

use super::names::Name;
use crate::error::{Error, Result};

pub(super) struct Lock {
    file: File,
    path: PathBuf,
}

impl Lock {
    pub(super) fn acquire(folder: &Path) -> Result<Lock> {
        let path = Name::Lock.path(folder);
        let file = File::options().write(true).create(true).truncate(false).open(&path);
        let file = file.map_err(Error::io(&path))?;
        let locked = || Error::Locked { path: folder.to_owned() };
        file.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => locked(),
            TryLockError::Error(source) => Error::io(&path)(source),
        })?;
        let lock = Lock { file, path };
        // A writer that abandons a new index removes the file, perhaps just after we opened it.
        lock.confirm().map_err(|_| locked())?;
        if lock.path.symlink_metadata().is_ok_and(|metadata| metadata.is_file() && metadata.len() > 0) {
            lock.file.set_len(0).map_err(Error::io(&lock.path))?;
        }
        Ok(lock)
    }

    /// Fails if the locked file has been removed, since the folder may then be another writer's.
    pub(super) fn confirm(&self) -> Result<()> {
        match (fs::metadata(&self.path), self.file.metadata()) {
            (Ok(named), Ok(held)) if is_same_file(&named, &held) => Ok(()),
            _ => Err(Error::io(&self.path)(io::Error::other("the file was removed while a writer held it"))),
        }
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        // Closing is not enough while a child that another thread has just forked shares the file.
        let _ = self.file.unlock();
    }
}

#[cfg(unix)]
fn is_same_file(a: &fs::Metadata, b: &fs::Metadata) -> bool {
    use std::os::unix::fs::MetadataExt;
    (a.dev(), a.ino()) == (b.dev(), b.ino())
}

#[cfg(not(unix))]
fn is_same_file(a: &fs::Metadata, b: &fs::Metadata) -> bool {
    a.created().ok() == b.created().ok()
}
