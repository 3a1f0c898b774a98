//! Plans what goes beyond words, AND, OR and NOT: ids, filters and k of n.

use super::{Marks, PlanInput, Planned, Walk};
use crate::plan::Op;
use crate::plan::filters::FoundFilter;
use crate::query::Children;
use crate::rows::geometry::LINE_WORDS;

impl Walk<'_, '_> {
    /// An id is a row of the documents that have it.
    #[inline(never)]
    pub(super) fn id(&mut self, id: &str) -> Planned {
        let columns = self.input.lookup.ids.get(id).map_or(&[][..], Vec::as_slice);
        let step = self.plan.make_of_columns(columns.iter().map(|column| column.0), self.input.shard);
        step.map_or(Planned::Nothing, |step| Planned::Step(self.plan.push(step)))
    }

    /// Filters are exact even among candidates.
    #[inline(never)]
    pub(super) fn filter(&mut self, filter: usize, marks: Marks) -> Planned {
        let PlanInput { lookup, shard, .. } = self.input;
        let steps = match (lookup.filters.get(filter), self.stacks.made.get(&filter)) {
            (_, Some(&steps)) => steps,
            (Some(FoundFilter::Terms(terms)), _) => {
                for term in terms.clone().filter(|&term| lookup.terms[term].shards >> shard.number & 1 == 1) {
                    let planned = self.exact_term(term);
                    self.offer(planned);
                }
                return self.close_or(marks);
            }
            (Some(FoundFilter::Columns(bits)), _) => {
                let bits = &bits[shard.layout.first_column as usize / 64..][..shard.lines() * LINE_WORDS];
                [self.plan.make_of_bits(bits, shard), None]
            }
            (Some(FoundFilter::Range(scalars, codes)), _) => [
                self.plan.make_comparison(filter, scalars, codes, shard),
                self.plan.make_of_columns(scalars.listed(codes).map(|column| column.0), shard),
            ],
            (Some(FoundFilter::Nothing) | None, _) => [None; 2],
        };
        self.stacks.made.insert(filter, steps);
        for step in steps.into_iter().flatten() {
            let step = self.plan.push(step);
            self.offer(Planned::Step(step));
        }
        self.close_or(marks)
    }

    pub(super) fn exact_term(&mut self, term: usize) -> Planned {
        let marks = self.marks();
        let planned = if self.require_term(term) { self.close_and(true, marks) } else { Planned::Nothing };
        self.rewind(marks);
        planned
    }

    #[inline(never)]
    pub(super) fn at_least(
        &mut self,
        mut least: u32,
        children: Children<'_>,
        negated: bool,
        marks: Marks,
    ) -> Planned {
        let mut steps = Vec::new();
        for child in children {
            match self.node(child, negated) {
                Planned::Nothing => {}
                Planned::Everything => least = least.saturating_sub(1),
                step => steps.push(step),
            }
        }
        match least as usize {
            0 => Planned::Everything,
            least if least > steps.len() => Planned::Nothing,
            least if least == steps.len() => {
                steps.into_iter().for_each(|step| _ = self.require(step));
                self.close_and(negated, marks)
            }
            _ => {
                steps.into_iter().for_each(|step| self.offer(step));
                let either = self.combine(marks, Planned::Nothing, Op::Or, u32::saturating_add);
                self.add_up(either, least)
            }
        }
    }
}
