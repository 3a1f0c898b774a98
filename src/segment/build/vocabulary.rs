//! Turns words, which are pairs of a field and a token, into the terms and codes of a segment.
//!
//! Terms are put in order of their tokens, so that a segment's bytes depend on its documents alone and
//! not on how they reached it.

use std::borrow::Cow;
use std::cmp::Reverse;

use rayon::prelude::*;

use super::postings::Postings;
use super::unions::{self, Union};
use crate::error::Result;
use crate::rows::dictionary::{is_wordlike, sortable_prefix};
use crate::rows::{self, Built, TermPostings};
use crate::segment::metadata::Counts;
use crate::segment::packed::PackedPiece;
use crate::segment::sequence::TokenCode;
use crate::segment::term::{self, Note};
use crate::segment::{Settings, pairs};

#[derive(Clone, Copy)]
struct SortedWord {
    /// The token's first bytes, which settle most comparisons.
    prefix: u64,
    word: u32,
    field: u32,
}

/// A token, with its words in the order of their fields. It has at hand what would take cache misses to look up.
struct VocabularyToken<'a> {
    words: &'a [SortedWord],
    text: &'a [u8],
    /// The documents of all its words.
    ordinals: Cow<'a, [u32]>,
    is_hashed: bool,
}

impl<'a> VocabularyToken<'a> {
    fn new(words: &'a [SortedWord], postings: &'a Postings, has_store: bool) -> VocabularyToken<'a> {
        let ordinals = match words {
            [only] => Cow::Borrowed(postings.of(only.word)),
            _ => Cow::Owned(union_of(words.iter().map(|word| postings.of(word.word))).into()),
        };
        let text = postings.words.token(words[0].word);
        VocabularyToken { words, text, is_hashed: is_hashed(text, &ordinals, has_store), ordinals }
    }
}

/// What a segment's words come to.
pub(super) struct Indexed {
    pub(super) rows: Built,
    pub(super) counts: Counts,
    /// Without a store, these are empty.
    pub(super) sequences: Vec<PackedPiece>,
    pub(super) pairs: Option<Vec<u8>>,
}

/// `sequences` is called only if there is a store, with the code of each word's token.
pub(super) fn build(
    documents: u32,
    postings: Postings,
    field_numbers: &[u32],
    mut settings: Settings,
    sequences: impl FnOnce(&[TokenCode]) -> Result<Vec<PackedPiece>>,
) -> Result<Indexed> {
    let words = sort_words(&postings, field_numbers);
    let text = |word: &SortedWord| postings.words.token(word.word);
    let tokens: Vec<VocabularyToken<'_>> = words
        .par_chunk_by(|a, b| a.prefix == b.prefix && text(a) == text(b))
        .map(|words| VocabularyToken::new(words, &postings, settings.store))
        .collect();
    let mut codes = vec![TokenCode::default(); words.len()];
    let sequences = if settings.store {
        assign_codes(&tokens, &mut codes);
        sequences(&codes)?
    } else {
        Vec::new()
    };
    let in_several_fields = tokens.iter().filter(|token| token.words.len() > 1);
    let all_postings = postings.len() + in_several_fields.map(|token| token.ordinals.len()).sum::<usize>();
    settings.tuning =
        settings.tuning.beside(all_postings, sequences.iter().map(|piece| piece.bytes.len()).sum());
    // Much of building the rows runs on one thread.
    let (built, pairs) = rayon::join(
        || build_rows(documents, &tokens, &postings, &codes, settings),
        || pairs::encode(&PackedPiece::all_slices(&sequences)),
    );
    built.map(|(rows, counts)| Indexed { rows, counts, sequences, pairs })
}

fn build_rows(
    documents: u32,
    tokens: &[VocabularyToken<'_>],
    postings: &Postings,
    codes: &[TokenCode],
    settings: Settings,
) -> Result<(Built, Counts)> {
    let most_rare = unions::most_documents(documents);
    // In a log most rare tokens are ids and numbers, whose unions would be a fifth of the rows.
    let can_join = |token: &VocabularyToken<'_>| {
        token.ordinals.len() <= most_rare && (!settings.tuning.spares_space() || is_wordlike(token.text))
    };
    let candidate = |number: usize| (tokens[number].text, can_join(&tokens[number]));
    // An index without a store has no unions, to save space.
    let unions = if settings.store { unions::choose(tokens.len(), candidate) } else { Vec::new() };
    let of_union =
        |union: &Union| union_of(union.members.iter().map(|&token| &*tokens[token as usize].ordinals));
    let union_ordinals: Vec<Box<[u32]>> = unions.par_iter().map(of_union).collect();

    let mut counts = Counts::default();
    let mut drafts = Drafts::default();
    let mut union_of_token = vec![0; tokens.len()];
    for Union { prefix, members } in &unions {
        members.iter().for_each(|&token| union_of_token[token as usize] = *prefix);
    }
    for (VocabularyToken { words, text, ordinals, is_hashed }, union) in tokens.iter().zip(union_of_token) {
        let (code, union) = (codes[words[0].word as usize].bytes(), settings.store.then_some(union));
        let field = (words.len() == 1).then_some(words[0].field);
        let terms = if field.is_some() { 1 } else { 1 + words.len() };
        counts.text += (terms * text.len()) as u64;
        drafts.bytes.extend_from_slice(text);
        counts.postings +=
            drafts.end_term(Note { field, code: if *is_hashed { code } else { &[] }, union }, ordinals);
        for word in words.iter().filter(|_| field.is_none()) {
            term::put_field_key(&mut drafts.bytes, word.field, text);
            let note = Note { field: Some(word.field), code, union: None };
            counts.field_postings += drafts.end_term(note, postings.of(word.word));
        }
    }
    counts.terms = drafts.terms.len() as u64;
    for (union, ordinals) in unions.iter().zip(&union_ordinals) {
        let prefix = &tokens[union.members[0] as usize].text[..union.prefix.into()];
        drafts.bytes.extend([term::UNION_PREFIX].iter().chain(prefix));
        drafts.end_term(Note { field: None, code: &[], union: None }, ordinals);
    }

    let mut bytes = &drafts.bytes[..];
    let terms = drafts.terms.into_iter().map(|TermDraft { key_len, note_len, ordinals }| {
        let (key, rest) = bytes.split_at(key_len);
        let (note, rest) = rest.split_at(note_len);
        bytes = rest;
        TermPostings { key, note, ordinals, is_hashed: is_hashed(key, ordinals, settings.store) }
    });
    Ok((rows::build(documents, &terms.collect::<Vec<_>>(), &settings.tuning)?, counts))
}

/// Whether a term's record is in the hash table. With a store, the table is a small part of the file, so most are.
fn is_hashed(key: &[u8], ordinals: &[u32], has_store: bool) -> bool {
    if has_store { ordinals.len() > 1 || is_wordlike(key) } else { ordinals.len() > 15 }
}

/// Terms whose keys and notes are still being written to one buffer.
#[derive(Default)]
struct Drafts<'a> {
    bytes: Vec<u8>,
    key_start: usize,
    terms: Vec<TermDraft<'a>>,
}

struct TermDraft<'a> {
    key_len: usize,
    note_len: usize,
    ordinals: &'a [u32],
}

impl<'a> Drafts<'a> {
    /// Completes the term whose key was just written, and returns how many postings it has.
    fn end_term(&mut self, note: Note<'_>, ordinals: &'a [u32]) -> u64 {
        let key_end = self.bytes.len();
        note.encode(&mut self.bytes);
        self.terms.push(TermDraft {
            key_len: key_end - self.key_start,
            note_len: self.bytes.len() - key_end,
            ordinals,
        });
        self.key_start = self.bytes.len();
        ordinals.len() as u64
    }
}

fn union_of<'a>(lists: impl Iterator<Item = &'a [u32]>) -> Box<[u32]> {
    let mut union = Vec::new();
    lists.for_each(|list| union.extend_from_slice(list));
    // The stable sort merges the ascending runs that it finds.
    union.sort();
    union.dedup();
    union.into()
}

fn sort_words(postings: &Postings, field_numbers: &[u32]) -> Vec<SortedWord> {
    let words = &postings.words;
    let sortable = |word: u32| SortedWord {
        prefix: sortable_prefix(words.token(word)),
        word,
        field: field_numbers[words.field(word) as usize],
    };
    let mut sorted: Vec<SortedWord> = (0..words.len() as u32).map(sortable).collect();
    sorted.par_sort_unstable_by(|a, b| {
        a.prefix
            .cmp(&b.prefix)
            .then_with(|| (words.token(a.word), a.field).cmp(&(words.token(b.word), b.field)))
    });
    sorted
}

/// Gives the shortest codes to the tokens that most documents hold. Those outside the hash table come last.
fn assign_codes(tokens: &[VocabularyToken<'_>], codes: &mut [TokenCode]) {
    let (mut hashed, mut others) = (Vec::new(), Vec::new());
    for (token, position) in tokens.iter().zip(0_u32..) {
        match token.is_hashed {
            true => hashed.push((Reverse(token.ordinals.len() as u32), position)),
            false => others.push(position),
        }
    }
    hashed.par_sort_unstable();
    let numbers = hashed.iter().zip(0..).map(|(&(_, position), number)| (position, number));
    for (position, number) in
        numbers.chain(others.iter().map(|&position| (position, hashed.len() as u32 + position)))
    {
        let code = TokenCode::new(number);
        tokens[position as usize].words.iter().for_each(|word| codes[word.word as usize] = code);
    }
}
