//! Counts the terms and the words in documents' token sequences.

use std::ops::Range;

use super::scope_of;
use crate::error::Damage;
use crate::kernel::{CpuLevel, with_instructions};
use crate::rows::geometry::Column;
use crate::rows::{SegmentRows, TermEntries};
use crate::segment::extras::Extras;
use crate::segment::sequence::{self, BAD_CODE, VALUE_MARK};
use crate::segment::spellings::Spellings;
use crate::segment::term;

/// A segment's terms, numbered: first each token's term in all fields, then the terms in one field.
pub(super) struct NumberedTerms<'a> {
    pub(super) entries: Vec<TermEntries<'a>>,
    /// The scope that each term is measured in.
    pub(super) scopes: Vec<u32>,
    /// For each token and one more, the first of its terms in one field.
    first_in_field: Vec<u32>,
}

impl<'a> NumberedTerms<'a> {
    pub(super) fn of(rows: SegmentRows<'a>, spellings: Spellings<'_>) -> Result<Self, Damage> {
        let (mut entries, mut in_fields) = (Vec::new(), Vec::new());
        rows.terms().each_record(|_, record| {
            if record.lead == Some(term::UNION_PREFIX) {
                return Ok(());
            }
            let token = spellings.number(&record)?;
            match scope_of(&record)? {
                scope @ 1.. => in_fields.push((token, scope, record.entries)),
                0 => {
                    entries.resize(entries.len().max(token as usize + 1), TermEntries::default());
                    entries[token as usize] = record.entries;
                }
            }
            Ok(())
        })?;
        in_fields.sort_unstable_by_key(|&(token, scope, _)| (token, scope));
        let (tokens, mut before) = (entries.len(), 0);
        let first_in_field = (0..=tokens).map(|token| {
            before += in_fields[before..].iter().take_while(|term| (term.0 as usize) < token).count();
            (tokens + before) as u32
        });
        let first_in_field = first_in_field.collect();
        let scopes = std::iter::repeat_n(0, tokens).chain(in_fields.iter().map(|term| term.1)).collect();
        entries.extend(in_fields.iter().map(|term| term.2));
        Ok(NumberedTerms { entries, scopes, first_in_field })
    }

    pub(super) fn tokens(&self) -> usize {
        self.first_in_field.len() - 1
    }

    pub(super) fn in_fields(&self, token: usize) -> Range<usize> {
        self.first_in_field[token] as usize..self.first_in_field[token + 1] as usize
    }
}

/// What some consecutive documents hold.
#[derive(Default)]
pub(super) struct Counted {
    /// A term and its frequency, document by document.
    pub(super) postings: Vec<[u32; 2]>,
    /// For each value its document, its field and its number of words.
    pub(super) values: Vec<(Column, u32, u32)>,
}

pub(super) struct Counter<'a> {
    terms: &'a NumberedTerms<'a>,
    /// By term, for the document in hand.
    frequencies: Vec<u32>,
    /// Its words, and then its other terms, with repeats.
    found: Vec<u32>,
}

impl<'a> Counter<'a> {
    pub(super) fn new(terms: &'a NumberedTerms<'a>) -> Self {
        Counter { terms, frequencies: vec![0; terms.entries.len()], found: Vec::new() }
    }

    pub(super) fn add(
        &mut self,
        column: Column,
        sequence: &[u8],
        counted: &mut Counted,
    ) -> Result<(), Damage> {
        let ((extras, mut rest), first_value) = (Extras::split(sequence), counted.values.len());
        self.found.clear();
        while let [VALUE_MARK, after @ ..] = rest {
            let ((field, codes), before) = (sequence::split_field(after), self.found.len());
            rest = with_instructions(
                CpuLevel::V3,
                #[inline(always)]
                || sequence::take_codes(codes, &mut self.found),
            );
            counted.values.push((column, field, (self.found.len() - before) as u32));
        }
        if self.found.iter().max().is_some_and(|&token| token as usize >= self.terms.tokens()) {
            return Err(BAD_CODE);
        }
        let values = &counted.values[first_value..];
        if self.terms.entries.len() > self.terms.tokens() {
            let fields =
                values.iter().flat_map(|&(_, field, words)| std::iter::repeat_n(field, words as usize));
            fields.enumerate().for_each(|(position, field)| self.add_in_field(self.found[position], field));
        }
        // An extra belongs to the value whose mark came last before it.
        let (mut later, mut field, mut next_mark, mut place) = (values.iter(), 0, 0, 0);
        for extra in extras.filter(|extra| (extra.token as usize) < self.terms.tokens()) {
            place += u64::from(extra.gap);
            while let Some(&(_, its_field, words)) = (next_mark < place).then(|| later.next()).flatten() {
                (field, next_mark) = (its_field, next_mark + 1 + u64::from(words));
            }
            self.found.push(extra.token);
            self.add_in_field(extra.token, field);
        }
        self.tally(&mut counted.postings);
        Ok(())
    }

    #[inline]
    fn add_in_field(&mut self, token: u32, field: u32) {
        let terms = self.terms.in_fields(token as usize);
        let position = self.terms.scopes[terms.clone()].binary_search(&field.wrapping_add(1));
        self.found.extend(position.map(|position| (terms.start + position) as u32));
    }

    fn tally(&mut self, postings: &mut Vec<[u32; 2]>) {
        // Whether a term is new to the document is unpredictable, so this takes no branch on it.
        let mut distinct = 0;
        for position in 0..self.found.len() {
            let term = self.found[position];
            self.found[distinct] = term;
            distinct += usize::from(self.frequencies[term as usize] == 0);
            self.frequencies[term as usize] += 1;
        }
        let take = |&term: &u32| [term, std::mem::take(&mut self.frequencies[term as usize])];
        postings.extend(self.found[..distinct].iter().map(take));
    }
}
