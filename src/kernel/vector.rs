//! What an instruction set must provide.

use crate::rows::geometry::{LINE_COLUMNS, Line, ones};

/// Entries past the last position that [`Vector::list`] may overwrite.
pub(super) const LIST_SLACK: usize = 64;

/// One cache line in registers.
///
/// # Safety
///
/// The unsafe constructors require a CPU with the implementor's instruction set. A value is therefore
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

    /// Writes `first` plus the position of each set bit, and returns how many there are. `out` must
    /// have room for them and for [`LIST_SLACK`] more.
    #[inline(always)]
    unsafe fn list(self, line: &Line, first: u32, out: *mut u32) -> usize {
        let mut len = 0;
        for index in ones(self.nonzero_words().into()) {
            let mut word = line.0[index % line.0.len()];
            let first = first.wrapping_add(64 * index as u32);
            let mut next = len;
            len += word.count_ones() as usize;
            // Four at a time, right or not, so that the loop's end is seldom mispredicted.
            while next < len {
                for _ in 0..4 {
                    // SAFETY: `next` is less than four past the last position, within the slack.
                    unsafe { out.add(next).write(first.wrapping_add(word.trailing_zeros())) };
                    word &= word.wrapping_sub(1);
                    next += 1;
                }
            }
        }
        debug_assert!(len <= LINE_COLUMNS);
        len
    }
}
