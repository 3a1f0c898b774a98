//! What is right, according to CRoaring, and the checks of other engines against it.

use anyhow::{Result, bail, ensure};
use funneljit::{DocId, Index};
use rayon::prelude::*;

use crate::corpus::Log;
use crate::engine::Session;
use crate::engine::ours::Variant;
use crate::engine::roaring::Roaring;

/// The true count of each query.
pub fn counts(roaring: &Roaring, log: &Log) -> Result<Vec<u64>> {
    log.queries.par_iter().map_init(|| roaring.session(), |session, query| session.count(query)).collect()
}

pub fn check_counts(engine: &str, log: &Log, found: &[u64], expected: &[u64]) -> Result<()> {
    ensure!(found.len() == expected.len(), "{engine} answered {} queries of {}", found.len(), log.label);
    for ((query, found), expected) in log.queries.iter().zip(found).zip(expected) {
        ensure!(found == expected, "{engine} counts {found} for `{query}` of {}, not {expected}", log.label);
    }
    Ok(())
}

/// The share of all candidates that are not matches.
pub fn false_share(candidates: &[u64], matches: &[u64]) -> f64 {
    let (candidates, matches) = (candidates.iter().sum::<u64>(), matches.iter().sum::<u64>());
    (candidates - matches) as f64 / candidates.max(1) as f64
}

/// Our `DocId` for each of the corpus's document numbers.
pub struct Numbering {
    pub doc_ids: Vec<DocId>,
    /// Enough words for a bitmap of every `DocId`.
    words: usize,
}

impl Numbering {
    pub fn new(index: &Index, roaring: &Roaring) -> Result<Numbering> {
        let doc_ids: Vec<DocId> = index.search("*")?.iter().collect();
        let (ours, theirs) = (doc_ids.len(), roaring.documents() as usize);
        ensure!(
            ours == theirs,
            "funneljit has {ours} documents and CRoaring {theirs}; are the ids distinct?"
        );
        let words = doc_ids.iter().max().map_or(0, |last| last.get() as usize / 64 + 1);
        Ok(Numbering { doc_ids, words })
    }

    /// Fails unless `found` is ascending and holds all of `matches`.
    pub fn check_superset(&self, query: &str, found: &[DocId], matches: &[u32]) -> Result<()> {
        ensure!(found.is_sorted_by(|a, b| a < b), "the results of `{query}` are not ascending");
        let place = |doc: DocId| (doc.get() as usize / 64, 1u64 << (doc.get() % 64));
        let mut present = vec![0; self.words];
        for (word, bit) in found.iter().copied().map(place) {
            let Some(word) = present.get_mut(word) else { bail!("`{query}` finds a document past the last") };
            *word |= bit;
        }
        for &number in matches {
            let (word, bit) = place(self.doc_ids[number as usize]);
            ensure!(present[word] & bit != 0, "`{query}` loses the document on line {}", number + 1);
        }
        Ok(())
    }
}

/// The number of candidates for each query, once they are known to include every match.
pub fn candidate_counts(index: &Index, variant: Variant, roaring: &Roaring, log: &Log) -> Result<Vec<u64>> {
    let numbering = Numbering::new(index, roaring)?;
    let start = || (index.searcher(&variant.options()), roaring.session(), Vec::new());
    let counts = log.queries.par_iter().map_init(start, |(searcher, roaring, found), query| {
        searcher.fill(query, found)?;
        numbering.check_superset(query, found, &roaring.matches(query)?)?;
        Ok(found.len() as u64)
    });
    counts.collect()
}
