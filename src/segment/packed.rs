//! Arrays of integers, each as wide as the largest needs.

use std::ops::Range;

use crate::bytes::{Put, Reader};
use crate::error::Damage;
use crate::kernel::prefetch_at;

/// Any value can be read with one unaligned 64-bit load.
const MAX_WIDTH: u8 = 56;
pub(super) const SLACK: usize = 8;

/// A view of what [`pack`] wrote. The default is empty.
#[derive(Clone, Copy, Default)]
pub(super) struct Packed<'a> {
    bits: &'a [u8],
    width: usize,
    len: usize,
}

pub(super) fn pack<T: Copy + Into<u64>>(values: &[T]) -> Vec<u8> {
    let width = width_of(values.iter().fold(1, |all, &value| all | value.into()));
    let mut out = Vec::new();
    out.put_u32(values.len() as u32);
    out.push(width as u8);
    put_bits(&mut out, values.iter().map(|&value| value.into()), width);
    out.extend([0; SLACK]);
    out
}

pub(super) fn width_of(value: u64) -> usize {
    (u64::BITS - value.leading_zeros()) as usize
}

/// Appends the bare bits of a packed array.
pub(super) fn put_bits(out: &mut Vec<u8>, values: impl Iterator<Item = u64>, width: usize) {
    debug_assert!(width <= usize::from(MAX_WIDTH));
    let (mut pending, mut bits) = (0_u128, 0);
    for value in values {
        pending |= u128::from(value) << bits;
        bits += width;
        if bits >= 64 {
            out.put_u64(pending as u64);
            (pending, bits) = (pending >> 64, bits - 64);
        }
    }
    out.extend(&pending.to_le_bytes()[..bits.div_ceil(8)]);
}

impl<'a> Packed<'a> {
    /// Bytes that are not a packed array read as an empty one, whose length the caller will refuse.
    #[inline]
    pub(super) fn new(bytes: &'a [u8]) -> Packed<'a> {
        let &[a, b, c, d, width @ 1..=MAX_WIDTH, ref bits @ ..] = bytes else {
            return Packed::default();
        };
        let len = u32::from_le_bytes([a, b, c, d]);
        if (u64::from(len) * u64::from(width)).div_ceil(8) + SLACK as u64 != bits.len() as u64 {
            return Packed::default();
        }
        Packed { bits, width: width.into(), len: len as usize }
    }

    /// What [`put_bits`] wrote. At least [`SLACK`] other bytes must follow it in `bits`.
    #[inline]
    pub(super) fn bare(bits: &'a [u8], width: usize, len: usize) -> Packed<'a> {
        Packed { bits, width: width.min(MAX_WIDTH.into()), len }
    }

    #[inline]
    pub(super) fn prefetch(&self, index: usize) {
        prefetch_at(self.bits, index * self.width / 8);
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub(super) fn get(&self, index: usize) -> Option<u64> {
        (index < self.len).then(|| self.read(index))
    }

    /// The same, where any value will do for an index that is out of range.
    #[inline(always)]
    pub(super) fn read(&self, index: usize) -> u64 {
        let bit = index.wrapping_mul(self.width);
        let word = self
            .bits
            .get(bit / 8..bit / 8 + 8)
            .and_then(<[u8]>::first_chunk)
            .map_or(0, |word| u64::from_le_bytes(*word));
        word >> (bit % 8) & ((1 << self.width) - 1)
    }

    /// How many values come before the first of which `is_before` is false.
    pub(super) fn partition_point(&self, is_before: impl Fn(u64) -> bool) -> usize {
        self.bisect(0..self.len, is_before)
    }

    /// The same, where the answer is `from` or a little more.
    #[inline]
    pub(super) fn gallop(&self, mut from: usize, is_before: impl Fn(u64) -> bool) -> usize {
        let mut step = 1;
        while self.get(from + step).is_some_and(&is_before) {
            (from, step) = (from + step, 2 * step);
        }
        self.bisect(from..self.len.min(from + step), is_before)
    }

    #[inline]
    fn bisect(
        &self,
        Range { start: mut first, mut end }: Range<usize>,
        is_before: impl Fn(u64) -> bool,
    ) -> usize {
        while first < end {
            let middle = first.midpoint(end);
            if self.get(middle).is_some_and(&is_before) { first = middle + 1 } else { end = middle }
        }
        first
    }

    /// Reads the array as the ends of consecutive ranges, the first of which starts at zero.
    #[inline]
    pub(super) fn range(&self, index: usize) -> Option<Range<usize>> {
        let start = if index == 0 { 0 } else { self.get(index - 1)? };
        Some(usize::try_from(start).ok()?..usize::try_from(self.get(index)?).ok()?)
    }

    /// Whether the array holds `ranges` ends, of which the last is `total`.
    pub(super) fn divides(&self, total: usize, ranges: usize) -> bool {
        self.len == ranges && self.get(ranges.wrapping_sub(1)).unwrap_or(0) == total as u64
    }
}

/// Byte strings laid end to end.
#[derive(Clone, Copy)]
pub(super) struct Slices<'a> {
    pub(super) ends: Packed<'a>,
    pub(super) bytes: &'a [u8],
}

impl<'a> Slices<'a> {
    /// The ends as bytes, then the strings, then [`SLACK`] zeros.
    #[inline]
    pub(super) fn of_section(section: &'a [u8]) -> Result<Slices<'a>, Damage> {
        let mut reader = Reader::new(section);
        Ok(Slices { ends: Packed::new(reader.bytes()?), bytes: reader.rest() })
    }

    #[inline]
    pub(super) fn get(&self, index: usize) -> Result<&'a [u8], Damage> {
        self.ends
            .range(index)
            .and_then(|range| self.bytes.get(range))
            .ok_or(Damage("an offset is out of range"))
    }

    pub(super) fn has_len(&self, len: usize) -> bool {
        self.ends.divides(self.bytes.len(), len)
    }
}

/// Part of a future [`Slices`], written on its own.
#[derive(Default)]
pub(super) struct PackedPiece {
    pub(super) bytes: Vec<u8>,
    ends: Vec<u64>,
}

impl PackedPiece {
    /// Ends a slice with the bytes written so far.
    #[inline]
    pub(super) fn end_slice(&mut self) {
        self.end_slice_at(self.bytes.len());
    }

    #[inline]
    pub(super) fn end_slice_at(&mut self, end: usize) {
        self.ends.push(end as u64);
    }

    pub(super) fn len(&self) -> usize {
        self.ends.len()
    }

    pub(super) fn get(&self, index: usize) -> Option<&[u8]> {
        let end = *self.ends.get(index)? as usize;
        Some(&self.bytes[self.ends[..index].last().map_or(0, |&start| start as usize)..end])
    }

    pub(super) fn slices(&self) -> impl Iterator<Item = &[u8]> {
        let mut start = 0;
        self.ends
            .iter()
            .map(move |&end| &self.bytes[std::mem::replace(&mut start, end as usize)..end as usize])
    }

    pub(super) fn all_slices(pieces: &[PackedPiece]) -> Vec<&[u8]> {
        pieces.iter().flat_map(PackedPiece::slices).collect()
    }

    /// The pieces of a section that [`Slices::of_section`] reads.
    pub(super) fn into_section(pieces: Vec<PackedPiece>) -> Vec<Vec<u8>> {
        let ((ends, bytes), mut head) = (PackedPiece::join(pieces), Vec::new());
        head.put_bytes(&ends);
        [head].into_iter().chain(bytes).chain([vec![0; SLACK]]).collect()
    }

    /// The packed ends of all the pieces' slices, and their bytes, uncopied.
    pub(super) fn join(pieces: Vec<PackedPiece>) -> (Vec<u8>, Vec<Vec<u8>>) {
        let mut ends = Vec::with_capacity(pieces.iter().map(PackedPiece::len).sum());
        let mut start = 0;
        for piece in &pieces {
            ends.extend(piece.ends.iter().map(|end| start + end));
            start += piece.bytes.len() as u64;
        }
        (pack(&ends), pieces.into_iter().map(|piece| piece.bytes).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_width_round_trips_and_a_wrong_size_reads_as_empty() {
        let mut rng = fastrand::Rng::with_seed(1);
        for width in 0..=MAX_WIDTH {
            let values: Vec<u64> = (0..rng.usize(1..70)).map(|_| rng.u64(..1 << width)).collect();
            let bytes = pack(&values);
            let packed = Packed::new(&bytes);
            assert_eq!((0..).map_while(|index| packed.get(index)).collect::<Vec<_>>(), values);
            assert_eq!(Packed::new(&bytes[..bytes.len() - 1]).len(), 0);
        }
    }
}
