//! How documents lie in rows.
//!
//! The document in column `d` is bit `d % 64` of word `d >> (6 + r)` in a row of rank `r`, and bit
//! `d / 512` of a summary row. Matching works in these sizes:
//!
//! | unit   | documents | is                                                         |
//! |--------|-----------|------------------------------------------------------------|
//! | line   | 512       | a cache line at rank 0, a word at rank 3, a summary bit    |
//! | block  | 4,096     | a cache line at rank 3, a word at rank 6                   |
//! | sweep  | 32,768    | a cache line at rank 6, a word of a summary row            |
//! | window | 65,536    | what one call of a kernel covers: its result stays in L1   |
//! | region | 262,144   | a cache line of a summary row: one round of generated code |

use std::fmt;
use std::ops::{BitAnd, BitAndAssign, BitOr, BitOrAssign, BitXor, Not};

use bytemuck::{Pod, Zeroable};

use crate::bytes::top_bits;

pub(crate) const LINE_WORDS: usize = 8;
pub(crate) const LINE_COLUMNS: usize = 64 * LINE_WORDS;
pub(crate) const BLOCK_LINES: usize = 8;
pub(crate) const SWEEP_LINES: usize = 64;
pub(crate) const WINDOW_LINES: usize = 128;
pub(crate) const WINDOW_COLUMNS: usize = WINDOW_LINES * LINE_COLUMNS;
pub(crate) const REGION_WINDOWS: usize = 4;
pub(crate) const REGION_LINES: usize = REGION_WINDOWS * WINDOW_LINES;
pub(crate) const REGION_COLUMNS: usize = REGION_LINES * LINE_COLUMNS;

/// The words that follow the last row of a row table, so that whole cache lines can be read from any row.
pub(crate) const PADDING_WORDS: usize = 2 * LINE_WORDS;

/// A row of rank `r` has one bit for every `2^r` documents.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Rank(u8);

impl Rank {
    pub(crate) const COUNT: usize = 7;
    pub(crate) const ZERO: Rank = Rank(0);
    pub(crate) const ONE: Rank = Rank(1);
    /// The rank at which one word covers a line.
    pub(crate) const LINE: Rank = Rank(3);
    /// The rank at which one word covers a block.
    pub(crate) const BLOCK: Rank = Rank(6);

    pub(crate) const fn new(rank: usize) -> Option<Rank> {
        if rank < Rank::COUNT { Some(Rank(rank as u8)) } else { None }
    }

    #[inline]
    pub(crate) const fn get(self) -> usize {
        self.0 as usize
    }

    /// The most words of a row that a kernel reads to cover `lines` lines. Ranks 3 and up are read a
    /// block at a time.
    #[inline]
    pub(crate) const fn words_read(self, lines: usize) -> usize {
        let lines = if self.0 >= Rank::LINE.0 { lines.next_multiple_of(BLOCK_LINES) } else { lines };
        (lines * LINE_WORDS) >> self.0
    }
}

impl fmt::Display for Rank {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// The kind of a row: one of the ranks, or a summary, which comes before them all.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Level(u8);

impl Level {
    pub(crate) const COUNT: usize = Rank::COUNT + 1;
    pub(crate) const SUMMARY: Level = Level(Rank::COUNT as u8);

    /// The level that the low three bits name.
    #[inline]
    pub(crate) const fn from_bits(bits: u32) -> Level {
        Level((bits % Level::COUNT as u32) as u8)
    }

    /// Every level, in the order in which rows are intersected.
    pub(crate) fn descending() -> impl DoubleEndedIterator<Item = Level> + Clone {
        (0..Level::COUNT as u8).rev().map(Level)
    }

    #[inline]
    pub(crate) const fn index(self) -> usize {
        self.0 as usize % Level::COUNT
    }

    #[inline]
    pub(crate) const fn rank(self) -> Option<Rank> {
        Rank::new(self.0 as usize)
    }

    /// The bit of a row that covers a column of its shard.
    #[inline]
    pub(crate) const fn bit(self, column: usize) -> usize {
        match self.rank() {
            Some(rank) => column >> (6 + rank.0) << 6 | column & 63,
            None => column / LINE_COLUMNS,
        }
    }

    /// The bits of a row that cover at least one of a shard's documents.
    pub(crate) fn bits_used(self, documents: usize) -> usize {
        match self.rank() {
            Some(rank) => documents / (64 << rank.0) * 64 + (documents % (64 << rank.0)).min(64),
            None => documents.div_ceil(LINE_COLUMNS),
        }
    }

    /// The words from one row to the next. Long rows are whole cache lines. Short ones divide a line,
    /// so that a small shard is not mostly padding.
    pub(crate) fn stride(self, documents: usize) -> usize {
        match self.bits_used(documents).div_ceil(64) {
            words @ ..LINE_WORDS => words.next_power_of_two(),
            words => words.next_multiple_of(LINE_WORDS),
        }
    }
}

impl From<Rank> for Level {
    #[inline]
    fn from(rank: Rank) -> Level {
        Level(rank.0)
    }
}

impl fmt::Display for Level {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.rank() {
            Some(rank) => f.pad(&format!("rank {rank}")),
            None => f.pad("summary"),
        }
    }
}

/// A row, named by where it starts in its segment's row table, in words.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[repr(transparent)]
pub(crate) struct RowId(pub(crate) u32);

impl RowId {
    /// Narrows the lines of a region to those that this summary row has.
    #[inline]
    pub(crate) fn narrow(self, lines: &mut RegionMask, table: &[u64], region: usize) {
        let words = &table[self.0 as usize + region * LINE_WORDS..][..LINE_WORDS];
        let lines: &mut [u64; LINE_WORDS] = bytemuck::cast_mut(lines);
        lines.iter_mut().zip(words).for_each(|(lines, word)| *lines &= word);
    }
}

/// A row with its rank.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C)]
pub(crate) struct Row {
    pub(crate) id: RowId,
    pub(crate) rank: Rank,
}

impl Row {
    /// Where a window's words start in the row table.
    #[inline]
    pub(crate) fn start(self, window: usize) -> usize {
        self.id.0 as usize + ((window * WINDOW_LINES * LINE_WORDS) >> self.rank.0)
    }

    /// The words that a kernel may read to cover the first `lines` lines of a window.
    #[inline]
    pub(crate) fn window(self, table: &[u64], window: usize, lines: usize) -> &[u64] {
        let start = self.start(window);
        &table[start..start + self.rank.words_read(lines)]
    }
}

/// A document's place in the rows of its segment. Each shard starts on a whole line, so there are gaps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Column(pub(crate) u32);

/// One cache line of a row.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(C, align(64))]
pub(crate) struct Line(pub(crate) [u64; LINE_WORDS]);

impl Line {
    pub(crate) const ZERO: Line = Line([0; LINE_WORDS]);
    pub(crate) const ONES: Line = Line([u64::MAX; LINE_WORDS]);

    #[inline(always)]
    pub(crate) fn is_zero(self) -> bool {
        self.0.iter().fold(0, |all, word| all | word) == 0
    }

    /// The first `bits` bits, or all of them.
    pub(crate) fn first(bits: usize) -> Line {
        let word = |index: usize| u64::MAX.unbounded_shr((64 * (index + 1)).saturating_sub(bits) as u32);
        Line(std::array::from_fn(word))
    }
}

macro_rules! word_by_word {
    ($($trait:ident $method:ident),*) => {$(
        impl $trait for Line {
            type Output = Line;
            #[inline(always)]
            fn $method(self, other: Line) -> Line {
                Line(std::array::from_fn(|word| self.0[word].$method(other.0[word])))
            }
        }
    )*};
}
word_by_word!(BitAnd bitand, BitOr bitor, BitXor bitxor);

impl Not for Line {
    type Output = Line;
    #[inline(always)]
    fn not(self) -> Line {
        self ^ Line::ONES
    }
}

/// A bit for each document of a window. Only the lines named by an accompanying [`LineMask`] hold
/// anything: the others count as zero, whatever was left in them.
pub(crate) type Window = [Line; WINDOW_LINES];

/// A set of the lines of one region.
pub(crate) type RegionMask = [LineMask; REGION_WINDOWS];

/// A set of the lines of one window.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(transparent)]
pub(crate) struct LineMask(pub(crate) u128);

impl LineMask {
    pub(crate) const EMPTY: LineMask = LineMask(0);

    /// The first `lines` lines, or all of them.
    #[inline]
    pub(crate) const fn first(lines: usize) -> LineMask {
        LineMask(if lines >= WINDOW_LINES { u128::MAX } else { (1 << lines) - 1 })
    }

    #[inline]
    pub(crate) const fn only(line: usize) -> LineMask {
        LineMask(1 << (line % WINDOW_LINES))
    }

    #[inline]
    pub(crate) const fn is_empty(self) -> bool {
        self.0 == 0
    }

    #[inline]
    pub(crate) const fn contains(self, line: usize) -> bool {
        self.0 >> (line % WINDOW_LINES) & 1 == 1
    }

    #[inline]
    pub(crate) const fn len(self) -> usize {
        self.0.count_ones() as usize
    }

    /// One past the last line in the set.
    #[inline]
    pub(crate) const fn end(self) -> usize {
        WINDOW_LINES - self.0.leading_zeros() as usize
    }

    /// A bit for each block that has a line in the set.
    #[inline]
    pub(crate) fn blocks(self) -> u16 {
        // Sets the top bit of each byte that is not zero.
        let of_half = |half: u64| {
            const LOW_BITS: u64 = 0x7f7f_7f7f_7f7f_7f7f;
            top_bits(((half & LOW_BITS) + LOW_BITS) | half) as u16
        };
        of_half(self.0 as u64) | of_half((self.0 >> 64) as u64) << 8
    }

    /// Writes the lines in ascending order.
    #[inline]
    pub(crate) fn list(self, room: &mut [u16; WINDOW_LINES]) -> &[u16] {
        self.iter().enumerate().for_each(|(position, line)| room[position % WINDOW_LINES] = line as u16);
        &room[..self.len()]
    }

    /// The lines in ascending order.
    #[inline]
    pub(crate) fn iter(self) -> impl Iterator<Item = usize> {
        ones(self.0 as u64).chain(ones((self.0 >> 64) as u64).map(|line| line + 64))
    }
}

/// The positions of a word's set bits, in ascending order.
#[inline]
pub(crate) fn ones(mut word: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let position = (word != 0).then(|| word.trailing_zeros() as usize)?;
        word &= word - 1;
        Some(position)
    })
}

impl BitAnd for LineMask {
    type Output = LineMask;
    #[inline]
    fn bitand(self, other: LineMask) -> LineMask {
        LineMask(self.0 & other.0)
    }
}

impl BitOr for LineMask {
    type Output = LineMask;
    #[inline]
    fn bitor(self, other: LineMask) -> LineMask {
        LineMask(self.0 | other.0)
    }
}

impl Not for LineMask {
    type Output = LineMask;
    #[inline]
    fn not(self) -> LineMask {
        LineMask(!self.0)
    }
}

impl BitAndAssign for LineMask {
    #[inline]
    fn bitand_assign(&mut self, other: LineMask) {
        self.0 &= other.0;
    }
}

impl BitOrAssign for LineMask {
    #[inline]
    fn bitor_assign(&mut self, other: LineMask) {
        self.0 |= other.0;
    }
}
