//! One length shard's rows. Columns here count from the shard's first.

use smallvec::SmallVec;

use super::{Entry, ExceptionList, Exceptions, ShardLayout};
use crate::error::Damage;
use crate::geometry::{
    LINE_COLUMNS, LINE_WORDS, Level, Line, LineMask, Row, RowId, WINDOW_COLUMNS, WINDOW_LINES, Window,
};
use crate::kernel::{Conjunction, Kernels};

#[derive(Clone, Copy)]
pub(crate) struct Shard<'a> {
    pub(crate) layout: &'a ShardLayout,
    pub(crate) number: usize,
    /// The whole segment's rows.
    pub(crate) table: &'a [u64],
    pub(super) exceptions: &'a [u16],
}

impl<'a> Shard<'a> {
    #[inline]
    pub(crate) fn documents(&self) -> usize {
        self.layout.documents as usize
    }

    #[inline]
    pub(crate) fn windows(&self) -> usize {
        self.documents().div_ceil(WINDOW_COLUMNS)
    }

    /// The lines of a window that hold documents.
    #[inline]
    pub(crate) fn lines_in(&self, window: usize) -> usize {
        (self.documents().div_ceil(LINE_COLUMNS) - window * WINDOW_LINES).min(WINDOW_LINES)
    }

    /// Every line, as a mask for each window.
    #[inline]
    pub(crate) fn all_lines(&self) -> impl Iterator<Item = LineMask> {
        (0..self.windows()).map(|window| LineMask::first(self.lines_in(window)))
    }

    /// The words of a row that cover documents.
    pub(crate) fn row(&self, level: Level, row: RowId) -> &'a [u64] {
        &self.table[row.0 as usize..][..level.bits_used(self.documents()).div_ceil(64)]
    }

    /// The fraction of a row's bits that are set.
    pub(crate) fn density(&self, level: Level, row: RowId) -> f64 {
        let set: u64 = self.row(level, row).iter().map(|word| u64::from(word.count_ones())).sum();
        set as f64 / level.bits_used(self.documents()) as f64
    }

    /// A summary row as a mask for each window. The last may have bits beyond the shard's lines.
    #[inline]
    pub(crate) fn summary(&self, row: RowId) -> impl Iterator<Item = LineMask> + use<'a> {
        let words = self.table[row.0 as usize..][..2 * self.windows()].as_chunks().0;
        words.iter().map(|&[low, high]| LineMask(u128::from(low) | u128::from(high) << 64))
    }

    #[inline]
    pub(crate) fn exceptions(&self, list: ExceptionList, window: usize) -> Exceptions<'a> {
        list.in_window(self.exceptions, window)
    }

    /// Clears the bits after the last document, which NOT, higher ranks and short rows may have set.
    #[inline]
    pub(crate) fn trim(&self, window: usize, bits: &mut Window) {
        let documents = self.documents() - window * WINDOW_COLUMNS;
        if let Some(Line(words)) = bits.get_mut(documents / LINE_COLUMNS) {
            let last = documents / 64 % LINE_WORDS;
            words[last] &= (1 << (documents % 64)) - 1;
            words[last + 1..].fill(0);
        }
    }

    /// Calls `found` with each window in which some document passes all of `rows`.
    pub(super) fn intersect(
        &self,
        rows: impl Iterator<Item = (Level, RowId)>,
        bits: &mut Window,
        mut found: impl FnMut(usize, &mut Window, LineMask),
    ) {
        let mut live: SmallVec<[LineMask; 32]> = self.all_lines().collect();
        let mut ranked = SmallVec::<[Row; 32]>::new();
        for (level, id) in rows {
            match level.rank() {
                Some(rank) => ranked.push(Row { id, rank }),
                None => live.iter_mut().zip(self.summary(id)).for_each(|(live, lines)| *live &= lines),
            }
        }
        ranked.sort_unstable_by_key(|row| std::cmp::Reverse(row.rank));
        for (window, &live) in live.iter().enumerate().filter(|(_, live)| !live.is_empty()) {
            let rows = Conjunction { table: self.table, rows: &ranked, window, within: None };
            let lines = Kernels::best().intersect(&rows, live, bits);
            if !lines.is_empty() {
                self.trim(window, bits);
                found(window, bits, lines);
            }
        }
    }

    /// Appends the columns that hold a term.
    pub(super) fn list_term(&self, entry: &Entry<'_>, columns: &mut Vec<u32>) -> Result<(), Damage> {
        entry.validate(self.layout)?;
        self.intersect(entry.rows(self.layout), &mut [Line::ZERO; _], |window, bits, lines| {
            if let Some(list) = entry.exceptions {
                self.exceptions(list, window).clear_in(bits);
            }
            Kernels::best().list(bits, lines, (window * WINDOW_COLUMNS) as u32, columns);
        });
        Ok(())
    }
}
