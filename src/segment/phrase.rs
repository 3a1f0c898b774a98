//! Confirming that documents which hold all of a phrase's words hold them side by side.

use memchr::arch::all::packedpair::HeuristicFrequencyRank;
use memchr::memmem::{Finder, FinderBuilder};
use memchr::{memchr, memrchr};
use smallvec::SmallVec;

use super::Segment;
use super::sequence::{self, VALUE_MARK};
use super::term::Note;
use crate::error::{Damage, Error, Result};
use crate::geometry::Column;
use crate::kernel::prefetch;

/// How many documents are fetched from memory together.
const GROUP: usize = 16;
/// Past this much of a sequence, the processor's own prefetcher keeps up.
const PREFETCH_BYTES: usize = 512;

/// A phrase in the codes of one segment.
#[derive(Clone, Debug)]
pub(crate) struct Phrase {
    codes: Finder<'static>,
    field: Option<u32>,
}

/// Makes the search look first for the phrase's rarest bytes.
struct SequenceBytes;

impl HeuristicFrequencyRank for SequenceBytes {
    fn rank(&self, byte: u8) -> u8 {
        sequence::commonness(byte)
    }
}

impl Phrase {
    #[inline]
    fn occurs_in(&self, mut sequence: &[u8]) -> bool {
        while let Some(at) = self.codes.find(sequence) {
            let Some(field) = self.field else {
                return true;
            };
            let (before, after) = sequence.split_at(at);
            let Some(mark) = memrchr(VALUE_MARK, before) else {
                return false;
            };
            if sequence::split_field(&before[mark + 1..]).0 == field {
                return true;
            }
            // Skipping the rest of this value keeps the search linear, however often the phrase repeats.
            sequence = &after[memchr(VALUE_MARK, after).unwrap_or(after.len())..];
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
        if !self.sequences().has_len(self.documents() as usize) {
            return Err(Damage("the token sequences do not fit the documents").in_file(&self.path));
        }
        let mut codes = SmallVec::<[u8; 64]>::new();
        for token in tokens {
            let Some(record) = self.find_term(field, token).map_err(self.damaged())? else {
                return Ok(None);
            };
            codes.extend_from_slice(Note::decode(record.note).map_err(self.damaged())?.code);
        }
        let field = field.filter(|_| self.metadata.fields.len() > 1);
        Ok(Some(Phrase {
            codes: FinderBuilder::new().build_forward_with_ranker(SequenceBytes, &codes).into_owned(),
            field: field.and_then(|field| self.metadata.field_number(field)),
        }))
    }

    /// Keeps the columns whose documents hold the phrase.
    pub(crate) fn retain_phrase(&self, phrase: &Phrase, columns: &mut Vec<Column>) {
        let (signatures, sequences) = (self.signatures(), self.sequences());
        // Reaching a sequence takes three dependent loads. A loop for each lets a group's misses overlap.
        let fetch = |group: &[Column]| {
            let mut ordinals = [u32::MAX; GROUP];
            for (ordinal, &column) in ordinals.iter_mut().zip(group) {
                *ordinal = signatures.ordinal(column).unwrap_or(u32::MAX);
            }
            let mut found: [&[u8]; GROUP] = [&[]; GROUP];
            for (sequence, &ordinal) in found.iter_mut().zip(&ordinals[..group.len()]) {
                *sequence = sequences.get(ordinal as usize).unwrap_or_default();
            }
            for sequence in &found[..group.len()] {
                sequence.iter().take(PREFETCH_BYTES).step_by(64).for_each(prefetch);
            }
            found
        };
        let len = columns.len();
        let group = |start: usize| start.min(len)..len.min(start + GROUP);
        let mut kept = 0;
        let mut next = fetch(&columns[group(0)]);
        for start in (0..len).step_by(GROUP) {
            let current = std::mem::replace(&mut next, fetch(&columns[group(start + GROUP)]));
            for (index, sequence) in group(start).zip(current) {
                columns[kept] = columns[index];
                kept += usize::from(phrase.occurs_in(sequence));
            }
        }
        columns.truncate(kept);
    }
}
