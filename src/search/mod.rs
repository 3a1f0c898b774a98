//! The calls that search an index.

mod explain;
mod highlight;
mod jobs;
mod matcher;
mod notes;
mod options;
mod ordered;
mod parallel;
mod searcher;

use std::ops::Range;

pub use explain::Explanation;
pub use matcher::{Matcher, Uncompared};
pub use options::SearchOptions;
pub use ordered::Matches;
pub use searcher::Searcher;

use crate::error::{Error, Result};
pub use crate::execute::Engine;
use crate::index::{Index, Part};
use crate::query::{self, AsQuery, FieldContents, Node, QueryError, Schema, Tree};
use crate::rank::Scored;

/// Queries of a batch that a thread takes at a time.
const BATCH_CHUNK: usize = 128;
const RANKED_CHUNK: usize = 8;

impl Index {
    /// Compiles a query to native code, and returns the fastest matcher that there is for it.
    ///
    /// Code is cached by the shape of the plan, so only the first query of a shape waits for Cranelift.
    /// Where no code can be generated, the matcher runs on the precompiled kernels instead.
    ///
    /// ```
    /// use funneljit::{Document, Index};
    ///
    /// let index = Index::from_documents([
    ///     Document::new("a").text("body", "rows of higher rank"),
    ///     Document::new("b").text("body", "one row, any rank, no cluster"),
    /// ])?;
    /// let matcher = index.compile("rank (row | rows) -cluster")?;
    /// assert_eq!(matcher.count(), 1);
    /// assert_eq!(index.id(matcher.first(1)[0])?, "a");
    /// # Ok::<(), funneljit::Error>(())
    /// ```
    pub fn compile(&self, query: impl AsQuery) -> Result<Matcher> {
        self.matcher(query, &SearchOptions::new().engine(Engine::Jit))
    }

    /// The one-off form of [`Index::compile`]. It never waits for the compiler, and a matcher that is
    /// run often moves to generated code by itself.
    ///
    /// ```
    /// use funneljit::{Document, Index};
    ///
    /// let index = Index::from_documents([Document::new("a").text("body", "early exit")])?;
    /// for found in index.search("\"early exit\"")?.iter() {
    ///     assert_eq!(index.id(found)?, "a");
    /// }
    /// # Ok::<(), funneljit::Error>(())
    /// ```
    pub fn search(&self, query: impl AsQuery) -> Result<Matcher> {
        self.matcher(query, &SearchOptions::new())
    }

    /// As [`Index::search`], with a choice of engine, dialect and the rest.
    pub fn matcher(&self, query: impl AsQuery, options: &SearchOptions) -> Result<Matcher> {
        Matcher::new(self, &query, options)
    }

    /// Answers many queries on one thread, one after another.
    pub fn searcher(&self, options: &SearchOptions) -> Searcher<'_> {
        Searcher::new(self, options)
    }

    /// Counts each query's matches, sharing the queries out among the threads that `options` allows.
    pub fn count_batch(&self, queries: &[impl AsQuery + Sync], options: &SearchOptions) -> Vec<Result<u64>> {
        self.answer_each(queries, BATCH_CHUNK, options, |searcher, query| searcher.count(query))
    }

    /// Each query's [`Matcher::top`], sharing the queries out among the threads that `options` allows.
    pub fn top_batch(
        &self,
        queries: &[impl AsQuery + Sync],
        k: usize,
        options: &SearchOptions,
    ) -> Vec<Result<Vec<Scored>>> {
        self.answer_each(queries, RANKED_CHUNK, options, |searcher, query| searcher.top(query, k))
    }

    fn answer_each<Q: Sync, T: Send>(
        &self,
        queries: &[Q],
        chunk: usize,
        options: &SearchOptions,
        answer: impl Fn(&mut Searcher<'_>, &Q) -> T + Sync,
    ) -> Vec<T> {
        let (chunks, threads): (Vec<_>, _) =
            (queries.chunks(chunk).collect(), parallel::thread_count(options.threads));
        let answer_chunk = |searcher: &mut Searcher<'_>, chunk: &&[Q]| -> Vec<T> {
            chunk.iter().map(|query| answer(searcher, query)).collect()
        };
        let mut answers = Vec::with_capacity(queries.len());
        parallel::map(threads, &chunks, || self.searcher(options), answer_chunk)
            .into_iter()
            .for_each(|chunk| answers.extend(chunk));
        answers
    }

    /// Parses a query, and refuses one that this index cannot answer exactly.
    #[inline]
    pub(crate) fn read_query(
        &self,
        query: &impl AsQuery,
        options: &SearchOptions,
        tree: &mut Tree,
    ) -> Result<()> {
        self.read_tree(query, options, tree)?;
        if options.candidates || self.can_be_exact(tree) {
            return Ok(());
        }
        self.read_without_store(query, options, tree)
    }

    #[inline]
    fn read_tree(
        &self,
        query: &impl AsQuery,
        options: &SearchOptions,
        tree: &mut Tree,
    ) -> Result<(), QueryError> {
        let contents = &|field: &str| self.contents_of(field);
        query::read(
            query,
            tree,
            options.dialect,
            Schema { tokenizer: self.tokenizer(), fields: Some(self.field_set()), contents },
        )
    }

    fn contents_of(&self, field: &str) -> Option<FieldContents> {
        // A partition that stands alone cannot tell that the others have nothing to compare.
        let mut all = FieldContents { scalars: [self.whole().is_none(); 2], ..FieldContents::default() };
        for part in self.whole().unwrap_or(self).parts() {
            part.segment.knows_scalars().then(|| part.segment.add_contents(field, &mut all))?;
        }
        Some(all)
    }

    /// `done✅` is one word to the first revision of the tokenizer, so the second must not refuse it.
    #[cold]
    fn read_without_store(
        &self,
        query: &impl AsQuery,
        options: &SearchOptions,
        tree: &mut Tree,
    ) -> Result<()> {
        tree.loosens_emoji = true;
        let outcome = self.read_tree(query, options, tree);
        tree.loosens_emoji = false;
        outcome?;
        if self.can_be_exact(tree) { Ok(()) } else { Err(Error::NoStore) }
    }

    #[inline]
    fn can_be_exact(&self, tree: &Tree) -> bool {
        self.has_store()
            || !tree.needs_more_than_terms()
            || !tree.leaves().any(|(leaf, _)| matches!(leaf, Node::Phrase(terms) if !tree.is_implied(terms.start) || self.may_hold(tree, terms.clone())))
    }

    /// Whether some segment has all of these terms.
    fn may_hold(&self, tree: &Tree, terms: Range<usize>) -> bool {
        let has = |part: &Part, term| !matches!(part.view().find_term(tree.term(term)), Ok(None));
        self.parts().iter().any(|part| terms.clone().all(|term| has(part, term)))
    }
}
