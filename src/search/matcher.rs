//! A query bound to a snapshot, to be run any number of times.

use std::fmt;
use std::ops::Range;
use std::sync::OnceLock;

use super::highlight::Highlighter;
use super::{Explanation, Matches, Prepared, Preparer, SearchOptions, fill_with, parallel, table};
use crate::codegen::CodegenError;
use crate::error::Result;
use crate::execute::Scratch;
use crate::index::{DocId, Index, Part};
use crate::query::{AsQuery, Tree};
use crate::rows::geometry::{LINE_COLUMNS, LINE_WORDS};

/// Cache lines that a query must read before a second thread repays its start.
const WORK_PER_THREAD: usize = 1 << 17;
/// The windows of one job, when threads share a query.
const JOB_WINDOWS: usize = 4;

/// A query that is ready to run, from [`Index::compile`] or [`Index::search`].
///
/// It keeps its snapshot of the index and its code alive, and threads can share it.
#[derive(Clone)]
pub struct Matcher {
    pub(super) index: Index,
    pub(super) tree: Tree,
    pub(super) options: SearchOptions,
    /// The shards that may hold matches, each with the position of its segment.
    pub(super) shards: Vec<(usize, Prepared)>,
    pub(super) refusal: Option<CodegenError>,
    pub(super) summary_lines_read: u64,
    highlighter: OnceLock<Highlighter>,
}

/// Some windows of one shard.
struct Job<'a> {
    part: &'a Part,
    prepared: &'a Prepared,
    windows: Range<usize>,
}

impl Matcher {
    pub(super) fn new(index: &Index, query: &impl AsQuery, options: &SearchOptions) -> Result<Matcher> {
        let mut tree = Tree::default();
        index.read_query(query, options, &mut tree)?;
        Matcher::from_tree(index, tree, options)
    }

    pub(super) fn from_tree(index: &Index, tree: Tree, options: &SearchOptions) -> Result<Matcher> {
        let mut preparer = Preparer::new(options);
        let mut shards = Vec::new();
        for (position, part) in index.parts().iter().enumerate() {
            shards.extend(
                preparer.prepare(&tree, &table(part))?.iter().map(|prepared| (position, prepared.clone())),
            );
        }
        Ok(Matcher {
            index: index.clone(),
            tree,
            options: options.clone(),
            shards,
            summary_lines_read: preparer.planner.summary_lines_read(),
            refusal: preparer.refusal,
            highlighter: OnceLock::new(),
        })
    }

    /// The snapshot that the matches are in.
    pub fn index(&self) -> &Index {
        &self.index
    }

    /// The number of matches.
    pub fn count(&self) -> u64 {
        let count = |scratch: &mut Scratch, job: &Job<'_>| {
            job.prepared.count(&table(job.part), job.windows.clone(), scratch)
        };
        match self.threads() {
            1 => Scratch::with(|scratch| self.jobs(usize::MAX).map(|job| count(scratch, &job)).sum()),
            threads => parallel::map(threads, &self.shared_jobs(), Scratch::default, count).iter().sum(),
        }
    }

    /// The matches, in the order in which the documents were added. They are found as they are asked for.
    pub fn iter(&self) -> Matches<'_> {
        Matches::new(self)
    }

    /// The first `n` matches, in the order in which the documents were added.
    pub fn first(&self, n: usize) -> Vec<DocId> {
        self.iter().take(n).collect()
    }

    /// Replaces `out` with the matches, in ascending order of number. It is the fastest way to list them.
    pub fn fill(&self, out: &mut Vec<DocId>) {
        let list = |scratch: &mut Scratch, job: &Job<'_>, numbers: &mut Vec<u32>| {
            job.prepared.list(&table(job.part), job.windows.clone(), job.part.base, scratch, numbers);
        };
        let list_alone = |scratch: &mut Scratch, job: &Job<'_>| {
            let mut numbers = Vec::new();
            list(scratch, job, &mut numbers);
            numbers
        };
        fill_with(out, |numbers| match self.threads() {
            1 => Scratch::with(|scratch| self.jobs(usize::MAX).for_each(|job| list(scratch, &job, numbers))),
            threads => {
                let pieces = parallel::map(threads, &self.shared_jobs(), Scratch::default, list_alone);
                pieces.iter().for_each(|piece| numbers.extend_from_slice(piece));
            }
        });
    }

    /// Replaces `out` with a bitmap: the match numbered `n` is bit `n % 64` of word `n / 64`. Its length
    /// is the same for every query on a snapshot.
    pub fn fill_bitmap(&self, out: &mut Vec<u64>) {
        let end =
            self.index.parts().last().map_or(0, |part| part.base as usize + part.segment.columns() as usize);
        out.clear();
        out.resize(end / 64, 0);
        let out = out.as_chunks_mut::<LINE_WORDS>().0;
        Scratch::with(|scratch| {
            for Job { part, prepared, windows } in self.jobs(usize::MAX) {
                prepared.each_window(&table(part), windows, scratch, |first, bits, lines| {
                    let first = (part.base + first) as usize / LINE_COLUMNS;
                    lines.iter().for_each(|line| out[first + line] = bits[line].0);
                });
            }
        });
    }

    /// Runs the query, and tells how: the plan, the engine, and what was read and found.
    pub fn explain(&self) -> Explanation {
        Explanation::of(self)
    }

    /// The byte ranges of `text`, a value of `field`, that the query asks for. They ascend and do not
    /// overlap. Words under NOT are left out.
    pub fn highlights(&self, field: &str, text: &str) -> Vec<Range<usize>> {
        self.highlighter.get_or_init(|| Highlighter::new(&self.tree)).spans(
            self.index.tokenizer(),
            field,
            text,
        )
    }

    /// The distinct shapes of its generated code.
    pub(crate) fn shapes(&self) -> Vec<crate::codegen::Shape> {
        let mut shapes = Vec::new();
        for shape in self.shards.iter().flat_map(|(_, prepared)| prepared.compiled.shapes()) {
            if !shapes.contains(shape) {
                shapes.push(shape.clone());
            }
        }
        shapes
    }

    fn threads(&self) -> usize {
        let work = self
            .shards
            .iter()
            .fold(0, |work: usize, (_, prepared)| work.saturating_add(prepared.plan.work()));
        match work / WORK_PER_THREAD {
            0 | 1 => 1,
            useful => useful.min(self.options.thread_count()),
        }
    }

    fn shared_jobs(&self) -> Vec<Job<'_>> {
        self.jobs(JOB_WINDOWS).collect()
    }

    fn jobs(&self, most_windows: usize) -> impl Iterator<Item = Job<'_>> {
        self.shards.iter().flat_map(move |(position, prepared)| {
            let part = &self.index.parts()[*position];
            let all = prepared.windows(&table(part));
            let windows = move |start: usize| start..all.end.min(start.saturating_add(most_windows));
            all.step_by(most_windows).map(move |start| Job { part, prepared, windows: windows(start) })
        })
    }
}

impl<'a> IntoIterator for &'a Matcher {
    type Item = DocId;
    type IntoIter = Matches<'a>;

    fn into_iter(self) -> Matches<'a> {
        self.iter()
    }
}

impl fmt::Debug for Matcher {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Matcher").field("query", &self.tree.to_string()).field("index", &self.index).finish()
    }
}
