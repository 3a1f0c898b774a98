//! The frame of a segment file: a header, then aligned sections, with a checksum over every byte.

use std::ops::Range;
use std::path::Path;

use xxhash_rust::xxh3::{Xxh3, xxh3_64};

use crate::bytes::{Put, Reader};
use crate::error::{Damage, Error, Result};

/// The version of the stored format that this crate writes, and the newest that it reads.
pub(crate) const FORMAT_VERSION: u32 = 2;

const MAGIC: [u8; 8] = *b"FJITSEG\n";
const ALIGNMENT: usize = 64;
/// The magic, the version and the number of sections.
const PREAMBLE_BYTES: usize = 16;
/// A length and a checksum.
const ENTRY_BYTES: usize = 16;
const CHECKSUM_BYTES: usize = 8;

/// How many sections a version has. Those that came later are empty in it.
const fn section_count(version: u32) -> usize {
    if version <= 1 { Section::Blocks as usize + 1 } else { Section::COUNT }
}

const fn header_bytes(version: u32) -> usize {
    (PREAMBLE_BYTES + section_count(version) * ENTRY_BYTES + CHECKSUM_BYTES).next_multiple_of(ALIGNMENT)
}

/// The sections, in the order in which they lie in the file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Section {
    Metadata,
    Directory,
    Rows,
    Exceptions,
    Terms,
    Ordinals,
    IdEnds,
    Ids,
    IdBuckets,
    IdEntries,
    FieldUses,
    SequenceEnds,
    Sequences,
    BlockDocuments,
    BlockEnds,
    Blocks,
    Origins,
    Dictionary,
    Scalars,
    Slices,
    Lengths,
    Frequencies,
    Pairs,
    Spellings,
}

impl Section {
    pub(super) const COUNT: usize = 24;

    pub(super) const ALL: [Section; Section::COUNT] = {
        use Section::*;
        [
            Metadata,
            Directory,
            Rows,
            Exceptions,
            Terms,
            Ordinals,
            IdEnds,
            Ids,
            IdBuckets,
            IdEntries,
            FieldUses,
            SequenceEnds,
            Sequences,
            BlockDocuments,
            BlockEnds,
            Blocks,
            Origins,
            Dictionary,
            Scalars,
            Slices,
            Lengths,
            Frequencies,
            Pairs,
            Spellings,
        ]
    };

    fn name(self) -> &'static str {
        match self {
            Section::Metadata => "settings and field names",
            Section::Directory => "shard directory",
            Section::Rows => "rows",
            Section::Exceptions => "exception lists",
            Section::Terms => "term table",
            Section::Ordinals => "document order",
            Section::IdEnds | Section::Ids | Section::IdBuckets | Section::IdEntries => "ids",
            Section::FieldUses => "field lists",
            Section::SequenceEnds | Section::Sequences => "token sequences",
            Section::BlockDocuments | Section::BlockEnds | Section::Blocks => "stored documents",
            Section::Origins => "origins",
            Section::Dictionary => "dictionary",
            Section::Scalars | Section::Slices => "numbers and times",
            Section::Lengths => "lengths of documents",
            Section::Frequencies => "frequencies of terms",
            Section::Pairs => "pairs of tokens",
            Section::Spellings => "spellings of tokens",
        }
    }
}

/// The zeros that follow a section of `len` bytes.
pub(super) fn padding(len: usize) -> &'static [u8] {
    &[0; ALIGNMENT][..len.next_multiple_of(ALIGNMENT) - len]
}

/// What the header says about one section.
#[derive(Clone, Copy, Default)]
pub(super) struct SectionEntry {
    len: usize,
    /// Covers the section and its padding.
    checksum: u64,
}

impl SectionEntry {
    pub(super) fn of(pieces: &[&[u8]]) -> SectionEntry {
        let len = pieces.iter().map(|piece| piece.len()).sum();
        let mut hasher = Xxh3::new();
        pieces.iter().for_each(|piece| hasher.update(piece));
        hasher.update(padding(len));
        SectionEntry { len, checksum: hasher.digest() }
    }
}

/// Where the sections lie. Each starts where the padding of the one before ends.
pub(super) struct Header {
    pub(super) version: u32,
    entries: [SectionEntry; Section::COUNT],
    starts: [usize; Section::COUNT + 1],
}

impl Header {
    pub(super) fn new(version: u32, entries: [SectionEntry; Section::COUNT]) -> Header {
        let mut starts = [header_bytes(version); Section::COUNT + 1];
        for (index, entry) in entries.iter().enumerate() {
            starts[index + 1] = starts[index].saturating_add(entry.len.next_multiple_of(ALIGNMENT));
        }
        Header { version, entries, starts }
    }

    pub(super) fn with(&self, section: Section, entry: SectionEntry) -> Header {
        let mut entries = self.entries;
        entries[section as usize] = entry;
        Header::new(self.version, entries)
    }

    /// Checks the header of `file`, and that the sections fill the rest exactly.
    pub(super) fn read(file: &[u8], path: &Path) -> Result<Header> {
        let damaged = |damage: Damage| damage.in_file(path);
        let mut reader = Reader::new(file);
        if reader.array() != Ok(MAGIC) {
            return Err(damaged(Damage("it does not start as a segment does")));
        }
        // A later format may lay the rest out differently, so this comes before the checksum.
        let version = reader.u32().map_err(damaged)?;
        if version > FORMAT_VERSION {
            return Err(Error::NewerFormat { path: path.to_owned(), version });
        }
        let header = Header::read_entries(file, version.max(1)).map_err(damaged)?;
        if header.file_len() != file.len() {
            return Err(damaged(WRONG_LENGTH));
        }
        if !file.starts_with(&header.encode()) {
            return Err(damaged(Damage("the checksum of the header does not match")));
        }
        Ok(header)
    }

    fn read_entries(file: &[u8], version: u32) -> Result<Header, Damage> {
        let mut reader = Reader::new(file.get(PREAMBLE_BYTES..header_bytes(version)).ok_or(WRONG_LENGTH)?);
        let mut entries = [SectionEntry::of(&[]); Section::COUNT];
        for entry in &mut entries[..section_count(version)] {
            let len = usize::try_from(reader.u64()?).ok().filter(|&len| len <= file.len());
            *entry = SectionEntry { len: len.ok_or(WRONG_LENGTH)?, checksum: reader.u64()? };
        }
        Ok(Header::new(version, entries))
    }

    pub(super) fn encode(&self) -> Vec<u8> {
        let (sections, bytes) = (section_count(self.version), header_bytes(self.version));
        let mut out = Vec::with_capacity(bytes);
        out.extend(MAGIC);
        out.put_u32(self.version);
        out.put_u32(sections as u32);
        for entry in &self.entries[..sections] {
            out.put_u64(entry.len as u64);
            out.put_u64(entry.checksum);
        }
        out.resize(bytes - CHECKSUM_BYTES, 0);
        out.put_u64(xxh3_64(&out));
        out
    }

    /// The header's own checksum, which depends on every byte of the file.
    pub(super) fn checksum(&self) -> u64 {
        xxh3_64(&self.encode()[..header_bytes(self.version) - CHECKSUM_BYTES])
    }

    pub(super) fn file_len(&self) -> usize {
        self.starts[Section::COUNT]
    }

    #[inline]
    pub(super) fn range(&self, section: Section) -> Range<usize> {
        let start = self.starts[section as usize];
        start..start + self.entries[section as usize].len
    }

    pub(super) fn verify(&self, section: Section, file: &[u8], path: &Path) -> Result<()> {
        if self.actual_checksum(section, file) == self.entries[section as usize].checksum {
            return Ok(());
        }
        let cause = format!("the checksum of the {} does not match", section.name());
        Err(Error::Damaged { path: path.to_owned(), cause })
    }

    fn actual_checksum(&self, section: Section, file: &[u8]) -> u64 {
        xxh3_64(&file[self.starts[section as usize]..self.starts[section as usize + 1]])
    }
}

const WRONG_LENGTH: Damage = Damage("it is not as long as its header says");

/// Makes the checksums of a changed segment match again, so that the change reaches the decoders.
#[cfg(feature = "unstable")]
pub(crate) fn repair_checksums(file: &mut [u8]) {
    let header = Header::read_entries(file, FORMAT_VERSION).ok();
    let Some(mut header) = header.filter(|header| header.file_len() <= file.len()) else {
        return;
    };
    for section in Section::ALL {
        header.entries[section as usize].checksum = header.actual_checksum(section, file);
    }
    file[..header_bytes(FORMAT_VERSION)].copy_from_slice(&header.encode());
}
