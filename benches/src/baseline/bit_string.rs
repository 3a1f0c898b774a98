//! Bit-string signatures (section 2.2): a Bloom filter for each document, and a scan of them all.

use super::{Bloom, HASHES, Scheme};
use crate::engine::roaring::Roaring;

pub struct BitStrings {
    bloom: Bloom,
    words_per_signature: usize,
    signatures: Vec<u64>,
}

impl BitStrings {
    pub fn new(corpus: &Roaring) -> BitStrings {
        let documents = corpus.documents() as usize;
        let bloom = Bloom::sized(corpus.postings(), documents, HASHES, 0);
        let words_per_signature = bloom.bits.div_ceil(64);
        let mut signatures = vec![0; documents * words_per_signature];
        for (word, holders) in corpus.words() {
            let positions = bloom.positions(&[word]);
            for number in holders.iter() {
                for bit in &positions {
                    signatures[number as usize * words_per_signature + bit / 64] |= 1 << (bit % 64);
                }
            }
        }
        BitStrings { bloom, words_per_signature, signatures }
    }
}

impl Scheme for BitStrings {
    fn bytes(&self) -> usize {
        size_of_val(&*self.signatures)
    }

    fn candidates(&self, words: &[&str], found: &mut Vec<u32>) {
        let positions = self.bloom.positions(words);
        for (signature, number) in self.signatures.chunks_exact(self.words_per_signature).zip(0..) {
            if positions.iter().all(|bit| signature[bit / 64] >> (bit % 64) & 1 == 1) {
                found.push(number);
            }
        }
    }
}
