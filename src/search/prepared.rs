//! A query made ready for one shard, on whichever engine.

use std::fmt::{self, Write};
use std::ops::Range;

use smallvec::SmallVec;

use super::SearchOptions;
use super::options::Strategy;
use crate::codegen::{CodegenError, cache};
use crate::error::Result;
use crate::execute::{Compiled, Run, Scratch, request_first};
use crate::interpreter;
use crate::kernel::Kernels;
use crate::plan::{Context, Leaves, Plan, Planner};
use crate::query::Tree;
use crate::rows::Shard;
use crate::rows::geometry::{LINE_WORDS, Line, LineMask, WINDOW_COLUMNS, Window, ones};
use crate::rows::treatment::Tuning;
use crate::segment::SegmentView;

/// Bounds the compile time of a very wide query. Its steps of further shapes run precompiled.
const MOST_SHAPES: usize = 32;

#[derive(Clone)]
pub(crate) struct Prepared {
    pub(crate) shard: usize,
    pub(crate) plan: Plan,
    pub(crate) compiled: Compiled,
    /// The windows whose rows were prefetched when it was planned.
    requested: usize,
    /// The interpreter's answer, which stands in for the plan.
    interpreted: Option<Vec<u64>>,
    kernels: &'static Kernels,
}

/// Prepares queries, reusing its buffers.
pub(crate) struct Preparer<'a> {
    pub(super) options: SearchOptions,
    pub(super) leaves: Leaves<'a>,
    pub(super) planner: Planner,
    /// At least one for each shard of the last table.
    prepared: Vec<Prepared>,
    /// Why code that was asked for could not be had.
    pub(crate) refusal: Option<CodegenError>,
}

impl<'a> Preparer<'a> {
    pub(crate) fn new(options: &SearchOptions) -> Self {
        let (leaves, planner, prepared) = Default::default();
        Preparer { options: options.clone(), leaves, planner, prepared, refusal: None }
    }

    /// The query for each shard of `table` in which it may match.
    #[inline]
    pub(crate) fn prepare(&mut self, tree: &Tree, table: &SegmentView<'a>) -> Result<&[Prepared]> {
        self.leaves.look_up(tree, table)?;
        self.plan(tree, table, tree.is_conjunction())
    }

    /// Plans the query that was looked up last, or just the `conjunction` of its terms. All shards are
    /// planned before any runs, so that the first rows of each are on their way in the meantime.
    pub(super) fn plan(
        &mut self,
        tree: &Tree,
        table: &SegmentView<'a>,
        conjunction: bool,
    ) -> Result<&[Prepared]> {
        if self.options.strategy().0 == Strategy::Interpret {
            return self.interpret(tree, table);
        }
        let shards = self.leaves.locate(table, conjunction).map_err(|damage| table.damaged(damage))?;
        self.make_room(table);
        let density = table.segment.map_or(Tuning::default(), |segment| segment.settings().tuning).density;
        let candidates = self.options.candidates;
        let mut ready = 0;
        for number in ones(shards.into()) {
            let shard = &table.signatures.shard(number);
            let prepared = &mut self.prepared[ready];
            let context = Context { tree, leaves: &self.leaves, shard, density, candidates, conjunction };
            self.planner.plan(&context, &mut prepared.plan);
            if prepared.plan.root().is_none() {
                continue;
            }
            prepared.shard = number;
            prepared.requested = request_first(&prepared.plan, shard);
            if self.options.strategy().0 != Strategy::Precompiled {
                self.attach_code(ready, shard, table.live.is_some());
            }
            ready += 1;
        }
        Ok(&self.prepared[..ready])
    }

    #[inline]
    fn make_room(&mut self, table: &SegmentView<'_>) {
        while self.prepared.len() < table.signatures.shards().len() {
            let (plan, compiled) = Default::default();
            let kernels = self.options.kernels;
            self.prepared.push(Prepared {
                shard: 0,
                plan,
                compiled,
                requested: 0,
                interpreted: None,
                kernels,
            });
        }
    }

    fn attach_code(&mut self, position: usize, shard: &Shard<'_>, has_deletions: bool) {
        let Prepared { plan, compiled, .. } = &mut self.prepared[position];
        if self.options.strategy().0 == Strategy::CompileWhenEarned {
            if !plan.is_formula_of_whole_rows() {
                return compiled.clear();
            }
            let work = u32::try_from(plan.work()).unwrap_or(u32::MAX);
            return compiled.fill(plan, shard, has_deletions, |shape| cache::get_or_schedule(shape, work));
        }
        let mut shapes = SmallVec::<[_; 2]>::new();
        compiled.fill(plan, shard, has_deletions, |shape| {
            if !shapes.contains(shape) {
                (shapes.len() < MOST_SHAPES).then(|| shapes.push(shape.clone()))?;
            }
            cache::get_or_compile(shape).map_err(|refusal| self.refusal = Some(refusal)).ok()
        });
    }

    #[inline(never)]
    fn interpret(&mut self, tree: &Tree, table: &SegmentView<'a>) -> Result<&[Prepared]> {
        self.make_room(table);
        for (shard, prepared) in table.signatures.shards().zip(&mut self.prepared) {
            prepared.shard = shard.number;
            prepared.interpreted = Some(interpreter::evaluate(tree, table, &shard, self.options.candidates)?);
        }
        Ok(&self.prepared[..table.signatures.shards().len()])
    }
}

impl Prepared {
    /// Appends the plan, under a line that names its shard.
    pub(crate) fn describe(
        &self,
        segment: usize,
        tree: &Tree,
        table: &SegmentView<'_>,
        out: &mut String,
    ) -> fmt::Result {
        let shard = table.signatures.shard(self.shard);
        let (documents, lines) =
            (shard.documents(), shard.all_lines().map(|lines| lines.len()).sum::<usize>());
        writeln!(out, "segment {segment}, shard {} (documents: {documents}, lines: {lines})", shard.number)?;
        self.plan.describe(tree, table, &shard, out)
    }

    /// All of the shard's windows.
    #[inline]
    pub(crate) fn windows(&self, table: &SegmentView<'_>) -> Range<usize> {
        0..table.signatures.shard(self.shard).windows()
    }

    #[inline]
    pub(crate) fn count(&self, table: &SegmentView<'_>, windows: Range<usize>, scratch: &mut Scratch) -> u64 {
        if let Some(known) = self.plan.known_count().filter(|_| table.live.is_none()) {
            return if windows.start == 0 { known.into() } else { 0 };
        }
        let mut count = 0;
        self.each_window(table, windows, scratch, |_, bits, lines| count += self.kernels.count(bits, lines));
        count
    }

    /// Appends `base` plus the column of each match.
    #[inline]
    pub(crate) fn list(
        &self,
        table: &SegmentView<'_>,
        windows: Range<usize>,
        base: u32,
        scratch: &mut Scratch,
        out: &mut Vec<u32>,
    ) {
        self.each_window(table, windows, scratch, |first, bits, lines| {
            self.kernels.list(bits, lines, base + first, out)
        });
    }

    /// Calls `found` with the first column and the matches of each of `windows` that may have any.
    #[inline]
    pub(super) fn each_window(
        &self,
        table: &SegmentView<'_>,
        windows: Range<usize>,
        scratch: &mut Scratch,
        mut found: impl FnMut(u32, &Window, LineMask),
    ) {
        let shard = table.signatures.shard(self.shard);
        let found = |window: usize, bits: &Window, lines| {
            found(shard.layout.first_column + (window * WINDOW_COLUMNS) as u32, bits, lines);
        };
        match &self.interpreted {
            Some(words) => replay(words, windows, found),
            None => Run {
                plan: &self.plan,
                compiled: &self.compiled,
                table,
                shard: &shard,
                kernels: self.kernels,
            }
            .each_window(windows, self.requested, scratch, found),
        }
    }
}

#[inline(never)]
fn replay(words: &[u64], windows: Range<usize>, mut found: impl FnMut(usize, &Window, LineMask)) {
    for (window, words) in words.chunks(WINDOW_COLUMNS / 64).enumerate().take(windows.end).skip(windows.start)
    {
        let mut bits: Window = [Line::ZERO; _];
        bytemuck::cast_slice_mut(&mut bits)[..words.len()].copy_from_slice(words);
        found(window, &bits, LineMask::first(words.len().div_ceil(LINE_WORDS)));
    }
}
