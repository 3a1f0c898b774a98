//! What one thread does with a batch of documents: tokenize them, invert them, and take their words out.
//!
//! A batch has a lexicon of its own, small enough to stay in the cache. The segment's lexicon is then
//! consulted once for each distinct word of the batch, not once for each token.

use std::ops::Range;

use super::lexicon::{Lexicon, Words};
use crate::bytes::{Put, Reader};
use crate::document::ValueKind;
use crate::error::Damage;
use crate::segment::Settings;
use crate::segment::blanks::Blanker;
use crate::segment::extras::Extra;
use crate::segment::packed::PackedPiece;
use crate::segment::record::{self, StoredValue};
use crate::segment::scalars::Collected;
use crate::segment::sequence::{self, TokenCode};
use crate::segment::store::{BATCH_BYTES, Compressed, Records};
use crate::text::{Role, TokenSink};

/// In a stream, precedes the two halves of a number that is too large for one unit.
const ESCAPE: u16 = u16::MAX;

#[derive(Default)]
pub(super) struct DocumentBatch {
    pub(super) ordinals: Range<u32>,
    pub(super) records: Vec<u8>,
    /// The field of each value of the records.
    pub(super) fields: Vec<u32>,
    /// Earlier documents' records, with their blanks. They are carried here so that the pool compresses them.
    pub(super) earlier: Vec<Records>,
}

pub(super) struct Analysis {
    pub(super) words: Words,
    /// The ordinals of the first word's documents, then the second's, and so on.
    pub(super) ordinals: Vec<u32>,
    /// Where each word's ordinals end.
    pub(super) ends: Vec<u32>,
    pub(super) scalars: Collected,
    /// With a store, the tokens, and the records with their blanks.
    pub(super) stored: Option<(TokenStream, PackedPiece)>,
    pub(super) earlier: Vec<Compressed>,
}

/// A batch's tokens by their numbers in its lexicon, kept until the segment's codes are known.
#[derive(Default)]
pub(super) struct TokenStream {
    units: Vec<[u8; 2]>,
    /// The values that have tokens.
    values: Vec<BatchSpan>,
    /// Their tokens are numbers in the lexicon too.
    extras: Vec<Extra>,
    /// Where each document's values end, and where its extras do.
    documents: Vec<[u32; 2]>,
}

struct BatchSpan {
    field: u32,
    units: u32,
}

struct Analyzer {
    lexicon: Lexicon,
    stream: TokenStream,
    /// For each word, the last document that held it.
    last_seen: Vec<u32>,
    /// The distinct words of the first document, then of the second, and so on.
    distinct: Vec<u32>,
    distinct_ends: Vec<usize>,
    /// The units that start no word, and how many words and values came before the document's last extra.
    escaped_units: usize,
    last_extra_place: usize,
    blanker: Blanker,
}

/// Takes the tokens of one part of a value.
struct ValueSink<'a> {
    analyzer: &'a mut Analyzer,
    document: u32,
    field: u32,
    source: &'a [u8],
    /// The part, if it is to be stored.
    stored: Option<&'a [u8]>,
}

impl ValueSink<'_> {
    #[inline(always)]
    fn word(&mut self, token: &[u8]) {
        let word = self.analyzer.post(self.document, self.field, token, self.source);
        let units = &mut self.analyzer.stream.units;
        if word < u32::from(ESCAPE) {
            units.push((word as u16).to_le_bytes());
        } else {
            units.extend([ESCAPE, word as u16, (word >> 16) as u16].map(u16::to_le_bytes));
            self.analyzer.escaped_units += 2;
        }
    }

    #[inline(never)]
    fn extra(&mut self, role: Role, token: &[u8]) {
        let token = self.analyzer.post(self.document, self.field, token, self.source);
        // This value's mark comes before it, but is not in the stream yet.
        let place = self.analyzer.place() + 1;
        let gap = (place - std::mem::replace(&mut self.analyzer.last_extra_place, place)) as u32;
        self.analyzer.stream.extras.push(Extra { gap, role, token });
    }
}

impl TokenSink for ValueSink<'_> {
    #[inline(always)]
    fn token(&mut self, role: Role, token: &str, span: Range<usize>) {
        if role != Role::Word {
            return self.extra(role, token.as_bytes());
        }
        self.word(token.as_bytes());
        if let Some(text) = self.stored {
            self.analyzer.blanker.word(text, span, token.as_bytes());
        }
    }

    /// Bytes are cut without the checks that a string needs.
    #[inline(always)]
    fn verbatim_word(&mut self, text: &str, span: Range<usize>) {
        self.word(&text.as_bytes()[span.clone()]);
        if self.stored.is_some() {
            self.analyzer.blanker.verbatim_word(text.as_bytes(), span);
        }
    }
}

impl DocumentBatch {
    pub(super) fn analyze(self, settings: Settings) -> Analysis {
        let (mut scalars, mut records) = Default::default();
        let analyzer = self
            .tokenize(settings, &mut scalars, &mut records)
            .expect("the records were written by this builder");
        let (ordinals, ends) = analyzer.invert(self.ordinals.start);
        let Analyzer { lexicon, mut stream, .. } = analyzer;
        let stored = settings.store.then(|| {
            stream.units = stream.units.clone();
            stream.values.shrink_to_fit();
            stream.extras.shrink_to_fit();
            (stream, records)
        });
        let earlier = self.earlier.iter().map(Records::compress).collect();
        Analysis { words: lexicon.into_words(), ordinals, ends, scalars, stored, earlier }
    }

    fn tokenize(
        &self,
        settings: Settings,
        scalars: &mut Collected,
        records: &mut PackedPiece,
    ) -> Result<Analyzer, Damage> {
        let source = &self.records[..];
        let mut analyzer = Analyzer::new(source.len().min(BATCH_BYTES));
        let mut reader = Reader::new(source);
        let mut fields = self.fields.iter();
        let (mut scratch, mut values, mut numeric) = (String::new(), Vec::new(), Vec::new());
        for (document, ordinal) in (0..).zip(self.ordinals.clone()) {
            analyzer.last_extra_place = analyzer.place();
            while let Some(value) = StoredValue::read(&mut reader)?
                && let Some(&field) = fields.next()
            {
                values.push((field, value));
                let (start, extras) = (analyzer.stream.units.len(), analyzer.stream.extras.len());
                value.rewrite(&mut records.bytes, |part, out| {
                    analyzer.blanker.start();
                    let stored = settings.store.then_some(part.as_bytes());
                    let mut sink = ValueSink { analyzer: &mut analyzer, document, field, source, stored };
                    if value.kind == ValueKind::Tokens {
                        sink.verbatim_word(part, 0..part.len());
                    } else {
                        settings.tokenizer.each_token(part, &mut scratch, &mut sink);
                    }
                    out.put_bytes(analyzer.blanker.finish(stored.unwrap_or_default()));
                })?;
                let units = (analyzer.stream.units.len() - start) as u32;
                if units > 0 || analyzer.stream.extras.len() > extras {
                    analyzer.stream.values.push(BatchSpan { field, units });
                }
            }
            records.bytes.push(record::END);
            records.end_slice();
            scalars.add_document(ordinal, &values, settings.tokenizer, &mut numeric)?;
            values.clear();
            let TokenStream { values, extras, documents, .. } = &mut analyzer.stream;
            documents.push([values.len() as u32, extras.len() as u32]);
            analyzer.distinct_ends.push(analyzer.distinct.len());
        }
        Ok(analyzer)
    }
}

impl Analyzer {
    /// Leaves room for what `bytes` of ordinary text holds.
    fn new(bytes: usize) -> Analyzer {
        Analyzer {
            lexicon: Lexicon::with_capacity(bytes / 80),
            stream: TokenStream { units: Vec::with_capacity(bytes / 4), ..TokenStream::default() },
            last_seen: Vec::new(),
            distinct: Vec::with_capacity(bytes / 8),
            distinct_ends: Vec::new(),
            escaped_units: 0,
            last_extra_place: 0,
            blanker: Blanker::default(),
        }
    }

    /// How many words and values the stream holds.
    fn place(&self) -> usize {
        self.stream.units.len() - self.escaped_units + self.stream.values.len()
    }

    /// Notes that the document holds the token, and returns the number of its word.
    #[inline(always)]
    fn post(&mut self, document: u32, field: u32, token: &[u8], source: &[u8]) -> u32 {
        let word = self.lexicon.intern(field, token, source);
        if word as usize == self.last_seen.len() {
            self.last_seen.push(u32::MAX);
        }
        // Whether a word is new to its document is unpredictable, so this takes no branch on it.
        let is_new = std::mem::replace(&mut self.last_seen[word as usize], document) != document;
        let len = self.distinct.len() + usize::from(is_new);
        self.distinct.push(word);
        self.distinct.truncate(len);
        word
    }

    /// A counting sort of the postings by word.
    fn invert(&self, first_ordinal: u32) -> (Vec<u32>, Vec<u32>) {
        let mut cursors = vec![0; self.last_seen.len()];
        for &word in &self.distinct {
            cursors[word as usize] += 1;
        }
        let mut total = 0;
        for cursor in &mut cursors {
            total += std::mem::replace(cursor, total);
        }
        let mut ordinals = vec![0; self.distinct.len()];
        let mut start = 0;
        for (ordinal, &end) in (first_ordinal..).zip(&self.distinct_ends) {
            for &word in &self.distinct[start..end] {
                let cursor = &mut cursors[word as usize];
                ordinals[*cursor as usize] = ordinal;
                *cursor += 1;
            }
            start = end;
        }
        (ordinals, cursors)
    }
}

impl TokenStream {
    pub(super) fn memory(&self) -> usize {
        let tokens = size_of_val(&*self.units) + size_of_val(&*self.extras);
        tokens + size_of_val(&*self.values) + size_of_val(&*self.documents)
    }

    /// The documents' sequences, given each word's code and each field's final number.
    pub(super) fn into_sequences(self, codes: &[TokenCode], field_numbers: &[u32]) -> PackedPiece {
        let mut piece = PackedPiece::default();
        let mut bytes = Vec::with_capacity(3 * self.units.len());
        let mut rest = &self.units[..];
        let mut starts = [0; 2];
        for ends in self.documents.iter().map(|ends| ends.map(|end| end as usize)) {
            for &extra in &self.extras[starts[1]..ends[1]] {
                let token =
                    codes[extra.token as usize].number().expect("with a store, every word has a code");
                Extra { token, ..extra }.put(&mut bytes);
            }
            for value in &self.values[starts[0]..ends[0]] {
                sequence::put_value_start(&mut bytes, field_numbers[value.field as usize]);
                let (units, after) = rest.split_at(value.units as usize);
                put_codes(&mut bytes, units, codes);
                rest = after;
            }
            starts = ends;
            piece.end_slice_at(bytes.len());
        }
        // The sequences are about as long as the stream. Taking over its memory leaves no hole in the heap.
        piece.bytes = self.units.into_flattened();
        piece.bytes.clear();
        piece.bytes.reserve_exact(bytes.len());
        piece.bytes.extend_from_slice(&bytes);
        piece
    }
}

fn put_codes(out: &mut Vec<u8>, units: &[[u8; 2]], codes: &[TokenCode]) {
    let mut units = units.iter().map(|&unit| usize::from(u16::from_le_bytes(unit)));
    while let Some(mut word) = units.next() {
        if word == usize::from(ESCAPE) {
            word = units.next().unwrap_or(0) | units.next().unwrap_or(0) << 16;
        }
        codes[word].put(out);
    }
}
