//! The dictionary: every key in byte order, each stored as what it adds to the one before.
//!
//! It also has the records of the terms that the builder leaves out of the hash table. Those are rare and seldom
//! asked for, and here they take neither a slot nor a whole key.

mod write;

use smallvec::SmallVec;

pub(crate) use self::write::{NewDictionary, NewRecord};
use crate::bytes::Reader;
use crate::error::Damage;
use crate::kernel::prefetch_at;

const BLOCK_ITEMS: usize = 16;
/// In place of an item's lengths or an entry's head, it says that they follow in full.
pub(super) const SPELLED_OUT: u8 = u8::MAX;
/// In an item's first byte, it says that the rest of the key is hexadecimal digits, stored two to a byte.
const PACKED: u8 = 0xF0;
/// Where an item has the lengths of its note and entries, `COMMON + n` stands for common payload `n`.
const COMMON: u8 = 0xE0;
/// The byte of lengths, the note and the entries, padded with zeros.
type CommonPayload = [u8; 8];
const HEX_DIGITS: &[u8; 16] = b"0123456789abcdef";

/// Whether a key is like the words that people type, rather than a number or an identifier.
#[inline]
pub(crate) fn is_wordlike(key: &[u8]) -> bool {
    key.len() <= 16 && !key.iter().any(u8::is_ascii_digit)
}

const BROKEN: Damage = Damage("the dictionary is out of order");

/// The default is empty.
#[derive(Clone, Copy, Default)]
pub(crate) struct Dictionary<'a> {
    /// Whether it has the record of any key that [`is_wordlike`].
    has_words: bool,
    /// The commonest first eight bytes of entries.
    pub(super) heads: &'a [[u8; 8]],
    common: &'a [CommonPayload],
    /// For each block: its first key's first eight bytes, where it starts, and how many bytes that key shares
    /// with the next block's.
    prefixes: &'a [[u8; 8]],
    starts: &'a [[u8; 4]],
    shared: &'a [u8],
    items: &'a [u8],
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Item<'a> {
    /// How many bytes its key shares with the one before, and the rest. The first of a block shares none.
    pub(crate) shared: usize,
    suffix: &'a [u8],
    /// How many digits the suffix has if it is packed, and otherwise zero. The first of a block is not.
    digits: u8,
    /// The number of its payload among the common ones, or a greater number if it has its own.
    common: u8,
    own: Payload<'a>,
}

/// What an item has besides its key.
#[derive(Clone, Copy, Default)]
pub(crate) struct Payload<'a> {
    /// Without entries, it is the place of a record in the hash table, and then the last byte of that one's note.
    pub(crate) note: &'a [u8],
    /// The term's shards, and its entry for each.
    pub(super) entries: &'a [u8],
}

/// The lengths of a note and of entries, from the byte that has both.
#[inline(always)]
fn payload_lengths(byte: u8) -> [usize; 2] {
    [byte >> 5, byte & 31].map(usize::from)
}

impl<'a> Item<'a> {
    #[inline(always)]
    fn read(reader: &mut Reader<'a>) -> Result<Item<'a>, Damage> {
        let (shared, suffix, digits, payload) = match reader.u8()? {
            SPELLED_OUT => return Item::read_spelled_out(reader),
            key @ PACKED.. => {
                reader.array().map(|[digits, payload]| (key - PACKED, digits.div_ceil(2), digits, payload))?
            }
            key => (key >> 4, key & 15, 0, reader.u8()?),
        };
        let (suffix, [note, entries]) =
            (reader.take(suffix.into())?, payload_lengths(payload * u8::from(payload < COMMON)));
        let own = Payload { note: reader.take(note)?, entries: reader.take(entries)? };
        Ok(Item { shared: shared.into(), suffix, digits, common: payload.wrapping_sub(COMMON), own })
    }

    #[inline(always)]
    fn read_spelled_out(reader: &mut Reader<'a>) -> Result<Item<'a>, Damage> {
        let (shared, suffix) = (reader.varint()? as usize, reader.bytes()?);
        let own = Payload { note: reader.bytes()?, entries: reader.bytes()? };
        Ok(Item { shared, suffix, digits: 0, common: u8::MAX, own })
    }

    /// Lends out the rest of its key.
    #[inline(always)]
    fn with_suffix<T>(&self, read: impl FnOnce(&[u8]) -> T) -> T {
        let unpacked;
        read(if self.digits == 0 {
            self.suffix
        } else {
            unpacked = self.unpack();
            &unpacked[..self.digits.into()]
        })
    }

    #[inline(never)]
    fn unpack(&self) -> [u8; 256] {
        let mut digits = [0; _];
        for (pair, &byte) in digits.as_chunks_mut().0.iter_mut().zip(self.suffix) {
            *pair = [byte >> 4, byte & 15].map(|digit| HEX_DIGITS[usize::from(digit)]);
        }
        digits
    }
}

#[inline(always)]
pub(crate) fn shared_length(a: &[u8], b: &[u8]) -> usize {
    a.iter().zip(b).take_while(|(a, b)| a == b).count()
}

/// The first eight bytes, as a number that sorts as they do.
#[inline]
pub(crate) fn sortable_prefix(key: &[u8]) -> u64 {
    key.iter()
        .take(8)
        .zip((0..8).rev())
        .fold(0, |prefix, (&byte, place)| prefix | u64::from(byte) << (8 * place))
}

impl<'a> Dictionary<'a> {
    #[inline]
    pub(crate) fn new(section: &'a [u8]) -> Result<Self, Damage> {
        if section.is_empty() {
            return Ok(Dictionary::default());
        }
        let mut reader = Reader::new(section);
        let (has_words, heads) = (reader.u8()? != 0, reader.bytes()?.as_chunks().0);
        let (common, blocks) = (reader.bytes()?.as_chunks().0, reader.u32()? as usize);
        let (prefixes, starts) =
            (reader.take(8 * blocks)?.as_chunks().0, reader.take(4 * blocks)?.as_chunks().0);
        Ok(Dictionary {
            has_words,
            heads,
            common,
            prefixes,
            starts,
            shared: reader.take(blocks)?,
            items: reader.rest(),
        })
    }

    #[inline]
    fn block(&self, number: usize) -> Result<Reader<'a>, Damage> {
        let start = |number: usize| {
            self.starts.get(number).map_or(self.items.len(), |&start| u32::from_le_bytes(start) as usize)
        };
        self.items.get(start(number)..start(number + 1)).map(Reader::new).ok_or(BROKEN)
    }

    /// The last block that starts at or before `key`, or else the first.
    #[inline]
    fn block_of(&self, key: &[u8]) -> usize {
        let (prefix, mut first, mut left) = (sortable_prefix(key), 0, self.prefixes.len());
        let at = |block: usize| u64::from_be_bytes(self.prefixes[block]);
        // Once the range is a few cache lines, they are all asked for together.
        while left > 1 {
            if (33..=64).contains(&left) {
                (0..=8).for_each(|line| prefetch_at(self.prefixes, first + 8 * line));
                (0..=4).for_each(|line| prefetch_at(self.starts, first + 16 * line));
            }
            first = std::hint::select_unpredictable(at(first + left / 2) <= prefix, first + left / 2, first);
            left -= left / 2;
        }
        if left == 0 || at(first) != prefix {
            return first;
        }
        let tied = self.prefixes[..first].partition_point(|&other| u64::from_be_bytes(other) < prefix);
        let starts_by_key = |&start: &[u8; 4]| {
            let items = self.items.get(u32::from_le_bytes(start) as usize..).unwrap_or_default();
            Item::read(&mut Reader::new(items)).is_ok_and(|item| item.suffix <= key)
        };
        (tied + self.starts[tied..=first].partition_point(starts_by_key)).saturating_sub(1)
    }

    /// Whether it may have a key's record, and not just its place in the hash table.
    #[inline]
    pub(super) fn may_have_record(&self, key: &[u8]) -> bool {
        self.has_words || !is_wordlike(key)
    }

    #[inline]
    fn payload(&self, item: &Item<'a>) -> Payload<'a> {
        let common = self.common.get(usize::from(item.common)).and_then(|[lengths, bytes @ ..]| {
            let [note, entries] = payload_lengths(*lengths);
            bytes.get(..note + entries)?.split_at_checked(note)
        });
        common.map_or(item.own, |(note, entries)| Payload { note, entries })
    }

    /// A key's position and its payload.
    #[inline]
    pub(super) fn find(&self, key: &[u8]) -> Result<Option<(usize, Payload<'a>)>, Damage> {
        let block = self.block_of(key);
        // `matched` is how many bytes the key shares with the item in hand.
        let (mut reader, mut position, mut matched) = (self.block(block)?, block * BLOCK_ITEMS, 0);
        (1..3).for_each(|line| prefetch_at(reader.rest(), 64 * line));
        while !reader.rest().is_empty() {
            let item = Item::read(&mut reader)?;
            if item.shared < matched {
                break;
            } else if item.shared == matched {
                let (same, all) =
                    item.with_suffix(|suffix| (shared_length(suffix, &key[matched..]), suffix.len()));
                matched += same;
                if matched == key.len() && same == all {
                    return Ok(Some((position, self.payload(&item))));
                }
            }
            position += 1;
        }
        Ok(None)
    }

    /// Appends the key at a position.
    pub(crate) fn put_key(&self, position: usize, out: &mut Vec<u8>) -> Result<(), Damage> {
        // Only the items that give the key some of its bytes are kept.
        let (mut reader, mut items) =
            (self.block(position / BLOCK_ITEMS)?, SmallVec::<[Item<'_>; BLOCK_ITEMS]>::new());
        for _ in 0..=position % BLOCK_ITEMS {
            let item = Item::read(&mut reader)?;
            items.truncate(items.partition_point(|earlier| earlier.shared < item.shared));
            items.push(item);
        }
        let start = out.len();
        for (item, end) in items.iter().zip(items.iter().skip(1).map(|next| next.shared).chain([usize::MAX]))
        {
            if out.len() - start != item.shared {
                return Err(BROKEN);
            }
            item.with_suffix(|suffix| out.extend_from_slice(&suffix[..suffix.len().min(end - item.shared)]));
        }
        Ok(())
    }

    /// A cursor that is before the first key, or if one is given at most a block before that.
    pub(crate) fn cursor_near(self, key: &[u8]) -> Cursor<'a> {
        Cursor {
            dictionary: self,
            next_block: self.block_of(key),
            reader: Reader::default(),
            key: Vec::new(),
            position: 0,
            item: Item::default(),
        }
    }
}

/// Goes through the keys in order.
pub(crate) struct Cursor<'a> {
    pub(super) dictionary: Dictionary<'a>,
    next_block: usize,
    reader: Reader<'a>,
    pub(crate) key: Vec<u8>,
    pub(super) position: usize,
    /// Its `shared` is with the key that the cursor was at before.
    pub(crate) item: Item<'a>,
}

impl<'a> Cursor<'a> {
    #[inline]
    pub(crate) fn payload(&self) -> Payload<'a> {
        self.dictionary.payload(&self.item)
    }

    /// Returns whether there is another key.
    #[inline(always)]
    pub(crate) fn advance(&mut self) -> Result<bool, Damage> {
        self.skip_branch(usize::MAX)
    }

    /// Moves on to the next key that shares at most `depth` bytes with this one, and returns whether there is one.
    #[inline(always)]
    pub(crate) fn skip_branch(&mut self, depth: usize) -> Result<bool, Damage> {
        // The prefixes are in the cache, where the rest of this block and the start of the next may not be.
        if depth < 8
            && self
                .dictionary
                .prefixes
                .get(self.next_block)
                .is_some_and(|next| shared_length(&self.key, next) > depth)
        {
            self.open_last_block(depth)?;
        }
        loop {
            self.position += 1;
            self.item = match self.reader.rest() {
                [] if self.next_block >= self.dictionary.starts.len() => return Ok(false),
                [] => self.open_block(depth)?,
                _ => Item::read(&mut self.reader)?,
            };
            if self.item.shared <= depth {
                self.key.get(..self.item.shared).ok_or(BROKEN)?;
                self.key.truncate(self.item.shared);
                self.item.with_suffix(|suffix| suffix.iter().for_each(|&byte| self.key.push(byte)));
                return Ok(true);
            }
        }
    }

    /// Returns its first item. If that is to be skipped, so are all the blocks before the branch's last.
    fn open_block(&mut self, depth: usize) -> Result<Item<'a>, Damage> {
        self.reader = self.dictionary.block(self.next_block)?;
        let first = Item::read(&mut self.reader)?;
        let shared = shared_length(&self.key, first.suffix);
        if shared > depth {
            self.open_last_block(depth)?
        } else {
            (self.position, self.next_block) = (self.next_block * BLOCK_ITEMS, self.next_block + 1)
        }
        Ok(Item { shared, suffix: &first.suffix[shared..], ..first })
    }

    /// The next block starts within the branch. This moves past the first item of the last one that does.
    fn open_last_block(&mut self, depth: usize) -> Result<(), Damage> {
        let later = &self.dictionary.shared[self.next_block..];
        let last =
            self.next_block + later.iter().position(|&shared| usize::from(shared) <= depth).unwrap_or(0);
        (self.reader, self.position, self.next_block) =
            (self.dictionary.block(last)?, last * BLOCK_ITEMS, last + 1);
        (1..3).for_each(|line| prefetch_at(self.reader.rest(), 64 * line));
        Item::read(&mut self.reader).map(drop)
    }
}

#[cfg(test)]
#[test]
fn keys_are_found_and_branches_skipped_however_much_they_share() {
    let mut random = fastrand::Rng::with_seed(3);
    let mut key = || {
        [
            vec![0; [0, 7, 20, 300][random.usize(..4)]],
            (0..random.usize(..7)).map(|_| random.u8(..3)).collect(),
            (0..[0, 0, 9, 32, 300][random.usize(..5)]).map(|_| b"09af"[random.usize(..4)]).collect(),
        ]
        .concat()
    };
    let keys: std::collections::BTreeSet<Vec<u8>> = (0..2_000).map(|_| key()).collect();
    let mut written = NewDictionary::default();
    keys.iter().for_each(|key| written.push_place(key, key.len() as u32, None));
    let bytes = written.finish().unwrap();
    let dictionary = Dictionary::new(&bytes).unwrap();
    for (wanted, depth) in (0..500).map(|round| (key(), [0, 2, 7, 8, 21, 260, 302][round % 7])) {
        let found = dictionary
            .find(&wanted)
            .unwrap()
            .map(|(position, payload)| (position, payload.note[..4].to_vec()));
        let position = keys.iter().position(|key| *key == wanted);
        assert_eq!(found, position.map(|position| (position, (wanted.len() as u32).to_le_bytes().to_vec())));
        let mut cursor = dictionary.cursor_near(&wanted);
        while cursor.advance().unwrap() && cursor.key < wanted {}
        let from = cursor.key.clone();
        assert_eq!(Some(&from), keys.range(wanted..).next().or(keys.last()));
        let next = keys.iter().find(|key| **key > from && shared_length(key, &from) <= depth);
        assert_eq!(cursor.skip_branch(depth).unwrap().then_some(&cursor.key), next);
        if let Some(next) = next {
            let mut spelled = vec![9];
            dictionary.put_key(cursor.position, &mut spelled).unwrap();
            assert_eq!(spelled, [&[9], &next[..]].concat());
        }
    }
}
