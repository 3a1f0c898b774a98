//! Segments: immutable files, each with the signatures, ids and contents of some documents.
//!
//! A document's *ordinal* is its number within the segment in the order added, and everything here is
//! stored by ordinal. Its [`Column`] is its place in the rows, which is how callers name it.
//! `docs/format-segment.md` gives the bytes.

#[cfg(any(feature = "cli", feature = "unstable"))]
pub(crate) mod bare;
mod blanks;
mod build;
mod container;
mod extras;
mod frequencies;
mod ids;
mod image;
mod lengths;
mod live;
mod mapping;
mod metadata;
mod origins;
mod packed;
mod pairs;
mod patterns;
mod phrase;
mod record;
mod scalars;
mod sequence;
mod settings;
mod spellings;
mod store;
mod term;
#[cfg(test)]
mod tests;
mod view;

use std::fmt;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use smallvec::SmallVec;

use self::blanks::Filler;
pub(crate) use self::build::{SegmentBuilder, can_merge, merge};
pub(crate) use self::container::FORMAT_VERSION;
#[cfg(feature = "unstable")]
pub(crate) use self::container::repair_checksums;
use self::container::{Header, Section};
pub(crate) use self::frequencies::{Bounding, Frequencies};
use self::ids::{DecodedIds, Ids};
pub(crate) use self::image::SegmentImage;
pub(crate) use self::lengths::Lengths;
pub(crate) use self::live::LiveRow;
pub(crate) use self::mapping::Mapping;
use self::metadata::Metadata;
pub(crate) use self::origins::{OriginRuns, Place};
use self::packed::{Packed, Slices};
pub(crate) use self::phrase::Phrase;
use self::scalars::ScalarDirectory;
pub(crate) use self::scalars::{FieldScalars, LineSets};
pub(crate) use self::settings::Settings;
use self::store::{Blocks, RecentBlock};
use self::term::Note;
pub(crate) use self::view::SegmentView;
use crate::bytes::Reader;
use crate::document::Document;
use crate::error::{Damage, Error, Result};
use crate::rows::dictionary::Dictionary;
use crate::rows::geometry::Column;
use crate::rows::{Directory, Sections, SegmentRows, TermRecord};

/// An open segment. Opening checks the header and the small tables; the rest is checked as it is read.
pub(crate) struct Segment {
    map: Mapping,
    path: PathBuf,
    header: Header,
    metadata: Metadata,
    directory: Directory,
    recent_block: RecentBlock,
    decoded_ids: DecodedIds,
    origins: OnceLock<Result<OriginRuns, Damage>>,
    scalars: OnceLock<Result<ScalarDirectory, Damage>>,
    /// For a segment of format 1.
    derived_dictionary: OnceLock<Result<Vec<u8>, Damage>>,
}

/// The bytes of a segment by purpose. They add up to the whole file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct SectionSizes {
    pub(crate) rows: u64,
    pub(crate) exceptions: u64,
    pub(crate) terms: u64,
    pub(crate) ids: u64,
    pub(crate) store: u64,
    pub(crate) other: u64,
}

impl Segment {
    pub(crate) fn open(path: &Path) -> Result<Segment> {
        let segment = Segment::new(Mapping::of_file(path).map_err(Error::io(path))?, path)?;
        let queried = segment.header.range(Section::Rows).start..segment.header.range(Section::Terms).end;
        segment.map.prefer_huge_pages(queried);
        segment.map.prefer_huge_pages(segment.header.range(Section::Dictionary));
        Ok(segment)
    }

    /// Opens a copy of `bytes`.
    #[cfg(test)]
    fn from_bytes(bytes: &[u8]) -> Result<Segment> {
        let path = Path::new(image::IN_MEMORY);
        let map = Mapping::in_memory(bytes.len(), |memory| memory.copy_from_slice(bytes));
        Segment::new(map.map_err(Error::io(path))?, path)
    }

    fn new(map: Mapping, path: &Path) -> Result<Segment> {
        let damaged = |damage: Damage| damage.in_file(path);
        let header = Header::read(&map, path)?;
        header.verify(Section::Metadata, &map, path)?;
        header.verify(Section::Directory, &map, path)?;
        let metadata =
            Metadata::decode(&map[header.range(Section::Metadata)], header.version).map_err(damaged)?;
        let directory = Directory::parse(row_sections(&header, &map)).map_err(damaged)?;
        let (recent_block, decoded_ids, origins, scalars, derived_dictionary) = Default::default();
        let segment = Segment {
            map,
            path: path.to_owned(),
            header,
            metadata,
            directory,
            recent_block,
            decoded_ids,
            origins,
            scalars,
            derived_dictionary,
        };
        // Every document takes some bytes, which bounds whatever is sized by their number.
        if segment.documents() as usize > segment.map.len() {
            return Err(damaged(Damage("it is too short for its number of documents")));
        }
        Ok(segment)
    }

    /// Reads every byte, and checks it against its checksum.
    pub(crate) fn verify(&self) -> Result<()> {
        Header::read(&self.map, &self.path)?;
        Section::ALL
            .into_iter()
            .try_for_each(|section| self.header.verify(section, &self.map, &self.path))?;
        let documents = self.documents() as usize;
        let stored = if self.settings().store { documents } else { 0 };
        if self.id_table().has_len(documents) && self.has_sequences(stored) && self.blocks().has_len(stored) {
            return Ok(());
        }
        Err(Damage("its sections disagree on the number of documents").in_file(&self.path))
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    /// Identifies the contents.
    pub(crate) fn checksum(&self) -> u64 {
        self.header.checksum()
    }

    /// Gives back the memory that reading much of the file has taken.
    pub(crate) fn release_pages(&self) {
        self.map.release_pages();
    }

    pub(crate) fn as_bytes(&self) -> &[u8] {
        &self.map
    }

    #[inline]
    pub(crate) fn settings(&self) -> Settings {
        self.metadata.settings
    }

    #[inline]
    pub(crate) fn documents(&self) -> u32 {
        self.rows().documents()
    }

    #[inline]
    pub(crate) fn columns(&self) -> u32 {
        self.rows().columns()
    }

    /// The number of distinct pairs of a token and a document.
    pub(crate) fn postings(&self) -> u64 {
        self.metadata.counts.postings
    }

    /// The number of tokens, and of tokens in one field.
    pub(crate) fn terms(&self) -> u64 {
        self.metadata.counts.terms
    }

    /// The folded names of the fields that some document has a value in, ascending.
    pub(crate) fn fields(&self) -> impl ExactSizeIterator<Item = &str> {
        self.metadata.fields.iter().map(|field| &**field)
    }

    /// Where the documents were read. It is decoded when first asked for.
    pub(crate) fn origins(&self) -> Result<&OriginRuns> {
        let decode = || OriginRuns::decode(&self.map[self.header.range(Section::Origins)], self.documents());
        // A wrong origin would make `sync` drop the wrong documents.
        if self.origins.get().is_none() {
            self.header.verify(Section::Origins, &self.map, &self.path)?;
        }
        self.origins.get_or_init(decode).as_ref().map_err(|damage| damage.in_file(&self.path))
    }

    pub(crate) fn sizes(&self) -> SectionSizes {
        use Section::*;
        let mut sizes = SectionSizes { other: self.map.len() as u64, ..SectionSizes::default() };
        for section in Section::ALL {
            let size = match section {
                Rows => &mut sizes.rows,
                Exceptions => &mut sizes.exceptions,
                Terms | Section::Dictionary => &mut sizes.terms,
                Ordinals | IdEnds | Ids | IdBuckets | IdEntries => &mut sizes.ids,
                SequenceEnds | Sequences | BlockDocuments | BlockEnds | Blocks => &mut sizes.store,
                Section::Lengths | Section::Frequencies | Pairs | Spellings => &mut sizes.store,
                Metadata | Directory | FieldUses | Origins | Scalars | Section::Slices => continue,
            };
            let len = self.header.range(section).len() as u64;
            *size += len;
            sizes.other -= len;
        }
        sizes
    }

    #[inline]
    pub(crate) fn rows(&self) -> SegmentRows<'_> {
        SegmentRows::new(&self.directory, row_sections(&self.header, &self.map))
    }

    /// The term for a token in a field, given by its folded name, or in any field.
    #[inline]
    pub(crate) fn find_term(
        &self,
        field: Option<&str>,
        token: &str,
    ) -> Result<Option<TermRecord<'_>>, Damage> {
        self.rows()
            .find(token.as_bytes())?
            .map_or(Ok(None), |anywhere| self.in_field(anywhere, token.as_bytes(), field))
    }

    /// The same, given the token's term in any field.
    #[inline]
    fn in_field<'s>(
        &'s self,
        anywhere: TermRecord<'s>,
        token: &[u8],
        field: Option<&str>,
    ) -> Result<Option<TermRecord<'s>>, Damage> {
        let Some(field) = field else { return Ok(Some(anywhere)) };
        let Some(field) = self.metadata.field_number(field) else {
            return Ok(None);
        };
        if let Some(only) = Note::field(&anywhere)? {
            return Ok((only == field).then_some(anywhere));
        }
        let mut key = SmallVec::<[u8; 64]>::new();
        term::put_field_key(&mut key, field, token);
        self.rows().find(&key)
    }

    /// Whether it is of an older format than a merge would write.
    pub(crate) fn is_outdated(&self) -> bool {
        self.header.version < FORMAT_VERSION
    }

    /// Visits the runs of ordinals that have a value, with the number of each wanted field.
    pub(crate) fn each_field_use(
        &self,
        is_wanted: impl Fn(&str) -> bool,
        mut visit: impl FnMut(usize, Range<usize>),
    ) -> Result<(), Damage> {
        let mut reader = Reader::new(self.section(Section::FieldUses));
        let end = self.metadata.fields.iter().rposition(|name| is_wanted(name)).map_or(0, |last| last + 1);
        for (field, name) in self.fields().enumerate().take(end) {
            let is_wanted = is_wanted(name);
            build::read_uses(&mut reader, self.documents(), |ordinals| {
                if is_wanted {
                    visit(field, ordinals)
                }
            })?;
        }
        Ok(())
    }

    /// Visits every document's id, deleted or not, by ordinal.
    pub(crate) fn each_id(&self, mut visit: impl FnMut(usize, &[u8])) -> Result<(), Damage> {
        let mut ids = self.id_table().reader();
        (0..self.documents() as usize).try_for_each(|ordinal| ids.read(ordinal).map(|id| visit(ordinal, id)))
    }

    /// The same as text, with each document's column. Unlike [`Segment::id`], it keeps no id in memory.
    pub(crate) fn each_id_by_column(&self, mut visit: impl FnMut(Column, &str) -> Result<()>) -> Result<()> {
        let (mut ids, rows) = (self.id_table().reader(), self.rows());
        (0..self.documents()).try_for_each(|ordinal| {
            let found =
                ids.read(ordinal as usize).and_then(|id| Ok((rows.column(ordinal)?, ids::as_text(id)?)));
            found.map_err(self.damaged()).and_then(|(column, id)| visit(column, id))
        })
    }

    /// The documents with this id, deleted or not, from the last.
    pub(crate) fn ordinals_with_id(
        &self,
        id: &str,
    ) -> Result<impl Iterator<Item = Result<u32, Damage>>, Damage> {
        self.id_table().find(id)
    }

    /// The last document with this id, deleted or not.
    pub(crate) fn find_id(&self, id: &str) -> Result<Option<Column>> {
        let last =
            || self.ordinals_with_id(id)?.next().map(|ordinal| self.rows().column(ordinal?)).transpose();
        last().map_err(self.damaged())
    }

    /// Every document with this id, ascending. Several are live only in an index that keeps repeats.
    pub(crate) fn columns_with_id(&self, id: &str) -> Result<Vec<Column>> {
        let columns = self
            .ordinals_with_id(id)
            .and_then(|found| found.map(|ordinal| self.rows().column(ordinal?)).collect());
        let mut columns: Vec<Column> = columns.map_err(self.damaged())?;
        columns.sort_unstable();
        columns.dedup();
        Ok(columns)
    }

    pub(crate) fn id(&self, column: Column) -> Result<&str> {
        self.rows().ordinal(column).and_then(|ordinal| self.id_at(ordinal)).map_err(self.damaged())
    }

    /// The document as it was added, or `None` if the segment has no store.
    pub(crate) fn document(&self, column: Column) -> Result<Option<Document>> {
        let read = || {
            let (ordinal, spellings) = (self.rows().ordinal(column)?, self.spellings());
            let (id, words) = (self.id_at(ordinal)?, self.words_of(ordinal)?);
            let keys = (self.rows().terms(), Dictionary::new(self.section(Section::Dictionary))?);
            let filler = Filler::new(&words, |word, out| spellings.put_token(keys, word, out));
            self.blocks()
                .with_record(ordinal as usize, &self.recent_block, |record| record::read(record, id, filler))
        };
        self.settings().store.then(read).transpose().map_err(self.damaged())
    }

    fn id_at(&self, ordinal: u32) -> Result<&str, Damage> {
        ids::as_text(self.id_table().get(ordinal as usize, &self.decoded_ids)?)
    }

    fn id_table(&self) -> Ids<'_> {
        Ids {
            stored: self.slices(Section::IdEnds, Section::Ids),
            is_in_blocks: !self.is_outdated(),
            buckets: Packed::new(self.section(Section::IdBuckets)),
            entries: Packed::new(self.section(Section::IdEntries)),
        }
    }

    #[inline]
    fn sequences(&self) -> Slices<'_> {
        self.slices(Section::SequenceEnds, Section::Sequences)
    }

    /// Whether there are this many sequences. The bits of the extra tokens may follow them.
    fn has_sequences(&self, documents: usize) -> bool {
        let sequences = self.sequences();
        sequences.has_len(documents) || sequences.has_len(documents + 1)
    }

    fn blocks(&self) -> Blocks<'_> {
        let documents = Packed::new(self.section(Section::BlockDocuments));
        Blocks {
            documents,
            blocks: self.slices(Section::BlockEnds, Section::Blocks),
            is_lz4: self.is_outdated(),
        }
    }

    #[inline]
    fn slices(&self, ends: Section, bytes: Section) -> Slices<'_> {
        Slices { ends: Packed::new(self.section(ends)), bytes: self.section(bytes) }
    }

    #[inline]
    fn section(&self, section: Section) -> &[u8] {
        &self.map[self.header.range(section)]
    }

    /// For `map_err`: names this segment's file.
    fn damaged(&self) -> impl Fn(Damage) -> Error {
        |damage| damage.in_file(&self.path)
    }
}

#[inline]
fn row_sections<'a>(header: &Header, file: &'a [u8]) -> Sections<'a> {
    Sections {
        directory: &file[header.range(Section::Directory)],
        rows: &file[header.range(Section::Rows)],
        exceptions: &file[header.range(Section::Exceptions)],
        terms: &file[header.range(Section::Terms)],
        ordinals: &file[header.range(Section::Ordinals)],
        dictionary: &file[header.range(Section::Dictionary)],
    }
}

impl fmt::Debug for Segment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Segment").field("path", &self.path).field("documents", &self.documents()))
            .finish_non_exhaustive()
    }
}
