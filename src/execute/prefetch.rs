//! Asks for rows before they are needed.
//!
//! Summaries tell which lines a plan will read, long before the kernels reach them. Without this, each
//! window of each group would begin by waiting for memory.

use std::ops::Range;

use super::rows::Rows;
use crate::kernel::prefetch_at;
use crate::plan::{Op, Plan};
use crate::rows::Shard;
use crate::rows::geometry::{LINE_WORDS, LineMask, Rank, Row};

/// Cache lines to ask for when a plan is made: about as many as a core keeps in flight.
const FIRST_LINES: usize = 32;
/// What is asked for in each window. Beyond the start of a row, the hardware sees the pattern itself.
const MOST_STEPS: usize = 16;
const ROWS: usize = 4;
const ROW_LINES: usize = 4;
const SPARSE_LINES: usize = 6;

/// Requests the first windows of a new plan, and returns how many.
#[inline]
pub(crate) fn request_first(plan: &Plan, shard: &Shard<'_>) -> usize {
    let mut ahead = 0..shard.windows();
    let mut requested = 0;
    while requested < FIRST_LINES && !ahead.is_empty() {
        requested += request_next(plan, shard, &mut ahead);
    }
    ahead.start
}

/// Requests the next of `windows` that has live lines, and returns the number of cache lines asked for.
#[inline]
pub(super) fn request_next(plan: &Plan, shard: &Shard<'_>, windows: &mut Range<usize>) -> usize {
    let live = plan.root().map_or(&[][..], |root| plan.lines(root));
    let Some(window) = windows.find(|&window| !live[window].is_empty()) else { return 0 };
    let mut requested = 0;
    for (step, lines) in plan.steps().take(MOST_STEPS) {
        if let Op::Group(group) = &step.op {
            requested += request(Rows::of(plan, group), shard, window, live[window] & lines[window]);
            plan.lists(group).iter().for_each(|&list| shard.prefetch_exceptions(list));
        }
    }
    requested
}

/// Requests the start of what a group reads in a window.
#[inline]
pub(super) fn request(rows: Rows<'_>, shard: &Shard<'_>, window: usize, lines: LineMask) -> usize {
    let mut requested = 0;
    for &row in rows.sparse.iter().take(ROWS) {
        let bytes = shard.sparse_window(row, window).bytes;
        (0..SPARSE_LINES).for_each(|line| prefetch_at(bytes, 64 * line));
        requested += SPARSE_LINES;
    }
    requested + request_rows(rows.ranked, shard.table, window, lines)
}

/// Requests the start of what the kernel's first pass reads.
fn request_rows(rows: &[Row], table: &[u64], window: usize, lines: LineMask) -> usize {
    let Some(&Row { rank, .. }) = rows.first() else { return 0 };
    // The cache lines of a row, as far as one word of bits reaches.
    let (first, mut wanted) = match rank {
        Rank::LINE => (0, lines.blocks().into()),
        Rank::ZERO if lines.0 as u64 == 0 => (64, (lines.0 >> 64) as u64),
        Rank::ZERO => (0, lines.0 as u64),
        _ => (0, 1),
    };
    let mut starts = [rows[0].start(window) + first * LINE_WORDS; ROWS];
    for (start, row) in starts.iter_mut().zip(rows).skip(1) {
        if row.rank == rank {
            *start = row.start(window) + first * LINE_WORDS;
        }
    }
    let mut requested = 0;
    while wanted != 0 && requested < ROW_LINES * starts.len() {
        let offset = wanted.trailing_zeros() as usize * LINE_WORDS;
        starts.iter().for_each(|start| prefetch_at(table, start + offset));
        wanted &= wanted - 1;
        requested += starts.len();
    }
    requested
}
