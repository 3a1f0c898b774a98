//! Turns a tree into a plan, simplifying as it goes.
//!
//! NOT never loses a match, because noise is left only where it can add documents. Under an odd number
//! of NOTs, exceptions are applied and phrases verified even when only candidates are asked for.

mod narrowing;
mod operators;

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

pub(crate) use self::narrowing::Narrowing;
use super::{Lookup, Op, Plan, Span, Step, StepId};
use crate::codegen::MAX_LEAVES;
use crate::error::Damage;
use crate::query::{Children, Node, NodeId, Tree};
use crate::rows::{LoneRow, Shard, TermEntry};

/// An AND sorts its operands by two bits of class, and then by their matches.
const MOST_MATCHES: u32 = u32::MAX >> 2;

/// What is being planned.
#[derive(Clone, Copy)]
pub(crate) struct PlanInput<'q, 'a> {
    pub(crate) tree: &'q Tree,
    pub(crate) lookup: &'q Lookup<'a>,
    pub(crate) shard: &'q Shard<'a>,
    pub(crate) candidates: bool,
}

/// Stacks of what the open ANDs and ORs have gathered. They are kept, so a warm planner allocates nothing.
#[derive(Default)]
pub(crate) struct Planner<'a> {
    /// Each has a sort key in its high 32 bits, and a step's id in the low ones.
    operands: Vec<u64>,
    /// Terms that are to merge into a signature.
    unmerged: Vec<(u32, TermEntry<'a>)>,
    /// The steps of each filter, whose rows are made once however often it occurs.
    made: BTreeMap<usize, [Option<Step>; 2]>,
}

#[derive(Clone, Copy)]
enum Planned {
    Nothing,
    Everything,
    Step(StepId),
}

impl<'a> Planner<'a> {
    /// Replaces `plan`, and returns whether it can match anything.
    #[inline]
    pub(crate) fn plan(&mut self, input: PlanInput<'_, 'a>, plan: &mut Plan) -> Result<bool, Damage> {
        self.plan_by(input, plan, |walk| match input.tree.is_conjunction() {
            true => walk.conjunction(),
            false => walk.compound(input.tree.root(), false),
        })
    }

    #[inline(always)]
    fn plan_by(
        &mut self,
        input: PlanInput<'_, 'a>,
        plan: &mut Plan,
        root: impl FnOnce(&mut Walk<'_, 'a>) -> Planned,
    ) -> Result<bool, Damage> {
        plan.clear();
        self.operands.clear();
        self.unmerged.clear();
        if !self.made.is_empty() {
            self.made.clear();
        }
        let mut walk = Walk { stacks: self, input, plan, damage: None };
        let root = root(&mut walk);
        walk.damage.map_or(Ok(()), Err)?;
        plan.root = if let Planned::Step(step) = root { Some(step) } else { None };
        Ok(!matches!(root, Planned::Nothing))
    }
}

/// The recursion. Its functions keep small frames, as a tree may be a thousand levels deep.
struct Walk<'w, 'a> {
    stacks: &'w mut Planner<'a>,
    input: PlanInput<'w, 'a>,
    plan: &'w mut Plan,
    damage: Option<Damage>,
}

/// Where an operator's part of the planner's stacks begins.
#[derive(Clone, Copy, Default)]
struct Marks {
    operands: usize,
    unmerged: usize,
}

impl Walk<'_, '_> {
    /// The AND of all the tree's terms, without the walk over its nodes.
    #[inline(always)]
    fn conjunction(&mut self) -> Planned {
        let can_match = (0..self.input.lookup.terms.len()).all(|term| self.require_term(term));
        if can_match { self.close_and(false, Marks::default()) } else { Planned::Nothing }
    }

    #[inline(always)]
    fn node(&mut self, id: NodeId, negated: bool) -> Planned {
        if let Node::Term(term) = self.input.tree.node(id)
            && let Some((step, _)) = self.lone_row(term)
        {
            return Planned::Step(step);
        }
        self.compound(id, negated)
    }

    fn compound(&mut self, id: NodeId, negated: bool) -> Planned {
        let marks = self.marks();
        let planned = match self.input.tree.node(id) {
            Node::All | Node::Optional(_) => Planned::Everything,
            Node::Id(id) => self.id(id),
            Node::Not(child) => {
                let child = self.node(child, !negated);
                self.not(child)
            }
            Node::Or(children) => self.or(children, negated, marks),
            Node::And(children) => self.and(children, negated, marks),
            Node::Term(_) | Node::Phrase(_) => self.and([id], negated, marks),
            Node::AtLeast(least, children) => self.at_least(least, children, negated, marks),
            Node::Filter(filter) => self.filter(filter, marks),
            Node::Weighted(child, _) | Node::Spelled(child, _) => self.node(child, negated),
        };
        self.rewind(marks);
        planned
    }

    #[inline]
    fn and(&mut self, children: impl IntoIterator<Item = NodeId>, negated: bool, marks: Marks) -> Planned {
        for child in children {
            let can_match = match self.input.tree.node(child) {
                Node::Term(term) => self.require_term(term),
                Node::Phrase(terms) => self.require_phrase(terms, negated),
                _ => {
                    let planned = self.compound(child, negated);
                    self.require(planned)
                }
            };
            if !can_match {
                return Planned::Nothing;
            }
        }
        self.close_and(negated, marks)
    }

    fn or(&mut self, children: Children<'_>, negated: bool, marks: Marks) -> Planned {
        for child in children {
            match self.node(child, negated) {
                Planned::Everything => return Planned::Everything,
                planned => self.offer(planned),
            }
        }
        self.close_or(marks)
    }

    /// Adds a step to the open OR. Order does not matter to that, and a fixed one makes for fewer shapes.
    #[inline]
    fn offer(&mut self, planned: Planned) {
        if let Planned::Step(id) = planned {
            let Step { op, leaves, .. } = *self.plan.step(id);
            let kind = leaves.saturating_mul(2) | u32::from(matches!(op, Op::Row { is_sparse: true, .. }));
            self.gather(id, !kind);
        }
    }

    #[inline]
    fn close_or(&mut self, marks: Marks) -> Planned {
        let either = self.combine(marks, Planned::Nothing, Op::Or, u32::saturating_add);
        self.add_up(either, 1)
    }

    #[inline]
    fn marks(&self) -> Marks {
        Marks { operands: self.stacks.operands.len(), unmerged: self.stacks.unmerged.len() }
    }

    #[inline]
    fn rewind(&mut self, marks: Marks) {
        self.stacks.operands.truncate(marks.operands);
        self.stacks.unmerged.truncate(marks.unmerged);
    }

    fn is_exact(&self, negated: bool) -> bool {
        negated || !self.input.candidates
    }

    #[inline]
    fn gather(&mut self, step: StepId, order: u32) {
        self.stacks.operands.push(u64::from(order) << 32 | u64::from(step.0));
    }

    /// Adds an operand to the open AND, and returns whether that can still match. Each operand sees only
    /// what the earlier ones left, so the most selective come first, and those that read documents last.
    #[inline]
    fn require(&mut self, planned: Planned) -> bool {
        let Planned::Step(id) = planned else { return matches!(planned, Planned::Everything) };
        let Step { op, leaves, matches, .. } = *self.plan.step(id);
        let class = match op {
            Op::VerifyPhrase(_) => 3,
            _ if leaves == Step::READS_DOCUMENTS => 2,
            // It reads many slices, and only as many as the documents that are left need.
            Op::Compare(_) => return self.require_last_of_rows(id),
            Op::Not(_) => 1,
            _ => 0,
        };
        self.gather(id, class << 30 | matches.min(MOST_MATCHES));
        true
    }

    fn require_last_of_rows(&mut self, step: StepId) -> bool {
        self.gather(step, 1 << 30 | MOST_MATCHES);
        true
    }

    #[inline(always)]
    fn gather_by_matches(&mut self, (step, matches): (StepId, u32)) {
        self.gather(step, matches.min(MOST_MATCHES));
    }

    #[inline(always)]
    fn require_term(&mut self, term: usize) -> bool {
        let Some(lone) = self.lone_row(term) else { return self.require_shared(term) };
        self.gather_by_matches(lone);
        true
    }

    /// The step for a term, if it has one row and nothing else.
    #[inline(always)]
    fn lone_row(&mut self, term: usize) -> Option<(StepId, u32)> {
        let lone @ LoneRow { row, is_sparse, documents } =
            self.input.lookup.terms[term].lone_row(self.input.shard)?;
        self.input.shard.prefetch_lone(lone);
        let op = Op::Row { row, is_sparse, term: term as u32 };
        Some((self.plan.push(Step { op, leaves: 1, matches: documents, is_counted: true }), documents))
    }

    #[inline(never)]
    fn require_shared(&mut self, term: usize) -> bool {
        let entry = self.input.lookup.terms[term].in_shard(self.input.shard);
        let Ok(Some(entry)) = entry.map_err(|damage| self.damage = Some(damage)) else { return false };
        // No builder gives a sparse row company, but the format allows it.
        if let Some(row) = entry.sparse {
            let op = Op::Row { row, is_sparse: true, term: term as u32 };
            let step = self.plan.push(Step { op, leaves: 1, matches: entry.documents, is_counted: false });
            self.require(Planned::Step(step));
        }
        self.stacks.unmerged.push((term as u32, entry));
        true
    }

    #[inline(never)]
    fn require_phrase(&mut self, mut terms: Range<usize>, negated: bool) -> bool {
        if self.is_exact(negated) {
            let Some(phrase) = self.input.lookup.phrases.get(&terms.start) else { return false };
            self.plan.phrases.push(Arc::clone(phrase));
            let op = Op::VerifyPhrase(self.plan.phrases.len() as u32 - 1);
            let step = Step { op, leaves: Step::READS_DOCUMENTS, matches: u32::MAX, is_counted: false };
            let step = self.plan.push(step);
            self.require(Planned::Step(step));
        }
        terms.all(|term| self.require_term(term))
    }

    #[inline(never)]
    fn close_and(&mut self, negated: bool, marks: Marks) -> Planned {
        if let terms @ [_, ..] = &self.stacks.unmerged[marks.unmerged..] {
            let step = self.plan.merge(terms, self.input.shard, self.is_exact(negated));
            let id = self.plan.push(step);
            self.gather_by_matches((id, step.matches));
        }
        self.combine(marks, Planned::Everything, Op::And, u32::min)
    }

    /// The step for an operator over the gathered operands, or `empty` if there are none.
    #[inline(always)]
    fn combine(
        &mut self,
        marks: Marks,
        empty: Planned,
        op: impl Fn(Span) -> Op,
        matches: impl Fn(u32, u32) -> u32,
    ) -> Planned {
        let (plan, gathered) = (&mut *self.plan, &mut self.stacks.operands[marks.operands..]);
        match *gathered {
            [] => return empty,
            [only] => return Planned::Step(StepId(only as u32)),
            _ => sort(gathered),
        }
        let start = plan.operands.len();
        plan.operands.extend(gathered.iter().map(|&key| StepId(key as u32)));
        let mut step = *plan.step(plan.operands[start]);
        for operand in &plan.operands[start + 1..] {
            let operand = &plan.steps[operand.index()];
            step.leaves = step.leaves.saturating_add(operand.leaves);
            step.matches = matches(step.matches, operand.matches);
        }
        let op = op(Span::to_end(start, &plan.operands));
        Planned::Step(plan.push(Step { op, is_counted: false, ..step }))
    }

    #[inline(never)]
    fn not(&mut self, child: Planned) -> Planned {
        match child {
            Planned::Nothing => Planned::Everything,
            Planned::Everything => Planned::Nothing,
            Planned::Step(child) => Planned::Step(match *self.plan.step(child) {
                Step { op: Op::Not(inner), .. } => inner,
                step => {
                    let matches = self.input.shard.layout.documents.saturating_sub(step.matches);
                    self.plan.push(Step { op: Op::Not(child), matches, ..step })
                }
            }),
        }
    }

    /// Turns the OR that was just made into an adder, unless a formula can take it as it is.
    #[inline]
    fn add_up(&mut self, either: Planned, least: u32) -> Planned {
        let Planned::Step(id) = either else { return either };
        let step = &mut self.plan.steps[id.index()];
        // A phrase under an OR is verified only in the documents that the rest of the query leaves.
        let is_too_wide = (MAX_LEAVES as u32 + 1..Step::READS_DOCUMENTS).contains(&step.leaves);
        if let (Op::Or(operands), true) = (step.op, least > 1 || is_too_wide) {
            let op = Op::AtLeast { least, operands, adder: self.plan.adders };
            *step = Step { op, leaves: 1, matches: step.matches.div_ceil(least), is_counted: false };
            self.plan.adders += 1;
        }
        either
    }
}

/// A few keys are sorted with no branch on their values, which would be mispredicted.
#[inline]
fn sort(keys: &mut [u64]) {
    match keys {
        [a, b] => return (*a, *b) = ((*a).min(*b), (*a).max(*b)),
        _ if keys.len() > 8 => return keys.sort_unstable(),
        _ => {}
    }
    for next in 1..keys.len() {
        let mut greatest = keys[next];
        for key in &mut keys[..next] {
            (*key, greatest) = (greatest.min(*key), greatest.max(*key));
        }
        keys[next] = greatest;
    }
}
