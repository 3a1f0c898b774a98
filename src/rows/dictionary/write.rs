//! Writes a dictionary.

use std::cmp::Reverse;

use foldhash::HashMap;

use super::{BLOCK_ITEMS, PACKED, SPELLED_OUT, is_wordlike, shared_length, sortable_prefix};
use crate::bytes::Put;
use crate::rows::entry::split_entries;

/// Shorter runs of digits save too little to be worth unpacking.
const LEAST_PACKED: usize = 8;

/// It takes keys in ascending order.
#[derive(Default)]
pub(crate) struct NewDictionary<'k> {
    has_words: bool,
    heads: Vec<[u8; 8]>,
    head_numbers: HashMap<[u8; 8], u8>,
    /// Each block's first key, and where it starts.
    blocks: Vec<(&'k [u8], usize)>,
    items: Vec<u8>,
    count: usize,
    last: &'k [u8],
    entries: Vec<u8>,
}

impl<'k> NewDictionary<'k> {
    /// Takes the entries that are to come, to find their commonest heads.
    pub(crate) fn new<'e>(entries: impl Iterator<Item = &'e [u8]>) -> Self {
        let mut counts = HashMap::<[u8; 8], u32>::default();
        entries.flat_map(split_entries).for_each(|(head, _)| *counts.entry(head).or_default() += 1);
        let mut heads: Vec<[u8; 8]> = counts.keys().copied().collect();
        heads.sort_unstable_by_key(|head| (Reverse(counts[head]), *head));
        heads.truncate(SPELLED_OUT.into());
        NewDictionary {
            head_numbers: heads.iter().copied().zip(0..=u8::MAX).collect(),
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

    /// A term with an entry for each of `shards`.
    pub(crate) fn push_record(&mut self, key: &'k [u8], note: &[u8], shards: u32, entries: &[u8]) {
        self.has_words |= is_wordlike(key);
        self.entries.clear();
        self.entries.put_varint(shards.into());
        for (head, words) in split_entries(entries) {
            match self.head_numbers.get(&head) {
                Some(&number) => self.entries.push(number),
                None => self.entries.extend([SPELLED_OUT].iter().chain(&head)),
            }
            self.entries.extend_from_slice(words);
        }
        self.push(key, note);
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
        match [shared, rest.len(), note.len(), self.entries.len()] {
            [shared @ ..15, digits @ LEAST_PACKED..256, note @ ..8, entries @ ..32] if can_pack() => {
                self.items.extend([PACKED + shared as u8, digits as u8, (note << 5 | entries) as u8]);
                let pack = |pair: &[u8]| {
                    pair.iter().filter_map(digit).zip([4, 0]).map(|(digit, shift)| digit << shift).sum::<u8>()
                };
                self.items.extend(rest.chunks(2).map(pack));
            }
            [shared @ ..15, suffix @ ..16, note @ ..8, entries @ ..32] => {
                self.items.extend([shared << 4 | suffix, note << 5 | entries].map(|byte| byte as u8));
                self.items.extend_from_slice(rest);
            }
            lengths => {
                self.items.push(SPELLED_OUT);
                lengths.into_iter().for_each(|length| self.items.put_varint(length as u64));
                self.items.extend_from_slice(rest);
            }
        }
        [note, &self.entries].into_iter().for_each(|part| self.items.extend_from_slice(part));
        (self.last, self.count) = (key, self.count + 1);
    }

    /// `None` if it has outgrown its offsets.
    pub(crate) fn finish(self) -> Option<Vec<u8>> {
        u32::try_from(self.items.len()).ok()?;
        let mut out =
            Vec::with_capacity(self.items.len() + 13 * self.blocks.len() + 8 * self.heads.len() + 8);
        out.push(self.has_words.into());
        out.put_bytes(self.heads.as_flattened());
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
