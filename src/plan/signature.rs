//! Signatures: BitFunnel's own form of a conjunction. The terms under one AND that share their rows with
//! other terms merge into one list of rows by descending rank, less those terms' exceptions.

use super::{Op, Plan, Span, Step};
use crate::codegen::SignatureRows;
use crate::rows::geometry::{Level, Rank, Row};
use crate::rows::treatment::SharedRows;
use crate::rows::{Shard, TermEntry};

/// A signature as a plan keeps it.
#[derive(Clone, Copy)]
pub(crate) struct Signature {
    pub(super) terms: Span,
    summaries: Span,
    rows: Span,
    lists: Span,
    /// How many of the rows have each rank.
    counts: [u32; Rank::COUNT],
}

impl Plan {
    #[inline]
    pub(crate) fn signature(&self, number: u32) -> SignatureRows<'_> {
        let signature = &self.signatures[number as usize];
        SignatureRows {
            summaries: &self.summaries[signature.summaries.range()],
            ranked: &self.rows[signature.rows.range()],
            counts: &signature.counts,
            lists: &self.lists[signature.lists.range()],
        }
    }

    /// The step for the AND of some terms. It has their exceptions if it must be `exact`.
    pub(super) fn merge(&mut self, terms: &[(u32, TermEntry<'_>)], shard: &Shard<'_>, exact: bool) -> Step {
        let starts = (self.terms.len(), self.summaries.len(), self.rows.len(), self.lists.len());
        let (mut matches, mut levels) = (u32::MAX, 0);
        for (term, entry) in terms {
            entry.push_rows(Level::SUMMARY, shard.layout, &mut self.summaries, |row| row);
            self.terms.push(*term);
            if let Some(list) = entry.exceptions.filter(|_| exact) {
                self.lists.push(list);
            }
            (matches, levels) = (matches.min(entry.documents), levels | entry.levels_used().0);
        }
        self.summaries[starts.1..].iter().for_each(|&row| shard.prefetch_row(row));
        let mut counts = [0; Rank::COUNT];
        for rank in SharedRows(levels).ranks() {
            let start = self.rows.len();
            for (_, entry) in terms {
                entry.push_rows(rank.into(), shard.layout, &mut self.rows, |id| Row { id, rank });
            }
            counts[rank.get()] = (self.rows.len() - start) as u32;
        }
        if shard.is_tiny() {
            self.rows[starts.2..].iter().for_each(|row| shard.prefetch_row(row.id));
        }
        self.signatures.push(Signature {
            terms: Span::to_end(starts.0, &self.terms),
            summaries: Span::to_end(starts.1, &self.summaries),
            rows: Span::to_end(starts.2, &self.rows),
            lists: Span::to_end(starts.3, &self.lists),
            counts,
        });
        let op = Op::Signature(self.signatures.len() as u32 - 1);
        Step { op, leaves: 1, matches, is_counted: exact && terms.len() == 1 }
    }
}
