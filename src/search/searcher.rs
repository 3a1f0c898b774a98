//! Many queries on one thread, from text to result with no allocation.

use std::fmt;

use super::options::Strategy;
use super::{Preparer, SearchOptions, fill_with, table};
use crate::error::{Damage, Result};
use crate::execute::{Direct, Rarest, Scratch};
use crate::index::{DocId, Index};
use crate::query::{AsQuery, Children, Node, Tree};
use crate::rows::geometry::{LineMask, Window};
use crate::segment::SegmentView;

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
    tables: Vec<(SegmentView<'a>, u32)>,
    tree: Tree,
    runner: Runner<'a>,
}

impl<'a> Searcher<'a> {
    pub(super) fn new(index: &'a Index, options: &SearchOptions) -> Self {
        Searcher {
            index,
            tables: index.parts().iter().map(|part| (table(part), part.base)).collect(),
            tree: Tree::default(),
            runner: Runner {
                preparer: Preparer::new(options),
                direct: Direct::default(),
                scratch: Scratch::default(),
            },
        }
    }

    /// The number of matches.
    pub fn count(&mut self, query: impl AsQuery) -> Result<u64> {
        self.index.read_query(&query, &self.runner.preparer.options, &mut self.tree)?;
        self.count_tree()
    }

    /// Replaces `out` with the matches, in ascending order of number.
    pub fn fill(&mut self, query: impl AsQuery, out: &mut Vec<DocId>) -> Result<()> {
        out.clear();
        self.index.read_query(&query, &self.runner.preparer.options, &mut self.tree)?;
        self.fill_tree(out)
    }

    fn count_tree(&mut self) -> Result<u64> {
        let Searcher { tables, tree, runner, .. } = self;
        let options = &runner.preparer.options;
        let is_planned = options.strategy().0 != Strategy::Interpret;
        let shortcut = Shortcut::of(tree).filter(|_| is_planned && !options.candidates);
        let mut count = 0;
        for (table, _) in tables.iter() {
            runner.preparer.leaves.look_up(tree, table)?;
            count += match shortcut.filter(|_| table.live.is_none()) {
                Some(shortcut) => shortcut.count(tree, table, runner)?,
                None => runner.count(tree, table, tree.is_conjunction())?,
            };
        }
        Ok(count)
    }

    fn fill_tree(&mut self, out: &mut Vec<DocId>) -> Result<()> {
        let Searcher { tables, tree, runner, .. } = self;
        let kernels = runner.preparer.options.kernels;
        fill_with(out, |numbers| {
            tables.iter().try_for_each(|(table, base)| {
                runner.preparer.leaves.look_up(tree, table)?;
                runner.each_window(tree, table, tree.is_conjunction(), |first, bits, lines| {
                    kernels.list(bits, lines, base + first, numbers);
                })
            })
        })
    }
}

/// Runs the query that was looked up last, or just the `conjunction` of its terms, in one segment.
struct Runner<'a> {
    preparer: Preparer<'a>,
    direct: Direct<'a>,
    scratch: Scratch,
}

impl<'a> Runner<'a> {
    fn count(&mut self, tree: &Tree, table: &SegmentView<'a>, conjunction: bool) -> Result<u64> {
        let (kernels, mut count) = (self.preparer.options.kernels, 0);
        self.each_window(tree, table, conjunction, |_, bits, lines| count += kernels.count(bits, lines))?;
        Ok(count)
    }

    #[inline]
    fn each_window(
        &mut self,
        tree: &Tree,
        table: &SegmentView<'a>,
        conjunction: bool,
        mut found: impl FnMut(u32, &Window, LineMask),
    ) -> Result<()> {
        let Preparer { options, leaves, .. } = &self.preparer;
        if conjunction
            && matches!(options.strategy().0, Strategy::Precompiled | Strategy::CompileWhenEarned)
            && let Some(terms @ [_, _, ..]) = leaves.by_rarity().as_deref()
        {
            let query = Rarest { table, terms, kernels: options.kernels, exact: !options.candidates };
            return self
                .direct
                .each_window(&query, &mut self.scratch, found)
                .map_err(|damage| table.damaged(damage));
        }
        for prepared in self.preparer.plan(tree, table, conjunction)? {
            prepared.each_window(table, prepared.windows(table), &mut self.scratch, &mut found);
        }
        Ok(())
    }
}

impl fmt::Debug for Searcher<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Searcher").field("index", self.index).finish_non_exhaustive()
    }
}

/// A query whose count follows from its terms' counts, which the term table holds, and from that of
/// their conjunction, which skips far more than the query would.
#[derive(Clone, Copy)]
enum Shortcut {
    /// `a`
    Term,
    /// `a | b`
    Union,
    /// `a -b`, with the index of `a`.
    Difference(usize),
}

impl Shortcut {
    #[inline]
    fn of(tree: &Tree) -> Option<Shortcut> {
        let pair = |mut children: Children<'_>| {
            (children.len() == 2).then(|| Some((tree.node(children.next()?), tree.node(children.next()?))))?
        };
        match (tree.term_count(), tree.node(tree.root())) {
            (1, Node::Term(_)) => Some(Shortcut::Term),
            (2, Node::Or(children)) => {
                matches!(pair(children)?, (Node::Term(_), Node::Term(_))).then_some(Shortcut::Union)
            }
            (2, Node::And(children)) => match pair(children)? {
                (Node::Term(a), Node::Not(b)) | (Node::Not(b), Node::Term(a)) => {
                    matches!(tree.node(b), Node::Term(_)).then_some(Shortcut::Difference(a))
                }
                _ => None,
            },
            _ => None,
        }
    }

    fn count<'a>(self, tree: &Tree, table: &SegmentView<'a>, runner: &mut Runner<'a>) -> Result<u64> {
        let documents = |term| {
            let documents = runner.preparer.leaves.record(term).map_or(Ok(0), |record| record.documents());
            let fits = |&documents: &u64| documents <= table.signatures.documents().into();
            let checked = documents.and_then(|documents| {
                Some(documents).filter(fits).ok_or(Damage("a term's count is too large"))
            });
            checked.map_err(|damage| table.damaged(damage))
        };
        let total = match self {
            Shortcut::Term => return documents(0),
            Shortcut::Union => documents(0)? + documents(1)?,
            Shortcut::Difference(kept) => documents(kept)?,
        };
        Ok(total.saturating_sub(runner.count(tree, table, true)?))
    }
}
