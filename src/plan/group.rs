//! Merges terms into a group.

use super::planner::Context;
use super::{Group, Op, Plan, Span, Step, StepId};
use crate::error::Damage;
use crate::geometry::{Level, Line, Rank, Row, RowId};
use crate::signature::{Entry, Shard};

/// Lists that are reused from group to group.
#[derive(Default)]
pub(super) struct GroupBuilder<'a> {
    entries: Vec<Entry<'a>>,
    rows: Vec<RowKey>,
    /// The cache lines of summary rows read so far.
    pub(super) summary_lines_read: u64,
}

/// A row as one number that sorts by descending rank, then by ascending density.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct RowKey(u64);

impl RowKey {
    const RANK_SHIFT: u32 = 61;
    const MOST_DOCUMENTS: u64 = (1 << (Self::RANK_SHIFT - 32)) - 1;

    /// `documents` is about how many pass the row.
    #[inline]
    fn new(rank: Rank, documents: u64, id: RowId) -> RowKey {
        let descending = (Rank::BLOCK.get() - rank.get()) as u64;
        RowKey(descending << Self::RANK_SHIFT | documents.min(Self::MOST_DOCUMENTS) << 32 | u64::from(id.0))
    }

    #[inline]
    fn row(self) -> Row {
        let rank = Rank::new(Rank::BLOCK.get().wrapping_sub((self.0 >> Self::RANK_SHIFT) as usize));
        Row { id: RowId(self.0 as u32), rank: rank.unwrap_or(Rank::ZERO) }
    }
}

impl<'a> GroupBuilder<'a> {
    /// Adds the step that intersects `terms`, unless no document can hold them all. It applies their
    /// exceptions if it must be `exact`.
    #[inline]
    pub(super) fn build(
        &mut self,
        plan: &mut Plan,
        context: &Context<'_, 'a>,
        terms: &[u32],
        exact: bool,
    ) -> Result<Option<StepId>, Damage> {
        let shard = context.shard;
        self.entries.clear();
        for &term in terms {
            let Some(record) = context.leaves.term(term as usize) else { return Ok(None) };
            let Some(entry) = record.entry(shard.number)? else { return Ok(None) };
            entry.validate(shard.layout)?;
            self.entries.push(entry);
        }
        self.intersect_summaries(plan, shard);
        if !plan.has_new_lines() {
            return Ok(None);
        }

        let starts = (plan.terms.len(), plan.rows.len(), plan.lists.len());
        plan.terms.extend_from_slice(terms);
        self.order_rows(shard, context.density);
        plan.rows.extend(self.rows.iter().map(|key| key.row()));
        if exact {
            plan.lists.extend(self.entries.iter().filter_map(|entry| entry.exceptions));
        }
        let matches =
            self.entries.iter().map(|entry| entry.documents).min().unwrap_or(shard.layout.documents);
        let group = Group {
            terms: Span::to_end(starts.0, &plan.terms),
            rows: Span::to_end(starts.1, &plan.rows),
            lists: Span::to_end(starts.2, &plan.lists),
            known_matches: (exact && terms.len() <= 1).then_some(matches),
        };
        Ok(plan.finish_step(Step { op: Op::Group(group), groups: 1, matches }))
    }

    #[inline]
    fn intersect_summaries(&mut self, plan: &mut Plan, shard: &Shard<'_>) {
        plan.lines.extend(shard.all_lines());
        let lines = plan.new_lines();
        let mut intersect = |row| {
            self.summary_lines_read += size_of_val(lines).div_ceil(size_of::<Line>()) as u64;
            lines.iter_mut().zip(shard.summary(row)).for_each(|(lines, row)| *lines &= row);
        };
        for entry in &self.entries {
            let listed = entry.listed_rows(shard.layout).filter(|&(level, _)| level == Level::SUMMARY);
            listed.for_each(|(_, row)| intersect(row));
            entry.shared_rows(shard.layout, Level::SUMMARY).for_each(&mut intersect);
        }
    }

    #[inline]
    fn order_rows(&mut self, shard: &Shard<'_>, density: f64) {
        let pass_a_shared_row = (f64::from(shard.layout.documents) * density) as u64;
        self.rows.clear();
        for entry in &self.entries {
            for (level, row) in entry.listed_rows(shard.layout) {
                let key = |rank: Rank| RowKey::new(rank, u64::from(entry.documents) << rank.get(), row);
                self.rows.extend(level.rank().map(key));
            }
            for level in entry.shared.levels() {
                let Some(rank) = level.rank() else { continue };
                for row in entry.shared_rows(shard.layout, level) {
                    self.rows.push(RowKey::new(rank, pass_a_shared_row, row));
                }
            }
        }
        self.rows.sort_unstable();
        self.rows.dedup();
    }
}
