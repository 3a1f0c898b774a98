//! Runs a plan over one shard, a window at a time.
//!
//! A step is evaluated *within* what its AND has found so far, and only on the lines still alive. Steps
//! that have generated code are handed to it whole. The rest are taken apart and run on the precompiled
//! kernels, which is also how a query too wide for one function becomes a loop.

mod direct;
mod generated;
mod prefetch;
mod rows;
mod scratch;

pub(crate) use direct::{Direct, Rarest};
pub(crate) use generated::Compiled;
#[cfg(feature = "unstable")]
pub(crate) use generated::Formula;
pub(crate) use prefetch::request_first;
pub(crate) use scratch::{Bits, Scratch};

use self::rows::Rows;
use crate::kernel::Kernels;
use crate::plan::{Group, Op, Plan, StepId};
use crate::rows::Shard;
use crate::rows::geometry::{Column, Line, LineMask, WINDOW_COLUMNS, Window};
use crate::segment::Phrase;
use crate::segment::SegmentView;

pub(crate) struct Run<'a> {
    pub(crate) plan: &'a Plan,
    pub(crate) compiled: &'a Compiled,
    pub(crate) table: &'a SegmentView<'a>,
    pub(crate) shard: &'a Shard<'a>,
    pub(crate) kernels: &'static Kernels,
}

/// Where a step is evaluated.
#[derive(Clone, Copy)]
struct Scope<'w> {
    window: usize,
    lines: LineMask,
    /// The documents still in question, if not all on those lines.
    within: Option<&'w [Line]>,
}

impl Run<'_> {
    /// Calls `found` with each of `windows` that may hold matches, and their bits. The rows of the
    /// first `requested` windows have been prefetched.
    #[inline]
    pub(crate) fn each_window(
        &self,
        windows: std::ops::Range<usize>,
        requested: usize,
        scratch: &mut Scratch,
        mut found: impl FnMut(usize, &Window, LineMask),
    ) {
        let Some(root) = self.plan.root() else { return };
        let mut ahead = requested.max(windows.start + 1)..windows.end;
        for (window, &lines) in windows.clone().zip(&self.plan.lines(root)[windows]) {
            if lines.is_empty() {
                continue;
            }
            prefetch::request_next(self.plan, self.shard, &mut ahead);
            let scope = Scope { window, lines, within: self.table.live_lines(self.shard, window) };
            if let Some(mut bits) = self.step(root, scope, scratch) {
                self.shard.trim(window, &mut bits.window);
                found(window, &bits.window, bits.lines);
                scratch.give_back(bits);
            }
        }
    }

    /// The step's matches among the documents of `scope`, unless there are surely none.
    fn step(&self, step: StepId, mut scope: Scope<'_>, scratch: &mut Scratch) -> Option<Bits> {
        scope.lines &= self.plan.lines(step)[scope.window];
        if scope.lines.is_empty() {
            return None;
        }
        if let Some(code) = self.compiled.code(step) {
            return self.call(code, step, scope, scratch);
        }
        match &self.plan.step(step).op {
            Op::Group(group) => self.group(group, scope, scratch),
            Op::And(operands) => self.and(self.plan.operands(*operands), scope, scratch),
            Op::Or(operands) => self.or(self.plan.operands(*operands), scope, scratch),
            Op::Not(operand) => self.not(*operand, scope, scratch),
            Op::Confirm(phrase) => self.confirm(self.plan.phrase(*phrase), scope, scratch),
            Op::Only(column) => self.only(*column, scope, scratch),
        }
    }

    #[inline]
    fn group(&self, group: &Group, scope: Scope<'_>, scratch: &mut Scratch) -> Option<Bits> {
        let mut bits = Rows::of(self.plan, group).intersect(self.kernels, self.shard, scope, scratch)?;
        self.apply_exceptions(group, scope.window, &mut bits);
        Some(bits)
    }

    #[inline]
    fn apply_exceptions(&self, group: &Group, window: usize, bits: &mut Bits) {
        bits.except(self.plan.lists(group).iter().copied(), self.shard, window);
    }

    fn and(&self, operands: &[StepId], scope: Scope<'_>, scratch: &mut Scratch) -> Option<Bits> {
        let (&first, rest) = operands.split_first()?;
        let mut bits = self.step(first, scope, scratch)?;
        for &operand in rest {
            let narrowed = Scope { lines: bits.lines, within: Some(&bits.window[..]), ..scope };
            let left = self.step(operand, narrowed, scratch);
            scratch.give_back(bits);
            bits = left?;
        }
        Some(bits)
    }

    fn or(&self, operands: &[StepId], scope: Scope<'_>, scratch: &mut Scratch) -> Option<Bits> {
        let mut union: Option<Bits> = None;
        for &operand in operands {
            if let Some(bits) = self.step(operand, scope, scratch) {
                union = Some(match union {
                    Some(earlier) => self.unite(earlier, bits, scratch),
                    None => bits,
                });
            }
        }
        union
    }

    fn unite(&self, a: Bits, b: Bits, scratch: &mut Scratch) -> Bits {
        let (mut larger, smaller) = if a.lines.len() >= b.lines.len() { (a, b) } else { (b, a) };
        self.kernels.unite(&mut larger.window, larger.lines, &smaller.window, smaller.lines);
        larger.lines |= smaller.lines;
        scratch.give_back(smaller);
        larger
    }

    fn not(&self, operand: StepId, scope: Scope<'_>, scratch: &mut Scratch) -> Option<Bits> {
        let mut bits = self.step(operand, scope, scratch).unwrap_or_else(|| scratch.take());
        bits.lines = self.kernels.subtract(&mut bits.window, bits.lines, scope.within, scope.lines);
        scratch.unless_empty(bits)
    }

    #[inline(never)]
    fn confirm(&self, phrase: &Phrase, scope: Scope<'_>, scratch: &mut Scratch) -> Option<Bits> {
        let mut bits = self.everything(scope, scratch);
        self.shard.trim(scope.window, &mut bits.window);
        let first = self.shard.layout.first_column + (scope.window * WINDOW_COLUMNS) as u32;
        scratch.numbers.clear();
        self.kernels.list(&bits.window, bits.lines, first, &mut scratch.numbers);
        scratch.columns.clear();
        scratch.columns.extend(scratch.numbers.iter().map(|&column| Column(column)));
        self.table.retain_phrase(phrase, &mut scratch.columns);
        bits.assign(scratch.columns.iter().map(|column| (column.0 - first) as usize));
        scratch.unless_empty(bits)
    }

    #[inline(never)]
    fn only(&self, column: u32, scope: Scope<'_>, scratch: &mut Scratch) -> Option<Bits> {
        let mut bits = self.everything(scope, scratch);
        let offset = column as usize % WINDOW_COLUMNS;
        bits.assign(bits.contains(offset).then_some(offset).into_iter());
        scratch.unless_empty(bits)
    }

    /// A copy of the documents of `scope`.
    fn everything(&self, scope: Scope<'_>, scratch: &mut Scratch) -> Bits {
        let mut bits = scratch.take();
        bits.lines = self.kernels.subtract(&mut bits.window, LineMask::EMPTY, scope.within, scope.lines);
        bits
    }
}
