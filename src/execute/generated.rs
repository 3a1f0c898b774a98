//! Hands steps to generated code.
//!
//! Generated code knows only plain rows. Deletions and earlier results are such rows already. The
//! exceptions of a group that every match must pass are applied to the result. Whatever else a group
//! has goes into its *patch*, one more row for the length of a call: its sparse rows, restored and
//! intersected, less the exceptions that it has under an OR or a NOT.

use std::sync::Arc;

use smallvec::SmallVec;

use super::rows::Rows;
use super::{Bits, Run, Scope, Scratch};
use crate::codegen::{Code, MAX_GROUPS, Operands, Shape};
use crate::plan::{Group, Op, Plan, StepId};
use crate::rows::Shard;
use crate::rows::geometry::{ALL_ONES, Line, LineMask, Rank};

/// A group's patch, or `None` where that is zero throughout.
type Patch = (StepId, Option<Bits>);

/// The generated code of a plan, by step.
#[derive(Clone, Default)]
pub(crate) struct Compiled {
    by_step: Vec<Option<Entry>>,
}

#[derive(Clone)]
pub(super) struct Entry {
    code: Arc<Code>,
    takes_within: bool,
}

impl Compiled {
    #[inline]
    pub(crate) fn clear(&mut self) {
        self.by_step.clear();
    }

    /// Asks `fetch` for the code of each largest step that fits one function.
    pub(crate) fn fill(
        &mut self,
        plan: &Plan,
        shard: &Shard<'_>,
        has_deletions: bool,
        mut fetch: impl FnMut(&Shape) -> Option<Arc<Code>>,
    ) {
        self.clear();
        let mut pending: SmallVec<[StepId; 8]> = plan.root().into_iter().collect();
        while let Some(step) = pending.pop() {
            // One group is kept for the documents that the step is evaluated within.
            if (plan.step(step).groups as usize) < MAX_GROUPS {
                let takes_within = has_deletions || plan.root() != Some(step);
                let formula = Formula { plan, shard, step, window: 0 };
                let operands = formula.operands(takes_within.then_some(&ALL_ONES[..]), &[]);
                if let Some(code) = fetch(&operands.shape()) {
                    self.by_step.resize(self.by_step.len().max(step.index() + 1), None);
                    self.by_step[step.index()] = Some(Entry { code, takes_within });
                }
                continue;
            }
            match plan.step(step).op {
                Op::And(operands) | Op::Or(operands) => pending.extend_from_slice(plan.operands(operands)),
                Op::Not(operand) => pending.push(operand),
                Op::Group(_) | Op::Confirm(_) | Op::Only(_) => {}
            }
        }
    }

    pub(crate) fn shapes(&self) -> impl Iterator<Item = &Shape> {
        self.by_step.iter().flatten().map(|entry| entry.code.shape())
    }

    #[inline]
    pub(super) fn code(&self, step: StepId) -> Option<&Entry> {
        self.by_step.get(step.index())?.as_ref()
    }
}

/// A step that is all rows, in one window.
pub(crate) struct Formula<'a> {
    pub(crate) plan: &'a Plan,
    pub(crate) shard: &'a Shard<'a>,
    pub(crate) step: StepId,
    pub(crate) window: usize,
}

impl<'a> Formula<'a> {
    /// The arguments for generated code. A group whose patch is not given gets all ones.
    pub(crate) fn operands(&self, within: Option<&'a [Line]>, patches: &'a [Patch]) -> Operands<'a> {
        let mut operands = Operands::new(self.shard.lines_in(self.window));
        let needs_group = within.is_some() && !matches!(self.plan.step(self.step).op, Op::Group(_));
        if needs_group {
            operands.and(2);
        }
        self.write(self.step, true, &mut operands, patches);
        if needs_group {
            operands.group(!LineMask::EMPTY);
        }
        if let Some(within) = within {
            operands.row(Rank::ZERO, bytemuck::cast_slice(within));
        }
        operands
    }

    fn write(&self, step: StepId, required: bool, operands: &mut Operands<'a>, patches: &'a [Patch]) {
        match &self.plan.step(step).op {
            Op::Group(group) => {
                let patch = self.needs_patch(group, required).then(|| {
                    match patches.iter().find(|patch| patch.0 == step).map(|patch| &patch.1) {
                        Some(Some(bits)) => (&*bits.window, bits.lines),
                        Some(None) => (&ALL_ONES, LineMask::EMPTY),
                        None => (&ALL_ONES, self.plan.lines(step)[self.window]),
                    }
                });
                operands.group(patch.map_or(self.plan.lines(step)[self.window], |(_, lines)| lines));
                for row in self.plan.rows(group) {
                    operands.row(
                        row.rank,
                        row.window(self.shard.table, self.window, self.shard.lines_in(self.window)),
                    );
                }
                if let Some((window, _)) = patch {
                    operands.row(Rank::ZERO, bytemuck::cast_slice(window));
                }
            }
            Op::And(span) => {
                operands.and(self.plan.operands(*span).len());
                self.plan
                    .operands(*span)
                    .iter()
                    .for_each(|&step| self.write(step, required, operands, patches));
            }
            Op::Or(span) => {
                operands.or(self.plan.operands(*span).len());
                self.plan.operands(*span).iter().for_each(|&step| self.write(step, false, operands, patches));
            }
            Op::Not(operand) => self.write(*operand, false, operands.not(), patches),
            Op::Confirm(_) | Op::Only(_) => unreachable!("a step with a count of groups is all rows"),
        }
    }

    fn needs_patch(&self, group: &Group, required: bool) -> bool {
        !self.plan.sparse_rows(group).is_empty() || (!required && !self.plan.lists(group).is_empty())
    }

    /// Calls `visit` with each group, and with whether every match must pass it.
    fn each_group(&self, step: StepId, required: bool, visit: &mut impl FnMut(StepId, &'a Group, bool)) {
        match &self.plan.step(step).op {
            Op::Group(group) => visit(step, group, required),
            Op::And(span) => {
                self.plan.operands(*span).iter().for_each(|&step| self.each_group(step, required, visit))
            }
            Op::Or(span) => {
                self.plan.operands(*span).iter().for_each(|&step| self.each_group(step, false, visit))
            }
            Op::Not(operand) => self.each_group(*operand, false, visit),
            Op::Confirm(_) | Op::Only(_) => {}
        }
    }
}

impl Run<'_> {
    #[inline(never)]
    pub(super) fn call(
        &self,
        entry: &Entry,
        step: StepId,
        mut scope: Scope<'_>,
        scratch: &mut Scratch,
    ) -> Option<Bits> {
        let formula = Formula { plan: self.plan, shard: self.shard, step, window: scope.window };
        let mut afterwards = SmallVec::<[_; MAX_GROUPS]>::new();
        let mut patches = SmallVec::<[_; MAX_GROUPS]>::new();
        formula.each_group(step, true, &mut |step, group, required| {
            if formula.needs_patch(group, required) {
                let patch = self.patch(step, group, required, scope, scratch);
                if required {
                    scope.lines &= patch.as_ref().map_or(LineMask::EMPTY, |patch| patch.lines);
                }
                patches.push((step, patch));
            }
            afterwards.extend(required.then_some(group));
        });

        let mut bits = scratch.take();
        let within = entry.takes_within.then(|| scope.within.unwrap_or(&ALL_ONES));
        bits.lines = entry.code.run(&formula.operands(within, &patches), scope.lines, &mut bits.window);
        patches.into_iter().filter_map(|(_, patch)| patch).for_each(|patch| scratch.give_back(patch));

        let mut bits = scratch.unless_empty(bits)?;
        afterwards.iter().for_each(|group| self.apply_exceptions(group, scope.window, &mut bits));
        Some(bits)
    }

    fn patch(
        &self,
        step: StepId,
        group: &Group,
        required: bool,
        scope: Scope<'_>,
        scratch: &mut Scratch,
    ) -> Option<Bits> {
        let scope = Scope { lines: scope.lines & self.plan.lines(step)[scope.window], within: None, ..scope };
        let mut patch = Rows { ranked: &[], ..Rows::of(self.plan, group) }.intersect(
            self.kernels,
            self.shard,
            scope,
            scratch,
        )?;
        if !required {
            self.apply_exceptions(group, scope.window, &mut patch);
        }
        Some(patch)
    }
}
