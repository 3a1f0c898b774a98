//! Gathers the numbers and times of documents, and writes them as slices and lists.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use rayon::prelude::*;

use super::read::{LineBounds, SweepBounds};
use super::{MIXED, keys};
use crate::bytes::Put;
use crate::document::ValueKind;
use crate::error::Damage;
use crate::rows::SegmentRows;
use crate::rows::geometry::{Column, LINE_COLUMNS, Line, SWEEP_LINES};
use crate::scalar::{KEY_BITS, Scalar, ScalarKind, is_small_integer, plain_digits};
use crate::segment::packed::pack;
use crate::segment::record::StoredValue;
use crate::text::{Role, Tokenizer};

/// A field gets slices if it has a value for one document in this many.
const DENSE: usize = 16;

const _: () = assert!(KEY_BITS + u32::BITS <= u128::BITS);

pub(in crate::segment) struct ScalarSections {
    pub(in crate::segment) entries: Vec<u8>,
    pub(in crate::segment) slices: Vec<Line>,
}

/// By field.
#[derive(Default)]
pub(in crate::segment) struct Collected {
    /// Each is a key above an ordinal.
    values: BTreeMap<(u32, ScalarKind), Vec<u128>>,
    mixed: BTreeMap<u32, Vec<(u32, Box<str>)>>,
    /// The fields in which an integer lacks the token of its digits, as `5e3` and `5,000` do.
    oddly_spelled: BTreeSet<u32>,
    memory: usize,
}

impl Collected {
    pub(in crate::segment) fn add(&mut self, field: u32, ordinal: u32, Scalar { kind, key }: Scalar) {
        self.values.entry((field, kind)).or_default().push(key << u32::BITS | u128::from(ordinal));
        // Its place in a growing list, and then its key, code and column while it is written.
        self.memory += 3 * size_of::<u128>();
    }

    pub(in crate::segment) fn add_mixed(&mut self, field: u32, ordinal: u32, text: &str) {
        self.mixed.entry(field).or_default().push((ordinal, text.into()));
        self.memory += 64 + 2 * text.len();
    }

    pub(in crate::segment) fn note_odd_spelling(&mut self, field: u32) {
        self.oddly_spelled.insert(field);
    }

    /// Takes a document's values, each with its field. `numeric` is room to work in.
    pub(in crate::segment) fn add_document(
        &mut self,
        ordinal: u32,
        values: &[(u32, StoredValue<'_>)],
        tokenizer: Tokenizer,
        numeric: &mut Vec<(u32, usize)>,
    ) -> Result<(), Damage> {
        numeric.clear();
        for (position, (field, value)) in values.iter().enumerate() {
            if let Some(scalar) = value.scalar() {
                self.add(*field, ordinal, scalar);
                if scalar.kind == ScalarKind::Number {
                    numeric.push((*field, position));
                    if is_small_integer(scalar.key) && !has_its_digits(value, tokenizer) {
                        self.note_odd_spelling(*field);
                    }
                }
            }
        }
        numeric.sort_unstable();
        for (position, (field, value)) in values.iter().enumerate().take_while(|_| !numeric.is_empty()) {
            let has_number = numeric.binary_search_by_key(field, |&(field, _)| field).is_ok();
            if has_number
                && numeric.binary_search(&(*field, position)).is_err()
                && let Some(text) = words_with_digits(value, tokenizer)?
            {
                self.add_mixed(*field, ordinal, &text);
            }
        }
        Ok(())
    }

    /// Takes what was collected from later documents.
    pub(in crate::segment) fn append(&mut self, later: Collected) {
        later.values.into_iter().for_each(|(key, values)| self.values.entry(key).or_default().extend(values));
        later.mixed.into_iter().for_each(|(field, texts)| self.mixed.entry(field).or_default().extend(texts));
        self.oddly_spelled.extend(later.oddly_spelled);
        self.memory += later.memory;
    }

    pub(in crate::segment) fn memory(&self) -> usize {
        self.memory
    }

    /// `numbers` has each field's final number, and `uses` by that number how many documents have it.
    pub(in crate::segment) fn encode(
        self,
        rows: SegmentRows<'_>,
        numbers: &[u32],
        uses: &[u32],
    ) -> Result<ScalarSections, Damage> {
        let mut columns = vec![0; if self.values.is_empty() { 0 } else { rows.documents() as usize }];
        for shard in rows.shards().filter(|_| !self.values.is_empty()) {
            for column in shard.layout.first_column..shard.layout.first_column + shard.layout.documents {
                columns[rows.ordinal(Column(column))? as usize] = column;
            }
        }
        let mut values: Vec<_> = self
            .values
            .into_iter()
            .map(|((field, kind), values)| ((numbers[field as usize], kind as u8), values))
            .collect();
        values.sort_unstable_by_key(|(key, _)| *key);
        let oddly_spelled: BTreeSet<u32> =
            self.oddly_spelled.iter().map(|&field| numbers[field as usize]).collect();
        let (mut entries, mut slices) = (BTreeMap::new(), Vec::new());
        for (key, values) in values {
            let uses = uses.get(key.0 as usize).copied().unwrap_or(0);
            let mut out = vec![u8::from(oddly_spelled.contains(&key.0))];
            out.extend(encode_field(values, &columns, rows, uses, &mut slices));
            entries.insert(key, out);
        }
        for (field, texts) in self.mixed {
            let out = entries.entry((numbers[field as usize], MIXED)).or_default();
            for (ordinal, text) in texts {
                out.put_varint(ordinal.into());
                out.put_bytes(text.as_bytes());
            }
        }
        let mut out = Vec::new();
        out.put_varint(entries.len() as u64);
        for ((field, kind), bytes) in entries {
            out.put_varint(field.into());
            out.push(kind);
            out.put_bytes(&bytes);
        }
        Ok(ScalarSections { entries: out, slices })
    }
}

fn has_its_digits(value: &StoredValue<'_>, tokenizer: Tokenizer) -> bool {
    let Some(Ok(text)) = value.parts().next().filter(|_| !value.is_respelled()) else { return false };
    plain_digits(text).is_some_and(|digits| tokenizer != Tokenizer::Whitespace || digits == text)
}

/// The words that have digits, with an `x` for each run of others after them. `None` if no word has a digit.
fn words_with_digits(value: &StoredValue<'_>, tokenizer: Tokenizer) -> Result<Option<String>, Damage> {
    let mut kept: Vec<&str> = Vec::new();
    for part in value.parts() {
        let part = part?;
        let is_own_token = || tokenizer.tokens(part).map(|token| token.text() == part).eq([true]);
        let part = if value.kind != ValueKind::Tokens || is_own_token() { part } else { "x" };
        for word in part.split_ascii_whitespace() {
            let tokens: Vec<_> = tokenizer.all_tokens(word).collect();
            if tokens.iter().any(|(_, token)| token.text().contains(|c: char| c.is_ascii_digit())) {
                kept.push(word);
            } else if tokens.iter().any(|(role, _)| *role == Role::Word)
                && kept.last().is_some_and(|&last| last != "x")
            {
                kept.push("x");
            }
        }
    }
    Ok((!kept.is_empty()).then(|| kept.join(" ")))
}

fn encode_field(
    mut values: Vec<u128>,
    columns: &[u32],
    rows: SegmentRows<'_>,
    uses: u32,
    slices: &mut Vec<Line>,
) -> Vec<u8> {
    // A query, which may derive these, must not start a pool.
    if rayon::current_thread_index().is_some() {
        values.par_sort_unstable()
    } else {
        values.sort_unstable()
    }
    values.dedup();
    let is_dense = values.len() * DENSE >= columns.len();
    let mut codes = vec![0_u32; if is_dense { rows.columns() as usize } else { 0 }];
    let (mut distinct, mut listed_codes, mut listed_columns) = (Vec::new(), Vec::new(), Vec::new());
    for same_key in values.chunk_by(|a, b| a >> u32::BITS == b >> u32::BITS) {
        distinct.push(same_key[0] >> u32::BITS);
        for &value in same_key {
            let column = columns[value as u32 as usize];
            match codes.get_mut(column as usize) {
                Some(code @ 0) => *code = distinct.len() as u32,
                _ => {
                    listed_codes.push(distinct.len() as u64);
                    listed_columns.push(u64::from(column));
                }
            }
        }
    }
    drop(values);
    let documents = if is_dense {
        codes.iter().filter(|&&code| code != 0).count()
    } else {
        listed_columns.iter().collect::<HashSet<_>>().len()
    };
    let bits = if is_dense { distinct.len().ilog2() + 1 } else { 0 };

    let mut out = vec![u8::from(documents == uses as usize), bits as u8];
    out.put_varint(slices.len() as u64);
    keys::encode(&distinct, &mut out);
    let (mut lines, mut sweeps) = (Vec::new(), Vec::new());
    for shard in rows.shards().filter(|_| is_dense) {
        let (first, codes) = (lines.len(), &codes[shard.layout.first_column as usize..][..shard.documents()]);
        for codes in codes.chunks(LINE_COLUMNS) {
            lines.push(LineBounds::of(codes));
            slices.extend((0..bits).rev().map(|bit| slice(codes, bit)));
        }
        sweeps.extend(lines[first..].chunks(SWEEP_LINES).map(SweepBounds::of));
    }
    let (codes, columns) = (pack(&listed_codes), pack(&listed_columns));
    [bytemuck::cast_slice(&lines), bytemuck::cast_slice(&sweeps), &codes, &columns]
        .iter()
        .for_each(|part: &&[u8]| out.put_bytes(part));
    out
}

fn slice(codes: &[u32], bit: u32) -> Line {
    let mut line = Line::ZERO;
    for (word, codes) in line.0.iter_mut().zip(codes.chunks(64)) {
        *word = codes.iter().zip(0..).fold(0, |word, (code, at)| word | u64::from(code >> bit & 1) << at);
    }
    line
}
