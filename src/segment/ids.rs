//! The documents' ids, by ordinal, and a hash table from an id back to its ordinal.
//!
//! Neighbours' ids mostly start alike, so each is stored as what it adds to the one before, a block at a time.

use std::sync::OnceLock;

use xxhash_rust::xxh3::xxh3_64;

use super::container::Section;
use super::image::Contents;
use super::packed::{Packed, PackedPiece, Slices, pack};
use crate::bytes::{Put, Reader};
use crate::error::Damage;
use crate::rows::dictionary::shared_length;

const BLOCK_IDS: usize = 32;
/// Stands for the id before with one added to its last byte, as nine in ten numbered ids are.
const NEXT: u64 = 0;
const IDS_PER_BUCKET: usize = 4;
/// An entry keeps this much of the hash, so that most look-ups of an absent id read no id.
const FINGERPRINT_BITS: u32 = 8;

const BROKEN: Damage = Damage("the table of ids points outside itself");

#[derive(Clone, Copy)]
pub(super) struct Ids<'a> {
    /// The blocks, or in format 1 the ids themselves.
    pub(super) stored: Slices<'a>,
    pub(super) is_in_blocks: bool,
    /// The end of each bucket among the entries.
    pub(super) buckets: Packed<'a>,
    /// An ordinal above a fingerprint, ascending within a bucket.
    pub(super) entries: Packed<'a>,
}

/// The blocks that have been asked for. Callers borrow ids for as long as the segment lives, so they are kept.
#[derive(Default)]
pub(super) struct DecodedIds(OnceLock<Box<[OnceLock<Box<PackedPiece>>]>>);

/// Reads ids without keeping them. It is quickest in ascending order.
pub(super) struct IdReader<'a> {
    ids: Ids<'a>,
    /// The rest of a block, which starts with this ordinal.
    rest: Reader<'a>,
    next: usize,
    id: Vec<u8>,
}

impl IdReader<'_> {
    pub(super) fn read(&mut self, ordinal: usize) -> Result<&[u8], Damage> {
        if !self.ids.is_in_blocks {
            return self.ids.stored.get(ordinal);
        }
        let first = ordinal - ordinal % BLOCK_IDS;
        if !(first + 1..=ordinal).contains(&self.next) {
            (self.rest, self.next) = (Reader::new(self.ids.stored.get(first / BLOCK_IDS)?), first);
            self.id.clear();
        }
        while self.next <= ordinal {
            match self.rest.varint()? {
                NEXT => self.id.last_mut().map(|last| *last = last.wrapping_add(1)).ok_or(BROKEN)?,
                shared => {
                    self.id.truncate(shared as usize - 1);
                    self.id.extend_from_slice(self.rest.bytes()?);
                }
            }
            self.next += 1;
        }
        Ok(&self.id)
    }
}

pub(super) fn as_text(id: &[u8]) -> Result<&str, Damage> {
    str::from_utf8(id).map_err(|_| Damage("an id is not UTF-8"))
}

impl<'a> Ids<'a> {
    pub(super) fn reader(self) -> IdReader<'a> {
        IdReader { ids: self, rest: Reader::default(), next: 0, id: Vec::new() }
    }

    pub(super) fn get(self, ordinal: usize, decoded: &'a DecodedIds) -> Result<&'a [u8], Damage> {
        if !self.is_in_blocks {
            return self.stored.get(ordinal);
        }
        let blocks = decoded.0.get_or_init(|| (0..self.stored.ends.len()).map(|_| OnceLock::new()).collect());
        let block = blocks.get(ordinal / BLOCK_IDS).ok_or(BROKEN)?;
        if block.get().is_none() {
            let (mut reader, mut ids) = (self.reader(), PackedPiece::default());
            for ordinal in (ordinal - ordinal % BLOCK_IDS..self.entries.len()).take(BLOCK_IDS) {
                ids.bytes.extend_from_slice(reader.read(ordinal)?);
                ids.end_slice();
            }
            ids.bytes.shrink_to_fit();
            // Another thread may have set the same.
            let _ = block.set(Box::new(ids));
        }
        block.get().and_then(|ids| ids.get(ordinal % BLOCK_IDS)).ok_or(BROKEN)
    }

    pub(super) fn has_len(&self, documents: usize) -> bool {
        self.stored.has_len(if self.is_in_blocks { documents.div_ceil(BLOCK_IDS) } else { documents })
            && self.entries.len() == documents
            && self.buckets.divides(documents, bucket_count(documents))
    }

    /// The ordinals with this id, from the last.
    pub(super) fn find(self, id: &str) -> Result<impl Iterator<Item = Result<u32, Damage>>, Damage> {
        let (bucket, fingerprint) = place(id.as_bytes(), self.buckets.len());
        let check = move |index: usize| {
            let entry = self.entries.get(index).ok_or(BROKEN)?;
            let ordinal = (entry >> FINGERPRINT_BITS) as u32;
            Ok((entry as u8 == fingerprint && self.reader().read(ordinal as usize)? == id.as_bytes())
                .then_some(ordinal))
        };
        Ok(self.buckets.range(bucket).ok_or(BROKEN)?.rev().map(check).filter_map(Result::transpose))
    }
}

/// Writes the id sections, given a slice for each document.
pub(super) fn write(ids: PackedPiece, contents: &mut Contents) {
    let mut cursors = vec![0_u32; bucket_count(ids.len())];
    let places: Vec<(usize, u8)> = ids.slices().map(|id| place(id, cursors.len())).collect();
    for &(bucket, _) in &places {
        cursors[bucket] += 1;
    }
    let mut start = 0;
    for cursor in &mut cursors {
        start += std::mem::replace(cursor, start);
    }
    let mut entries = vec![0; places.len()];
    for (ordinal, (bucket, fingerprint)) in (0..).zip(places) {
        entries[cursors[bucket] as usize] = ordinal << FINGERPRINT_BITS | u64::from(fingerprint);
        cursors[bucket] += 1;
    }
    let (mut blocks, mut before) = (PackedPiece::default(), &[][..]);
    for (id, count) in ids.slices().zip(1_usize..) {
        let shared = shared_length(before, id);
        match (&std::mem::replace(&mut before, id)[shared..], &id[shared..]) {
            (&[last], &[next]) if last.wrapping_add(1) == next => blocks.bytes.put_varint(NEXT),
            (_, rest) => {
                blocks.bytes.put_varint(shared as u64 + 1);
                blocks.bytes.put_bytes(rest);
            }
        }
        if count.is_multiple_of(BLOCK_IDS) || count == ids.len() {
            blocks.end_slice();
            before = &[];
        }
    }
    let (ends, bytes) = PackedPiece::join(vec![blocks]);
    contents.put(Section::IdEnds, [ends]);
    contents.put(Section::Ids, bytes);
    contents.put(Section::IdBuckets, [pack(&cursors)]);
    contents.put(Section::IdEntries, [pack(&entries)]);
}

fn bucket_count(documents: usize) -> usize {
    documents / IDS_PER_BUCKET + 1
}

/// An id's bucket and fingerprint.
fn place(id: &[u8], buckets: usize) -> (usize, u8) {
    let hash = xxh3_64(id);
    ((((hash >> 32) * buckets as u64) >> 32) as usize, hash as u8)
}
