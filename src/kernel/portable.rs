//! Plain Rust, for any CPU. The compiler vectorises it for the baseline of the target.

use std::array::from_fn;

use super::vector::Vector;
use crate::rows::geometry::{Line, ones};

super::kernels!("portable", Line);

impl Vector for Line {
    #[inline(always)]
    unsafe fn splat(word: u64) -> Line {
        Line([word; _])
    }

    #[inline(always)]
    unsafe fn spread<const SHIFT: usize>(words: *const u64) -> Line {
        // SAFETY: the caller promises `8 >> SHIFT` words.
        Line(from_fn(|index| unsafe { words.add(index >> SHIFT).read() }))
    }

    #[inline(always)]
    unsafe fn expand(kept: u64, bytes: *const u8) -> Line {
        let mut line = Line::ZERO;
        for (index, position) in ones(kept).enumerate() {
            // SAFETY: `kept` has at most 64 bits, and the caller promises as many bytes.
            bytemuck::bytes_of_mut(&mut line)[position] = unsafe { bytes.add(index).read() };
        }
        line
    }

    #[inline(always)]
    unsafe fn expand_word(kept: u8, bytes: u64) -> u64 {
        ones(kept.into())
            .zip(bytes.to_le_bytes())
            .map(|(position, byte)| u64::from(byte) << (8 * position))
            .sum()
    }

    #[inline(always)]
    fn to_line(self) -> Line {
        self
    }

    #[inline(always)]
    fn and(self, other: Line) -> Line {
        Line(from_fn(|index| self.0[index] & other.0[index]))
    }

    #[inline(always)]
    fn or(self, other: Line) -> Line {
        Line(from_fn(|index| self.0[index] | other.0[index]))
    }

    #[inline(always)]
    fn and_not(self, other: Line) -> Line {
        Line(from_fn(|index| self.0[index] & !other.0[index]))
    }

    #[inline(always)]
    fn is_zero(self) -> bool {
        self.0.iter().fold(0, |any, word| any | word) == 0
    }

    #[inline(always)]
    fn nonzero_words(self) -> u8 {
        self.0.iter().rev().fold(0, |mask, &word| mask << 1 | u8::from(word != 0))
    }

    #[inline(always)]
    fn add_ones_to(self, totals: Line) -> Line {
        Line(from_fn(|index| totals.0[index] + u64::from(self.0[index].count_ones())))
    }
}
