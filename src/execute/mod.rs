//! Runs a plan over one shard.
//!
//! The plan's leading conjuncts, as many as are rows and fit one function, are its *formula*. Generated
//! code matches that. The precompiled kernels take the rest, such as a phrase to verify, and all of the
//! plan where there is no code.

mod engine;
mod evaluate;
mod formula;
mod prefetch;
mod prepare;
mod scratch;

use std::ops::Range;

pub use self::engine::Engine;
use self::engine::NoCode;
pub(crate) use self::engine::{Engines, Ran};
use self::evaluate::Evaluator;
pub(crate) use self::prepare::{Prepared, Preparer};
pub(crate) use self::scratch::Scratch;
use crate::codegen::{Output, Shape};
use crate::kernel::Kernels;
use crate::plan::{Plan, StepId, Tally};
use crate::query::Tree;
use crate::rows::Shard;
use crate::rows::geometry::{
    LINE_WORDS, Line, LineMask, REGION_COLUMNS, REGION_LINES, REGION_WINDOWS, WINDOW_COLUMNS, WINDOW_LINES,
    Window,
};
use crate::segment::SegmentView;

/// Some regions of one shard, and the query to run over them.
#[derive(Clone)]
pub(crate) struct Job<'a> {
    pub(crate) prepared: &'a Prepared,
    pub(crate) view: &'a SegmentView<'a>,
    pub(crate) engines: &'a Engines,
    pub(crate) shard: Shard<'a>,
    pub(crate) regions: Range<usize>,
}

/// Some matches: the set bits in the `lines` of `bits`.
pub(crate) struct FoundLines<'a> {
    /// The number of the first bit, as a `DocId` has it.
    pub(crate) first: u32,
    pub(crate) bits: &'a [Line],
    pub(crate) lines: &'a [u16],
}

type Visit<'v> = &'v mut dyn FnMut(FoundLines<'_>);

/// Where matches go: to `visit` if there is one, and otherwise into `count`.
struct Sink<'v> {
    visit: Option<Visit<'v>>,
    count: u64,
    /// The number of the shard's first document.
    first: u32,
}

impl<'a> Job<'a> {
    /// The job for a whole shard.
    #[inline]
    pub(crate) fn new(prepared: &'a Prepared, view: &'a SegmentView<'a>, engines: &'a Engines) -> Self {
        let shard = view.rows.shard(prepared.shard);
        Job { prepared, view, engines, shard, regions: 0..shard.regions() }
    }

    /// About how many cache lines it takes to list the whole shard's matches.
    pub(crate) fn work(&self) -> usize {
        self.plan().work(self.plan().conjuncts(), &self.shard)
    }

    /// The job's share of the count. The shares of a shard add up to its matches, but one may be negative.
    #[inline]
    pub(crate) fn count(&self, scratch: &mut Scratch) -> i64 {
        let Some(Tally { known, less }) = self.tally() else {
            return self.run(self.plan().conjuncts(), scratch, None) as i64;
        };
        let known = if self.regions.start == 0 { known } else { 0 };
        known as i64 - less.map_or(0, |pair| self.run(&pair, scratch, None)) as i64
    }

    /// Appends the number of each match.
    #[inline]
    pub(crate) fn list(&self, scratch: &mut Scratch, out: &mut Vec<u32>) {
        self.visit(scratch, &mut |found| self.kernels().list(found.bits, found.lines, found.first, out));
    }

    /// Calls `visit` with all the matches, in ascending order.
    #[inline]
    pub(crate) fn visit(&self, scratch: &mut Scratch, visit: Visit<'_>) {
        self.run(self.plan().conjuncts(), scratch, Some(visit));
    }

    /// The shapes of the code that lists and counts, where they take any.
    pub(crate) fn shapes(&self, scratch: &mut Scratch) -> [Option<Shape>; 2] {
        let mut shape = |conjuncts: &[StepId], output| {
            let (formula, rest) = self.split(conjuncts)?;
            Some(self.with_arguments(formula, rest, output, &mut scratch.workspace, |arguments| {
                *arguments.shape()
            }))
        };
        let listing = shape(self.plan().conjuncts(), Output::Lines);
        match self.tally() {
            Some(Tally { less, .. }) => [listing, less.and_then(|pair| shape(&pair, Output::Count))],
            None => [listing, shape(self.plan().conjuncts(), Output::Count)],
        }
    }

    #[inline]
    pub(crate) fn tally(&self) -> Option<Tally> {
        let is_planned = self.view.live.is_none() && self.prepared.interpreted.is_none();
        is_planned.then(|| self.plan().tally(self.shard.layout.documents))?
    }

    /// The plan, under a line that names its shard.
    pub(crate) fn describe(&self, tree: &Tree) -> String {
        let (Prepared { segment, shard, .. }, documents) = (self.prepared, self.shard.documents());
        let mut text = format!(
            "segment {segment}, shard {shard} (documents: {documents}, lines: {})\n",
            self.shard.lines()
        );
        if self.prepared.interpreted.is_none() {
            self.plan().describe(tree, self.view, &self.shard, &mut text).expect("a string takes any text");
        }
        text
    }

    /// Visits the matches of the AND of `conjuncts`, or with nothing to visit them returns their count.
    fn run(&self, conjuncts: &[StepId], scratch: &mut Scratch, visit: Option<Visit<'_>>) -> u64 {
        let Scratch { workspace, buffers, trace } = scratch;
        let output = if visit.is_some() { Output::Lines } else { Output::Count };
        let mut sink = Sink { visit, count: 0, first: self.view.base + self.shard.layout.first_column };
        let generated = self.with_code(conjuncts, output, workspace, |code, arguments, rest| {
            let traced = trace.as_mut().and_then(|trace| trace.start(code, arguments, rest));
            let (code, regions) = (traced.as_deref().unwrap_or(code), self.regions.clone());
            match (rest, output) {
                ([], Output::Count) => sink.count = code.count(arguments, regions),
                _ => code.each_region(arguments, regions, |region, bits, lines| match rest {
                    [] => sink.lines(region * REGION_COLUMNS, bits, lines),
                    _ => {
                        Evaluator::new(self, buffers, trace).after_code(rest, region, bits, lines, &mut sink)
                    }
                }),
            }
            if let Some(trace) = trace {
                trace.finish(arguments.visits());
            }
        });
        if let Err(reason) = generated {
            self.run_without_code(conjuncts, reason, scratch, &mut sink);
        }
        sink.count
    }

    #[inline(never)]
    fn run_without_code(
        &self,
        conjuncts: &[StepId],
        reason: NoCode,
        scratch: &mut Scratch,
        sink: &mut Sink<'_>,
    ) {
        let ran = if let Some(words) = &self.prepared.interpreted {
            let windows = words.chunks(WINDOW_COLUMNS / 64).enumerate();
            for (window, words) in windows.filter(|(at, _)| self.regions.contains(&(at / REGION_WINDOWS))) {
                let mut bits = vec![Line::ZERO; WINDOW_LINES];
                bytemuck::cast_slice_mut(&mut bits)[..words.len()].copy_from_slice(words);
                sink.window(
                    self.kernels(),
                    window,
                    &bytemuck::cast_slice(&bits)[0],
                    LineMask::first(words.len().div_ceil(LINE_WORDS)),
                );
            }
            Ran::Interpreter
        } else {
            let mut evaluator = Evaluator::new(self, &mut scratch.buffers, &mut scratch.trace);
            for region in self.regions.clone() {
                let live = self.view.live_row(&self.shard).map(|live| &live[region * REGION_LINES..]);
                evaluator.region(conjuncts, region, self.shard.lines_in(region), live, sink);
            }
            Ran::Kernels(self.engines.level, reason)
        };
        if let Some(trace) = &mut scratch.trace {
            trace.ran = Some(ran);
        }
    }

    #[inline]
    fn plan(&self) -> &'a Plan {
        &self.prepared.plan
    }

    #[inline]
    fn kernels(&self) -> &'static Kernels {
        Kernels::at(self.engines.level)
    }
}

impl Sink<'_> {
    /// Takes matches that are to be visited, given the column of their first bit in the shard.
    #[inline]
    fn lines(&mut self, column: usize, bits: &[Line], lines: &[u16]) {
        if let Some(visit) = &mut self.visit {
            visit(FoundLines { first: self.first + column as u32, bits, lines });
        }
    }

    #[inline]
    fn window(&mut self, kernels: &Kernels, window: usize, bits: &Window, lines: LineMask) {
        match self.visit {
            None => self.count += kernels.count(bits, lines),
            Some(_) => self.lines(window * WINDOW_COLUMNS, bits, lines.list(&mut [0; _])),
        }
    }
}
