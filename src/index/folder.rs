//! An index's folder in the hands of its writer: claiming it, publishing commits, clearing up.

use std::collections::HashSet;
use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::disk;
use super::lock::Lock;
use super::manifest::{COUNTER_END, Manifest};
use super::names::{FolderContents, Name, Occupant};
use super::snapshot::read_manifest;
use crate::error::{Error, Result};

/// What a writer expects to find at its path.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Intent {
    Create,
    Replace,
    Open,
    OpenOrCreate,
}

impl Intent {
    fn admit(self, listing: &FolderContents, path: &Path) -> Result<()> {
        match (self, listing.occupant) {
            (Intent::Create, Occupant::Index) => Err(Error::AlreadyExists { path: path.to_owned() }),
            (Intent::Create, _) if listing.has_strangers => {
                Err(Error::AlreadyExists { path: path.to_owned() })
            }
            (_, Occupant::Index) => Ok(()),
            (Intent::Open, _) | (_, Occupant::Stranger) => Err(listing.why_no_manifest(path)),
            _ => Ok(()),
        }
    }
}

/// A locked folder. Dropping it removes what was written and not committed.
pub(super) struct Folder {
    path: PathBuf,
    /// No commit to this folder has succeeded yet.
    is_new: bool,
    /// The numbers from `first_file` to `next_file` are those that this writer has given out.
    first_file: u64,
    next_file: u64,
    /// The generation that was here, or zero if there was none to be read.
    found_generation: u64,
    lock: Lock,
    // Last, so that the lock file is closed before the folders are removed.
    made: MadeFolders,
}

impl Folder {
    pub(super) fn claim(path: &Path, intent: Intent) -> Result<Folder> {
        // Look before locking, so that no lock file appears in a folder that is not ours.
        intent.admit(&FolderContents::of(path)?, path)?;
        let absolute = std::path::absolute(path).map_err(Error::io(path))?;
        let made = MadeFolders::make(&absolute)?;
        let lock = Lock::acquire(&absolute)?;
        let listing = FolderContents::of(path)?;
        intent.admit(&listing, path)?;

        let found = read_manifest(path).and_then(|bytes| Manifest::decode(&bytes, path)).unwrap_or_default();
        let numbers = listing.ours.iter().filter_map(|name| name.number());
        let highest = numbers.filter(|&number| number < COUNTER_END / 2).max().unwrap_or(0);
        let next_file = found.next_file.max(highest + 1);
        let folder = Folder {
            path: absolute,
            is_new: listing.occupant != Occupant::Index,
            first_file: next_file,
            next_file,
            found_generation: found.generation,
            lock,
            made,
        };
        if folder.is_new {
            folder.clear()?;
            disk::create(&Name::FirstDraft.path(&folder.path))?;
        } else {
            folder.sweep();
        }
        Ok(folder)
    }

    pub(super) fn path(&self) -> &Path {
        &self.path
    }

    pub(super) fn is_new(&self) -> bool {
        self.is_new
    }

    pub(super) fn found_generation(&self) -> u64 {
        self.found_generation
    }

    pub(super) fn next_file(&self) -> u64 {
        self.next_file
    }

    /// Writes a durable file of this kind under a new number.
    pub(super) fn write(
        &mut self,
        kind: fn(u64) -> Name,
        contents: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<u64> {
        let number = self.take_number()?;
        let path = kind(number).path(&self.path);
        disk::fill(disk::create(&path)?, &path, contents).inspect_err(|_| {
            // The disk may be full, so give the space back at once.
            let _ = disk::remove(&path);
        })?;
        Ok(number)
    }

    /// Gives a committed segment of another index a new number here.
    pub(super) fn link_segment(&mut self, original: &Path) -> Result<u64> {
        let number = self.take_number()?;
        disk::link(original, &Name::Segment(number).path(&self.path))?;
        Ok(number)
    }

    /// Makes a manifest, whose files are durable, the state of the index. The rename is the commit.
    pub(super) fn publish(&mut self, manifest: &Manifest) -> Result<()> {
        self.lock.confirm()?;
        let draft = if self.is_new { Name::FirstDraft } else { Name::Draft }.path(&self.path);
        disk::fill(disk::overwrite(&draft)?, &draft, |out| out.write_all(&manifest.encode()))?;
        // Without this, a power cut could keep the rename and lose the name of a file that it lists.
        disk::sync_folder(&self.path)?;
        disk::rename(&draft, &Name::Manifest.path(&self.path))?;
        disk::sync_folder(&self.path)?;
        self.is_new = false;
        self.made.keep();
        self.remove_unlisted(Some(manifest), true).ok();
        Ok(())
    }

    fn take_number(&mut self) -> Result<u64> {
        self.lock.confirm()?;
        self.next_file += 1;
        Ok(self.next_file - 1)
    }

    /// Removes leftovers. They do no harm, so whatever stays is left to the next writer.
    fn sweep(&self) {
        let manifest = read_manifest(&self.path).and_then(|bytes| Manifest::decode(&bytes, &self.path));
        match manifest {
            Ok(manifest) => self.remove_unlisted(Some(&manifest), false).ok(),
            // An unread manifest may be whole, and list any file.
            Err(Error::Io { .. }) => None,
            Err(_) => self.remove_unlisted(None, false).ok(),
        };
    }

    /// Removes the files that the folder's manifest does not list. If the manifest is damaged, the
    /// files that were here before this writer are all that is left of the index, and they stay.
    fn remove_unlisted(&self, manifest: Option<&Manifest>, is_durable: bool) -> Result<()> {
        self.lock.confirm()?;
        let listed: HashSet<Name> = manifest.iter().flat_map(|manifest| manifest.files()).collect();
        let mut leftovers = FolderContents::of(&self.path)?.ours;
        leftovers.retain(|name| match name.number() {
            Some(_) if manifest.is_some() => !listed.contains(name),
            Some(number) => (self.first_file..self.next_file).contains(&number),
            None => *name == Name::Draft || (*name == Name::FirstDraft && manifest.is_some()),
        });
        if !is_durable && !leftovers.is_empty() {
            // A power cut could still bring back the manifest before this one, which needs them.
            disk::sync_folder(&self.path)?;
        }
        leftovers.iter().map(|name| disk::remove(&name.path(&self.path))).fold(Ok(()), Result::and)
    }

    /// Empties an index that was never finished, in an order that keeps it recognisable as one.
    fn clear(&self) -> Result<()> {
        self.lock.confirm()?;
        let manifest = Name::Manifest.path(&self.path);
        if manifest.is_file() {
            disk::rename(&manifest, &Name::FirstDraft.path(&self.path))?;
        }
        let mut names = FolderContents::of(&self.path)?.ours;
        names.retain(|&name| name != Name::Lock);
        names.sort_by_key(|&name| name == Name::FirstDraft);
        names.iter().try_for_each(|name| disk::remove(&name.path(&self.path)))
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        if !self.is_new {
            self.sweep();
        } else if self.clear().is_ok() {
            let _ = disk::remove(&Name::Lock.path(&self.path));
        }
    }
}

/// The folders made for a new index, outermost first. Dropping this removes those that are empty.
struct MadeFolders(Vec<PathBuf>);

impl MadeFolders {
    fn make(path: &Path) -> Result<MadeFolders> {
        let missing: Vec<&Path> = path.ancestors().take_while(|folder| !folder.exists()).collect();
        let mut made = MadeFolders(Vec::new());
        for folder in missing.into_iter().rev() {
            match fs::create_dir(folder) {
                Ok(()) => made.0.push(folder.to_owned()),
                Err(_) if folder.is_dir() => continue,
                Err(error) => return Err(Error::io(folder)(error)),
            }
            folder.parent().map_or(Ok(()), disk::sync_folder)?;
        }
        Ok(made)
    }

    fn keep(&mut self) {
        self.0.clear();
    }
}

impl Drop for MadeFolders {
    fn drop(&mut self) {
        for folder in self.0.iter().rev() {
            let _ = fs::remove_dir(folder);
        }
    }
}
