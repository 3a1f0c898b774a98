//! Verifying that documents which hold all of a phrase's words hold them side by side.

use std::ops::Range;

use memchr::arch::all::packedpair::HeuristicFrequencyRank;
use memchr::memmem::{Finder, FinderBuilder};
use memchr::{memchr, memrchr};
use smallvec::SmallVec;

use super::Segment;
use super::container::Section;
use super::extras::{ExtraTokens, Extras};
use super::pairs::{PairRows, STRETCH_BYTES};
use super::sequence::{self, TokenCode, VALUE_MARK};
use crate::error::{Damage, Error, Result};
use crate::kernel::prefetch;
use crate::rows::geometry::{Column, Line};
use crate::text::{PhraseWalk, Role};

/// How many documents' sequences are located together.
const GROUP: usize = 128;
/// How many documents ahead of the search their sequences are fetched.
const LOOKAHEAD: usize = 4;
/// Past this much of a sequence, the processor's own prefetcher keeps up.
const PREFETCH_BYTES: usize = 1024;

/// A phrase in the codes of one segment.
#[derive(Clone, Debug)]
pub(crate) struct Phrase {
    codes: Finder<'static>,
    pairs: PairRows,
    field: Option<u32>,
    /// The numbers of its tokens, if any of them is an extra in some document.
    tokens: Option<Box<[u32]>>,
}

/// Steers the search, which scans for the two bytes of lowest rank, to the last bytes of two codes. Every
/// candidate holds each of the codes somewhere, so two bytes of one code would keep stopping it.
struct ByteRanks([u8; 256]);

impl ByteRanks {
    fn note(&mut self, code: &[u8]) {
        if let Some(&last) = code.last() {
            self.0[usize::from(last)] = sequence::commonness(last);
        }
    }
}

impl HeuristicFrequencyRank for ByteRanks {
    fn rank(&self, byte: u8) -> u8 {
        self.0[usize::from(byte)]
    }
}

impl Phrase {
    /// Scans the stretches of a document's sequence in which the phrase may start, the first of which is at `from`.
    #[inline]
    fn occurs_in_words(
        &self,
        (sequences, pairs): (&[u8], &[u8]),
        document: Range<usize>,
        mut from: Option<usize>,
    ) -> bool {
        while let Some(start) = from {
            let next =
                if pairs.is_empty() { document.end } else { (start / STRETCH_BYTES + 1) * STRETCH_BYTES };
            let end = document.end.min(next + self.codes.needle().len().saturating_sub(1));
            let next = match (self.codes.find(&sequences[start..end]), self.field) {
                (None, _) => next,
                (Some(_), None) => return true,
                (Some(at), Some(field)) => {
                    let (before, after) = sequences[document.clone()].split_at(start + at - document.start);
                    if memrchr(VALUE_MARK, before)
                        .is_some_and(|mark| sequence::split_field(&before[mark + 1..]).0 == field)
                    {
                        return true;
                    }
                    // Skipping the rest of this value keeps the search linear, however often the phrase repeats.
                    start + at + memchr(VALUE_MARK, after).unwrap_or(after.len()).max(1)
                }
            };
            from = self.pairs.first_place(pairs, next..document.end);
        }
        false
    }

    /// Looks for a match that takes in an extra token, which the substring search cannot see.
    #[inline(never)]
    fn occurs_with_extras(&self, walk: &mut PhraseWalk<'_, u32>, sequence: &[u8]) -> bool {
        let ((extras, mut values), tokens) = (Extras::split(sequence), walk.phrase());
        if !extras.clone().any(|extra| tokens.contains(&extra.token)) {
            return false;
        }
        let mut is_in_field = false;
        // Such a match ends within the phrase's length of the last extra.
        for extra in extras.map(Some).chain([None]) {
            for _ in 0..extra.map_or(tokens.len(), |extra| extra.gap as usize) {
                if let [VALUE_MARK, rest @ ..] = values {
                    let field;
                    (field, values) = sequence::split_field(rest);
                    is_in_field = self.field.is_none_or(|wanted| wanted == field);
                    walk.restart();
                    continue;
                }
                let Ok(word) = sequence::take_code(&mut values) else { return false };
                if is_in_field && walk.take(Role::Word, &word, 0).is_some() {
                    return true;
                }
            }
            if is_in_field && extra.is_some_and(|extra| walk.take(extra.role, &extra.token, 0).is_some()) {
                return true;
            }
        }
        false
    }
}

impl Segment {
    /// Prepares a phrase for [`Segment::retain_phrase`], or returns `None` if it cannot occur here.
    pub(crate) fn phrase<'t>(
        &self,
        field: Option<&str>,
        tokens: impl Iterator<Item = &'t str>,
    ) -> Result<Option<Phrase>> {
        if !self.settings().store {
            return Err(Error::NoStore);
        }
        let (sequences, documents) = (self.sequences(), self.documents() as usize);
        let has_extras = sequences.ends.len() == documents + 1;
        if !sequences.has_len(documents + usize::from(has_extras)) {
            return Err(Damage("the token sequences do not fit the documents").in_file(&self.path));
        }
        let mut codes = SmallVec::<[u8; 64]>::new();
        let mut ranks = ByteRanks([u8::MAX; 256]);
        for token in tokens {
            let Some(record) = self.find_term(field, token).map_err(self.damaged())? else {
                return Ok(None);
            };
            let code = self.spellings().number(&record).map(TokenCode::new).map_err(self.damaged())?;
            codes.extend_from_slice(code.bytes());
            ranks.note(code.bytes());
        }
        let field = field.filter(|_| self.metadata.fields.len() > 1);
        Ok(Some(Phrase {
            codes: FinderBuilder::new().build_forward_with_ranker(ranks, &codes).into_owned(),
            pairs: PairRows::of(&codes),
            field: field.and_then(|field| self.metadata.field_number(field)),
            tokens: has_extras
                .then(|| numbers_if_extra(&codes, ExtraTokens(sequences.get(documents).ok()?)))
                .flatten(),
        }))
    }

    /// Keeps the columns whose documents hold the phrase.
    pub(crate) fn retain_phrase(&self, phrase: &Phrase, columns: &mut Vec<Column>) {
        let (rows, sequences, pairs) = (self.rows(), self.sequences(), self.section(Section::Pairs));
        let mut walk = phrase.tokens.as_deref().map(PhraseWalk::new);
        let mut kept = 0;
        for start in (0..columns.len()).step_by(GROUP) {
            let group = start..columns.len().min(start + GROUP);
            // Reaching a sequence takes three dependent loads. A loop for each lets their misses overlap.
            let ordinal = |&column: &Column| rows.ordinal(column).unwrap_or(u32::MAX);
            let ordinals: SmallVec<[u32; GROUP]> = columns[group.clone()].iter().map(ordinal).collect();
            let bytes = |&ordinal: &u32| {
                let range = sequences.ends.range(ordinal as usize);
                range.filter(|range| sequences.bytes.get(range.clone()).is_some()).unwrap_or_default()
            };
            let documents: SmallVec<[Range<usize>; GROUP]> = ordinals.iter().map(bytes).collect();
            let mut open = SmallVec::<[_; GROUP]>::new();
            for (&column, document) in columns[group].iter().zip(documents) {
                let first = phrase.pairs.first_place(pairs, document.clone());
                if first.is_some() || phrase.tokens.is_some() {
                    open.push((column, document, first));
                }
            }

            let mut ahead = open
                .iter()
                .map(|(_, document, first)| &sequences.bytes[first.unwrap_or(document.end)..document.end]);
            ahead.by_ref().take(LOOKAHEAD).for_each(fetch);
            for (column, document, first) in &open {
                fetch(ahead.next().unwrap_or_default());
                let with_extras =
                    |walk: &mut _| phrase.occurs_with_extras(walk, &sequences.bytes[document.clone()]);
                columns[kept] = *column;
                kept += usize::from(
                    phrase.occurs_in_words((sequences.bytes, pairs), document.clone(), *first)
                        || walk.as_mut().is_some_and(with_extras),
                );
            }
        }
        columns.truncate(kept);
    }
}

/// The numbers of `codes`, if one of them is among `extras`.
fn numbers_if_extra(mut codes: &[u8], extras: ExtraTokens<'_>) -> Option<Box<[u32]>> {
    let numbers = std::iter::from_fn(move || sequence::take_code(&mut codes).ok());
    numbers.clone().any(|number| extras.contains(number)).then(|| numbers.collect())
}

#[inline]
fn fetch(sequence: &[u8]) {
    let head = &sequence[..sequence.len().min(PREFETCH_BYTES)];
    head.iter().step_by(size_of::<Line>()).chain(head.last()).for_each(prefetch);
}
