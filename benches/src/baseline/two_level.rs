//! The two-level block index: blocked signatures choose the blocks whose own signatures are read.

use super::slices::Slices;
use super::{HASHES, Scheme};
use crate::engine::roaring::Roaring;

/// So that a block is one machine word of each row of the lower level.
const BLOCK: u32 = 64;

pub struct TwoLevel {
    blocks: Slices,
    documents: Slices,
}

impl TwoLevel {
    pub fn new(corpus: &Roaring) -> TwoLevel {
        let count = corpus.documents();
        TwoLevel {
            blocks: Slices::new(corpus, count.div_ceil(BLOCK), HASHES, 1, |number| number / BLOCK),
            documents: Slices::new(corpus, count, HASHES, 0, |number| number),
        }
    }
}

impl Scheme for TwoLevel {
    fn bytes(&self) -> usize {
        self.blocks.bytes() + self.documents.bytes()
    }

    fn candidates(&self, words: &[&str], found: &mut Vec<u32>) {
        let documents = self.documents.select(words);
        for block in self.blocks.select(words).columns() {
            found.extend(documents.columns_in_word(block));
        }
    }
}
