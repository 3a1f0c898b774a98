//! The kernel for sparse rows, over any [`Vector`]. It requires a CPU with `V`'s instruction set.

use super::vector::Vector;
use super::{Start, prefetch_far};
use crate::rows::geometry::{Line, LineMask, Window};
use crate::rows::sparse::{LINE_BYTES_READ, SparseWindow};

/// With this many lines wanted, the next window is likely to be read through as well.
const STREAMING_LINES: usize = 48;
/// How far ahead it is then prefetched, in bytes: about one window.
const SPARSE_AHEAD: usize = 3072;

#[inline(always)]
pub(super) unsafe fn intersect_sparse<V: Vector>(
    row: &SparseWindow<'_>,
    start: Start<'_>,
    active: LineMask,
    out: &mut Window,
) -> LineMask {
    // Only a damaged row is too near the end of the table.
    let Some(last_offset) =
        row.bytes.len().checked_sub(LINE_BYTES_READ).filter(|&last| last >= 2 * row.lines.len())
    else {
        return LineMask::EMPTY;
    };
    let out = out.as_mut_ptr();
    // SAFETY: the instruction set is the caller's promise, and the rest was checked just now.
    unsafe {
        match start.lines(active, out) {
            Some(start) => restore_lines::<V, true>(row, last_offset, start, active, out),
            None => restore_lines::<V, false>(row, last_offset, out, active, out),
        }
    }
}

/// The row's bytes must hold an offset for each of its lines, and a line that starts at `last_offset`.
/// `out` must cover the active lines, and so must `start` if they are to be intersected with it.
#[inline(always)]
unsafe fn restore_lines<V: Vector, const INTERSECT: bool>(
    row: &SparseWindow<'_>,
    last_offset: usize,
    start: *const Line,
    active: LineMask,
    out: *mut Line,
) -> LineMask {
    let bytes = row.bytes.as_ptr();
    let mut offsets = bytes.cast::<u16>();
    let ahead = if (row.lines & active).len() >= STREAMING_LINES { SPARSE_AHEAD } else { 0 };
    let mut halves = [0; 2];
    for (half, first) in halves.iter_mut().zip([0, 64]) {
        let stored = (row.lines.0 >> first) as u64;
        let mut wanted = stored & (active.0 >> first) as u64;
        while wanted != 0 {
            let (line, earlier) =
                (first + wanted.trailing_zeros() as usize, wanted.wrapping_sub(1) & !wanted);
            wanted &= wanted - 1;
            // SAFETY: the caller's promises.
            unsafe {
                let offset = offsets.add((stored & earlier).count_ones() as usize).read_unaligned();
                let masks = bytes.add(usize::from(offset).min(last_offset));
                prefetch_far(masks.wrapping_add(ahead));
                let (words, masks) = (masks.read(), masks.add(1));
                let kept = V::expand_word(words, masks.cast::<u64>().read_unaligned());
                let mut vector = V::expand(kept, masks.add(words.count_ones() as usize));
                if INTERSECT {
                    vector = vector.and(V::spread::<0>(start.add(line).cast()));
                    *half |= u64::from(!vector.is_zero()) << (line % 64);
                }
                out.add(line).write(vector.to_line());
            }
        }
        offsets = offsets.wrapping_add(stored.count_ones() as usize);
    }
    if INTERSECT { LineMask(u128::from(halves[0]) | u128::from(halves[1]) << 64) } else { row.lines & active }
}
