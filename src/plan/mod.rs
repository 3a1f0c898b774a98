//! Plans: a query as it will run in one shard.
//!
//! A plan keeps the tree's AND, OR and NOT, so it is never larger than the query. Terms under one AND
//! merge into a *group*: their rows without duplicates, by descending rank, the most selective first.
//! Summary rows are short, so they are intersected while planning. That gives every step the lines in
//! which it can match, and whatever can match in none is dropped.

mod group;
mod leaves;
mod planner;
mod print;

use std::ops::Range;
use std::sync::Arc;

pub(crate) use leaves::{Leaves, each_leaf};
pub(crate) use planner::{Context, Planner};

use crate::rows::ExceptionList;
use crate::rows::geometry::{LineMask, Row, RowId};
use crate::segment::Phrase;

/// It holds no reference, so it can be kept beside its snapshot, or cleared and used again.
#[derive(Clone, Default)]
pub(crate) struct Plan {
    /// Absent if nothing in the shard can match.
    root: Option<StepId>,
    steps: Vec<Step>,
    operands: Vec<StepId>,
    /// The query's terms, by group.
    terms: Vec<u32>,
    rows: Vec<Row>,
    sparse: Vec<RowId>,
    lists: Vec<ExceptionList>,
    phrases: Vec<Arc<Phrase>>,
    windows: usize,
    /// For each step in turn, its lines in each window.
    lines: Vec<LineMask>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct StepId(u32);

#[derive(Clone, Copy)]
pub(crate) struct Step {
    pub(crate) op: Op,
    /// The groups in and under the step, or [`Step::NOT_ONLY_ROWS`].
    pub(crate) groups: u32,
    /// About how many documents it matches.
    matches: u32,
}

impl Step {
    /// Stands for the groups of a step that needs more than rows: a phrase or an id.
    pub(crate) const NOT_ONLY_ROWS: u32 = u32::MAX;
}

#[derive(Clone, Copy)]
pub(crate) enum Op {
    Group(Group),
    /// Operands in the order in which to try them.
    And(Span),
    Or(Span),
    Not(StepId),
    /// Keeps those of the documents found so far that hold a phrase. It is the last operand of an AND.
    Confirm(u32),
    /// One column of the shard.
    Only(u32),
}

/// An intersection of rows, less some exceptions. With no rows it is everything.
#[derive(Clone, Copy)]
pub(crate) struct Group {
    terms: Span,
    rows: Span,
    sparse: Span,
    lists: Span,
    /// Its rarest term has a sparse row.
    pub(crate) sparse_first: bool,
    /// How many documents it matches, deleted ones included, where the term table says so.
    known_matches: Option<u32>,
}

/// A part of one of the plan's lists.
#[derive(Clone, Copy)]
pub(crate) struct Span {
    start: u32,
    end: u32,
}

impl Span {
    /// From `start` to the end of `list`.
    #[inline]
    fn to_end<T>(start: usize, list: &[T]) -> Span {
        Span { start: start as u32, end: list.len() as u32 }
    }

    #[inline]
    fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

impl StepId {
    #[inline]
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

impl Plan {
    #[inline]
    pub(crate) fn root(&self) -> Option<StepId> {
        self.root
    }

    #[inline]
    pub(crate) fn step(&self, step: StepId) -> &Step {
        &self.steps[step.index()]
    }

    #[inline]
    pub(crate) fn operands(&self, span: Span) -> &[StepId] {
        &self.operands[span.range()]
    }

    #[inline]
    pub(crate) fn rows(&self, group: &Group) -> &[Row] {
        &self.rows[group.rows.range()]
    }

    /// The rarest first.
    #[inline]
    pub(crate) fn sparse_rows(&self, group: &Group) -> &[RowId] {
        &self.sparse[group.sparse.range()]
    }

    /// Every step, by index. Some may have been planned for an operator that was then dropped.
    #[inline]
    pub(crate) fn steps(&self) -> impl ExactSizeIterator<Item = (&Step, &[LineMask])> {
        self.steps.iter().enumerate().map(|(index, step)| (step, self.lines(StepId(index as u32))))
    }

    /// The exception lists to apply after the group's rows.
    #[inline]
    pub(crate) fn lists(&self, group: &Group) -> &[ExceptionList] {
        &self.lists[group.lists.range()]
    }

    pub(crate) fn phrase(&self, number: u32) -> &Phrase {
        &self.phrases[number as usize]
    }

    /// The lines in which a step can match, for each window.
    #[inline]
    pub(crate) fn lines(&self, step: StepId) -> &[LineMask] {
        &self.lines[step.index() * self.windows..][..self.windows]
    }

    /// The number of matches, deleted ones included, where the term table already holds it.
    #[inline]
    pub(crate) fn known_count(&self) -> Option<u32> {
        if let Op::Group(group) = &self.step(self.root?).op { group.known_matches } else { None }
    }

    /// Whether it has operators to keep in registers, and no sparse row to restore first.
    pub(crate) fn is_formula_of_whole_rows(&self) -> bool {
        self.sparse.is_empty() && self.root.is_some_and(|root| self.step(root).groups > 1)
    }

    /// An upper estimate of the cache lines that running it reads.
    pub(crate) fn work(&self) -> usize {
        let lines: usize = self.root.iter().flat_map(|&root| self.lines(root)).map(|lines| lines.len()).sum();
        // Confirming a line's documents is as slow as reading many rows.
        lines.saturating_mul(self.rows.len() + self.sparse.len() + 64 * self.phrases.len())
    }

    #[inline]
    fn clear(&mut self, windows: usize) {
        self.root = None;
        self.windows = windows;
        self.steps.clear();
        self.operands.clear();
        self.terms.clear();
        self.rows.clear();
        self.sparse.clear();
        self.lists.clear();
        self.phrases.clear();
        self.lines.clear();
    }

    /// The lines of the step that is being made, which follow those of all finished steps.
    #[inline]
    fn new_lines(&mut self) -> &mut [LineMask] {
        &mut self.lines[self.steps.len() * self.windows..]
    }

    /// Finishes a step whose lines have been pushed, unless it has none.
    #[inline]
    fn finish_step(&mut self, step: Step) -> Option<StepId> {
        self.has_new_lines().then(|| self.push_step(step))
    }

    #[inline]
    fn push_step(&mut self, step: Step) -> StepId {
        self.steps.push(step);
        StepId(self.steps.len() as u32 - 1)
    }

    /// Abandons the step that is being made if it has no lines.
    #[inline]
    fn has_new_lines(&mut self) -> bool {
        let any = !self.new_lines().iter().fold(LineMask::EMPTY, |all, &lines| all | lines).is_empty();
        if !any {
            self.lines.truncate(self.steps.len() * self.windows);
        }
        any
    }
}

/// Sorts the end of a list by a key, and keeps one value for each.
#[inline(never)]
fn dedup_from<T: Copy, Key: Ord>(start: usize, list: &mut Vec<T>, key: impl Fn(&T) -> Key) {
    list[start..].sort_unstable_by_key(&key);
    let mut kept = start;
    for index in start..list.len() {
        if index == start || key(&list[index]) != key(&list[kept - 1]) {
            list[kept] = list[index];
            kept += 1;
        }
    }
    list.truncate(kept);
}
