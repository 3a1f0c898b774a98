//! Four signature schemes from before BitFunnel. Each answers a conjunction with a superset of its matches.
//!
//! They are classical Bloom filters: every word gets the same number of hashes, there is no term table,
//! and one signature length serves all documents.

mod bit_string;
mod blocked;
mod permuted;
mod slices;
mod two_level;

use std::hash::BuildHasher;

use foldhash::quality::FixedState;

use crate::engine::roaring::Roaring;

/// The share of a signature's bits that are set, on average.
const DENSITY: f64 = 0.15;
/// By the formula of section 4.2, for the paper's BSS: a signal-to-noise ratio of 10 at frequency 0.0001.
const HASHES: usize = 7;

pub trait Scheme {
    fn bytes(&self) -> usize;

    /// Appends the number of each document that may hold all the words, once, in any order.
    fn candidates(&self, words: &[&str], found: &mut Vec<u32>);
}

/// Builds a scheme from a corpus's postings.
pub type Builder = fn(&Roaring) -> Box<dyn Scheme>;

pub const SCHEMES: [(&str, Builder); 4] = [
    ("bit-string scan", |corpus| Box::new(bit_string::BitStrings::new(corpus))),
    ("blocked", |corpus| Box::new(blocked::Blocked::new(corpus))),
    ("two-level", |corpus| Box::new(two_level::TwoLevel::new(corpus))),
    ("coprime permutations", |corpus| Box::new(permuted::Permuted::new(corpus))),
];

/// Maps words to the bit positions of a signature.
#[derive(Clone, Copy)]
struct Bloom {
    bits: usize,
    hashes: usize,
    seed: u64,
}

impl Bloom {
    /// Long enough that `signatures` holding `words` between them have the target density.
    fn sized(words: u64, signatures: usize, hashes: usize, seed: u64) -> Bloom {
        let per_signature = words as f64 / signatures.max(1) as f64;
        let bits = (hashes as f64 * per_signature / -(1.0 - DENSITY).ln()).ceil() as usize;
        Bloom { bits: bits.max(1), hashes, seed }
    }

    fn position(self, word: &str, hash: usize) -> usize {
        let hash = FixedState::with_seed(self.seed).hash_one((hash, word));
        ((u128::from(hash) * self.bits as u128) >> 64) as usize
    }

    /// Takes the words in turn, so that a common word's positions do not delay an early exit.
    fn positions(self, words: &[&str]) -> Vec<usize> {
        (0..self.hashes).flat_map(|hash| words.iter().map(move |word| self.position(word, hash))).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::corpus::Record;
    use crate::synthetic::spell;

    /// The matches and candidates of random queries, once each scheme is seen to lose nothing.
    fn totals(documents: u32, build: Builder) -> (usize, usize) {
        let rng = &mut fastrand::Rng::with_seed(documents.into());
        let vocabulary = documents * 4 + 10;
        let records = (0..documents).map(|number| {
            let ranks: Vec<u32> = (0..rng.u32(..16)).map(|_| rng.u32(..vocabulary)).chain([0]).collect();
            Ok(Record { id: number.to_string(), text: spell(&ranks) })
        });
        let roaring = Roaring::build(records).unwrap();
        let scheme = build(&roaring);
        let mut totals = (0, 0);
        for round in 0..200 {
            let query = spell(&[if round == 0 { 0 } else { rng.u32(..vocabulary) }, 0][..1 + round % 2]);
            let mut found = Vec::new();
            scheme.candidates(&query.split(' ').collect::<Vec<_>>(), &mut found);
            found.sort_unstable();
            assert!(found.is_sorted_by(|a, b| a < b) && found.iter().all(|&number| number < documents));
            let matches = roaring.session().matches(&query).unwrap();
            assert!(matches.iter().all(|number| found.binary_search(number).is_ok()), "{query}");
            totals = (totals.0 + matches.len(), totals.1 + found.len());
        }
        totals
    }

    #[test]
    fn no_scheme_loses_a_match_at_any_boundary() {
        for (name, build) in SCHEMES {
            for documents in [0, 1, 7, 8, 9, 63, 64, 65, 511, 512, 513] {
                let (matches, candidates) = totals(documents, build);
                assert!(matches <= candidates, "{name}");
            }
        }
    }

    #[test]
    fn every_scheme_filters() {
        for (name, build) in SCHEMES {
            let (matches, candidates) = totals(4097, build);
            assert!(candidates < 2 * matches, "{name}: {candidates} candidates for {matches} matches");
        }
    }
}
