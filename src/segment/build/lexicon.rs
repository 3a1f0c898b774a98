//! Numbers the distinct pairs of a field and a token. Building spends more time here than anywhere else.

use std::hash::{BuildHasher, RandomState};

use hashbrown::HashTable;
use xxhash_rust::xxh3::xxh3_64_with_seed;

/// The longest token that fits in a key, beside its length and field.
const INLINE_BYTES: usize = 11;

/// The bits of a key that a token of each length fills.
const TOKEN_MASKS: [u128; INLINE_BYTES + 1] = {
    let mut masks = [0; INLINE_BYTES + 1];
    let mut len = 0;
    while len <= INLINE_BYTES {
        masks[len] = (1 << (8 * len)) - 1;
        len += 1;
    }
    masks
};

/// The pairs, numbered in order of first appearance.
#[derive(Default)]
pub(super) struct Words {
    text: Vec<u8>,
    words: Vec<Word>,
}

struct Word {
    end: usize,
    field: u32,
}

impl Words {
    #[inline]
    pub(super) fn len(&self) -> usize {
        self.words.len()
    }

    /// All the tokens, end to end.
    pub(super) fn text(&self) -> &[u8] {
        &self.text
    }

    #[inline]
    pub(super) fn token(&self, number: u32) -> &[u8] {
        let start = number.checked_sub(1).map_or(0, |before| self.words[before as usize].end);
        &self.text[start..self.words[number as usize].end]
    }

    #[inline]
    pub(super) fn field(&self, number: u32) -> u32 {
        self.words[number as usize].field
    }
}

pub(super) struct Lexicon {
    table: HashTable<LexiconSlot>,
    words: Words,
    /// Random, so that no input can be made to collide. The numbers do not depend on it.
    seed: [u64; 2],
}

struct LexiconSlot {
    /// A short token whole, or the hash of a long one; then the length and the field.
    key: [u8; 16],
    number: u32,
}

impl Lexicon {
    pub(super) fn with_capacity(words: usize) -> Lexicon {
        let random = RandomState::new();
        let seed = [0, 1].map(|index: u8| random.hash_one(index));
        Lexicon { table: HashTable::with_capacity(words), words: Words::default(), seed }
    }

    pub(super) fn words(&self) -> &Words {
        &self.words
    }

    pub(super) fn into_words(self) -> Words {
        self.words
    }

    /// The number of `token` in `field`. It is found sooner if `token` is a part of `source`.
    #[inline(always)]
    pub(super) fn intern(&mut self, field: u32, token: &[u8], source: &[u8]) -> u32 {
        let Some(mask) = TOKEN_MASKS.get(token.len()) else {
            return self.intern_long(field, token);
        };
        let key = key(load(token, source) & mask, token.len() as u8, field);
        match self.table.find(hash(key, self.seed), |slot| slot.key == key) {
            Some(slot) => slot.number,
            None => self.insert(key, field, token),
        }
    }

    #[inline(never)]
    fn intern_long(&mut self, field: u32, token: &[u8]) -> u32 {
        let key = key(xxh3_64_with_seed(token, self.seed[0]).into(), u8::MAX, field);
        let same = |slot: &LexiconSlot| slot.key == key && self.words.token(slot.number) == token;
        match self.table.find(hash(key, self.seed), same) {
            Some(slot) => slot.number,
            None => self.insert(key, field, token),
        }
    }

    #[inline(never)]
    fn insert(&mut self, key: [u8; 16], field: u32, token: &[u8]) -> u32 {
        let (number, seed) = (self.words.len() as u32, self.seed);
        self.words.text.extend_from_slice(token);
        self.words.words.push(Word { end: self.words.text.len(), field });
        self.table.insert_unique(hash(key, seed), LexiconSlot { key, number }, |slot| hash(slot.key, seed));
        number
    }
}

/// Sixteen bytes that start with `token`. Read in place, they cost no branch on its length.
#[inline(always)]
fn load(token: &[u8], source: &[u8]) -> u128 {
    let offset = token.as_ptr().addr().wrapping_sub(source.as_ptr().addr());
    match source.get(offset..).and_then(<[u8]>::first_chunk) {
        Some(bytes) => u128::from_le_bytes(*bytes),
        None => token.iter().rfold(0, |bytes, &byte| bytes << 8 | u128::from(byte)),
    }
}

#[inline(always)]
fn key(token: u128, len: u8, field: u32) -> [u8; 16] {
    (token | u128::from(len) << (8 * INLINE_BYTES) | u128::from(field) << (8 * INLINE_BYTES + 8))
        .to_le_bytes()
}

#[inline(always)]
fn hash(key: [u8; 16], seed: [u64; 2]) -> u64 {
    let fold = |a: u64, b: u64| {
        let product = u128::from(a) * u128::from(b);
        product as u64 ^ (product >> 64) as u64
    };
    let key = u128::from_le_bytes(key);
    // One round alone spreads similar keys badly under some seeds.
    fold(fold(key as u64 ^ seed[0], (key >> 64) as u64 ^ seed[1]), 0x9E37_79B9_7F4A_7C15)
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;

    use super::*;

    #[test]
    fn numbers_follow_first_appearance_wherever_the_token_lies() {
        let mut rng = fastrand::Rng::with_seed(2);
        let source: Vec<u8> = (0..300).map(|_| if rng.u8(..8) == 0 { 0xFF } else { 0 }).collect();
        let mut lexicon = Lexicon::with_capacity(0);
        let mut expected = HashMap::new();
        for _ in 0..20_000 {
            let start = rng.usize(..=source.len());
            let token = &source[start..source.len().min(start + rng.usize(..20))];
            let field = [0, 1, u32::MAX][rng.usize(..3)];
            let next = expected.len() as u32;
            let number = *expected.entry((field, token)).or_insert(next);
            assert_eq!(lexicon.intern(field, token, if rng.bool() { &source } else { &[] }), number);
            assert_eq!((lexicon.words().field(number), lexicon.words().token(number)), (field, token));
        }
    }
}
