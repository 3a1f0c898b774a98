//! The arguments of generated code: a formula, and the rows of each of its groups.
//!
//! Generated code checks nothing. What makes calling it sound is checked here, as rows are added.

use std::marker::PhantomData;

use smallvec::SmallVec;

use super::shape::{BURST, MAX_GROUPS, Prefix, Shape, Symbol};
use crate::rows::geometry::{ALL_ONES, LineMask, Rank, WINDOW_LINES};

/// Keeps positions in the list of rows well within 32 bits.
const MAX_ROWS: usize = 1 << 30;

/// A group as generated code reads it.
#[repr(C)]
pub(super) struct Group {
    /// Its [`LineMask`], low half first.
    pub(super) lines: [u64; 2],
    /// Its first rank-0 row, one load nearer than through `spans`. All ones if it has none, which
    /// spares every other group a test.
    pub(super) first_row: *const u64,
    /// Where its rows are in the list of all rows, by rank.
    pub(super) spans: [Span; Rank::COUNT],
    /// How many of its rows have rank 3 or more.
    pub(super) block_rows: u32,
}

#[derive(Clone, Copy, Default)]
#[repr(C)]
pub(super) struct Span {
    pub(super) start: u32,
    /// Where the first [`BURST`] rows end, and the tests for zero begin.
    pub(super) burst_end: u32,
    pub(super) end: u32,
}

/// A formula over one window, written in prefix order. A *group* is the intersection of its rows and
/// of a set of lines.
///
/// The methods panic on a malformed formula or a short row, which only a bug in the caller produces.
pub(crate) struct Operands<'a> {
    lines: usize,
    prefix: Prefix,
    /// How many operands the formula still lacks.
    missing: usize,
    /// A bit for each rank in use.
    rank_set: u8,
    /// The highest rank that the next row may have.
    ceiling: Rank,
    groups: SmallVec<[Group; MAX_GROUPS]>,
    rows: SmallVec<[*const u64; 64]>,
    borrowed: PhantomData<&'a [u64]>,
}

impl<'a> Operands<'a> {
    /// Starts a formula over a window of `lines` lines.
    #[inline]
    pub(crate) fn new(lines: usize) -> Operands<'a> {
        assert!(lines <= WINDOW_LINES, "more lines than a window holds");
        Operands {
            lines,
            prefix: Prefix::EMPTY,
            missing: 1,
            rank_set: 0,
            ceiling: Rank::BLOCK,
            groups: SmallVec::new(),
            rows: SmallVec::new(),
            borrowed: PhantomData,
        }
    }

    /// The intersection of the next `arity` operands, which are tried in order. Of none, it is
    /// everything, and counts as a group.
    #[inline]
    pub(crate) fn and(&mut self, arity: usize) -> &mut Self {
        if arity == 0 { self.group(!LineMask::EMPTY) } else { self.operator(Symbol::And, arity) }
    }

    /// The union of the next `arity` operands. Of none, it is nothing, and counts as a group.
    #[inline]
    pub(crate) fn or(&mut self, arity: usize) -> &mut Self {
        if arity == 0 { self.group(LineMask::EMPTY) } else { self.operator(Symbol::Or, arity) }
    }

    /// The complement of the next operand.
    #[inline]
    pub(crate) fn not(&mut self) -> &mut Self {
        self.push(Symbol::Not);
        self
    }

    /// Starts a group, which is zero outside `lines`.
    #[inline]
    pub(crate) fn group(&mut self, lines: LineMask) -> &mut Self {
        self.push(Symbol::Group);
        self.missing -= 1;
        self.ceiling = Rank::BLOCK;
        self.groups.push(Group {
            lines: [lines.0 as u64, (lines.0 >> 64) as u64],
            first_row: ALL_ONES.as_ptr().cast(),
            spans: Default::default(),
            block_rows: 0,
        });
        self
    }

    /// Adds a row to the last group, highest rank first. `words` starts at the window's first word.
    #[inline]
    pub(crate) fn row(&mut self, rank: Rank, words: &'a [u64]) -> &mut Self {
        assert!(words.len() >= rank.words_read(self.lines), "a row is shorter than its window");
        assert!(rank <= self.ceiling, "a group's rows must come highest rank first");
        assert!(self.rows.len() < MAX_ROWS, "more rows than the limits on a query allow");
        let position = self.rows.len() as u32;
        let group = self.groups.last_mut().expect("a row must follow its group");
        let span = &mut group.spans[rank.get()];
        if span.end == 0 {
            span.start = position;
            if rank == Rank::ZERO {
                group.first_row = words.as_ptr();
            }
        }
        span.end = position + 1;
        span.burst_end = span.end.min(span.start + BURST as u32);
        group.block_rows += u32::from(rank >= Rank::LINE);
        self.rows.push(words.as_ptr());
        self.rank_set |= 1 << rank.get();
        self.ceiling = rank;
        self
    }

    /// The shape of the code that runs these operands.
    #[inline]
    pub(crate) fn shape(&self) -> Shape {
        assert!(self.missing == 0, "the formula lacks an operand");
        let rank_0 = self.groups[0].spans[0];
        Shape::new(self.prefix, self.rank_set, rank_0.end - rank_0.start)
    }

    #[inline]
    pub(super) fn lines(&self) -> LineMask {
        LineMask::first(self.lines)
    }

    #[inline]
    pub(super) fn groups(&self) -> &[Group] {
        &self.groups
    }

    #[inline]
    pub(crate) fn rows(&self) -> &[*const u64] {
        &self.rows
    }

    #[inline]
    fn operator(&mut self, symbol: Symbol, arity: usize) -> &mut Self {
        for _ in 1..arity {
            self.push(symbol);
            self.missing += 1;
            assert!(self.groups.len() + self.missing <= MAX_GROUPS, "too many groups for one formula");
        }
        self
    }

    #[inline]
    fn push(&mut self, symbol: Symbol) {
        assert!(self.missing > 0, "the formula is already whole");
        self.prefix.push(symbol);
    }
}
