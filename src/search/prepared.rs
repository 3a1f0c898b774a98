//! A query made ready for one shard, on whichever engine.

use std::fmt::{self, Write};
use std::ops::Range;
use std::sync::Arc;

use super::SearchOptions;
use super::options::Strategy;
use crate::codegen::{self, CodegenError, CpuLevel, cache};
use crate::error::Result;
use crate::execute::{Compiled, Run, Scratch};
use crate::geometry::{LINE_WORDS, Line, LineMask, WINDOW_COLUMNS, Window, ones};
use crate::interpreter;
use crate::kernel::Kernels;
use crate::plan::{Context, Leaves, Plan, Planner};
use crate::query::Tree;
use crate::signature::Shard;
use crate::table::Table;
use crate::treatment::Tuning;

#[derive(Clone)]
pub(crate) struct Prepared {
    pub(crate) shard: usize,
    pub(crate) plan: Plan,
    pub(crate) compiled: Compiled,
    /// The interpreter's answer, which stands in for the plan.
    interpreted: Option<Vec<u64>>,
    kernels: &'static Kernels,
}

/// Prepares queries, reusing its buffers.
pub(crate) struct Preparer<'a> {
    pub(super) options: SearchOptions,
    pub(super) leaves: Leaves<'a>,
    pub(super) planner: Planner<'a>,
    prepared: Prepared,
    /// Why code that was asked for could not be had.
    pub(crate) refusal: Option<CodegenError>,
}

impl<'a> Preparer<'a> {
    pub(crate) fn new(options: &SearchOptions) -> Self {
        let (plan, compiled) = Default::default();
        Preparer {
            options: options.clone(),
            leaves: Leaves::default(),
            planner: Planner::default(),
            prepared: Prepared { shard: 0, plan, compiled, interpreted: None, kernels: options.kernels },
            refusal: None,
        }
    }

    /// Calls `ready` for each shard of `table` in which the query may match.
    #[inline]
    pub(crate) fn each_shard(
        &mut self,
        tree: &Tree,
        table: &Table<'a>,
        mut ready: impl FnMut(&Prepared),
    ) -> Result<()> {
        if self.options.strategy().0 == Strategy::Interpret {
            return self.interpret(tree, table, &mut ready);
        }
        self.leaves.look_up(tree, table)?;
        for shard in ones(self.leaves.shards.into()) {
            if let Some(prepared) = self.prepare(tree, table, shard, None)? {
                ready(prepared);
            }
        }
        Ok(())
    }

    /// Plans the looked-up query, or just the AND of a `pair` of its terms, unless that cannot match.
    #[inline]
    pub(super) fn prepare(
        &mut self,
        tree: &Tree,
        table: &Table<'a>,
        shard: usize,
        pair: Option<[usize; 2]>,
    ) -> Result<Option<&Prepared>> {
        let shard = table.signatures.shard(shard);
        let density = table.segment.map_or(Tuning::default(), |segment| segment.settings().tuning).density;
        let context = Context {
            tree,
            leaves: &self.leaves,
            shard: &shard,
            density,
            candidates: self.options.candidates,
        };
        let planned = match pair {
            Some(pair) => self.planner.plan_conjunction(&context, pair.into_iter(), &mut self.prepared.plan),
            None => self.planner.plan(&context, &mut self.prepared.plan),
        };
        planned.map_err(|damage| table.damaged(damage))?;
        if self.prepared.plan.root().is_none() {
            return Ok(None);
        }
        self.prepared.shard = shard.number;
        if self.options.strategy().0 != Strategy::Precompiled {
            self.attach_code(&shard, table.live.is_some());
        }
        Ok(Some(&self.prepared))
    }

    fn attach_code(&mut self, shard: &Shard<'_>, has_deletions: bool) {
        let Prepared { plan, compiled, .. } = &mut self.prepared;
        if self.options.strategy().0 == Strategy::CompileWhenEarned {
            let work = u32::try_from(plan.work()).unwrap_or(u32::MAX);
            return compiled.fill(plan, shard, has_deletions, |shape| cache::get_or_schedule(shape, work));
        }
        // Compile time is bounded whatever the query: steps of further shapes run precompiled.
        const MOST_SHAPES: usize = 32;
        let mut shapes = smallvec::SmallVec::<[_; 2]>::new();
        compiled.fill(plan, shard, has_deletions, |shape| {
            if !shapes.contains(shape) {
                (shapes.len() < MOST_SHAPES).then(|| shapes.push(shape.clone()))?;
            }
            let code = match self.options.cpu {
                CpuLevel::Host => cache::get_or_compile(shape),
                lower => codegen::compile(shape, lower).map(Arc::new),
            };
            code.map_err(|refusal| self.refusal = Some(refusal)).ok()
        });
    }

    #[inline(never)]
    fn interpret(&mut self, tree: &Tree, table: &Table<'a>, ready: &mut dyn FnMut(&Prepared)) -> Result<()> {
        for shard in table.signatures.shards() {
            self.prepared.shard = shard.number;
            self.prepared.interpreted =
                Some(interpreter::evaluate(tree, table, &shard, self.options.candidates)?);
            ready(&self.prepared);
        }
        Ok(())
    }
}

impl Prepared {
    /// Appends the plan, under a line that names its shard.
    pub(crate) fn describe(
        &self,
        segment: usize,
        tree: &Tree,
        table: &Table<'_>,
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
    pub(crate) fn windows(&self, table: &Table<'_>) -> Range<usize> {
        0..table.signatures.shard(self.shard).windows()
    }

    #[inline]
    pub(crate) fn count(&self, table: &Table<'_>, windows: Range<usize>, scratch: &mut Scratch) -> u64 {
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
        table: &Table<'_>,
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
        table: &Table<'_>,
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
            .each_window(windows, scratch, found),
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
