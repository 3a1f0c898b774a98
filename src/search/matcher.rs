//! A query bound to a snapshot, to be run any number of times.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::ops::Range;
use std::sync::OnceLock;

use smallvec::SmallVec;

use super::highlight::Highlighter;
use super::jobs::Jobs;
use super::{Engine, Explanation, Matches, SearchOptions};
use crate::codegen::{Code, cache};
use crate::error::Result;
use crate::execute::{FoundLines, Prepared, Preparer, Scratch};
use crate::index::{DocId, Index, Part};
use crate::query::{AsQuery, Filter, Tree};
use crate::rank::{Effort, Features, Ranker, Request, Scored};
use crate::rows::geometry::{LINE_COLUMNS, LINE_WORDS};

/// A query that is ready to run, from [`Index::compile`] or [`Index::search`].
///
/// It keeps its snapshot of the index and its code alive, and threads can share it.
#[derive(Clone)]
pub struct Matcher {
    pub(super) index: Index,
    pub(super) tree: Tree,
    pub(super) options: SearchOptions,
    /// The shards that may hold matches.
    pub(super) shards: Vec<Prepared>,
    highlighter: OnceLock<Highlighter>,
}

/// A field that a query compares with a range, in which some documents have nothing to compare.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Uncompared {
    /// The field's name, folded.
    pub field: String,
    /// The documents that have the field, but no number or time of the range's kind in it.
    pub documents: u64,
}

impl Matcher {
    pub(super) fn new(index: &Index, query: &impl AsQuery, options: &SearchOptions) -> Result<Matcher> {
        let mut tree = Tree::default();
        index.read_query(query, options, &mut tree)?;
        Matcher::from_tree(index, tree, options)
    }

    pub(super) fn from_tree(index: &Index, tree: Tree, options: &SearchOptions) -> Result<Matcher> {
        let views: SmallVec<[_; 4]> = index.parts().iter().map(Part::view).collect();
        let mut preparer = Preparer::default();
        preparer.prepare(&tree, &views, &options.engines, options.candidates)?;
        let (index, options, shards) = (index.clone(), options.clone(), preparer.into_prepared());
        let mut matcher = Matcher { index, tree, options, shards, highlighter: OnceLock::new() };
        if matcher.options.engines.asked == Engine::Jit {
            matcher.options.engines.kept = matcher.compile();
        }
        Ok(matcher)
    }

    /// All the code that counting and listing take. Where one is refused, the kernels stand in.
    fn compile(&self) -> Vec<Code> {
        let mut kept: Vec<Code> = Vec::new();
        self.with_jobs(|jobs| {
            for shape in jobs.iter().flat_map(|job| Scratch::with(|scratch| job.shapes(scratch))).flatten() {
                if kept.iter().all(|code| *code.shape() != shape) {
                    kept.extend(cache::get_or_compile(&shape).map(|code| Code::clone(&code)));
                }
            }
        });
        kept
    }

    #[inline]
    pub(super) fn with_jobs<T>(&self, run: impl FnOnce(Jobs<'_>) -> T) -> T {
        let views: SmallVec<[_; 4]> = self.index.parts().iter().map(Part::view).collect();
        let SearchOptions { engines, threads, .. } = &self.options;
        run(Jobs { shards: &self.shards, views: &views, engines, threads: *threads })
    }

    /// The snapshot that the matches are in.
    pub fn index(&self) -> &Index {
        &self.index
    }

    /// The number of matches.
    pub fn count(&self) -> u64 {
        self.with_jobs(|jobs| Scratch::with(|scratch| jobs.count(scratch)))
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
        self.with_jobs(|jobs| Scratch::with(|scratch| jobs.fill(scratch, out)));
    }

    /// Replaces `out` with a bitmap: the match numbered `n` is bit `n % 64` of word `n / 64`. Its length
    /// is the same for every query on a snapshot.
    pub fn fill_bitmap(&self, out: &mut Vec<u64>) {
        let end =
            self.index.parts().last().map_or(0, |part| part.base as usize + part.segment.columns() as usize);
        out.clear();
        out.resize(end / 64, 0);
        let out = out.as_chunks_mut::<LINE_WORDS>().0;
        let mut copy = |found: FoundLines<'_>| {
            for line in found.lines.iter().copied().map(usize::from) {
                out[found.first as usize / LINE_COLUMNS + line] = found.bits[line].0;
            }
        };
        self.with_jobs(|jobs| {
            Scratch::with(|scratch| jobs.iter().for_each(|job| job.visit(scratch, &mut copy)))
        });
    }

    /// The `k` best matches by BM25, best first. Of equal scores, the document that was added first wins.
    ///
    /// ```
    /// use funneljit::{Document, Index};
    ///
    /// let index = Index::from_documents([
    ///     Document::new("a").text("body", "rows and columns"),
    ///     Document::new("b").text("body", "rows of rows"),
    /// ])?;
    /// let best = index.search("rows")?.top(10)?;
    /// assert_eq!(index.id(best[0].document)?, "b");
    /// assert!(best[0].score > best[1].score);
    /// # Ok::<(), funneljit::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::CannotRank`](crate::Error::CannotRank) if the index has no store, or has not been upgraded from format 1.
    pub fn top(&self, k: usize) -> Result<Vec<Scored>> {
        self.rank(k, None).map(|(best, _)| best)
    }

    /// As [`Matcher::top`], by a score of the caller's. It is called once for every match, in no set order.
    /// NaN counts as minus infinity.
    ///
    /// ```
    /// use funneljit::{Document, Index};
    ///
    /// let index = Index::from_documents([Document::new("a").text("body", "rows of rows")])?;
    /// let best = index.search("rows")?.top_by(1, |found| f64::from(found.words[0].frequency))?;
    /// assert_eq!(best[0].score, 2.0);
    /// # Ok::<(), funneljit::Error>(())
    /// ```
    pub fn top_by(&self, k: usize, mut score: impl FnMut(&Features<'_>) -> f64) -> Result<Vec<Scored>> {
        self.rank(k, Some(&mut score)).map(|(best, _)| best)
    }

    fn rank(
        &self,
        k: usize,
        custom: Option<&mut dyn FnMut(&Features<'_>) -> f64>,
    ) -> Result<(Vec<Scored>, Effort)> {
        let (SearchOptions { engines, bm25, .. }, mut ranker) = (&self.options, Ranker::default());
        let request = Request { index: &self.index, tree: &self.tree, engines, bm25: *bm25, k };
        Scratch::with(|scratch| ranker.top(request, custom, scratch)).map(|best| (best, ranker.effort))
    }

    /// The same query, among only these documents of its snapshot. Their scores stay as they were.
    ///
    /// ```
    /// use funneljit::{Document, Index};
    ///
    /// let index = Index::from_documents(["a", "b"].map(|id| Document::new(id).text("body", "rows")))?;
    /// assert_eq!(index.search("rows")?.within(index.find("b")?)?.count(), 1);
    /// # Ok::<(), funneljit::Error>(())
    /// ```
    pub fn within(&self, documents: impl IntoIterator<Item = DocId>) -> Result<Matcher> {
        let (mut numbers, mut tree): (Vec<u32>, _) =
            (documents.into_iter().map(DocId::get).collect(), self.tree.clone());
        numbers.sort_unstable();
        tree.restrict(numbers.into());
        Matcher::from_tree(&self.index, tree, &self.options)
    }

    /// The documents that the query's ranges pass over, such as those with a date spelled `05/01/2024`.
    pub fn uncompared(&self) -> Result<Vec<Uncompared>> {
        let mut kinds = BTreeMap::<&str, BTreeSet<_>>::new();
        for filter in self.tree.filters() {
            if let Filter::Range { field, kind, is_written: true, .. } = filter {
                kinds.entry(field).or_default().insert(*kind);
            }
        }
        let mut all = Vec::new();
        for (field, kinds) in kinds {
            let documents = self.count_other(Tree::of_uncompared(field, kinds.into_iter()))?;
            all.extend((documents > 0).then(|| Uncompared { field: field.to_owned(), documents }));
        }
        Ok(all)
    }

    /// Counts another tree's matches in this snapshot. It runs once, so it is not worth compiling.
    pub(super) fn count_other(&self, tree: Tree) -> Result<u64> {
        Ok(Matcher::from_tree(&self.index, tree, &SearchOptions::new().engine(Engine::Kernel))?.count())
    }

    /// Runs the query, and tells how: the plan, the engine, and what was read and found.
    pub fn explain(&self) -> Explanation {
        Explanation::of(self)
    }

    /// The same, with what it takes to find the `k` best.
    pub fn explain_top(&self, k: usize) -> Result<Explanation> {
        self.rank(k, None).map(|(_, effort)| Explanation::of(self).with_ranking(effort))
    }

    /// The byte ranges of `text`, a value of `field`, that the query asks for. They ascend and do not
    /// overlap. A value that is in a range is one of them. Words under NOT are left out.
    pub fn highlights(&self, field: &str, text: &str) -> Vec<Range<usize>> {
        self.highlighter.get_or_init(|| Highlighter::new(&self.tree)).spans(
            self.index.tokenizer(),
            field,
            text,
        )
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
