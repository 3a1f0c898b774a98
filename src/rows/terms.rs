//! The term table: an open-addressed hash table over variable-length records. One look-up gives a term's
//! entries for all shards. It holds the keys themselves, so an unseen word matches nothing. A key that it
//! lacks may be among the rare ones of the dictionary.

use xxhash_rust::xxh3::xxh3_64;

use super::dictionary::{Cursor, Dictionary, NewDictionary, Payload, SPELLED_OUT};
use super::{LoneRow, SegmentRows, Shard, TermEntry};
use crate::bytes::{Put, Reader};
use crate::error::{Damage, Error, Result};
use crate::kernel::prefetch_at;
use crate::rows::geometry::ones;

/// Records start on multiples of this, so that a slot can address more of them.
const RECORD_ALIGN: usize = 2;
const SLOTS_PER_100_TERMS: usize = 150;

#[derive(Clone, Debug, Default)]
pub(crate) struct TermLayout {
    count: u64,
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

    /// The place in a slot, if the slot's other bits agree with a hash.
    #[inline]
    fn place(&self, slot: u32, hash: u64) -> Option<u32> {
        Some(slot ^ self.tag(hash)).filter(|&place| place <= self.place_mask)
    }
}

/// The hash of a key. It is part of the format.
#[inline]
pub(super) fn hash(key: &[u8]) -> u64 {
    xxh3_64(key)
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct TermRecord<'a> {
    /// Its key's first byte, which may tell its kind.
    pub(crate) lead: Option<u8>,
    /// What the segment keeps with the term.
    pub(crate) note: &'a [u8],
    /// Its key's position in the dictionary, if the record is there.
    pub(crate) position: Option<u32>,
    pub(crate) entries: TermEntries<'a>,
}

impl<'a> TermRecord<'a> {
    #[inline(always)]
    fn decode(key: &[u8], hash: u64, mut reader: Reader<'a>) -> Result<Self, Damage> {
        let (note, shards) = (reader.bytes()?, reader.varint()? as u32);
        Ok(TermRecord {
            lead: key.first().copied(),
            note,
            position: None,
            entries: TermEntries { shards, hash, reader, heads: &[] },
        })
    }

    #[inline]
    fn of_item(
        key: &[u8],
        hash: u64,
        (position, payload): (usize, Payload<'a>),
        heads: &'a [[u8; 8]],
    ) -> Result<Self, Damage> {
        let mut reader = Reader::new(payload.entries);
        let entries = TermEntries { shards: reader.varint()? as u32, hash, reader, heads };
        Ok(TermRecord {
            lead: key.first().copied(),
            note: payload.note,
            position: Some(position as u32),
            entries,
        })
    }
}

/// A term's entries, not yet decoded. The default is that of a term that no shard holds.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct TermEntries<'a> {
    /// A bit for each shard that holds the term.
    pub(crate) shards: u32,
    hash: u64,
    /// Starts with an entry for each of those shards.
    reader: Reader<'a>,
    /// If there are any, an entry starts with the number of its head.
    heads: &'a [[u8; 8]],
}

impl<'a> TermEntries<'a> {
    /// The entry for a shard, which has every row that it names.
    #[inline(always)]
    pub(crate) fn in_shard(&self, shard: &Shard<'_>) -> Result<Option<TermEntry<'a>>, Damage> {
        let Some(mut reader) = self.reader_for(shard)? else { return Ok(None) };
        let entry = TermEntry::decode(self.head(&mut reader)?, &mut reader, self.hash)?;
        entry.validate(shard.layout).map(|()| Some(entry))
    }

    /// How many of the segment's documents hold the term, deleted ones included.
    pub(crate) fn documents(&self, rows: SegmentRows<'_>) -> Result<u32, Damage> {
        rows.shards().map(|shard| Ok(self.in_shard(&shard)?.map_or(0, |entry| entry.documents))).sum()
    }

    /// A quicker way to read the commonest entry in queries. `None` says only that it does not apply.
    #[inline(always)]
    pub(crate) fn lone_row(&self, shard: &Shard<'_>) -> Option<LoneRow> {
        let mut reader = self.reader_for(shard).ok()??;
        LoneRow::decode(self.head(&mut reader).ok()?, reader.rest(), shard.layout)
    }

    #[inline(always)]
    fn head(&self, reader: &mut Reader<'a>) -> Result<[u8; 8], Damage> {
        if self.heads.is_empty() {
            return reader.array();
        }
        match reader.u8()? {
            SPELLED_OUT => reader.array(),
            number => {
                self.heads.get(usize::from(number)).copied().ok_or(Damage("an entry has an unknown head"))
            }
        }
    }

    #[inline(always)]
    fn reader_for(&self, shard: &Shard<'_>) -> Result<Option<Reader<'a>>, Damage> {
        let is_there = self.shards >> shard.number & 1 == 1;
        is_there.then(|| self.after(self.shards & ((1 << shard.number) - 1))).transpose()
    }

    /// What follows the entries of the earliest `shards`.
    #[inline(always)]
    fn after(&self, shards: u32) -> Result<Reader<'a>, Damage> {
        let mut reader = self.reader;
        ones(shards.into())
            .try_for_each(|_| TermEntry::take_words(self.head(&mut reader)?, &mut reader).map(drop))?;
        Ok(reader)
    }
}

/// A look-up under way. Starting several before finishing any overlaps their cache misses.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Probe {
    hash: u64,
    /// The place of the first record that may be the key's, once that is known, or zero.
    likely: u32,
}

#[derive(Clone, Copy)]
pub(crate) struct TermTable<'a> {
    layout: &'a TermLayout,
    slots: &'a [[u8; 4]],
    records: &'a [u8],
    dictionary: &'a [u8],
}

impl<'a> TermTable<'a> {
    #[inline]
    pub(super) fn new(layout: &'a TermLayout, section: &'a [u8], dictionary: &'a [u8]) -> Self {
        let (slots, records) = section.split_at_checked(4 * layout.slots as usize).unwrap_or_default();
        TermTable { layout, slots: slots.as_chunks().0, records, dictionary }
    }

    /// Hashes the key and starts loading its slot.
    #[inline(always)]
    pub(crate) fn probe(&self, key: &[u8]) -> Probe {
        let hash = hash(key);
        prefetch_at(self.slots, self.layout.home(hash));
        Probe { hash, likely: 0 }
    }

    /// Reads the slots, and starts loading the record.
    #[inline(always)]
    pub(crate) fn advance(&self, probe: &mut Probe) {
        // The commonest terms were placed first, so most words of a query are in their home slots.
        let home = self.slots.get(self.layout.home(probe.hash)).map_or(0, |&slot| u32::from_le_bytes(slot));
        probe.likely = match self.layout.place(home, probe.hash) {
            Some(place) => place,
            None => self.places_for(probe.hash).next().unwrap_or(0),
        };
        self.prefetch_record(probe.likely);
        prefetch_at(self.records, probe.likely as usize * RECORD_ALIGN + 40);
    }

    /// Finishes a probe that has advanced. The key is the first `len` bytes of `text`.
    #[inline(always)]
    pub(crate) fn finish(&self, probe: Probe, len: usize, text: &[u8]) -> Result<TermEntries<'a>, Damage> {
        let Some(place) = probe.likely.checked_sub(1) else {
            return Ok(self
                .find_rare(&text[..len], probe.hash)?
                .map(|record| record.entries)
                .unwrap_or_default());
        };
        let record = self.records.get(place as usize * RECORD_ALIGN..).unwrap_or_default();
        match short_record(record, len, text) {
            Some((shards, entries)) => {
                Ok(TermEntries { shards, hash: probe.hash, reader: Reader::new(entries), heads: &[] })
            }
            None => Ok(self.find(&text[..len])?.map(|record| record.entries).unwrap_or_default()),
        }
    }

    /// The places of the records whose slots agree with a hash.
    fn places_for(&self, hash: u64) -> impl Iterator<Item = u32> {
        let (earlier, later) = self.slots.split_at(self.layout.home(hash).min(self.slots.len()));
        let slots = later.iter().chain(earlier).map(|&slot| u32::from_le_bytes(slot));
        let slots = slots.take_while(|slot| slot & self.layout.place_mask != 0);
        slots.filter_map(move |slot| self.layout.place(slot, hash))
    }

    #[inline(never)]
    pub(super) fn find(&self, key: &[u8]) -> Result<Option<TermRecord<'a>>, Damage> {
        let hash = hash(key);
        for place in self.places_for(hash) {
            let mut reader = self.reader_at(place)?;
            let stored = reader.bytes()?;
            if stored == key {
                return TermRecord::decode(stored, hash, reader).map(Some);
            }
        }
        self.find_rare(key, hash)
    }

    #[inline(never)]
    fn find_rare(&self, key: &[u8], hash: u64) -> Result<Option<TermRecord<'a>>, Damage> {
        let dictionary = Dictionary::new(self.dictionary)?;
        if !dictionary.may_have_record(key) {
            return Ok(None);
        }
        dictionary.find(key)?.map(|found| TermRecord::of_item(key, hash, found, dictionary.heads)).transpose()
    }

    /// The record of the key that a cursor is at.
    #[inline]
    pub(crate) fn record_at(&self, cursor: &Cursor<'a>) -> Result<TermRecord<'a>, Damage> {
        let (key, payload, hash) = (&cursor.key, cursor.payload(), hash(&cursor.key));
        if !payload.entries.is_empty() {
            return TermRecord::of_item(key, hash, (cursor.position, payload), cursor.dictionary.heads);
        }
        let mut reader = self.reader_at(Reader::new(payload.note).u32()?)?;
        reader.bytes().and_then(|_| TermRecord::decode(key, hash, reader))
    }

    /// Appends the key of the record at a place.
    #[inline(always)]
    pub(crate) fn put_key(&self, place: u32, out: &mut Vec<u8>) -> Result<(), Damage> {
        let mut reader = self.reader_at(place)?;
        let (len, rest) = (reader.varint()? as usize, reader.rest());
        reader.take(len).map(|_| out.put_start_of(rest, len))
    }

    #[inline]
    fn prefetch_record(&self, place: u32) {
        prefetch_at(self.records, (place as usize * RECORD_ALIGN).wrapping_sub(RECORD_ALIGN));
    }

    #[inline]
    fn reader_at(&self, place: u32) -> Result<Reader<'a>, Damage> {
        let record = self.records.get((place as usize * RECORD_ALIGN).wrapping_sub(RECORD_ALIGN)..);
        record.map(Reader::new).ok_or(Damage("a term lies outside the term table"))
    }

    /// A dictionary for a table of format 1, which has all the records and no order.
    pub(crate) fn derive_dictionary(&self) -> Result<Vec<u8>, Damage> {
        let places = self.slots.iter().map(|&slot| u32::from_le_bytes(slot) & self.layout.place_mask);
        let keys =
            places.filter(|&place| place != 0).map(|place| Ok((self.reader_at(place)?.bytes()?, place)));
        let (mut keys, mut dictionary) =
            (keys.collect::<Result<Vec<_>, Damage>>()?, NewDictionary::default());
        keys.sort_unstable();
        keys.into_iter().for_each(|(key, place)| dictionary.push_place(key, place, None));
        dictionary.finish().ok_or(Damage("its keys are too long to put in order"))
    }

    /// Visits the records of the hash table, each with its place and its key.
    pub(crate) fn each_in_table(
        &self,
        mut visit: impl FnMut(u32, &[u8], TermRecord<'a>) -> Result<(), Damage>,
    ) -> Result<(), Damage> {
        let mut rest = self.records;
        while !rest.is_empty() {
            let mut reader = Reader::new(rest);
            let key = reader.bytes()?;
            let record = TermRecord::decode(key, hash(key), reader)?;
            let len = rest.len() - record.entries.after(record.entries.shards)?.rest().len();
            visit(((self.records.len() - rest.len()) / RECORD_ALIGN + 1) as u32, key, record)?;
            rest = rest.get(len.next_multiple_of(RECORD_ALIGN)..).unwrap_or_default();
        }
        Ok(())
    }

    /// Visits every record with its key, the commonest terms first.
    pub(crate) fn each_record(
        &self,
        mut visit: impl FnMut(&[u8], TermRecord<'a>) -> Result<(), Damage>,
    ) -> Result<(), Damage> {
        self.each_in_table(|_, key, record| visit(key, record))?;
        let mut cursor = Dictionary::new(self.dictionary)?.cursor_near(&[]);
        while cursor.advance()? {
            if !cursor.payload().entries.is_empty() {
                visit(&cursor.key, self.record_at(&cursor)?)?;
            }
        }
        Ok(())
    }
}

/// The shards and the entries of a record, if its key is the first `len` bytes of `text` and its parts are
/// short, as nearly all are. It has no branch on their lengths, which would be mispredicted.
#[inline(always)]
fn short_record<'a>(record: &'a [u8], len: usize, text: &[u8]) -> Option<(u32, &'a [u8])> {
    const MASKS: [u128; 16] = {
        let (mut masks, mut len) = ([0; 16], 1);
        while len < 16 {
            masks[len] = masks[len - 1] << 8 | 0xff;
            len += 1;
        }
        masks
    };
    let (head, mask): (&[u8; 34], _) = (record.first_chunk()?, MASKS.get(len)?);
    let difference =
        (u128::from_le_bytes(*head[1..].first_chunk()?) ^ u128::from_le_bytes(*text.first_chunk()?)) & mask;
    let note = usize::from(head[len + 1]);
    let (at, shards) = (len + note % 16 + 2, head[len + note % 16 + 2]);
    (difference == 0 && usize::from(head[0]) == len && note < 16 && shards < 0x80)
        .then(|| (shards.into(), &record[at + 1..]))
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

    pub(crate) fn next_place(&self) -> usize {
        (self.bytes.len() - 4 * self.slots).div_ceil(RECORD_ALIGN) + 1
    }

    /// Starts a record. The caller appends an entry for each of `shards` to what is returned.
    pub(crate) fn push(&mut self, key: &[u8], note: &[u8], shards: u32) -> &mut Vec<u8> {
        self.pushed.push((hash(key), self.next_place()));
        self.bytes.resize(self.bytes.len().next_multiple_of(RECORD_ALIGN), 0);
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
