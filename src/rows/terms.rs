//! The term table: an open-addressed hash table over variable-length records. One look-up gives a term's
//! entries for all shards. It holds the keys themselves, so an unseen word matches nothing.

use xxhash_rust::xxh3::xxh3_64;

use super::TermEntry;
use crate::bytes::{Put, Reader};
use crate::error::{Damage, Error, Result};
use crate::kernel::prefetch_at;
use crate::rows::geometry::ones;

/// Records start on multiples of this, so that a slot can address more of them.
const RECORD_ALIGN: usize = 2;
const SLOTS_PER_100_TERMS: usize = 170;

#[derive(Clone, Debug, Default)]
pub(crate) struct TermLayout {
    pub(crate) count: u64,
    slots: u32,
    /// The bits of a slot that hold its record's place. The others hold bits of the hash.
    place_mask: u32,
}

impl TermLayout {
    fn new(count: u64, slots: u32, record_bytes: usize) -> Option<TermLayout> {
        // Places count from 1, as an empty slot is 0.
        let last_place = u32::try_from(record_bytes / RECORD_ALIGN + 1).ok()?;
        Some(TermLayout { count, slots, place_mask: u32::MAX >> last_place.leading_zeros() })
    }

    pub(super) fn decode(reader: &mut Reader<'_>, section: &[u8]) -> Result<TermLayout, Damage> {
        let (count, slots) = (reader.u64()?, reader.u32()?);
        let record_bytes = section.len().checked_sub(4 * slots as usize).filter(|_| count < slots.into());
        let layout = record_bytes.and_then(|bytes| TermLayout::new(count, slots, bytes));
        layout.ok_or(Damage("the term table has the wrong size"))
    }

    pub(super) fn encode(&self, out: &mut Vec<u8>) {
        out.put_u64(self.count);
        out.put_u32(self.slots);
    }

    #[inline]
    fn home(&self, hash: u64) -> usize {
        (((hash >> 32) * u64::from(self.slots)) >> 32) as usize
    }

    #[inline]
    fn tag(&self, hash: u64) -> u32 {
        hash as u32 & !self.place_mask
    }
}

/// The hash of a key. It is part of the format.
#[inline]
pub(super) fn hash(key: &[u8]) -> u64 {
    xxh3_64(key)
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct TermRecord<'a> {
    pub(crate) key: &'a [u8],
    /// What the segment keeps with the term.
    pub(crate) note: &'a [u8],
    /// A bit for each shard that holds the term.
    pub(crate) shards: u32,
    hash: u64,
    /// Starts with an entry for each of those shards.
    entries: Reader<'a>,
}

impl<'a> TermRecord<'a> {
    #[inline(always)]
    fn decode(key: &'a [u8], hash: u64, mut reader: Reader<'a>) -> Result<Self, Damage> {
        let (note, shards) = (reader.bytes()?, reader.varint()? as u32);
        Ok(TermRecord { key, note, shards, hash, entries: reader })
    }

    /// Its entries: one for each bit of `shards`.
    #[inline]
    pub(crate) fn entries(&self) -> TermEntries<'a> {
        TermEntries { reader: self.entries, hash: self.hash }
    }

    #[inline(always)]
    pub(crate) fn entry(&self, shard: usize) -> Result<Option<TermEntry<'a>>, Damage> {
        let mut entries = self.entries();
        for number in ones(self.shards.into()) {
            let entry = entries.next_entry()?;
            if number == shard {
                return Ok(Some(entry));
            }
        }
        Ok(None)
    }

    /// How many of the segment's documents hold the term.
    #[inline]
    pub(crate) fn documents(&self) -> Result<u64, Damage> {
        let mut entries = self.entries();
        ones(self.shards.into()).map(|_| Ok(u64::from(entries.next_entry()?.documents))).sum()
    }
}

pub(crate) struct TermEntries<'a> {
    reader: Reader<'a>,
    hash: u64,
}

impl<'a> TermEntries<'a> {
    #[inline(always)]
    pub(crate) fn next_entry(&mut self) -> Result<TermEntry<'a>, Damage> {
        TermEntry::decode(&mut self.reader, self.hash)
    }
}

/// A look-up under way. Starting several before finishing any overlaps their cache misses.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Probe {
    hash: u64,
    /// The next slot to look at, and how many more there are.
    slot: usize,
    left: usize,
}

#[derive(Clone, Copy)]
pub(crate) struct TermTable<'a> {
    layout: &'a TermLayout,
    slots: &'a [[u8; 4]],
    records: &'a [u8],
}

impl<'a> TermTable<'a> {
    #[inline]
    pub(super) fn new(layout: &'a TermLayout, section: &'a [u8]) -> Self {
        let (slots, records) = section.split_at_checked(4 * layout.slots as usize).unwrap_or_default();
        TermTable { layout, slots: slots.as_chunks().0, records }
    }

    /// Hashes the key and starts loading its slot.
    #[inline(always)]
    pub(crate) fn probe(&self, key: &[u8]) -> Probe {
        let hash = hash(key);
        let slot = self.layout.home(hash);
        prefetch_at(self.slots, slot);
        Probe { hash, slot, left: self.slots.len() }
    }

    /// Moves on to the next record that may be the probe's, starts loading it, and returns its offset.
    #[inline(always)]
    pub(crate) fn advance(&self, probe: &mut Probe) -> Option<usize> {
        loop {
            probe.left = probe.left.checked_sub(1)?;
            let slot = u32::from_le_bytes(*self.slots.get(probe.slot)?);
            probe.slot = if probe.slot + 1 == self.slots.len() { 0 } else { probe.slot + 1 };
            let offset = (slot & self.layout.place_mask).checked_sub(1)? as usize * RECORD_ALIGN;
            if slot & !self.layout.place_mask == self.layout.tag(probe.hash) {
                prefetch_at(self.records, offset);
                prefetch_at(self.records, offset + 48);
                return Some(offset);
            }
        }
    }

    /// Finishes a probe that has advanced to `offset`.
    #[inline(always)]
    pub(crate) fn finish(
        &self,
        probe: &mut Probe,
        mut offset: Option<usize>,
        key: &[u8],
    ) -> Result<Option<TermRecord<'a>>, Damage> {
        while let Some(start) = offset {
            let mut reader =
                Reader::new(self.records.get(start..).ok_or(Damage("a term lies outside the term table"))?);
            let stored = reader.bytes()?;
            if stored == key {
                return TermRecord::decode(stored, probe.hash, reader).map(Some);
            }
            offset = self.advance(probe);
        }
        Ok(None)
    }

    pub(super) fn find(&self, key: &[u8]) -> Result<Option<TermRecord<'a>>, Damage> {
        let mut probe = self.probe(key);
        let offset = self.advance(&mut probe);
        self.finish(&mut probe, offset, key)
    }

    /// Every record, up to the first that is damaged.
    pub(super) fn records(self) -> impl Iterator<Item = Result<TermRecord<'a>, Damage>> {
        let mut rest = self.records;
        std::iter::from_fn(move || {
            let start = Some(std::mem::take(&mut rest)).filter(|start| !start.is_empty())?;
            let mut reader = Reader::new(start);
            Some(reader.bytes().and_then(|key| {
                let record = TermRecord::decode(key, hash(key), reader)?;
                let mut entries = record.entries();
                ones(record.shards.into()).try_for_each(|_| entries.next_entry().map(drop))?;
                let len = start.len() - entries.reader.rest().len();
                rest = start.get(len.next_multiple_of(RECORD_ALIGN)..).unwrap_or_default();
                Ok(record)
            }))
        })
    }
}

/// A term table being written. Records that are pushed first are found soonest.
pub(crate) struct NewTermTable {
    terms: usize,
    /// Room for the slots, then the records so far.
    bytes: Vec<u8>,
    slots: usize,
    pushed: Vec<(u64, usize)>,
}

impl NewTermTable {
    pub(crate) fn new(terms: usize) -> Self {
        let slots = terms * SLOTS_PER_100_TERMS / 100 + 1;
        NewTermTable { terms, bytes: vec![0; 4 * slots], slots, pushed: Vec::with_capacity(terms) }
    }

    /// Starts a record. The caller appends an entry for each of `shards` to what is returned.
    pub(crate) fn push(&mut self, key: &[u8], note: &[u8], shards: u32) -> &mut Vec<u8> {
        self.bytes.resize(self.bytes.len().next_multiple_of(RECORD_ALIGN), 0);
        self.pushed.push((hash(key), (self.bytes.len() - 4 * self.slots) / RECORD_ALIGN + 1));
        self.bytes.put_bytes(key);
        self.bytes.put_bytes(note);
        self.bytes.put_varint(shards.into());
        &mut self.bytes
    }

    pub(crate) fn finish(mut self) -> Result<(TermLayout, Vec<u8>)> {
        assert_eq!(self.pushed.len(), self.terms);
        let (slots, records) = self.bytes.split_at_mut(4 * self.slots);
        let layout = u32::try_from(self.slots)
            .ok()
            .and_then(|slots| TermLayout::new(self.terms as u64, slots, records.len()));
        let layout =
            layout.ok_or_else(|| Error::Limit { what: "a segment's term table".into(), limit: "8 GiB" })?;
        let slots = slots.as_chunks_mut::<4>().0;
        for &(hash, place) in &self.pushed {
            let mut index = layout.home(hash);
            while slots[index] != [0; 4] {
                index = (index + 1) % slots.len();
            }
            slots[index] = (layout.tag(hash) | place as u32).to_le_bytes();
        }
        Ok((layout, self.bytes))
    }
}
