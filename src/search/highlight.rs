//! Finds a query's words and phrases in a text.
//!
//! Runs of tokens are compared by a rolling hash, so a place in the text costs one look-up for each
//! length of phrase that starts with its token, however many and long the phrases are.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use xxhash_rust::xxh3::xxh3_64;

use crate::query::{Node, Tree};
use crate::text::{Tokenizer, fold_field};

const PRIME: u64 = (1 << 61) - 1;
const BASE: u64 = 0x0123_4567_89ab_cdef;

#[derive(Clone, Default)]
pub(super) struct Highlighter {
    /// By first token, the lengths of what the query asks for, each with `BASE` to that power.
    lengths: HashMap<String, HashMap<usize, u64>>,
    /// By field, the hashes of what it asks for.
    wanted: HashMap<Option<String>, HashSet<u64>>,
}

fn multiply(a: u64, b: u64) -> u64 {
    (u128::from(a) * u128::from(b) % u128::from(PRIME)) as u64
}

fn followed_by(hash: u64, token: &str) -> u64 {
    (multiply(hash, BASE) + xxh3_64(token.as_bytes()) % PRIME) % PRIME
}

impl Highlighter {
    pub(super) fn new(tree: &Tree) -> Highlighter {
        let mut highlighter = Highlighter::default();
        for leaf in tree.leaves() {
            let terms = match leaf {
                (Node::Term(term), false) => term..term + 1,
                (Node::Phrase(terms), false) => terms,
                _ => continue,
            };
            let first = tree.term(terms.start);
            let power = terms.clone().fold(1, |power, _| multiply(power, BASE));
            highlighter.lengths.entry(first.token.to_owned()).or_default().insert(terms.len(), power);
            let hash = terms.fold(0, |hash, term| followed_by(hash, tree.term(term).token));
            highlighter.wanted.entry(first.field.map(str::to_owned)).or_default().insert(hash);
        }
        highlighter
    }

    pub(super) fn spans(&self, tokenizer: Tokenizer, field: &str, text: &str) -> Vec<Range<usize>> {
        let wanted = [None, Some(fold_field(field).into_owned())].map(|field| self.wanted.get(&field));
        let tokens: Vec<_> = tokenizer.tokens(text).collect();
        let mut prefixes = vec![0];
        for (position, token) in tokens.iter().enumerate() {
            prefixes.push(followed_by(prefixes[position], token.text()));
        }

        let mut spans: Vec<Range<usize>> = Vec::new();
        for (position, first) in tokens.iter().enumerate() {
            let end_of = |(&length, &power): (&usize, &u64)| {
                let hash =
                    (prefixes.get(position + length)? + PRIME - multiply(prefixes[position], power)) % PRIME;
                let is_wanted = wanted.iter().flatten().any(|hashes| hashes.contains(&hash));
                is_wanted.then(|| tokens[position + length - 1].span().end)
            };
            let Some(end) = self.lengths.get(first.text()).into_iter().flatten().filter_map(end_of).max()
            else {
                continue;
            };
            match spans.last_mut() {
                Some(last) if last.end >= first.span().start => last.end = last.end.max(end),
                _ => spans.push(first.span().start..end),
            }
        }
        spans
    }
}
