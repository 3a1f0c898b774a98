//! Merges terms into a group.
//!
//! A selective query spends as long here as in its rows, so the rows are put in order with hardly any
//! sorting: shared rows all have the same density, and only the few private ones need comparing.

use std::cmp::Reverse;

use smallvec::SmallVec;

use super::planner::Context;
use super::{Group, Op, Plan, Span, Step, StepId, dedup_from};
use crate::rows::geometry::{Level, Line, Rank, Row, RowId};
use crate::rows::treatment::SharedRows;
use crate::rows::{Shard, TermEntry};

/// Lists that are reused from group to group.
#[derive(Default)]
pub(super) struct GroupBuilder {
    private: Vec<PrivateRow>,
    repeats: RepeatFilter,
    /// The cache lines of summary rows read so far.
    pub(super) summary_lines_read: u64,
}

/// A row as one number that sorts by descending rank, then by ascending density.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct PrivateRow(u64);

impl PrivateRow {
    const RANK_SHIFT: u32 = 61;
    const MOST_DOCUMENTS: u64 = (1 << (Self::RANK_SHIFT - 32)) - 1;

    /// `documents` is about how many pass the row.
    #[inline]
    fn new(rank: Rank, documents: u64, id: RowId) -> PrivateRow {
        let descending = (Rank::BLOCK.get() - rank.get()) as u64;
        PrivateRow(
            descending << Self::RANK_SHIFT | documents.min(Self::MOST_DOCUMENTS) << 32 | u64::from(id.0),
        )
    }

    #[inline]
    fn row(self) -> Row {
        let rank = Rank::new(Rank::BLOCK.get().wrapping_sub((self.0 >> Self::RANK_SHIFT) as usize));
        Row { id: RowId(self.0 as u32), rank: rank.unwrap_or(Rank::ZERO) }
    }
}

/// Tells that some row numbers are all different, as they nearly always are, without comparing them.
struct RepeatFilter {
    round: u16,
    last_seen: Box<[u16; 2048]>,
}

impl Default for RepeatFilter {
    fn default() -> Self {
        RepeatFilter { round: 0, last_seen: Box::new([0; _]) }
    }
}

impl GroupBuilder {
    /// Adds the step that intersects `terms`, unless no document can hold them all. It applies their
    /// exceptions if it must be `exact`.
    #[inline]
    pub(super) fn build(
        &mut self,
        plan: &mut Plan,
        context: &Context<'_, '_>,
        terms: &[u32],
        exact: bool,
    ) -> Option<StepId> {
        let Context { leaves, shard, .. } = *context;
        if let [term] = *terms {
            return self.build_from(plan, context, terms, &[leaves.entry(term, shard.number)?], exact);
        }
        let mut entries = SmallVec::<[&TermEntry<'_>; 16]>::new();
        for &term in terms {
            entries.push(leaves.entry(term, shard.number)?);
        }
        self.build_from(plan, context, terms, &entries, exact)
    }

    fn build_from(
        &mut self,
        plan: &mut Plan,
        context: &Context<'_, '_>,
        terms: &[u32],
        entries: &[&TermEntry<'_>],
        exact: bool,
    ) -> Option<StepId> {
        let shard = context.shard;
        plan.lines.extend(shard.all_lines());
        let lines = plan.new_lines();
        let summaries: u64 = entries.iter().map(|entry| shard.intersect_summaries(entry, lines)).sum();
        self.summary_lines_read += summaries * size_of_val(lines).div_ceil(size_of::<Line>()) as u64;
        if !plan.has_new_lines() {
            return None;
        }

        let starts = (plan.terms.len(), plan.rows.len(), plan.lists.len(), plan.sparse.len());
        let (mut matches, mut sparse_first) = (shard.layout.documents, false);
        for (&term, entry) in terms.iter().zip(entries) {
            plan.terms.push(term);
            if entry.documents < matches {
                (matches, sparse_first) = (entry.documents, entry.sparse.is_some());
            }
            if let Some(row) = entry.sparse {
                plan.sparse.push(row);
            }
            if let Some(list) = entry.exceptions.filter(|_| exact) {
                plan.lists.push(list);
            }
        }
        if plan.sparse.len() > starts.3 + 1 {
            // The builder writes the commonest terms' rows first.
            dedup_from(starts.3, &mut plan.sparse, |&row| Reverse(row));
        }
        self.push_rows(entries, shard, context.density, &mut plan.rows);
        let group = Group {
            terms: Span::to_end(starts.0, &plan.terms),
            rows: Span::to_end(starts.1, &plan.rows),
            lists: Span::to_end(starts.2, &plan.lists),
            sparse: Span::to_end(starts.3, &plan.sparse),
            sparse_first,
            known_matches: (exact && terms.len() <= 1).then_some(matches),
        };
        Some(plan.push_step(Step { op: Op::Group(group), groups: 1, matches }))
    }

    #[inline]
    fn push_rows(
        &mut self,
        entries: &[&TermEntry<'_>],
        shard: &Shard<'_>,
        density: f64,
        rows: &mut Vec<Row>,
    ) {
        self.private.clear();
        let mut shared = 0;
        for entry in entries {
            shared |= entry.shared.0;
            for (level, row) in entry.listed_rows(shard.layout) {
                if let Some(rank) = level.rank() {
                    self.private.push(PrivateRow::new(rank, u64::from(entry.documents) << rank.get(), row));
                }
            }
        }
        if self.private.len() > 1 {
            self.private.sort_unstable();
            self.private.dedup();
        }

        let pass_a_shared_row = (f64::from(shard.layout.documents) * density) as u32;
        let mut private = self.private.iter().peekable();
        for rank in SharedRows(shared).ranks() {
            let shared_rows = PrivateRow::new(rank, pass_a_shared_row.into(), RowId(0));
            while let Some(earlier) = private.next_if(|&&row| row < shared_rows) {
                rows.push(earlier.row());
            }
            push_shared_rows(entries, shard, rank, &mut self.repeats, rows);
        }
        rows.extend(private.map(|row| row.row()));
    }
}

#[inline]
fn push_shared_rows(
    entries: &[&TermEntry<'_>],
    shard: &Shard<'_>,
    rank: Rank,
    repeats: &mut RepeatFilter,
    rows: &mut Vec<Row>,
) {
    let layout = shard.layout.levels[Level::from(rank).index()];
    let start = rows.len();
    repeats.round = repeats.round.wrapping_add(1);
    let (round, last_seen) = (repeats.round, &mut *repeats.last_seen);
    let mut may_repeat = false;
    for entry in entries {
        rows.extend(entry.shared_numbers(rank.into(), layout.shared).map(|number| {
            may_repeat |=
                std::mem::replace(&mut last_seen[number as usize % last_seen.len()], round) == round;
            Row { id: layout.row(number), rank }
        }));
    }
    if may_repeat {
        dedup_from(start, rows, |row| row.id);
    }
}
