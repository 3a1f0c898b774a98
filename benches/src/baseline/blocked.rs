//! Single-level blocked signatures (section 2.4): neighbouring documents share a column, so rows are
//! short, and every document of a matching block is a candidate.

use super::slices::Slices;
use super::{HASHES, Scheme};
use crate::engine::roaring::Roaring;

const BLOCK: u32 = 8;

pub struct Blocked {
    blocks: Slices,
    documents: u32,
}

impl Blocked {
    pub fn new(corpus: &Roaring) -> Blocked {
        let documents = corpus.documents();
        let blocks = Slices::new(corpus, documents.div_ceil(BLOCK), HASHES, 0, |number| number / BLOCK);
        Blocked { blocks, documents }
    }
}

impl Scheme for Blocked {
    fn bytes(&self) -> usize {
        self.blocks.bytes()
    }

    fn candidates(&self, words: &[&str], found: &mut Vec<u32>) {
        for block in self.blocks.select(words).columns() {
            found.extend(block * BLOCK..self.documents.min((block + 1) * BLOCK));
        }
    }
}
