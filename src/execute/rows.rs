//! Intersects one group's rows in one window, on the precompiled kernels.

use super::{Bits, Scope, Scratch};
use crate::kernel::{Conjunction, Kernels, Start};
use crate::plan::{Group, Plan};
use crate::rows::Shard;
use crate::rows::geometry::{Line, LineMask, Row, RowId, Window};

#[derive(Clone, Copy)]
pub(super) struct Rows<'a> {
    /// By descending rank.
    pub(super) ranked: &'a [Row],
    pub(super) sparse: &'a [RowId],
    /// The rarest term has one of the sparse rows, so they leave the fewest lines.
    pub(super) sparse_first: bool,
}

impl<'a> Rows<'a> {
    #[inline]
    pub(super) fn of(plan: &'a Plan, group: &Group) -> Self {
        Rows { ranked: plan.rows(group), sparse: plan.sparse_rows(group), sparse_first: group.sparse_first }
    }

    #[inline]
    pub(super) fn intersect(
        self,
        kernels: &Kernels,
        shard: &Shard<'_>,
        scope: Scope<'_>,
        scratch: &mut Scratch,
    ) -> Option<Bits> {
        let mut bits = scratch.take();
        let start = scope.within.map_or(Start::Ones, Start::Lines);
        let mut state =
            State { kernels, shard, window: scope.window, start, live: scope.lines, out: &mut bits.window };
        let lines_read = &mut scratch.lines_read;
        if self.sparse_first {
            state.sparse(self.sparse, lines_read);
        }
        if !self.ranked.is_empty() || self.sparse.is_empty() {
            state.ranked(self.ranked, lines_read);
        }
        if !self.sparse_first {
            state.sparse(self.sparse, lines_read);
        }
        bits.lines = state.live;
        scratch.unless_empty(bits)
    }
}

struct State<'a> {
    kernels: &'a Kernels,
    shard: &'a Shard<'a>,
    window: usize,
    start: Start<'a>,
    live: LineMask,
    out: &'a mut Window,
}

impl State<'_> {
    #[inline(always)]
    fn sparse(&mut self, rows: &[RowId], lines_read: &mut Option<u64>) {
        for &row in rows {
            if self.live.is_empty() {
                return;
            }
            let row = self.shard.sparse_window(row, self.window);
            if let Some(total) = lines_read {
                *total += row.lines_read(self.live);
            }
            self.live = self.kernels.intersect_sparse(&row, self.start, self.live, self.out);
            self.start = Start::Output;
        }
    }

    #[inline(always)]
    fn ranked(&mut self, rows: &[Row], lines_read: &mut Option<u64>) {
        if self.live.is_empty() {
            return;
        }
        let rows = Conjunction {
            table: self.shard.table,
            rows,
            window: self.window,
            has_next_window: self.window + 1 < self.shard.windows(),
            start: self.start,
        };
        if let Some(total) = lines_read {
            *total += self.ranked_lines_read(&rows);
        }
        self.live = self.kernels.intersect(&rows, self.live, self.out);
        self.start = Start::Output;
    }

    #[cold]
    #[inline(never)]
    fn ranked_lines_read(&self, rows: &Conjunction<'_>) -> u64 {
        let start = if let Start::Output = rows.start { Start::Lines(&self.out[..]) } else { rows.start };
        self.kernels.lines_read(&Conjunction { start, ..*rows }, self.live, &mut [Line::ZERO; _])
    }
}
