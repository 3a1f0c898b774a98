//! Adds the documents of inputs to a writer, and keeps the index's catalog of where they came from.

mod given;
mod sync;

use std::collections::{HashMap, VecDeque};
use std::fmt;

pub use self::sync::SyncOptions;
use self::sync::SyncState;
use super::known::KnownInputs;
use super::labels::path_label;
use super::listed::{Listed, Progress};
use super::stamp::{FileVersion, Stamp};
use super::{Documents, InputError, Notice};
use crate::index::Watermark;
use crate::segment::Place;
use crate::{Document, Result, Writer};

/// Inputs on their way into an index, from [`Writer::import`] or [`Writer::sync`].
///
/// Iterate over it to follow its progress, call [`finish`](Import::finish), and then commit. An error
/// ends the reading. A file that was not read to its end keeps the documents that it had, and the next
/// sync reads it again.
#[must_use = "nothing is read until it is iterated over or finished"]
pub struct Import<'a> {
    writer: &'a mut Writer,
    known: KnownInputs,
    /// Divides the documents that were there before from those of this import.
    mark: Watermark,
    documents: Documents<'static>,
    /// By number, the files that are read.
    reads: HashMap<u64, FileRead>,
    sync: Option<SyncState>,
    steps: VecDeque<Result<ImportStep>>,
    has_ended: bool,
    outcome: Imported,
}

/// Something that has happened in an [`Import`].
#[derive(Debug)]
#[non_exhaustive]
pub enum ImportStep {
    /// A document was added.
    Added,
    /// A guess was made, or something was left out.
    Noticed(Notice),
    /// A bad record was skipped, as the options allow.
    Skipped(InputError),
}

/// What an [`Import`] did.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Imported {
    /// The files and streams that were read to their ends.
    pub files_read: u64,
    /// The files that have gone, and whose documents were dropped.
    pub files_gone: u64,
    /// The documents that were added.
    pub added: u64,
    /// Those of them that a later record of the import replaced, because it had the same id.
    pub repeats: u64,
    /// The bad records that were skipped.
    pub skipped: u64,
    /// After a sync, the documents that came from no recorded input, and so were left as they were.
    pub unrecorded: u64,
}

struct FileRead {
    /// The place of the file's input among the known ones.
    input: usize,
    stamp: Stamp,
    documents: u64,
    /// The hash of the version whose documents the index has, if it has those and no others.
    earlier_content: Option<u64>,
    /// The hash of its bytes, once all have been read.
    content: Option<u64>,
    /// Documents of unknown origin that have its default ids were read from an earlier version of it.
    replaces_unrecorded: bool,
}

/// An input to be read, and its place among the known ones.
struct Planned {
    listed: Listed<'static>,
    input: usize,
    replaces_unrecorded: bool,
}

impl<'a> Import<'a> {
    fn start(
        writer: &'a mut Writer,
        mut known: KnownInputs,
        mark: Watermark,
        planned: Vec<Planned>,
        sync: Option<SyncState>,
    ) -> Result<Self> {
        let mut reads = HashMap::new();
        for &Planned { ref listed, input, replaces_unrecorded } in &planned {
            for entry in &listed.entries {
                let stamp = entry.stamp.as_ref().copied().unwrap_or_default();
                reads.insert(
                    entry.number,
                    FileRead {
                        input,
                        stamp,
                        documents: 0,
                        earlier_content: None,
                        content: None,
                        replaces_unrecorded,
                    },
                );
            }
        }
        // The files' numbers must be on record before any document has one, in case there is no finish.
        if !reads.is_empty() {
            for file in known.files_mut() {
                if let Some(read) = reads.get_mut(&file.number) {
                    read.earlier_content = file.version.take().map(|version| version.content);
                }
            }
            writer.set_catalog(&known.encode())?;
        }
        let documents = Documents::new(planned.into_iter().map(|planned| planned.listed).collect());
        let (steps, has_ended, outcome) = Default::default();
        Ok(Import { writer, known, mark, documents, reads, sync, steps, has_ended, outcome })
    }

    /// How many bytes have been read so far, counted before decompression.
    pub fn bytes_read(&self) -> u64 {
        self.documents.bytes_read()
    }

    /// What [`bytes_read`](Self::bytes_read) will come to, unless an input is a stream.
    pub fn total_bytes(&self) -> Option<u64> {
        self.documents.total_bytes()
    }

    /// Reads whatever is left, and drops the documents that the files no longer hold.
    ///
    /// # Errors
    /// If a record is bad and may not be skipped, an input is unreadable, or the writer fails.
    pub fn finish(mut self) -> Result<Imported> {
        self.by_ref().try_for_each(|step| step.map(drop))?;
        let reads = &self.reads;
        let is_read = |file: u64| reads.get(&file).is_some_and(|read| read.content.is_some());
        let (sync, mut has_vacated_ids) = (self.sync.take(), false);
        match &sync {
            Some(sync) => sync.finish(self.writer, &mut self.known, self.mark, is_read, &mut self.outcome)?,
            None => {
                // A file may be overwritten with each new batch, so records with ids of their own stay.
                let is_same = |file: u64| reads[&file].content == reads[&file].earlier_content;
                let is_outdated = |old: Place| is_read(old.file) && (!old.has_own_id || is_same(old.file));
                self.writer.delete_by_place(self.mark, is_outdated, |writer, id, old| {
                    has_vacated_ids |= old.has_own_id && writer.place_of(id)?.is_none();
                    Ok(())
                })?;
            }
        }
        self.outcome.repeats = self.outcome.added - self.writer.live_since(self.mark)?;

        let leftovers = self.writer.count_by_file(self.mark, |file| is_read(file) || has_vacated_ids)?;
        let is_displaced = |file: u64| sync.as_ref().is_some_and(|sync| sync.displaced.contains(&file));
        for file in self.known.files_mut() {
            if let Some(&FileRead { stamp, documents, content: Some(content), .. }) = reads.get(&file.number)
            {
                file.version =
                    (!leftovers.contains_key(&file.number)).then_some(FileVersion { stamp, content });
                file.documents = documents;
            } else if is_displaced(file.number)
                || (has_vacated_ids && leftovers.get(&file.number).unwrap_or(&0) < &file.documents)
            {
                // It may have lost a document that should be there now, so the next sync reads it.
                file.version = None;
            }
        }
        if self.writer.catalog().is_some() || !self.known.inputs.is_empty() {
            self.writer.set_catalog(&self.known.encode())?;
        }
        if let Some(sync) = sync.filter(|sync| !sync.displaced.is_empty()) {
            let again = self.writer.sync(&SyncOptions::new().skip_bad(sync.skips_bad))?.finish()?;
            self.outcome.files_read += again.files_read;
            self.outcome.added += again.added;
        }
        Ok(self.outcome)
    }

    fn take(&mut self, progress: Result<Progress, InputError>) -> Result<Option<ImportStep>> {
        match progress {
            Ok(Progress::Record(document, place)) => self.add(document, place),
            Ok(Progress::EndOfFile { file, content }) => {
                self.reads.entry(file).and_modify(|read| read.content = Some(content));
                self.outcome.files_read += 1;
                Ok(None)
            }
            Err(error) if error.is_bad_record() && self.documents.skips_bad() => {
                self.outcome.skipped += 1;
                Ok(Some(ImportStep::Skipped(error)))
            }
            Err(error) => Err(error.into()),
        }
    }

    fn add(&mut self, mut document: Document, place: Place) -> Result<Option<ImportStep>> {
        self.reads.entry(place.file).and_modify(|read| read.documents += 1);
        if !place.has_own_id {
            self.make_id_free(&mut document, place)?;
        } else if let Some(sync) = &mut self.sync
            && let Some(holder) = self.writer.place_of(document.id())?
            && !self.reads.contains_key(&holder.file)
        {
            if sync.outranks(holder, place) {
                return Ok(None);
            }
            sync.displaced.extend(sync.comes_after(holder, place).then_some(holder.file));
        }
        self.writer.add_from(document, place)?;
        self.outcome.added += 1;
        Ok(Some(ImportStep::Added))
    }

    /// Labels keep the default ids of known files apart. But a folder can gain a file, and any record can
    /// spell such an id as its own.
    fn make_id_free(&self, document: &mut Document, place: Place) -> Result<()> {
        let is_free = |id: &str| -> Result<bool> {
            Ok(self.writer.place_of(id)?.is_none_or(|holder| {
                (holder.file == place.file && !holder.has_own_id)
                    || (holder.file == 0 && self.reads[&place.file].replaces_unrecorded)
                    || self.sync.as_ref().is_some_and(|sync| sync.is_gone(holder.file))
            }))
        };
        if is_free(document.id())? {
            return Ok(());
        }
        let input = &self.known.inputs[self.reads[&place.file].input];
        let rest = document.id().strip_prefix(&input.label).unwrap_or(document.id());
        let long = path_label(&input.given, input.kind) + rest;
        let (mut id, mut attempt) = (long.clone(), 1);
        while !is_free(&id)? {
            attempt += 1;
            id = format!("{long}~{attempt}");
        }
        document.set_id(&id);
        Ok(())
    }
}

impl Iterator for Import<'_> {
    type Item = Result<ImportStep>;

    fn next(&mut self) -> Option<Self::Item> {
        while self.steps.is_empty() && !self.has_ended {
            let progress = self.documents.advance();
            self.steps.extend(self.documents.take_notices().into_iter().map(ImportStep::Noticed).map(Ok));
            let step = progress.map(|progress| self.take(progress));
            self.has_ended = !matches!(step, Some(Ok(_)));
            self.steps.extend(step.and_then(Result::transpose));
        }
        self.steps.pop_front()
    }
}

impl fmt::Debug for Import<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Import").field("so_far", &self.outcome).finish_non_exhaustive()
    }
}
