//! A plan as text, with each row's terms, rank and density.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::fmt::{self, Write};

use super::{Group, Op, Plan, StepId};
use crate::query::Tree;
use crate::rows::Shard;
use crate::rows::geometry::{Level, RowId};
use crate::segment::SegmentView;

/// Deeper steps are not indented further, so that the text stays linear in the plan.
const DEEPEST_INDENT: usize = 32;

impl Plan {
    /// Reads every row of the plan, to measure its density.
    pub(crate) fn describe(
        &self,
        tree: &Tree,
        table: &SegmentView<'_>,
        shard: &Shard<'_>,
        out: &mut String,
    ) -> fmt::Result {
        let Some(root) = self.root else { return writeln!(out, "  nothing") };
        let mut pending = vec![(root, 1)];
        while let Some((step, depth)) = pending.pop() {
            let indent = "  ".repeat(depth.min(DEEPEST_INDENT));
            let lines: usize = self.lines(step).iter().map(|lines| lines.len()).sum();
            let (name, operands): (_, &[StepId]) = match &self.step(step).op {
                Op::Group(_) => ("rows", &[]),
                Op::And(operands) => ("and", self.operands(*operands)),
                Op::Or(operands) => ("or", self.operands(*operands)),
                Op::Not(operand) => ("not", std::slice::from_ref(operand)),
                Op::Confirm(_) => ("confirm phrase", &[]),
                Op::Only(_) => ("id", &[]),
            };
            writeln!(out, "{indent}{name}, in {lines} {}", if lines == 1 { "line" } else { "lines" })?;
            pending.extend(operands.iter().rev().map(|&operand| (operand, depth + 1)));
            if let Op::Group(group) = &self.step(step).op {
                for line in self.describe_group(group, tree, table, shard) {
                    writeln!(out, "{indent}  {line}")?;
                }
            }
        }
        Ok(())
    }

    fn describe_group(
        &self,
        group: &Group,
        tree: &Tree,
        table: &SegmentView<'_>,
        shard: &Shard<'_>,
    ) -> Vec<String> {
        let mut owners = BTreeMap::<(Level, RowId), Vec<String>>::new();
        let (mut sparse, mut exceptions) = (Vec::new(), Vec::new());
        let mut terms =
            self.terms[group.terms.range()].iter().map(|&term| tree.term(term as usize)).collect::<Vec<_>>();
        terms.sort_unstable_by_key(|term| (term.field, term.token));
        terms.dedup();
        for term in terms {
            // Planning read these same bytes, so they decode.
            let record = table.find_term(term).ok().flatten();
            let Some(entry) = record.and_then(|record| record.entry(shard.number).ok().flatten()) else {
                continue;
            };
            entry.rows(shard.layout).for_each(|row| owners.entry(row).or_default().push(term.to_string()));
            if entry.sparse.is_some() {
                let density = f64::from(entry.documents) / shard.documents() as f64;
                sparse.push((Reverse(entry.sparse), format!("sparse   density {density:.4}  {term}")));
            }
            if let Some(list) = entry.exceptions.filter(|_| !self.lists(group).is_empty()) {
                let count: usize =
                    (0..shard.windows()).map(|window| shard.exceptions(list, window).0.len()).sum();
                exceptions.push(format!("except   {count:<15} {term}"));
            }
        }
        let summaries = owners.keys().copied().filter(|&(level, _)| level == Level::SUMMARY);
        let ranked = self.rows(group).iter().map(|row| (row.rank.into(), row.id));
        let describe = |(level, row): (Level, RowId)| {
            let mut terms = owners.get(&(level, row)).cloned().unwrap_or_default();
            terms.dedup();
            format!("{level:<8} density {:.4}  {}", shard.density(level, row), terms.join(", "))
        };
        sparse.sort_unstable();
        let sparse = sparse.into_iter().map(|(_, line)| line).collect();
        let (before, after) = if group.sparse_first { (sparse, Vec::new()) } else { (Vec::new(), sparse) };
        summaries
            .map(describe)
            .chain(before)
            .chain(ranked.map(describe))
            .chain(after)
            .chain(exceptions)
            .collect()
    }
}
