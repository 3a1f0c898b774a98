//! Deals documents, and then each term's postings, out to length shards.

use rayon::prelude::*;

use super::TermPostings;
use crate::rows::treatment::{Extent, Model, Tuning, choose_recipes, shard_limits};
use crate::rows::{ShardLayout, terms};

/// Roughly the postings that one task splits.
const CHUNK_POSTINGS: usize = 1 << 20;

/// A term as one shard sees it.
pub(super) struct ShardTerm<'a> {
    /// Its index among all terms.
    pub(super) number: u32,
    pub(super) hash: u64,
    /// Ascending, counted from the shard's first column.
    pub(super) columns: &'a [u32],
}

/// Each document's place, by ordinal.
pub(super) struct Sharding {
    lengths: Vec<u32>,
    shards: Vec<u8>,
    columns: Vec<u32>,
    sizes: Vec<u32>,
}

/// The postings as columns: `[chunk of terms][shard]`. Empty if one shard makes them the ordinals.
pub(super) struct SplitPostings(Vec<Vec<ShardPiece>>);

#[derive(Clone, Default)]
struct ShardPiece {
    columns: Vec<u32>,
    /// Each term's number, and how many of `columns` are its own.
    terms: Vec<(u32, u32)>,
}

impl Sharding {
    pub(super) fn new(documents: u32, terms: &[&TermPostings<'_>], tuning: &Tuning) -> Sharding {
        let mut lengths = vec![0; documents as usize];
        // A document's length is its terms that would share rows, as far as the whole segment tells.
        let model = Model::new(documents as usize, tuning);
        let recipes = choose_recipes(&model, tuning, &Extent::of_each(terms, |term| term.ordinals));
        for (term, _) in terms.iter().zip(recipes).filter(|(_, recipe)| !recipe.is_exact()) {
            term.ordinals.iter().for_each(|&ordinal| lengths[ordinal as usize] += 1);
        }
        let limits = shard_limits(
            &lengths.iter().copied().collect(),
            terms.iter().map(|term| term.ordinals.len()).sum(),
            tuning,
        );
        let shards: Vec<u8> =
            lengths.iter().map(|length| limits.partition_point(|limit| limit < length) as u8).collect();
        let mut sizes = vec![0; limits.len()];
        let take_column = |&shard: &u8| {
            sizes[usize::from(shard)] += 1;
            sizes[usize::from(shard)] - 1
        };
        let columns = shards.iter().map(take_column).collect();
        Sharding { lengths, shards, columns, sizes }
    }

    fn members(&self, shard: usize) -> impl Iterator<Item = usize> + Clone {
        (0..self.shards.len()).filter(move |&ordinal| usize::from(self.shards[ordinal]) == shard)
    }

    /// The shards, as yet without rows, unless the columns run out.
    pub(super) fn layouts(&self) -> Option<Vec<ShardLayout>> {
        let mut layouts = Vec::new();
        for (shard, &documents) in self.sizes.iter().enumerate() {
            let lengths = self.members(shard).map(|ordinal| self.lengths[ordinal]);
            layouts.push(ShardLayout {
                shortest: lengths.clone().min()?,
                longest: lengths.max()?,
                ..ShardLayout::after(layouts.last(), documents)?
            });
        }
        Some(layouts)
    }

    /// The ordinals section.
    pub(super) fn ordinals(&self) -> Vec<u32> {
        let shards = if self.sizes.len() > 1 { self.sizes.len() } else { 0 };
        (0..shards).flat_map(|shard| self.members(shard)).map(|ordinal| ordinal as u32).collect()
    }

    pub(super) fn split(&self, terms: &[&TermPostings<'_>]) -> SplitPostings {
        if self.sizes.len() <= 1 {
            return SplitPostings(Vec::new());
        }
        let mut starts = vec![0];
        let mut postings = 0;
        for (number, term) in terms.iter().enumerate() {
            postings += term.ordinals.len();
            if postings >= CHUNK_POSTINGS || number + 1 == terms.len() {
                starts.push(number + 1);
                postings = 0;
            }
        }
        SplitPostings(
            starts.par_windows(2).map(|ends| self.split_chunk(ends[0], &terms[ends[0]..ends[1]])).collect(),
        )
    }

    fn split_chunk(&self, first: usize, terms: &[&TermPostings<'_>]) -> Vec<ShardPiece> {
        let mut pieces = vec![ShardPiece::default(); self.sizes.len()];
        let mut starts = vec![0; pieces.len()];
        for (number, term) in (first as u32..).zip(terms) {
            for &ordinal in term.ordinals {
                pieces[usize::from(self.shards[ordinal as usize])]
                    .columns
                    .push(self.columns[ordinal as usize]);
            }
            for (piece, start) in pieces.iter_mut().zip(&mut starts) {
                let count = piece.columns.len() - std::mem::replace(start, piece.columns.len());
                piece.terms.extend((count > 0).then_some((number, count as u32)));
            }
        }
        pieces.iter_mut().for_each(|piece| piece.columns.shrink_to_fit());
        pieces
    }
}

impl SplitPostings {
    /// The terms that occur in a shard, in the order of `all`.
    pub(super) fn of_shard<'a>(&'a self, shard: usize, all: &[&TermPostings<'a>]) -> Vec<ShardTerm<'a>> {
        let term =
            |number: u32, columns| ShardTerm { number, hash: terms::hash(all[number as usize].key), columns };
        if self.0.is_empty() {
            return (0..).zip(all).map(|(number, postings)| term(number, postings.ordinals)).collect();
        }
        let mut found = Vec::with_capacity(self.0.iter().map(|pieces| pieces[shard].terms.len()).sum());
        for piece in self.0.iter().map(|pieces| &pieces[shard]) {
            let mut rest = &piece.columns[..];
            for &(number, count) in &piece.terms {
                let columns;
                (columns, rest) = rest.split_at(count as usize);
                found.push(term(number, columns));
            }
        }
        found
    }
}
