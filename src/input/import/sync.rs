//! Brings an index up to date with the files and folders that it was given.

use std::collections::{HashMap, HashSet};
use std::ffi::OsStr;
use std::io;
use std::path::{Path, PathBuf};

use super::{Import, Imported, Planned};
use crate::index::Watermark;
use crate::input::folder::FolderEntry;
use crate::input::known::{KnownFile, KnownInput, KnownInputs, anchored};
use crate::input::listed::{InputKind, Listed, Progress, below};
use crate::input::stamp::Stamp;
use crate::input::{Documents, InputOptions};
use crate::segment::Place;
use crate::{Error, Result, Writer};

/// How to [sync](Writer::sync) an index.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct SyncOptions {
    forgotten: Vec<PathBuf>,
    skip_bad: bool,
}

impl SyncOptions {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Drops an input and its documents from the index. It need not exist any more.
    pub fn forget(mut self, input: impl Into<PathBuf>) -> Self {
        self.forgotten.push(input.into());
        self
    }

    /// Whether to go on past bad records in every input, and not only in those that were imported so.
    pub fn skip_bad(mut self, skip: bool) -> Self {
        self.skip_bad = skip;
        self
    }
}

impl Writer {
    /// Reads again the files that have changed or appeared in the [imported](Writer::import) inputs, and
    /// drops the documents that have gone from them. A file or folder that cannot be read keeps its
    /// documents.
    ///
    /// # Errors
    /// [`Error::MissingInput`] if a whole input has gone, and is not to be [forgotten](SyncOptions::forget).
    pub fn sync(&mut self, options: &SyncOptions) -> Result<Import<'_>> {
        let mut known = KnownInputs::load(self.catalog(), self.path())?;
        let mut state = SyncState { skips_bad: options.skip_bad, ..SyncState::default() };
        let mut forgotten = HashSet::new();
        for path in &options.forgotten {
            let wanted = anchored(path);
            if !known.inputs.iter().any(|input| input.path == wanted) {
                return Err(Error::UnknownInput { path: path.clone() });
            }
            forgotten.insert(wanted);
        }

        // A path that has turned from a file into a folder, or back, and was added again is two inputs.
        let on_disk = known.inputs.iter().zip(0..).filter(|(input, _)| input.kind != InputKind::Stream);
        let latest: HashMap<PathBuf, usize> =
            on_disk.map(|(input, position)| (input.path.clone(), position)).collect();

        let mut planned = Vec::new();
        for position in 0..known.inputs.len() {
            let input = &mut known.inputs[position];
            if forgotten.contains(&input.path)
                || latest.get(&input.path).is_some_and(|&latest| latest > position)
            {
                state.gone.extend(input.files.iter().map(|file| file.number));
                state.forgotten.insert(position);
            } else if input.kind != InputKind::Stream {
                let reading = input.options.clone().skip_bad(input.options.skip_bad || options.skip_bad);
                let mut listed =
                    list_again(input, &self.path().into_iter().fold(reading, InputOptions::exclude))?;
                state.gone.extend(gone_files(input, &listed));
                known.enrol(position, &mut listed);
                keep_changed(&mut known.inputs[position], &mut listed);
                planned.push(Planned { listed, input: position, replaces_unrecorded: false });
            }
        }
        state.turns = known.files().map(|file| file.number).zip(0..).collect();
        let mark = self.watermark()?;
        Import::start(self, known, mark, planned, Some(state))
    }
}

fn list_again(input: &mut KnownInput, options: &InputOptions) -> Result<Listed<'static>> {
    let path = input.path_from_here();
    let missing = |cause| Err(Error::MissingInput { path: path.clone(), cause });
    if path
        .metadata()
        .is_err_and(|error| matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::NotADirectory))
    {
        return missing("is missing");
    }
    let mut listed = Listed::at(&path, options)?;
    if listed.kind != input.kind {
        return missing(if input.kind == InputKind::File {
            "is no longer a file"
        } else {
            "is no longer a folder"
        });
    }
    let is_bare = listed.entries.is_empty() && listed.skipped.is_empty();
    if is_bare && listed.identity != input.identity && !input.files.is_empty() {
        return missing("is now another, empty folder, as when a drive is not mounted");
    }
    input.identity = listed.identity;
    (listed.label, listed.is_partial) = (input.label.clone(), true);
    listed.notices.clear();
    Ok(listed)
}

/// The known files that are not listed, unless they are in a folder that could not be.
fn gone_files(input: &KnownInput, listed: &Listed<'_>) -> Vec<u64> {
    let is_readable: HashMap<&OsStr, bool> =
        listed.entries.iter().map(|entry| (entry.path.as_os_str(), entry.stamp.is_ok())).collect();
    let is_gone = |path: &Path| {
        !is_readable.contains_key(path.as_os_str())
            && !path.ancestors().any(|folder| is_readable.get(folder.as_os_str()) == Some(&false))
    };
    input.files.iter().filter(|file| is_gone(&file.path)).map(|file| file.number).collect()
}

/// Leaves in the listing only the files that the index does not have as they are now.
fn keep_changed(input: &mut KnownInput, listed: &mut Listed<'_>) {
    let mut versions: HashMap<u64, _> =
        input.files.iter_mut().filter_map(|file| Some((file.number, file.version.as_mut()?))).collect();
    listed.entries.retain(|entry| match (versions.get_mut(&entry.number), &entry.stamp) {
        (Some(version), &Ok(now)) if version.is_current(now, || below(&listed.path, &entry.path)) => {
            version.stamp = now;
            false
        }
        _ => true,
    });
}

/// What a sync knows besides the files that it reads.
#[derive(Default)]
pub(super) struct SyncState {
    gone: HashSet<u64>,
    /// The places of the inputs to be dropped.
    forgotten: HashSet<usize>,
    /// By number, each file's place in the order in which a fresh build would read them.
    turns: HashMap<u64, usize>,
    /// The unchanged files in which an earlier file's record has taken a default id. They are read again.
    pub(super) displaced: HashSet<u64>,
    pub(super) skips_bad: bool,
}

impl SyncState {
    pub(super) fn is_gone(&self, file: u64) -> bool {
        self.gone.contains(&file)
    }

    /// Whether a fresh build would let the record at `holder` replace one with the same id at `other`.
    pub(super) fn outranks(&self, holder: Place, other: Place) -> bool {
        holder.has_own_id && self.comes_after(holder, other)
    }

    pub(super) fn comes_after(&self, place: Place, other: Place) -> bool {
        !self.is_gone(place.file) && self.turns.get(&place.file) > self.turns.get(&other.file)
    }

    pub(super) fn finish(
        &self,
        writer: &mut Writer,
        known: &mut KnownInputs,
        mark: Watermark,
        is_read: impl Fn(u64) -> bool,
        outcome: &mut Imported,
    ) -> Result<()> {
        // An id is vacated if it has lost the record that outranked the others with it.
        let mut vacated = HashSet::new();
        let is_outdated = |old: Place| is_read(old.file) || self.is_gone(old.file);
        writer.delete_by_place(mark, is_outdated, |writer, id, old| {
            let turn = |place: Place| self.turns.get(&place.file);
            if old.has_own_id && writer.place_of(id)?.is_none_or(|new| turn(new) < turn(old)) {
                vacated.insert(id.to_owned());
            }
            Ok(())
        })?;

        let mut position = 0..;
        known.inputs.retain(|_| position.next().is_some_and(|position| !self.forgotten.contains(&position)));
        known.inputs.iter_mut().for_each(|input| input.files.retain(|file| !self.is_gone(file.number)));
        outcome.files_gone = self.gone.len() as u64;
        if !vacated.is_empty() {
            let live = writer.count_by_file(mark, |file| !is_read(file))?;
            let has_lost = |file: &KnownFile| {
                !is_read(file.number) && live.get(&file.number).unwrap_or(&0) < &file.documents
            };
            outcome.added += self.restore(writer, known, has_lost, &vacated)?;
        }
        outcome.unrecorded = writer.count_unplaced(mark)?;
        Ok(())
    }

    /// Looks for the vacated ids in the unchanged files that have lost records, and adds the best of each.
    fn restore(
        &self,
        writer: &mut Writer,
        known: &KnownInputs,
        has_lost: impl Fn(&KnownFile) -> bool,
        vacated: &HashSet<String>,
    ) -> Result<u64> {
        let inputs = known.inputs.iter().filter(|input| input.kind != InputKind::Stream).map(|input| {
            let mut listed = Listed::new(&input.path_from_here(), input.kind, &input.options);
            listed.label.clone_from(&input.label);
            let entry = |file: &KnownFile| FolderEntry {
                number: file.number,
                ..FolderEntry::new(file.path.clone(), Ok(Stamp::default()))
            };
            listed.entries = input
                .files
                .iter()
                .filter(|file| file.version.is_some() && has_lost(file))
                .map(entry)
                .collect();
            listed
        });
        let (mut documents, mut restored) = (Documents::new(inputs.collect()), 0);
        while let Some(progress) = documents.advance() {
            match progress {
                Ok(Progress::Record(document, place)) if vacated.contains(document.id()) => {
                    let holder = writer.place_of(document.id())?;
                    if holder.is_none_or(|holder| holder.has_own_id && !self.outranks(holder, place)) {
                        writer.add_from(document, place)?;
                        restored += 1;
                    }
                }
                // A bad record was reported when its file was first read. A file that will not open has no line.
                Err(error) if !error.is_bad_record() || error.line().is_none() => return Err(error.into()),
                _ => {}
            }
        }
        Ok(restored)
    }
}
