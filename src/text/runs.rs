//! The fast path: cuts text at ASCII separators, 64 bytes at a time, with no branch per byte.

use std::ops::Range;

use crate::bytes::top_bits;

const BLOCK: usize = 64;
const EACH_BYTE: u64 = u64::MAX / 0xFF;
const TOP_BITS: u64 = EACH_BYTE * 0x80;

/// Calls `f` with each run of ASCII letters, digits and non-ASCII characters, and whether it needs
/// folding. One that does not is a word as it stands.
#[inline]
pub(super) fn each_run(text: &str, mut f: impl FnMut(Range<usize>, bool)) {
    let (blocks, tail) = text.as_bytes().as_chunks::<BLOCK>();
    // The padding separates, so it ends the last run.
    let mut last = [0; BLOCK];
    last[..tail.len()].copy_from_slice(tail);

    let mut open_run = None;
    let mut carry = false;
    for (number, block) in blocks.iter().chain([&last]).enumerate() {
        let base = number * BLOCK;
        let (inside, foldable) = classify(block);
        let follows_inside = inside << 1 | u64::from(open_run.is_some());
        let mut starts = inside & !follows_inside;
        let mut ends = !inside & follows_inside;
        // Adding any of a run's bits to the run carries into the bit that ends it.
        let foldable_ends;
        (foldable_ends, carry) = inside.carrying_add(foldable, carry);

        if ends != 0 {
            let mut start = open_run.take().unwrap_or_else(|| take_lowest(&mut starts) + base);
            loop {
                let end = take_lowest(&mut ends);
                f(start..base + end, foldable_ends >> end & 1 != 0);
                if ends == 0 {
                    break;
                }
                start = take_lowest(&mut starts) + base;
            }
        }
        if starts != 0 {
            open_run = Some(take_lowest(&mut starts) + base);
        }
    }
}

/// Clears the lowest bit of `mask`, and returns its place.
#[inline(always)]
fn take_lowest(mask: &mut u64) -> usize {
    let place = mask.trailing_zeros() as usize;
    *mask &= *mask - 1;
    place
}

/// A bit for each byte that is inside a run, and one for each of those that is upper case or not ASCII.
#[inline]
fn classify(block: &[u8; BLOCK]) -> (u64, u64) {
    let (mut inside, mut foldable) = (0, 0);
    for (number, bytes) in block.as_chunks::<8>().0.iter().enumerate() {
        let bytes = u64::from_le_bytes(*bytes);
        let upper_or_wide = between(bytes, b'A', b'Z') | bytes;
        let plain = between(bytes, b'a', b'z') | between(bytes, b'0', b'9');
        inside |= top_bits(plain | upper_or_wide) << (8 * number);
        foldable |= top_bits(upper_or_wide) << (8 * number);
    }
    (inside, foldable)
}

/// Sets the top bit of each byte whose low seven bits are in `first..=last`.
#[inline]
fn between(bytes: u64, first: u8, last: u8) -> u64 {
    let low = bytes & !TOP_BITS;
    (low + EACH_BYTE * u64::from(0x80 - first)) & !(low + EACH_BYTE * u64::from(0x7F - last))
}
