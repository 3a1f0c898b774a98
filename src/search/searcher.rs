//! Many queries on one thread, from text to result with no allocation.

use std::fmt;

use super::options::Strategy;
use super::{Preparer, SearchOptions, fill_with, table};
use crate::error::Result;
use crate::execute::Scratch;
use crate::geometry::ones;
use crate::query::{AsQuery, Node, Tree};
use crate::store::{DocId, Index};
use crate::table::Table;

/// Answers one query after another, reusing its buffers. Make one for each thread.
///
/// ```
/// use funneljit::{Document, Index, SearchOptions};
///
/// let index = Index::from_documents([Document::new("a").text("body", "signal and noise")])?;
/// let mut searcher = index.searcher(&SearchOptions::new());
/// assert_eq!(searcher.count("signal noise")?, 1);
/// assert_eq!(searcher.count("signal -noise")?, 0);
/// # Ok::<(), funneljit::Error>(())
/// ```
pub struct Searcher<'a> {
    index: &'a Index,
    /// Each segment, and the number of its first column.
    tables: Vec<(Table<'a>, u32)>,
    tree: Tree,
    preparer: Preparer<'a>,
    scratch: Scratch,
}

impl<'a> Searcher<'a> {
    pub(super) fn new(index: &'a Index, options: &SearchOptions) -> Self {
        Searcher {
            index,
            tables: index.parts().iter().map(|part| (table(part), part.base)).collect(),
            tree: Tree::default(),
            preparer: Preparer::new(options),
            scratch: Scratch::default(),
        }
    }

    /// The number of matches.
    pub fn count(&mut self, query: impl AsQuery) -> Result<u64> {
        self.index.read_query(&query, &self.preparer.options, &mut self.tree)?;
        self.count_tree()
    }

    /// Replaces `out` with the matches, in ascending order of number.
    pub fn fill(&mut self, query: impl AsQuery, out: &mut Vec<DocId>) -> Result<()> {
        out.clear();
        self.index.read_query(&query, &self.preparer.options, &mut self.tree)?;
        self.fill_tree(out)
    }

    fn count_tree(&mut self) -> Result<u64> {
        let Searcher { tables, tree, preparer, scratch, .. } = self;
        let is_planned = preparer.options.strategy().0 != Strategy::Interpret;
        let pair = Pair::of(tree).filter(|_| is_planned && !preparer.options.candidates);
        let mut count = 0;
        for (table, _) in tables.iter() {
            match pair.filter(|_| table.live.is_none()) {
                Some(pair) => count += pair.count(tree, table, preparer, scratch)?,
                None => preparer.each_shard(tree, table, |prepared| {
                    count += prepared.count(table, prepared.windows(table), scratch);
                })?,
            }
        }
        Ok(count)
    }

    fn fill_tree(&mut self, out: &mut Vec<DocId>) -> Result<()> {
        let Searcher { tables, tree, preparer, scratch, .. } = self;
        fill_with(out, |numbers| {
            tables.iter().try_for_each(|(table, base)| {
                preparer.each_shard(tree, table, |prepared| {
                    prepared.list(table, prepared.windows(table), *base, scratch, numbers);
                })
            })
        })
    }
}

impl fmt::Debug for Searcher<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Searcher").field("index", self.index).finish_non_exhaustive()
    }
}

/// `a | b` or `a -b`. The term table knows how many documents each term has, so counting either takes
/// only `a b`, which skips far more.
#[derive(Clone, Copy)]
struct Pair {
    terms: [usize; 2],
    is_union: bool,
}

impl Pair {
    #[inline]
    fn of(tree: &Tree) -> Option<Pair> {
        if tree.term_count() != 2 || tree.is_conjunction() {
            return None;
        }
        let (is_union, mut children) = match tree.node(tree.root()) {
            Node::Or(children) if children.len() == 2 => (true, children),
            Node::And(children) if children.len() == 2 => (false, children),
            _ => return None,
        };
        let (a, b) = match (is_union, tree.node(children.next()?), tree.node(children.next()?)) {
            (true, Node::Term(a), b) => (a, b),
            (false, Node::Term(a), Node::Not(b)) | (false, Node::Not(b), Node::Term(a)) => (a, tree.node(b)),
            _ => return None,
        };
        if let Node::Term(b) = b { Some(Pair { terms: [a, b], is_union }) } else { None }
    }

    fn count<'a>(
        self,
        tree: &Tree,
        table: &Table<'a>,
        preparer: &mut Preparer<'a>,
        scratch: &mut Scratch,
    ) -> Result<u64> {
        preparer.leaves.look_up(tree, table)?;
        let (mut total, mut common_shards) = (0, preparer.leaves.shards);
        for (term, is_counted) in self.terms.into_iter().zip([true, self.is_union]) {
            let record = preparer.leaves.term(term);
            common_shards &= record.map_or(0, |record| record.shards);
            if let Some(record) = record.filter(|_| is_counted) {
                total += record.documents().map_err(|damage| table.damaged(damage))?;
            }
        }
        for shard in ones(common_shards.into()) {
            if let Some(both) = preparer.prepare(tree, table, shard, Some(self.terms))? {
                total = total.saturating_sub(both.count(table, both.windows(table), scratch));
            }
        }
        Ok(total)
    }
}
