//! One length shard's rows. Columns here count from the shard's first.

use smallvec::SmallVec;

use super::{ExceptionList, Exceptions, ShardLayout, TermEntry};
use crate::error::Damage;
use crate::kernel::{Conjunction, Kernels, Start, prefetch_at};
use crate::rows::geometry::{
    LINE_COLUMNS, LINE_WORDS, Level, Line, LineMask, Row, RowId, WINDOW_COLUMNS, WINDOW_LINES, Window,
};
use crate::rows::sparse::SparseWindow;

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
        let ShardLayout { last_lines, .. } = *self.layout;
        (0..self.windows()).rev().map(move |later| if later == 0 { last_lines } else { !LineMask::EMPTY })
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

    #[inline(always)]
    pub(crate) fn sparse_window(&self, row: RowId, window: usize) -> SparseWindow<'a> {
        SparseWindow::new(self.table, row, self.windows(), window)
    }

    /// Narrows a mask for each window to a term's summary rows, and returns how many those are.
    #[inline(always)]
    pub(crate) fn intersect_summaries(&self, entry: &TermEntry<'_>, lines: &mut [LineMask]) -> u64 {
        let mut rows = 0;
        entry.each_summary(self.layout, |row| {
            rows += 1;
            lines.iter_mut().zip(self.summary(row)).for_each(|(lines, row)| *lines &= row);
        });
        rows
    }

    #[inline]
    pub(crate) fn prefetch_summary(&self, row: RowId) {
        prefetch_at(self.table, row.0 as usize);
        // The hardware follows on from the first few lines of a long one.
        if self.documents() > LINE_COLUMNS * LINE_COLUMNS {
            (1..5).for_each(|line| prefetch_at(self.table, row.0 as usize + line * LINE_WORDS));
        }
    }

    #[inline]
    pub(crate) fn prefetch_exceptions(&self, list: ExceptionList) {
        prefetch_at(self.exceptions, list.0 as usize);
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
            let rows = Conjunction {
                table: self.table,
                rows: &ranked,
                window,
                has_next_window: false,
                start: Start::Ones,
            };
            let lines = Kernels::best().intersect(&rows, live, bits);
            if !lines.is_empty() {
                self.trim(window, bits);
                found(window, bits, lines);
            }
        }
    }

    /// Appends the columns that hold a term.
    pub(super) fn list_term(&self, entry: &TermEntry<'_>, columns: &mut Vec<u32>) -> Result<(), Damage> {
        entry.validate(self.layout)?;
        let rows = entry.rows(self.layout).chain(entry.sparse.map(|row| (Level::SUMMARY, row)));
        self.intersect(rows, &mut [Line::ZERO; _], |window, bits, mut lines| {
            if let Some(row) = entry.sparse {
                lines = Kernels::best().intersect_sparse(
                    &self.sparse_window(row, window),
                    Start::Output,
                    lines,
                    bits,
                );
            }
            if let Some(list) = entry.exceptions {
                self.exceptions(list, window).clear_in(bits);
            }
            Kernels::best().list(bits, lines, (window * WINDOW_COLUMNS) as u32, columns);
        });
        Ok(())
    }
}
