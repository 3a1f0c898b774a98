//! Runs a plain conjunction on the precompiled kernels, without planning it.
//!
//! Most conjunctions read a few dozen cache lines, and a whole plan would cost more than those do. The
//! two rarest terms usually leave little, so the others are looked at only where a document survives.

use super::prefetch::request;
use super::rows::Rows;
use super::{Bits, Scope, Scratch};
use crate::error::Damage;
use crate::kernel::Kernels;
use crate::rows::geometry::{LineMask, Row, RowId, WINDOW_COLUMNS, Window, ones};
use crate::rows::treatment::SharedRows;
use crate::rows::{Shard, TermEntry, TermRecord};
use crate::segment::SegmentView;

/// The windows whose rows are asked for in advance.
const FIRST_WINDOWS: usize = 4;

/// Buffers that are reused from query to query.
#[derive(Default)]
pub(crate) struct Direct<'a> {
    /// For each shard that has all the terms: its number, and the two rarest.
    leads: Vec<(usize, Stage<'a>)>,
    others: Stage<'a>,
}

/// The intersection of some terms in one shard.
#[derive(Default)]
struct Stage<'a> {
    entries: Vec<TermEntry<'a>>,
    /// For each window.
    lines: Vec<LineMask>,
    ranked: Vec<Row>,
    sparse: Vec<RowId>,
}

/// A conjunction of two terms or more in one segment.
pub(crate) struct Rarest<'q, 'a> {
    pub(crate) table: &'q SegmentView<'a>,
    /// The rarest first.
    pub(crate) terms: &'q [&'q TermRecord<'a>],
    pub(crate) kernels: &'static Kernels,
    pub(crate) exact: bool,
}

impl<'a> Direct<'a> {
    /// Calls `found` with the first column and the matches of each window that may have any.
    #[inline]
    pub(crate) fn each_window(
        &mut self,
        query: &Rarest<'_, 'a>,
        scratch: &mut Scratch,
        mut found: impl FnMut(u32, &Window, LineMask),
    ) -> Result<(), Damage> {
        let signatures = &query.table.signatures;
        let shards = query.terms.iter().fold(signatures.every_shard(), |all, term| all & term.shards);
        let (rarest, others) = query.terms.split_at(2);

        // Each step is taken in all shards before the next, so that their cache misses overlap.
        let mut count = 0;
        for number in ones(shards.into()) {
            if count == self.leads.len() {
                self.leads.push(Default::default());
            }
            self.leads[count].0 = number;
            self.leads[count].1.locate(rarest, &signatures.shard(number))?;
            count += 1;
        }
        for (number, lead) in &mut self.leads[..count] {
            lead.summarise(&signatures.shard(*number), None);
        }
        for (number, lead) in &self.leads[..count] {
            let shard = &signatures.shard(*number);
            let mut has_others = false;
            for window in (0..lead.lines.len()).filter(|&window| !lead.lines[window].is_empty()) {
                let scope =
                    Scope { window, lines: !LineMask::EMPTY, within: query.table.live_lines(shard, window) };
                let Some(mut bits) = lead.intersect(query.kernels, shard, scope, scratch) else { continue };
                if !others.is_empty() {
                    if !std::mem::replace(&mut has_others, true) {
                        self.others.locate(others, shard)?;
                        self.others.summarise(shard, Some(&lead.lines));
                    }
                    let scope = Scope { window, lines: bits.lines, within: Some(&bits.window[..]) };
                    let left = self.others.intersect(query.kernels, shard, scope, scratch);
                    scratch.give_back(bits);
                    let Some(left) = left else { continue };
                    bits = left;
                }
                if query.exact {
                    let others = if has_others { &self.others.entries[..] } else { &[] };
                    bits.except(
                        lead.entries.iter().chain(others).filter_map(|entry| entry.exceptions),
                        shard,
                        window,
                    );
                }
                shard.trim(window, &mut bits.window);
                found(shard.layout.first_column + (window * WINDOW_COLUMNS) as u32, &bits.window, bits.lines);
                scratch.give_back(bits);
            }
        }
        Ok(())
    }
}

impl<'a> Stage<'a> {
    #[inline]
    fn locate(&mut self, terms: &[&TermRecord<'a>], shard: &Shard<'_>) -> Result<(), Damage> {
        self.entries.clear();
        for term in terms {
            let entry = term.entry(shard.number)?.unwrap_or_default();
            entry.validate(shard.layout)?;
            entry.each_summary(shard.layout, |row| shard.prefetch_summary(row));
            self.entries.push(entry);
        }
        Ok(())
    }

    /// Intersects the summaries with the `earlier` lines, and requests the rows if any line is left.
    #[inline]
    fn summarise(&mut self, shard: &Shard<'_>, earlier: Option<&[LineMask]>) {
        self.lines.clear();
        match earlier {
            Some(earlier) => self.lines.extend_from_slice(earlier),
            None => self.lines.extend(shard.all_lines()),
        }
        for entry in &self.entries {
            shard.intersect_summaries(entry, &mut self.lines);
        }
        let Some(first) = self.lines.iter().position(|lines| !lines.is_empty()) else { return };
        self.ranked.clear();
        push_rows(&self.entries, shard, &mut self.ranked);
        self.sparse.clear();
        for entry in &self.entries {
            if let Some(row) = entry.sparse {
                self.sparse.push(row);
            }
        }
        for (window, &lines) in self
            .lines
            .iter()
            .enumerate()
            .skip(first)
            .filter(|(_, lines)| !lines.is_empty())
            .take(FIRST_WINDOWS)
        {
            request(self.rows(), shard, window, lines);
        }
    }

    #[inline]
    fn rows(&self) -> Rows<'_> {
        let sparse_first = self.entries.first().is_some_and(|rarest| rarest.sparse.is_some());
        Rows { ranked: &self.ranked, sparse: &self.sparse, sparse_first }
    }

    #[inline]
    fn intersect(
        &self,
        kernels: &Kernels,
        shard: &Shard<'_>,
        mut scope: Scope<'_>,
        scratch: &mut Scratch,
    ) -> Option<Bits> {
        scope.lines &= self.lines[scope.window];
        (!scope.lines.is_empty()).then(|| self.rows().intersect(kernels, shard, scope, scratch))?
    }
}

/// By descending rank, and otherwise as the terms come.
#[inline]
fn push_rows(entries: &[TermEntry<'_>], shard: &Shard<'_>, rows: &mut Vec<Row>) {
    for rank in SharedRows(entries.iter().fold(0, |levels, entry| levels | entry.levels_used().0)).ranks() {
        for entry in entries {
            for (level, id) in entry.listed_rows(shard.layout) {
                if level == rank.into() {
                    rows.push(Row { id, rank });
                }
            }
            for id in entry.shared_rows(shard.layout, rank.into()) {
                rows.push(Row { id, rank });
            }
        }
    }
}
