//! Writes a dictionary.

use std::cmp::Reverse;

use foldhash::HashMap;

use super::{
    BLOCK_ITEMS, COMMON, CommonPayload, PACKED, SPELLED_OUT, is_wordlike, shared_length, sortable_prefix,
};
use crate::bytes::Put;
use crate::rows::entry::split_entries;

/// Shorter runs of digits save too little to be worth unpacking.
const LEAST_PACKED: usize = 8;

/// A term's record, but for its key.
#[derive(Clone, Copy)]
pub(crate) struct NewRecord<'a> {
    pub(crate) note: &'a [u8],
    pub(crate) shards: u32,
    /// An entry for each of those shards.
    pub(crate) entries: &'a [u8],
}

impl NewRecord<'_> {
    /// Replaces `out` with its shards and entries, as an item has them.
    fn put_entries(&self, heads: &Commonest, out: &mut Vec<u8>) {
        out.clear();
        out.put_varint(self.shards.into());
        for (head, words) in split_entries(self.entries) {
            match heads.numbers.get(&head) {
                Some(&number) => out.push(number),
                None => out.extend([SPELLED_OUT].iter().chain(&head)),
            }
            out.extend_from_slice(words);
        }
    }
}

/// The commonest of some strings of eight bytes, numbered from the most common.
#[derive(Default)]
struct Commonest {
    strings: Vec<[u8; 8]>,
    numbers: HashMap<[u8; 8], u8>,
}

impl Commonest {
    fn of(all: impl Iterator<Item = [u8; 8]>, most: u8) -> Commonest {
        let mut counts = HashMap::<[u8; 8], u32>::default();
        all.for_each(|string| *counts.entry(string).or_default() += 1);
        let mut counts: Vec<_> = counts.into_iter().map(|(string, count)| (Reverse(count), string)).collect();
        counts.sort_unstable();
        let strings: Vec<[u8; 8]> = counts.into_iter().map(|(_, string)| string).take(most.into()).collect();
        Commonest { numbers: strings.iter().copied().zip(0..=u8::MAX).collect(), strings }
    }
}

/// A payload in the form of the common ones, if it fits.
fn as_common(note: &[u8], entries: &[u8]) -> Option<CommonPayload> {
    let mut payload = CommonPayload::default();
    let room = payload.get_mut(1..=note.len() + entries.len())?;
    room.iter_mut().zip(note.iter().chain(entries)).for_each(|(to, &byte)| *to = byte);
    payload[0] = (note.len() << 5 | entries.len()) as u8;
    Some(payload)
}

/// It takes keys in ascending order.
#[derive(Default)]
pub(crate) struct NewDictionary<'k> {
    has_words: bool,
    heads: Commonest,
    common: Commonest,
    /// Each block's first key, and where it starts.
    blocks: Vec<(&'k [u8], usize)>,
    items: Vec<u8>,
    count: usize,
    last: &'k [u8],
    entries: Vec<u8>,
}

impl<'k> NewDictionary<'k> {
    /// Takes the records that are to come, to find their commonest heads and payloads.
    pub(crate) fn new<'r>(records: impl Iterator<Item = NewRecord<'r>> + Clone) -> Self {
        let heads = records.clone().flat_map(|record| split_entries(record.entries)).map(|(head, _)| head);
        let (heads, mut entries) = (Commonest::of(heads, SPELLED_OUT), Vec::new());
        let payloads = records.filter_map(|record| {
            record.put_entries(&heads, &mut entries);
            as_common(record.note, &entries)
        });
        NewDictionary {
            common: Commonest::of(payloads, COMMON.wrapping_neg()),
            heads,
            ..NewDictionary::default()
        }
    }

    /// A term whose record is in the hash table.
    pub(crate) fn push_place(&mut self, key: &'k [u8], place: u32, last_of_note: Option<u8>) {
        let [a, b, c, d] = place.to_le_bytes();
        self.entries.clear();
        self.push(key, &[a, b, c, d, last_of_note.unwrap_or(0)]);
    }

    pub(crate) fn push_record(&mut self, key: &'k [u8], record: NewRecord<'_>) {
        self.has_words |= is_wordlike(key);
        record.put_entries(&self.heads, &mut self.entries);
        self.push(key, record.note);
    }

    fn push(&mut self, key: &'k [u8], note: &[u8]) {
        let starts_block = self.count.is_multiple_of(BLOCK_ITEMS);
        if starts_block {
            self.blocks.push((key, self.items.len()));
            self.last = &[];
        }
        let shared = shared_length(self.last, key);
        let rest = &key[shared..];
        let digit = |&byte: &u8| match byte {
            b'0'..=b'9' => Some(byte - b'0'),
            b'a'..=b'f' => Some(byte - b'a' + 10),
            _ => None,
        };
        let can_pack = || !starts_block && rest.iter().all(|byte| digit(byte).is_some());
        let is_short = note.len() < 7 && self.entries.len() < 32;
        let common = as_common(note, &self.entries).filter(|_| !self.entries.is_empty());
        let common = common.and_then(|payload| self.common.numbers.get(&payload));
        let payload = common.map_or((note.len() << 5 | self.entries.len()) as u8, |number| COMMON + number);
        let own = if common.is_some() { [&[][..]; 2] } else { [note, &self.entries] };
        match (shared, rest.len()) {
            (..15, digits @ LEAST_PACKED..256) if is_short && can_pack() => {
                self.items.extend([PACKED + shared as u8, digits as u8, payload]);
                let pack = |pair: &[u8]| {
                    pair.iter().filter_map(digit).zip([4, 0]).map(|(digit, shift)| digit << shift).sum::<u8>()
                };
                self.items.extend(rest.chunks(2).map(pack));
                own.into_iter().for_each(|part| self.items.extend_from_slice(part));
            }
            (..15, suffix @ ..16) if is_short => {
                self.items.extend([(shared << 4 | suffix) as u8, payload]);
                [rest].into_iter().chain(own).for_each(|part| self.items.extend_from_slice(part));
            }
            _ => {
                self.items.push(SPELLED_OUT);
                self.items.put_varint(shared as u64);
                [rest, note, &self.entries].into_iter().for_each(|part| self.items.put_bytes(part));
            }
        }
        (self.last, self.count) = (key, self.count + 1);
    }

    /// `None` if it has outgrown its offsets.
    pub(crate) fn finish(self) -> Option<Vec<u8>> {
        u32::try_from(self.items.len()).ok()?;
        let mut out = Vec::with_capacity(self.items.len() + 13 * self.blocks.len() + (4 << 10));
        out.push(self.has_words.into());
        [self.heads, self.common].iter().for_each(|table| out.put_bytes(table.strings.as_flattened()));
        out.put_u32(self.blocks.len() as u32);
        self.blocks.iter().for_each(|(key, _)| out.extend(sortable_prefix(key).to_be_bytes()));
        self.blocks.iter().for_each(|&(_, start)| out.put_u32(start as u32));
        let shared = self
            .blocks
            .array_windows()
            .map(|[(key, _), (next, _)]| shared_length(key, next).min(u8::MAX.into()) as u8);
        out.extend(shared.chain(self.blocks.last().map(|_| 0)));
        out.extend_from_slice(&self.items);
        Some(out)
    }
}
