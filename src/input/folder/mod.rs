//! A folder, a document per text file.

mod listing;
mod rules;

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use self::listing::{FolderEntry, FolderListing, Skip, Skipped};
use super::charset::Charset;
use super::error::InputCause;
use super::notice::{Notice, Remark};
use super::record;
use super::stream::{self, Meter};
use super::{InputError, InputOptions, format};
use crate::Document;

/// Most binary files show themselves in this many bytes, and the rest of them is not read.
const PROBE_BYTES: u64 = 8 << 10;

pub(super) struct FolderReader {
    root: PathBuf,
    /// What ids start with, to tell this folder's files from another's.
    prefix: PathBuf,
    entries: std::vec::IntoIter<FolderEntry>,
    skipped: Skipped,
    legacy_files: u64,
    buffer: Vec<u8>,
    pub(super) notices: Vec<Notice>,
}

impl FolderReader {
    pub(super) fn open(root: &Path, options: &InputOptions) -> io::Result<Self> {
        let FolderListing { entries, skipped, dropped_catch_all } = FolderListing::of(root, options)?;
        let notice = dropped_catch_all.then(|| Notice::new(root, None, Remark::CatchAllIgnored));
        Ok(FolderReader {
            root: root.to_owned(),
            prefix: PathBuf::new(),
            entries: entries.into_iter(),
            skipped,
            legacy_files: 0,
            buffer: Vec::new(),
            notices: notice.into_iter().collect(),
        })
    }

    pub(super) fn size(&self) -> u64 {
        self.entries.as_slice().iter().filter_map(|entry| entry.size.as_ref().ok()).sum()
    }

    pub(super) fn relative_paths(&self) -> impl Iterator<Item = &Path> {
        self.entries.as_slice().iter().map(|entry| &*entry.path)
    }

    /// Starts every id with the folder's own path.
    pub(super) fn qualify_ids(&mut self) {
        self.prefix.clone_from(&self.root);
    }

    pub(super) fn next(
        &mut self,
        options: &InputOptions,
        meter: &Meter,
    ) -> Result<Option<Document>, InputError> {
        while let Some(FolderEntry { path: relative, size }) = self.entries.next() {
            let path = self.root.join(&relative);
            meter.add(size.map_err(|error| InputCause::from(error).in_entry(&path))?);
            match self.read(&path, &relative, options).map_err(|cause| cause.in_entry(&path))? {
                Some(document) => return Ok(Some(document)),
                None => self.skipped.count(Skip::Binary, &relative),
            }
        }
        let remarks = std::mem::take(&mut self.skipped).into_remarks();
        self.notices.extend(remarks.map(|remark| Notice::new(&self.root, None, remark)));
        Ok(None)
    }

    /// Returns `None` for a binary file.
    fn read(
        &mut self,
        path: &Path,
        relative: &Path,
        options: &InputOptions,
    ) -> Result<Option<Document>, InputCause> {
        let Some(mut charset) = self.load(path, options)? else { return Ok(None) };
        // One file in a strange encoding should not stop a whole tree, and most of its words are ASCII.
        let text = charset.decode(&self.buffer).unwrap_or_else(|_| {
            self.notices.push(Notice::new(path, None, Remark::DoubtfulEncoding));
            charset.salvage(&self.buffer).into()
        });
        if charset == Charset::Legacy {
            self.legacy_files += 1;
            if self.legacy_files == 1 {
                self.notices.push(Notice::new(path, None, Remark::Windows1252));
            }
        }
        let mut document = Document::new(path_id(&self.prefix.join(relative)));
        record::push_plain_text(&mut document, &text)?;
        Ok(Some(document))
    }

    /// Fills the buffer with a file's text, or returns `None` if it is binary: as for Git and grep,
    /// if it holds a zero byte.
    fn load(&mut self, path: &Path, options: &InputOptions) -> Result<Option<Charset>, InputCause> {
        let says_compressed =
            path.extension().and_then(|name| name.to_str()).is_some_and(format::is_compression);
        let (mut stream, charset) = match stream::open(Box::new(File::open(path)?), options.named_encoding())
        {
            Ok(opened) => opened,
            Err(InputCause::Io(error)) if says_compressed || error.raw_os_error().is_some() => {
                return Err(error.into());
            }
            // It only happens to start as compressed data or UTF-32 does.
            Err(_) => return Ok(None),
        };
        self.buffer.clear();
        stream.by_ref().take(PROBE_BYTES).read_to_end(&mut self.buffer)?;
        let has_zero = |bytes: &[u8]| memchr::memchr(0, bytes).is_some();
        if has_zero(&self.buffer) || format::binary_kind(&self.buffer).is_some() {
            return Ok(None);
        }
        stream.take(Document::MAX_BYTES as u64).read_to_end(&mut self.buffer)?;
        if has_zero(&self.buffer) {
            return Ok(None);
        }
        if self.buffer.len() > Document::MAX_BYTES { Err(InputCause::TooLarge) } else { Ok(Some(charset)) }
    }
}

/// A path as an id: with `/` between its parts on every system, and `\xNN` for bytes that are not UTF-8.
pub(super) fn path_id(path: &Path) -> String {
    let mut id = String::new();
    for chunk in path.as_os_str().as_encoded_bytes().utf8_chunks() {
        id.extend(chunk.valid().chars().map(|c| if std::path::is_separator(c) { '/' } else { c }));
        id.extend(chunk.invalid().escape_ascii().map(char::from));
    }
    id
}
