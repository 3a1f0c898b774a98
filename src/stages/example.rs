//! The table that `jitdump` uses without an index: random rows for whatever words the query has.

use std::collections::HashSet;

use xxhash_rust::xxh3::xxh3_64;

use crate::error::Result;
use crate::query::Tree;
use crate::rows::geometry::{Level, Rank, RowId};
use crate::segment::SegmentView;
use crate::segment::bare::{BareSegment, BareTerm, readable_words};

/// Four blocks.
const DOCUMENTS: usize = 16_384;

/// The words take these in turn: the rows of a rare word, of a middling one and of a common one.
const TREATMENTS: [&[Rank]; 3] =
    [&[Rank::BLOCK, Rank::LINE, Rank::ZERO, Rank::ZERO], &[Rank::LINE, Rank::ZERO], &[Rank::ZERO]];

/// How many random words are intersected to make one of a row, for a density of an eighth.
const DRAWS: usize = 3;

pub(super) fn with_table<T>(tree: &Tree, use_table: impl FnOnce(SegmentView<'_>) -> Result<T>) -> Result<T> {
    let mut seen = HashSet::new();
    let words = (0..tree.term_count()).map(|term| tree.term(term).token).filter(|&word| seen.insert(word));

    let mut rows = Vec::new();
    let mut add_row = |&rank: &Rank| {
        let (level, start) = (Level::from(rank), rows.len());
        rows.extend((start..start + readable_words(level, DOCUMENTS)).map(random_word));
        (level, RowId(start as u32))
    };
    let terms: Vec<_> = (words.zip(TREATMENTS.iter().cycle()))
        .map(|(word, ranks)| BareTerm {
            word,
            rows: ranks.iter().map(&mut add_row).collect(),
            lacking: Vec::new(),
        })
        .collect();
    use_table(BareSegment::new(DOCUMENTS as u32, &rows, &terms)?.view(None))
}

fn random_word(place: usize) -> u64 {
    let draw = |draw: usize| xxh3_64(&((place * DRAWS + draw) as u64).to_le_bytes());
    (0..DRAWS).map(draw).fold(u64::MAX, |word, drawn| word & drawn)
}
