//! What an instruction set must provide.

use crate::rows::geometry::{LINE_COLUMNS, Line, ones};

/// One cache line in registers.
///
/// # Safety
///
/// The unsafe functions require a CPU with the implementor's instruction set. A value is therefore
/// proof of one, and its methods are safe.
pub(super) trait Vector: Copy {
    unsafe fn splat(word: u64) -> Self;

    /// Reads `8 >> SHIFT` words and repeats each `1 << SHIFT` times. They must be readable.
    unsafe fn spread<const SHIFT: usize>(words: *const u64) -> Self;

    /// Puts consecutive `bytes` where `kept` has a bit, and zero elsewhere. 64 must be readable.
    unsafe fn expand(kept: u64, bytes: *const u8) -> Self;

    /// As [`Vector::expand`], for the bytes of one word.
    unsafe fn expand_word(kept: u8, bytes: u64) -> u64;

    fn to_line(self) -> Line;
    fn and(self, other: Self) -> Self;
    fn or(self, other: Self) -> Self;
    fn and_not(self, other: Self) -> Self;
    fn is_zero(self) -> bool;

    /// A bit for each word that is not zero.
    fn nonzero_words(self) -> u8;

    /// Adds this line's set bits to running totals, which may be spread over the words in any way.
    fn add_ones_to(self, totals: Self) -> Self;

    /// Appends `first` plus the position of each set bit in the `lines` of `bits`.
    #[inline(always)]
    unsafe fn list(bits: &[Line], lines: &[u16], first: u32, out: &mut Vec<u32>) {
        const AT_ONCE: usize = 4;
        for line in lines.iter().copied().map(usize::from) {
            let Line(words) = &bits[line];
            out.reserve(LINE_COLUMNS + AT_ONCE);
            let (start, mut len) = (out.as_mut_ptr(), out.len());
            // SAFETY: the caller promises the instruction set, and a line is eight words.
            for index in ones(unsafe { Self::spread::<0>(words.as_ptr()) }.nonzero_words().into()) {
                let (mut word, mut next) = (words[index % words.len()], len);
                let first = first.wrapping_add((line * LINE_COLUMNS + 64 * index) as u32);
                len += word.count_ones() as usize;
                // A few at a time, right or not, so that the loop's end is seldom mispredicted.
                while next < len {
                    for _ in 0..AT_ONCE {
                        // SAFETY: `next` is less than `AT_ONCE` past the line's last position.
                        unsafe { start.add(next).write(first.wrapping_add(word.trailing_zeros())) };
                        word &= word.wrapping_sub(1);
                        next += 1;
                    }
                }
            }
            // SAFETY: every entry up to `len` has been written.
            unsafe { out.set_len(len) };
        }
    }
}
