//! Signatures of adjacent tokens, which tell where in a long document a phrase can be.
//!
//! The token sequences, end to end, are cut into *stretches* of one size. Each is a column, and each pair of codes
//! in it sets its bit in two shared rows. Equal columns need no shards, and a pair needs no entry in the term table.

use std::ops::Range;

use rayon::prelude::*;
use smallvec::SmallVec;

use super::sequence::{each_start, word_at};
use crate::kernel::{CpuLevel, with_instructions};

pub(super) const STRETCH_BYTES: usize = 1024;
const ROW_BITS: u32 = 11;
const ROWS: usize = 1 << ROW_BITS;
pub(super) const SEQUENCE_BYTES_PER_BYTE: usize = STRETCH_BYTES / (ROWS / 8);
/// A stretch also has the pairs that start this far past it, so those of a phrase are all in its first stretch.
const OVERLAP: usize = 12;
const MOST_PAIRS: usize = 4;
/// The sequences that one word of a row covers.
const WORD_BYTES: usize = 64 * STRETCH_BYTES;
/// The words of each row that are worked out at a time.
const WAVE_WORDS: usize = 256;
/// Where the mean byte is in a shorter sequence, scanning that is as quick as asking the rows.
const LEAST_SEQUENCE: u128 = 256;

/// Visits each pair's offset and rows.
#[inline(always)]
fn each_pair(codes: &[u8], mut visit: impl FnMut(usize, [usize; 2])) {
    let mut earlier = [usize::MAX; 2];
    let mut end_pair = |end: usize| {
        let [start, second] = earlier;
        earlier = [second, end];
        if start < end {
            let pair = (word_at(codes, start) << (64 - 8 * (end - start).min(8))).swap_bytes();
            let hash = pair.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
            let hash = (hash ^ hash >> 32).wrapping_mul(0xd6e8_feb8_6659_fd93);
            visit(
                start,
                [hash >> (64 - ROW_BITS), hash >> (64 - 2 * ROW_BITS)].map(|row| row as usize % ROWS),
            );
        }
    };
    each_start(codes, &mut end_pair);
    end_pair(codes.len());
}

/// Sets the bits of the pairs of `codes`, which start this far into the sequences that `rows` cover.
#[inline(always)]
fn set_pairs(codes: &[u8], start: usize, rows: &mut [u64; ROWS]) {
    each_pair(
        codes,
        #[inline(always)]
        |offset, [first, second]| {
            let bit = |at: usize| 1_u64.unbounded_shl((at / STRETCH_BYTES) as u32);
            let bits = bit(start + offset) | bit((start + offset).saturating_sub(OVERLAP));
            rows[first] |= bits;
            rows[second] |= bits;
        },
    );
}

/// The rows, unless the sequences are too short to need them. It runs on the current pool.
pub(super) fn encode(sequences: &[&[u8]]) -> Option<Vec<u8>> {
    let (mut ends, mut total, mut squares) = (Vec::with_capacity(sequences.len()), 0, 0);
    for sequence in sequences {
        total += sequence.len();
        squares += (sequence.len() as u128).pow(2);
        ends.push(total);
    }
    if total < WORD_BYTES || squares < LEAST_SEQUENCE * total as u128 {
        return None;
    }
    let of_word = |word: usize| {
        // A pair at the very end reaches a few bytes further.
        let (first, end) = (word * WORD_BYTES, (word + 1) * WORD_BYTES + OVERLAP + 16);
        let (mut rows, skipped) = (Box::new([0_u64; ROWS]), ends.partition_point(|&end| end <= first));
        let placed = sequences[skipped..]
            .iter()
            .zip(&ends[skipped..])
            .map(|(sequence, end)| (end - sequence.len(), sequence));
        for (start, sequence) in placed.take_while(|&(start, _)| start < end) {
            let codes = &sequence[first.saturating_sub(start)..sequence.len().min(end - start)];
            with_instructions(
                CpuLevel::V3,
                #[inline(always)]
                || set_pairs(codes, start.saturating_sub(first), &mut rows),
            );
        }
        rows
    };
    let stride = total.div_ceil(WORD_BYTES);
    let mut section = vec![[0; 8]; ROWS * stride];
    for first in (0..stride).step_by(WAVE_WORDS) {
        let words: Vec<Box<[u64; ROWS]>> =
            (first..stride).into_par_iter().take(WAVE_WORDS).map(of_word).collect();
        // Eight rows at a time use a whole cache line of each word's.
        section.par_chunks_mut(8 * stride).enumerate().for_each(|(group, out)| {
            for (word, rows) in (first..).zip(&words) {
                (0..8).for_each(|row| out[row * stride + word] = rows[8 * group + row].to_le_bytes());
            }
        });
    }
    Some(section.into_flattened())
}

/// The rows of a phrase's first pairs.
#[derive(Clone, Debug)]
pub(super) struct PairRows(SmallVec<[usize; 2 * MOST_PAIRS]>);

impl PairRows {
    pub(super) fn of(codes: &[u8]) -> PairRows {
        let mut rows = SmallVec::new();
        each_pair(&codes[..codes.len().min(OVERLAP + 16)], |offset, its_rows| {
            if offset <= OVERLAP && rows.len() < 2 * MOST_PAIRS {
                rows.extend(its_rows);
            }
        });
        PairRows(rows)
    }

    /// The first of these `bytes` of the sequences in a stretch where the phrase may start. With no `section`,
    /// it may start anywhere.
    #[inline]
    pub(super) fn first_place(&self, section: &[u8], bytes: Range<usize>) -> Option<usize> {
        let (words, mut from) = (section.as_chunks::<8>().0, bytes.start);
        let stride = words.len() / ROWS;
        while from < bytes.end {
            let word = |row: &usize| {
                words.get(row * stride + from / WORD_BYTES).map_or(u64::MAX, |&word| u64::from_le_bytes(word))
            };
            match self.0.iter().map(word).fold(u64::MAX, |all, word| all & word)
                >> (from / STRETCH_BYTES % 64)
            {
                0 => from = (from / WORD_BYTES + 1) * WORD_BYTES,
                passing => {
                    let stretch = from / STRETCH_BYTES + passing.trailing_zeros() as usize;
                    return Some(from.max(stretch * STRETCH_BYTES)).filter(|&place| place < bytes.end);
                }
            }
        }
        None
    }
}
