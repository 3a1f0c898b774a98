//! The kernels, over any [`Vector`]. Every function here requires a CPU with `V`'s instruction set.
//!
//! An intersection takes a few rows at a time across all the lines that are still active. No load then
//! waits for a branch, so many cache misses are in flight at once.
//!
//! Vector code stays out of closures, which would not inherit the caller's target features.

use super::vector::Vector;
use super::{Conjunction, Start, prefetch_far};
use crate::rows::geometry::{BLOCK_LINES, Line, LineMask, Rank, Row, WINDOW_LINES, Window, ones};

/// At the usual density a line of 512 documents seldom dies before its fourth row.
pub(super) const ROWS_PER_PASS: usize = 4;
/// With this many lines active, the next window is likely to be read through as well, and is prefetched.
const STREAMING_LINES: usize = 96;
const BLOCKS: usize = WINDOW_LINES / BLOCK_LINES;

/// A word for each line of a window: a rank-3 row.
type LineWords = [Line; BLOCKS];

/// Runs the body for each line of a mask, in ascending order.
macro_rules! for_each_line {
    ($line:ident in $lines:expr => $body:block) => {
        for (first, half) in [(0, $lines.0 as u64), (64, ($lines.0 >> 64) as u64)] {
            for bit in ones(half) {
                let $line = (first + bit) % WINDOW_LINES;
                $body
            }
        }
    };
}

/// Stores the body's vector for each line of a mask, and gives the lines where it is not zero.
macro_rules! map_lines {
    ($line:ident in $lines:expr, $out:expr => $body:block) => {{
        let mut halves = [$lines.0 as u64, ($lines.0 >> 64) as u64];
        for (first, half) in [0, 64].into_iter().zip(&mut halves) {
            let mut zero = 0;
            for bit in ones(*half) {
                let $line = (first + bit) % WINDOW_LINES;
                let vector = $body;
                $out[$line] = vector.to_line();
                zero |= u64::from(vector.is_zero()) << bit;
            }
            *half &= !zero;
        }
        LineMask(u128::from(halves[0]) | u128::from(halves[1]) << 64)
    }};
}

#[inline(always)]
unsafe fn load<V: Vector>(line: &Line) -> V {
    // SAFETY: a line is eight readable words.
    unsafe { V::spread::<0>(line.0.as_ptr()) }
}

/// Vector `index` of the row that `words` becomes when each is repeated `1 << shift` times.
#[inline(always)]
unsafe fn spread<V: Vector>(words: &[u64], index: usize, shift: usize) -> V {
    let words = words[(index * 8) >> shift..][..8 >> shift.min(3)].as_ptr();
    // SAFETY: the words that each arm reads were sliced just above.
    unsafe {
        match shift {
            0 => V::spread::<0>(words),
            1 => V::spread::<1>(words),
            2 => V::spread::<2>(words),
            _ => V::spread::<3>(words),
        }
    }
}

#[inline(always)]
pub(super) unsafe fn intersect<V: Vector>(
    all: &Conjunction<'_>,
    mut active: LineMask,
    out: &mut Window,
) -> LineMask {
    let mut rows = all.rows;
    // SAFETY: the instruction set is the caller's promise, and every row is sliced to cover `active`.
    unsafe {
        if rows.first().is_some_and(|row| row.rank == Rank::ZERO) {
            let out = out.as_mut_ptr();
            active = pass::<V>(all, take_pass(&mut rows), all.start.lines(active, out), active, out);
        } else {
            let mut words: LineWords = [Line::ONES; _];
            active = intersect_blocks::<V>(all, take_down_to(Rank::LINE, &mut rows), active, &mut words);
            if active.is_empty() {
                return active;
            }
            active = descend::<V>(all, &words, take_down_to(Rank::ONE, &mut rows), active, out);
        }
        while !rows.is_empty() && !active.is_empty() {
            let out = out.as_mut_ptr();
            active = pass::<V>(all, take_pass(&mut rows), Some(out), active, out);
        }
    }
    active
}

impl Start<'_> {
    /// A pointer that covers the active lines, unless they are all ones.
    #[inline(always)]
    pub(super) fn lines(self, active: LineMask, out: *mut Line) -> Option<*const Line> {
        match self {
            Start::Ones => None,
            Start::Lines(lines) => Some(lines[..active.end()].as_ptr()),
            Start::Output => Some(out),
        }
    }
}

#[inline(always)]
fn take_pass<'a>(rows: &mut &'a [Row]) -> &'a [Row] {
    rows.split_off(..rows.len().min(ROWS_PER_PASS)).unwrap_or_default()
}

#[inline(always)]
fn take_down_to<'a>(rank: Rank, rows: &mut &'a [Row]) -> &'a [Row] {
    rows.split_off(..rows.iter().take_while(|row| row.rank >= rank).count()).unwrap_or_default()
}

/// Intersects ranks 6 to 3, a block at a time, and returns the lines whose word is not zero.
#[inline(always)]
unsafe fn intersect_blocks<V: Vector>(
    all: &Conjunction<'_>,
    rows: &[Row],
    active: LineMask,
    words: &mut LineWords,
) -> LineMask {
    let lines = active.end();
    let mut active = active.0.to_le_bytes();
    for rows in rows.chunks(ROWS_PER_PASS) {
        let blocks = ones(LineMask(u128::from_le_bytes(active)).blocks().into()).map(|block| block % BLOCKS);
        // SAFETY: the instruction set is the caller's promise, and each source covers the active blocks.
        unsafe {
            if rows[0].rank == Rank::LINE && rows[rows.len() - 1].rank == Rank::LINE {
                // A short pass repeats its last row, which costs less than choosing a loop.
                let mut sources = [std::ptr::null(); ROWS_PER_PASS];
                for (index, source) in sources.iter_mut().enumerate() {
                    let row = Row { rank: Rank::LINE, ..rows[index.min(rows.len() - 1)] };
                    *source = row.window(all.table, all.window, lines).as_ptr();
                }
                for block in blocks {
                    let mut vector = load::<V>(&words[block]);
                    for source in sources {
                        vector = vector.and(V::spread::<0>(source.add(8 * block)));
                    }
                    (words[block], active[block]) =
                        (vector.to_line(), active[block] & vector.nonzero_words());
                }
            } else {
                for block in blocks {
                    let mut vector = load::<V>(&words[block]);
                    for row in rows {
                        let shift = row.rank.get() - Rank::LINE.get();
                        vector = vector.and(spread(row.window(all.table, all.window, lines), block, shift));
                    }
                    (words[block], active[block]) =
                        (vector.to_line(), active[block] & vector.nonzero_words());
                }
            }
        }
        if active == [0; BLOCKS] {
            break;
        }
    }
    LineMask(u128::from_le_bytes(active))
}

/// Broadcasts each line's word from the higher ranks, and intersects ranks 2 and 1.
#[inline(always)]
unsafe fn descend<V: Vector>(
    all: &Conjunction<'_>,
    words: &LineWords,
    rows: &[Row],
    mut active: LineMask,
    out: &mut Window,
) -> LineMask {
    // SAFETY: the instruction set is the caller's promise.
    unsafe {
        active = map_lines!(line in active, out => {
            let word = V::splat(words[line / BLOCK_LINES].0[line % BLOCK_LINES]);
            match all.start {
                Start::Ones => word,
                Start::Lines(lines) => word.and(load(&lines[line])),
                Start::Output => word.and(load(&out[line])),
            }
        });
        for row in rows {
            let words = row.window(all.table, all.window, active.end());
            active = map_lines!(line in active, out => { load::<V>(&out[line]).and(spread(words, line, row.rank.get())) });
        }
    }
    active
}

/// Intersects one to four rank-0 rows with `start`. It covers the active lines, and may be the window `out`.
#[inline(always)]
unsafe fn pass<V: Vector>(
    all: &Conjunction<'_>,
    rows: &[Row],
    start: Option<*const Line>,
    active: LineMask,
    out: *mut Line,
) -> LineMask {
    let mut sources = [std::ptr::null(); ROWS_PER_PASS + 1];
    for (source, row) in sources.iter_mut().zip(rows) {
        *source = Row { rank: Rank::ZERO, ..*row }.window(all.table, all.window, active.end()).as_ptr();
    }
    if let Some(start) = start {
        sources[rows.len()] = start.cast();
    }
    // SAFETY: that many sources are set, and each covers the active lines.
    unsafe {
        if active.len() >= STREAMING_LINES && all.has_next_window {
            match (rows.len(), start) {
                (1, None) => return and_lines::<V, 1, 1>(&sources, active, out),
                (1, Some(_)) => return and_lines::<V, 2, 1>(&sources, active, out),
                (2, None) => return and_lines::<V, 2, 2>(&sources, active, out),
                _ => {}
            }
        }
        match rows.len() + usize::from(start.is_some()) {
            1 => and_lines::<V, 1, 0>(&sources, active, out),
            2 => and_lines::<V, 2, 0>(&sources, active, out),
            3 => and_lines::<V, 3, 0>(&sources, active, out),
            4 => and_lines::<V, 4, 0>(&sources, active, out),
            _ => and_lines::<V, 5, 0>(&sources, active, out),
        }
    }
}

/// The first `N` sources and `out` must cover the active lines. The next window of the first `STREAMS` is
/// prefetched, since one or two rows alone do not keep memory busy while other steps run.
#[inline(always)]
unsafe fn and_lines<V: Vector, const N: usize, const STREAMS: usize>(
    sources: &[*const u64],
    active: LineMask,
    out: *mut Line,
) -> LineMask {
    // SAFETY: the caller's promise. No reference to `out` exists while a source is read.
    unsafe {
        map_lines!(line in active, (*out.cast::<Window>()) => {
            for source in &sources[..STREAMS] {
                prefetch_far(source.wrapping_add(8 * (line + WINDOW_LINES)).cast());
            }
            let mut vector = V::spread::<0>(sources[0].add(8 * line));
            for source in &sources[1..N] {
                vector = vector.and(V::spread::<0>(source.add(8 * line)));
            }
            vector
        })
    }
}

#[inline(always)]
pub(super) unsafe fn unite<V: Vector>(
    bits: &mut Window,
    lines: LineMask,
    other: &Window,
    other_lines: LineMask,
) {
    for_each_line!(line in other_lines & lines => {
        // SAFETY: the instruction set is the caller's promise.
        bits[line] = unsafe { load::<V>(&bits[line]).or(load(&other[line])) }.to_line();
    });
    for_each_line!(line in other_lines & !lines => {
        bits[line] = other[line];
    });
}

#[inline(always)]
pub(super) unsafe fn subtract<V: Vector>(
    bits: &mut Window,
    lines: LineMask,
    whole: Option<&[Line]>,
    active: LineMask,
) -> LineMask {
    // SAFETY: the instruction set is the caller's promise.
    unsafe {
        let cut = map_lines!(line in active & lines, bits => {
            load::<V>(whole.map_or(&Line::ONES, |whole| &whole[line])).and_not(load(&bits[line]))
        });
        cut | map_lines!(line in active & !lines, bits => { load::<V>(whole.map_or(&Line::ONES, |whole| &whole[line])) })
    }
}

#[inline(always)]
pub(super) unsafe fn count<V: Vector>(bits: &Window, lines: LineMask) -> u64 {
    // SAFETY: the instruction set is the caller's promise.
    unsafe {
        let mut totals = V::splat(0);
        for_each_line!(line in lines => {
            totals = load::<V>(&bits[line]).add_ones_to(totals);
        });
        totals.to_line().0.iter().sum()
    }
}
