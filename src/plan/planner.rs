//! Turns a tree into a plan, simplifying as it goes.
//!
//! NOT never loses a match, because noise is left only where it can add documents. Under an odd number
//! of NOTs, exceptions are applied and phrases confirmed even when only candidates are asked for.

use std::ops::Range;
use std::sync::Arc;

use super::group::GroupBuilder;
use super::{Leaves, Op, Plan, Span, Step, StepId, dedup_from};
use crate::query::{Children, Node, NodeId, Tree};
use crate::rows::Shard;
use crate::rows::geometry::{LINE_COLUMNS, LineMask, WINDOW_COLUMNS};

/// What is being planned.
pub(crate) struct Context<'q, 'a> {
    pub(crate) tree: &'q Tree,
    pub(crate) leaves: &'q Leaves<'a>,
    pub(crate) shard: &'q Shard<'a>,
    /// Of shared rows.
    pub(crate) density: f64,
    pub(crate) candidates: bool,
    /// Plans the AND of all the tree's terms, whatever its operators.
    pub(crate) conjunction: bool,
}

/// Keeps its lists from plan to plan, so that a warm planner allocates nothing.
#[derive(Default)]
pub(crate) struct Planner {
    groups: GroupBuilder,
    /// Stacks of what the open ANDs and ORs have gathered.
    terms: Vec<u32>,
    operands: Vec<StepId>,
}

#[derive(Clone, Copy)]
enum Planned {
    Nothing,
    Everything,
    Step(StepId),
}

impl From<Option<StepId>> for Planned {
    fn from(step: Option<StepId>) -> Planned {
        step.map_or(Planned::Nothing, Planned::Step)
    }
}

impl Planner {
    #[inline]
    pub(crate) fn plan(&mut self, context: &Context<'_, '_>, plan: &mut Plan) {
        plan.clear(context.shard.windows());
        self.terms.clear();
        if context.conjunction {
            self.terms.extend(0..context.tree.term_count() as u32);
            plan.root = self.groups.build(plan, context, &self.terms, !context.candidates);
            return;
        }
        plan.root = match (Walk { planner: self, context, plan }).node(context.tree.root(), false) {
            Planned::Nothing => None,
            Planned::Everything => self.groups.build(plan, context, &[], true),
            Planned::Step(step) => Some(step),
        };
    }

    /// The cache lines of summary rows that all its plans have read.
    pub(crate) fn summary_lines_read(&self) -> u64 {
        self.groups.summary_lines_read
    }
}

/// The recursion. Its functions keep small frames, as a tree may be a thousand levels deep.
struct Walk<'w, 'q, 'a> {
    planner: &'w mut Planner,
    context: &'w Context<'q, 'a>,
    plan: &'w mut Plan,
}

/// Where an operator's part of the planner's stacks begins.
#[derive(Clone, Copy)]
struct Marks {
    terms: usize,
    operands: usize,
}

impl Walk<'_, '_, '_> {
    fn node(&mut self, node: NodeId, negated: bool) -> Planned {
        let marks = Marks { terms: self.planner.terms.len(), operands: self.planner.operands.len() };
        let planned = match self.context.tree.node(node) {
            Node::All => Planned::Everything,
            Node::Id(id) => self.only(id),
            Node::Not(child) => {
                let child = self.node(child, !negated);
                self.not(child)
            }
            Node::Or(children) => self.or(children, negated, marks),
            Node::And(children) => self.and(children, negated, marks),
            Node::Term(term) => self.group_of(term as u32, negated),
            Node::Phrase(terms) if self.require_phrase(terms.clone(), negated) => {
                self.close_and(negated, marks)
            }
            Node::Phrase(_) => Planned::Nothing,
        };
        self.planner.terms.truncate(marks.terms);
        self.planner.operands.truncate(marks.operands);
        planned
    }

    fn and(&mut self, children: Children<'_>, negated: bool, marks: Marks) -> Planned {
        for child in children {
            match self.context.tree.node(child) {
                Node::Term(term) => self.planner.terms.push(term as u32),
                Node::Phrase(terms) if self.require_phrase(terms.clone(), negated) => {}
                Node::Phrase(_) => return Planned::Nothing,
                _ => match self.node(child, negated) {
                    Planned::Nothing => return Planned::Nothing,
                    Planned::Everything => {}
                    Planned::Step(step) => self.planner.operands.push(step),
                },
            }
        }
        self.close_and(negated, marks)
    }

    fn or(&mut self, children: Children<'_>, negated: bool, marks: Marks) -> Planned {
        for child in children {
            match self.context.tree.node(child) {
                Node::Term(term) => self.planner.terms.push(term as u32),
                _ => match self.node(child, negated) {
                    Planned::Nothing => {}
                    Planned::Everything => return Planned::Everything,
                    Planned::Step(step) => self.planner.operands.push(step),
                },
            }
        }
        self.close_or(negated, marks)
    }

    fn is_exact(&self, negated: bool) -> bool {
        negated || !self.context.candidates
    }

    /// Adds a phrase to the open AND: its words, and their confirmation. False if it cannot match.
    #[inline(never)]
    fn require_phrase(&mut self, terms: Range<usize>, negated: bool) -> bool {
        if self.is_exact(negated) {
            let Some(phrase) = self.context.leaves.phrases.get(&terms.start) else { return false };
            self.plan.phrases.push(Arc::clone(phrase));
            let confirm = self.unbounded(
                Op::Confirm(self.plan.phrases.len() as u32 - 1),
                Step::NOT_ONLY_ROWS,
                u32::MAX,
            );
            self.planner.operands.extend(confirm);
        }
        self.planner.terms.extend(terms.map(|term| term as u32));
        true
    }

    #[inline(never)]
    fn group_of(&mut self, term: u32, negated: bool) -> Planned {
        let exact = self.is_exact(negated);
        self.planner.groups.build(self.plan, self.context, &[term], exact).into()
    }

    #[inline(never)]
    fn close_and(&mut self, negated: bool, marks: Marks) -> Planned {
        if self.planner.terms.len() > marks.terms {
            self.drop_repeated_terms(marks);
            let exact = self.is_exact(negated);
            match self.planner.groups.build(
                self.plan,
                self.context,
                &self.planner.terms[marks.terms..],
                exact,
            ) {
                Some(group) => self.planner.operands.push(group),
                None => return Planned::Nothing,
            }
        }
        // Each operand sees only what the earlier ones left, so the dear and the unselective come last.
        let steps = &self.plan.steps;
        self.planner.operands[marks.operands..].sort_unstable_by_key(|&id| {
            let Step { op, groups, matches } = steps[id.index()];
            let reads_documents = groups == Step::NOT_ONLY_ROWS && !matches!(op, Op::Only(_));
            (matches!(op, Op::Confirm(_)), reads_documents, matches!(op, Op::Not(_)), matches, id)
        });
        self.combine(marks, Planned::Everything, Op::And, |a, b| a & b, u32::min)
    }

    #[inline(never)]
    fn close_or(&mut self, negated: bool, marks: Marks) -> Planned {
        self.drop_repeated_terms(marks);
        for index in marks.terms..self.planner.terms.len() {
            if let Planned::Step(group) = self.group_of(self.planner.terms[index], negated) {
                self.planner.operands.push(group);
            }
        }
        // Order does not matter to an OR, and a fixed one makes for fewer shapes.
        self.planner.operands[marks.operands..].sort_unstable_by_key(|&id| (self.plan.step(id).groups, id));
        self.combine(marks, Planned::Nothing, Op::Or, |a, b| a | b, u32::saturating_add)
    }

    fn drop_repeated_terms(&mut self, marks: Marks) {
        if self.planner.terms.len() > marks.terms + 1 {
            // One term has one record, so its address identifies it.
            let record =
                |&term: &u32| self.context.leaves.record(term as usize).map(|record| record.key.as_ptr());
            dedup_from(marks.terms, &mut self.planner.terms, record);
        }
    }

    /// The step for an operator over the gathered operands, or `empty` if there are none.
    #[inline]
    fn combine(
        &mut self,
        marks: Marks,
        empty: Planned,
        op: impl Fn(Span) -> Op,
        lines: impl Fn(LineMask, LineMask) -> LineMask,
        matches: impl Fn(u32, u32) -> u32,
    ) -> Planned {
        let plan = &mut *self.plan;
        let operands = &self.planner.operands[marks.operands..];
        let (first, rest) = match *operands {
            [] => return empty,
            [only] => return Planned::Step(only),
            [first, ref rest @ ..] => (first, rest),
        };
        let mut step = *plan.step(first);
        let (start, windows) = (plan.lines.len(), plan.windows);
        plan.lines.extend_from_within(first.index() * windows..(first.index() + 1) * windows);
        let (finished, new) = plan.lines.split_at_mut(start);
        for operand in rest {
            let theirs = &finished[operand.index() * windows..];
            new.iter_mut().zip(theirs).for_each(|(ours, &theirs)| *ours = lines(*ours, theirs));
            step.groups = step.groups.saturating_add(plan.steps[operand.index()].groups);
            step.matches = matches(step.matches, plan.steps[operand.index()].matches);
        }
        let start = plan.operands.len();
        plan.operands.extend_from_slice(operands);
        step.op = op(Span::to_end(start, &plan.operands));
        plan.finish_step(step).into()
    }

    #[inline(never)]
    fn not(&mut self, child: Planned) -> Planned {
        match child {
            Planned::Nothing => Planned::Everything,
            Planned::Everything => Planned::Nothing,
            Planned::Step(child) => match *self.plan.step(child) {
                Step { op: Op::Not(inner), .. } => Planned::Step(inner),
                Step { groups, matches, .. } => {
                    let matches = self.context.shard.layout.documents.saturating_sub(matches);
                    self.unbounded(Op::Not(child), groups, matches).into()
                }
            },
        }
    }

    #[inline(never)]
    fn only(&mut self, id: &str) -> Planned {
        let layout = self.context.shard.layout;
        let column = self.context.leaves.ids.get(id).map(|column| column.0.wrapping_sub(layout.first_column));
        let Some(column) = column.filter(|&column| column < layout.documents) else {
            return Planned::Nothing;
        };
        self.plan.lines.resize(self.plan.lines.len() + self.plan.windows, LineMask::EMPTY);
        self.plan.new_lines()[column as usize / WINDOW_COLUMNS] =
            LineMask::only(column as usize / LINE_COLUMNS);
        self.plan.finish_step(Step { op: Op::Only(column), groups: Step::NOT_ONLY_ROWS, matches: 1 }).into()
    }

    /// Adds a step that may match in any line.
    fn unbounded(&mut self, op: Op, groups: u32, matches: u32) -> Option<StepId> {
        self.plan.lines.extend(self.context.shard.all_lines());
        self.plan.finish_step(Step { op, groups, matches })
    }
}
