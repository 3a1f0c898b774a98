//! The document store: records, compressed with Zstandard a block at a time.

use std::ops::Range;
use std::sync::Mutex;

use super::container::Section;
use super::image::Contents;
use super::packed::{Packed, PackedPiece, Slices, pack};
use super::record;
use crate::bytes::{Put, Reader};
use crate::error::Damage;

/// A block ends with the record that brings it to this size.
const BLOCK_BYTES: usize = 16 << 10;
/// A larger block is not worth caching, since it has only one record.
const MOST_CACHED: usize = 64 << 10;
/// The records that one thread takes on at a time.
pub(super) const BATCH_BYTES: usize = 1 << 20;
/// Higher levels would slow building by more than they save.
const LEVEL: i32 = 1;
/// Each byte that LZ4 writes stands for at most this many, and each of Zstandard's for the second.
const MOST_EXPANSION: [u64; 2] = [255, 1 << 15];

const BROKEN: Damage = Damage("a block of stored documents cannot be read");

/// Consecutive records. Where their blocks end depends on the records alone, not on the batching.
#[derive(Default)]
pub(super) struct Records {
    bytes: Vec<u8>,
    count: u32,
    cuts: Vec<Cut>,
}

/// The end of a block.
#[derive(Clone, Copy, Default)]
struct Cut {
    bytes: usize,
    records: u32,
}

impl Records {
    pub(super) fn push(&mut self, record: &[u8]) {
        let before = self.end();
        self.bytes.extend_from_slice(record);
        self.count += 1;
        // A long record gets a block to itself, so that its neighbours stay quick to read.
        if self.bytes.len() - before.bytes >= BLOCK_BYTES && before.bytes > self.last_cut() {
            self.cuts.push(before);
        }
        if self.bytes.len() - self.last_cut() >= BLOCK_BYTES {
            self.cuts.push(self.end());
        }
    }

    /// Hands over the records once they are enough for a batch and end with a whole block.
    pub(super) fn take_batch(&mut self) -> Option<Records> {
        (self.last_cut() >= BATCH_BYTES).then(|| {
            let bytes = Vec::with_capacity(BATCH_BYTES + 3 * BLOCK_BYTES);
            std::mem::replace(self, Records { bytes, ..Records::default() })
        })
    }

    pub(super) fn memory(&self) -> usize {
        self.bytes.capacity()
    }

    pub(super) fn compress(&self) -> Compressed {
        let unfinished = (self.bytes.len() > self.last_cut()).then(|| self.end());
        let mut compressed = Compressed::default();
        let (mut scratch, mut compressor) =
            (Vec::new(), zstd::bulk::Compressor::new(LEVEL).expect("the level is valid"));
        let mut start = Cut::default();
        for cut in self.cuts.iter().copied().chain(unfinished) {
            let raw = &self.bytes[start.bytes..cut.bytes];
            scratch.clear();
            scratch.reserve(zstd::zstd_safe::compress_bound(raw.len()));
            compressor.compress_to_buffer(raw, &mut scratch).expect("there is room for the worst case");
            compressed.blocks.bytes.put_varint(raw.len() as u64);
            compressed.blocks.bytes.extend_from_slice(&scratch);
            compressed.blocks.end_slice();
            compressed.documents.push(cut.records - start.records);
            start = cut;
        }
        // An exact copy, because shrinking in place would leave a hole in the heap beside each batch.
        compressed.blocks.bytes = compressed.blocks.bytes.clone();
        compressed
    }

    fn end(&self) -> Cut {
        Cut { bytes: self.bytes.len(), records: self.count }
    }

    fn last_cut(&self) -> usize {
        self.cuts.last().map_or(0, |cut| cut.bytes)
    }
}

/// The blocks of a batch.
#[derive(Default)]
pub(super) struct Compressed {
    blocks: PackedPiece,
    /// How many each block holds.
    documents: Vec<u32>,
}

impl Compressed {
    pub(super) fn memory(&self) -> usize {
        self.blocks.bytes.len() + 32 * self.documents.len()
    }
}

pub(super) fn write(batches: Vec<Compressed>, contents: &mut Contents) {
    let mut total = 0;
    let documents = batches.iter().flat_map(|batch| &batch.documents).map(|&documents| {
        total += u64::from(documents);
        total
    });
    contents.put(Section::BlockDocuments, [pack(&documents.collect::<Vec<_>>())]);
    let (ends, bytes) = PackedPiece::join(batches.into_iter().map(|batch| batch.blocks).collect());
    contents.put(Section::BlockEnds, [ends]);
    contents.put(Section::Blocks, bytes);
}

/// The block read last, since results are mostly fetched in order.
#[derive(Default)]
pub(super) struct RecentBlock(Mutex<Option<OpenBlock>>);

struct OpenBlock {
    block: Block,
    /// Where its records end, as far as they have been read.
    ends: Vec<usize>,
}

pub(super) struct Block {
    pub(super) ordinals: Range<usize>,
    pub(super) records: Vec<u8>,
}

pub(super) struct Blocks<'a> {
    /// The ordinal after each block's last.
    pub(super) documents: Packed<'a>,
    pub(super) blocks: Slices<'a>,
    /// Format 1 compresses with LZ4.
    pub(super) is_lz4: bool,
}

impl Blocks<'_> {
    pub(super) fn has_len(&self, documents: usize) -> bool {
        self.blocks.has_len(self.documents.len()) && self.documents.divides(documents, self.documents.len())
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = Result<Block, Damage>> {
        (0..self.documents.len()).map(|index| self.decompress(index))
    }

    pub(super) fn with_record<T>(
        &self,
        ordinal: usize,
        recent: &RecentBlock,
        read: impl FnOnce(&[u8]) -> Result<T, Damage>,
    ) -> Result<T, Damage> {
        // No thread waits for the cache: one that finds it busy or empty decompresses for itself.
        let cached = recent.0.try_lock().ok().and_then(|mut recent| recent.take());
        let OpenBlock { block, mut ends } = match cached {
            Some(open) if open.block.ordinals.contains(&ordinal) => open,
            _ => {
                let index = self.documents.partition_point(|end| end <= ordinal as u64);
                OpenBlock { block: self.decompress(index)?, ends: vec![0] }
            }
        };
        let index = ordinal.checked_sub(block.ordinals.start).ok_or(BROKEN)?;
        while let [.., end] = ends[..]
            && ends.len() <= index + 1
        {
            ends.push(end + record::take(&mut Reader::new(&block.records[end..]))?.len());
        }
        let found = read(&block.records[ends[index]..ends[index + 1]]);
        if block.records.len() < MOST_CACHED
            && let Ok(mut recent) = recent.0.try_lock()
        {
            *recent = Some(OpenBlock { block, ends });
        }
        found
    }

    fn decompress(&self, index: usize) -> Result<Block, Damage> {
        let ordinals = self.documents.range(index).filter(|ordinals| !ordinals.is_empty()).ok_or(BROKEN)?;
        let mut reader = Reader::new(self.blocks.get(index)?);
        let len = reader.varint()?;
        let (stored, mut records) = (reader.rest(), Vec::new());
        let most = stored.len() as u64 * MOST_EXPANSION[usize::from(!self.is_lz4)];
        let len = usize::try_from(len)
            .ok()
            .filter(|&len| len as u64 <= most && records.try_reserve_exact(len).is_ok())
            .ok_or(BROKEN)?;
        let written = if self.is_lz4 {
            records.resize(len, 0);
            lz4_flex::block::decompress_into(stored, &mut records).ok()
        } else {
            zstd::bulk::Decompressor::new()
                .and_then(|mut zstd| zstd.decompress_to_buffer(stored, &mut records))
                .ok()
        };
        if written == Some(len) { Ok(Block { ordinals, records }) } else { Err(BROKEN) }
    }
}
