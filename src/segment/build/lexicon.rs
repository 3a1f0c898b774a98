//! Numbers the distinct pairs of a field and a token. Building spends more time here than anywhere else.

use std::hash::{BuildHasher, RandomState};

use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::kernel::prefetch_at;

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

/// A table with linear probing. A key is beside its number, so a look-up waits for one cache line, and that
/// can be prefetched.
pub(super) struct Lexicon {
    /// A power of two of them, at most three quarters in use.
    slots: Vec<LexiconSlot>,
    words: Words,
    /// Random, so that no input can be made to collide. The numbers do not depend on it.
    seed: [u64; 2],
}

#[derive(Clone, Copy)]
struct LexiconSlot {
    key: Key,
    number: u32,
}

/// A short token whole, or the hash of a long one; then the length and the field.
type Key = [u8; 16];

/// The length in the key of any long token.
const LONG: u8 = INLINE_BYTES as u8 + 1;
/// No key has this length.
const EMPTY: LexiconSlot = LexiconSlot { key: [u8::MAX; _], number: 0 };

impl Lexicon {
    pub(super) fn with_capacity(words: usize) -> Lexicon {
        let random = RandomState::new();
        let seed = [0, 1].map(|index: u8| random.hash_one(index));
        Lexicon { slots: vec![EMPTY; (2 * words).max(4).next_power_of_two()], words: Words::default(), seed }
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
        let key = self.key(field, token, source);
        let slot = &self.slots[self.home(key)];
        if slot.key == key && token.len() <= INLINE_BYTES {
            slot.number
        } else {
            self.probe(key, field, token)
        }
    }

    /// Starts loading what [`Lexicon::intern`] will read.
    #[inline]
    pub(super) fn prefetch(&self, field: u32, token: &[u8], source: &[u8]) {
        let home = self.home(self.key(field, token, source));
        [home, home + 2].into_iter().for_each(|slot| prefetch_at(&self.slots, slot));
    }

    #[inline(always)]
    fn key(&self, field: u32, token: &[u8], source: &[u8]) -> Key {
        let (token, len) = match TOKEN_MASKS.get(token.len()) {
            Some(mask) => (load(token, source) & mask, token.len() as u8),
            None => (xxh3_64_with_seed(token, self.seed[0]).into(), LONG),
        };
        (token | u128::from(len) << (8 * INLINE_BYTES) | u128::from(field) << (8 * INLINE_BYTES + 8))
            .to_le_bytes()
    }

    #[inline(always)]
    fn home(&self, key: Key) -> usize {
        hash(key, self.seed) as usize & (self.slots.len() - 1)
    }

    /// The first slot from the key's home on that is empty, or that `is_wanted`.
    #[inline(always)]
    fn find(&self, key: Key, is_wanted: impl Fn(&LexiconSlot) -> bool) -> usize {
        let mut at = self.home(key);
        while self.slots[at].key != EMPTY.key && !is_wanted(&self.slots[at]) {
            at = (at + 1) & (self.slots.len() - 1);
        }
        at
    }

    #[inline(never)]
    fn probe(&mut self, key: Key, field: u32, token: &[u8]) -> u32 {
        let is_inline = token.len() <= INLINE_BYTES;
        let at =
            self.find(key, |slot| slot.key == key && (is_inline || self.words.token(slot.number) == token));
        if self.slots[at].key == key {
            return self.slots[at].number;
        }
        let number = self.words.len() as u32;
        self.words.text.extend_from_slice(token);
        self.words.words.push(Word { end: self.words.text.len(), field });
        self.slots[at] = LexiconSlot { key, number };
        if 4 * self.words.len() > 3 * self.slots.len() {
            self.grow();
        }
        number
    }

    #[cold]
    fn grow(&mut self) {
        let doubled = vec![EMPTY; 2 * self.slots.len()];
        for slot in
            std::mem::replace(&mut self.slots, doubled).into_iter().filter(|slot| slot.key != EMPTY.key)
        {
            let at = self.find(slot.key, |_| false);
            self.slots[at] = slot;
        }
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
fn hash(key: Key, seed: [u64; 2]) -> u64 {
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
