//! The segment that `jitdump` uses without an index: random rows for whatever words the query has.

use std::collections::HashSet;

use xxhash_rust::xxh3::xxh3_64;

use crate::error::Result;
use crate::query::Tree;
use crate::rows::geometry::{Level, PADDING_WORDS, Rank, RowId};
use crate::rows::sparse;
use crate::segment::SegmentView;
use crate::segment::bare::{BareSegment, BareTerm, readable_words};

/// Four blocks.
const DOCUMENTS: usize = 16_384;

/// The rows of a rare word. The words take these, a sparse row and a whole one in turn.
const RARE: [Rank; 4] = [Rank::BLOCK, Rank::LINE, Rank::ZERO, Rank::ZERO];

/// A sparse row has one document in this many.
const SPARSE_STEP: usize = 100;

/// How many random words are intersected to make one of a row, for a density of an eighth.
const DRAWS: usize = 3;

pub(super) fn with_view<T>(tree: &Tree, use_view: impl FnOnce(SegmentView<'_>) -> Result<T>) -> Result<T> {
    let mut seen = HashSet::new();
    let words = (0..tree.term_count()).map(|term| tree.term(term).token).filter(|&word| seen.insert(word));

    let mut rows = Vec::new();
    let mut term = |(number, word): (usize, _)| {
        let mut term = BareTerm { word, rows: Vec::new(), sparse: None, lacking: Vec::new() };
        let ranks = match number % 3 {
            0 => &RARE[..],
            1 => {
                let columns: Vec<u32> = (0..DOCUMENTS as u32).step_by(SPARSE_STEP).collect();
                term.sparse = Some(RowId(rows.len() as u32));
                sparse::encode(&columns, 1, &mut rows);
                &[]
            }
            _ => &[Rank::ZERO],
        };
        for &rank in ranks {
            let (level, start) = (Level::from(rank), rows.len());
            rows.extend((start..start + readable_words(level, DOCUMENTS)).map(random_word));
            term.rows.push((level, RowId(start as u32)));
        }
        term
    };
    let terms: Vec<_> = words.enumerate().map(&mut term).collect();
    rows.extend([0; PADDING_WORDS]);
    use_view(BareSegment::new(DOCUMENTS as u32, &rows, &terms)?.view(None))
}

fn random_word(place: usize) -> u64 {
    let draw = |draw: usize| xxh3_64(&((place * DRAWS + draw) as u64).to_le_bytes());
    (0..DRAWS).map(draw).fold(u64::MAX, |word, drawn| word & drawn)
}
