//! A plan as text, with each row's terms, rank and density.

use std::collections::BTreeMap;
use std::fmt::{self, Write};

use super::{Bounds, Op, Plan, StepId};
use crate::query::Tree;
use crate::rows::Shard;
use crate::rows::geometry::{Level, RowId};
use crate::segment::SegmentView;

/// Deeper steps are not indented further, so that the text stays linear in the plan.
const DEEPEST_INDENT: usize = 32;

impl Plan {
    /// Reads every shared row of the plan, to measure its density.
    pub(crate) fn describe(
        &self,
        tree: &Tree,
        view: &SegmentView<'_>,
        shard: &Shard<'_>,
        out: &mut String,
    ) -> fmt::Result {
        let mut lines = vec![0; self.steps.len()];
        for region in 0..shard.regions() {
            let mut bounds = Bounds::default();
            bounds.all(self, self.root.as_slice(), (shard, region), &mut shard.lines_in(region));
            for (total, bound) in lines.iter_mut().zip(&bounds.by_step) {
                *total += bound.iter().map(|mask| mask.len()).sum::<usize>();
            }
        }
        let Some(root) = self.root else { return writeln!(out, "  everything") };
        let mut pending = vec![(root, 1)];
        while let Some((id, depth)) = pending.pop() {
            let (step, indent) = (self.step(id), "  ".repeat(depth.min(DEEPEST_INDENT)));
            let density = f64::from(step.matches) / shard.documents() as f64;
            let row = |kind, term: usize| format!("{kind} row of {}, density {density:.4}", tree.term(term));
            let (name, operands): (String, &[StepId]) = match &step.op {
                Op::Row { is_sparse: false, term, .. } => (row("whole", *term as usize), &[]),
                Op::Row { is_sparse: true, term, .. } => (row("sparse", *term as usize), &[]),
                Op::Made(_) => ("id".into(), &[]),
                Op::Signature(_) => ("signature".into(), &[]),
                Op::And(operands) => ("and".into(), self.operands(*operands)),
                Op::Or(operands) => ("or".into(), self.operands(*operands)),
                Op::Not(operand) => ("not".into(), std::slice::from_ref(operand)),
                Op::VerifyPhrase(_) => ("verify phrase".into(), &[]),
            };
            let lines = lines[id.index()];
            writeln!(out, "{indent}{name}, in {lines} {}", if lines == 1 { "line" } else { "lines" })?;
            pending.extend(operands.iter().rev().map(|&operand| (operand, depth + 1)));
            if let Op::Signature(number) = step.op {
                for row in self.describe_signature(number, tree, view, shard) {
                    writeln!(out, "{indent}  {row}")?;
                }
            }
        }
        Ok(())
    }

    fn describe_signature(
        &self,
        number: u32,
        tree: &Tree,
        view: &SegmentView<'_>,
        shard: &Shard<'_>,
    ) -> Vec<String> {
        let signature = self.signature(number);
        let (mut owners, mut exceptions) = (BTreeMap::<(Level, RowId), Vec<String>>::new(), Vec::new());
        for &term in &self.terms[self.signatures[number as usize].terms.range()] {
            let term = tree.term(term as usize);
            // Planning read these same bytes, so they decode.
            let record = view.find_term(term).ok().flatten();
            let Some(entry) = record.and_then(|record| record.entries.in_shard(shard).ok()?) else {
                continue;
            };
            entry.rows(shard.layout).for_each(|row| owners.entry(row).or_default().push(term.to_string()));
            if let Some(list) = entry.exceptions.filter(|_| !signature.lists.is_empty()) {
                let count: usize =
                    (0..shard.windows()).map(|window| shard.exceptions(list, window).0.len()).sum();
                exceptions.push(format!("except   {count:<15} {term}"));
            }
        }
        let summaries = signature.summaries.iter().map(|&row| (Level::SUMMARY, row));
        let rows = summaries.chain(signature.ranked.iter().map(|row| (row.rank.into(), row.id)));
        let describe = |(level, row): (Level, RowId)| {
            let mut terms = owners.remove(&(level, row))?;
            terms.dedup();
            Some(format!("{level:<8} density {:.4}  {}", shard.density(level, row), terms.join(", ")))
        };
        rows.filter_map(describe).chain(exceptions).collect()
    }
}
