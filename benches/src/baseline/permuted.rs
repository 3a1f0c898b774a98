//! The multiple organisations of Kent, Sacks-Davis and Ramamohanarao (1990). Each organisation permutes
//! the documents, by a multiplier coprime to the capacity, and then blocks them. A document is a candidate
//! if its block matches in all of them, and its companions differ from one to the next.

use super::slices::Slices;
use super::{HASHES, Scheme};
use crate::engine::roaring::Roaring;

const BLOCK: u32 = 8;
/// Odd, and so coprime to the capacity, which is a power of two.
const MULTIPLIERS: [u32; 3] = [0x9e37_79b1, 0x6a09_e667, 0xbb67_ae85];

pub struct Permuted {
    organisations: [Slices; MULTIPLIERS.len()],
    /// The document in each slot of the first organisation. Spare slots hold numbers past the last.
    occupants: Vec<u32>,
    documents: u32,
}

fn slot(number: u32, multiplier: u32, capacity: u32) -> u32 {
    number.wrapping_mul(multiplier) & (capacity - 1)
}

impl Permuted {
    pub fn new(corpus: &Roaring) -> Permuted {
        let documents = corpus.documents();
        let capacity = documents.max(BLOCK).next_power_of_two();
        // Noise must pass every organisation, so they divide the hashes between them.
        let hashes = HASHES.div_ceil(MULTIPLIERS.len());
        let organisations = MULTIPLIERS.map(|multiplier| {
            let block_of = |number| slot(number, multiplier, capacity) / BLOCK;
            Slices::new(corpus, capacity / BLOCK, hashes, multiplier.into(), block_of)
        });
        let mut occupants = vec![0; capacity as usize];
        for number in 0..capacity {
            occupants[slot(number, MULTIPLIERS[0], capacity) as usize] = number;
        }
        Permuted { organisations, occupants, documents }
    }
}

impl Scheme for Permuted {
    fn bytes(&self) -> usize {
        self.organisations.iter().map(Slices::bytes).sum::<usize>() + size_of_val(&*self.occupants)
    }

    fn candidates(&self, words: &[&str], found: &mut Vec<u32>) {
        let capacity = self.occupants.len() as u32;
        let [first, others @ ..] = self.organisations.each_ref().map(|slices| slices.select(words));
        let others = others.map(|rows| {
            (0..(capacity / BLOCK).div_ceil(64) as usize).map(|place| rows.word(place)).collect::<Vec<u64>>()
        });
        let passes_others = |number: u32| {
            others.iter().zip(&MULTIPLIERS[1..]).all(|(blocks, &multiplier)| {
                let block = slot(number, multiplier, capacity) / BLOCK;
                blocks[block as usize / 64] >> (block % 64) & 1 == 1
            })
        };
        for block in first.columns() {
            let members = self.occupants[(block * BLOCK) as usize..][..BLOCK as usize].iter().copied();
            found.extend(members.filter(|&number| number < self.documents && passes_others(number)));
        }
    }
}
