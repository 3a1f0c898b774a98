//! What a query scores by: its words with their weights, and the clauses that they count within.

use foldhash::HashMap;
use smallvec::SmallVec;

use super::{Ranker, Request};
use crate::error::{Error, Result};
use crate::execute::{Job, Scratch};
use crate::index::Part;
use crate::plan::Narrowing;
use crate::query::{Node, NodeId, Term, Tree};

/// Weights multiply up to this, so that no score overflows.
const MOST_WEIGHT: f64 = 1e100;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Bm25 {
    pub(crate) k1: f64,
    pub(crate) b: f64,
}

impl Bm25 {
    pub(crate) const USUAL: Bm25 = Bm25 { k1: 1.2, b: 0.75 };

    pub(super) fn validate(self) -> Result<()> {
        let refuse = |name, expected| Err(Error::InvalidOption { name, expected });
        match self {
            _ if !(0.0..=1e6).contains(&self.k1) => refuse("k1", "from 0 to 1000000"),
            _ if !(0.0..=1.0).contains(&self.b) => refuse("b", "from 0 to 1"),
            _ => Ok(()),
        }
    }
}

#[derive(Default)]
pub(super) struct Scoring<'q> {
    /// The weightiest first. Scores are added up in this order everywhere, so equal documents tie exactly.
    pub(super) words: Vec<Word<'q>>,
    /// Each comes after its parent.
    pub(super) guards: Vec<Guard>,
    /// Whether the query is no more than the AND of its required words.
    pub(super) is_only_words: bool,
}

/// A term that scores, however often the query has it.
#[derive(Default)]
pub(super) struct Word<'q> {
    pub(super) term: Term<'q>,
    /// One of its indexes in the tree.
    pub(super) index: usize,
    /// Every match has it.
    pub(super) is_required: bool,
    /// Every live document that has it matches.
    pub(super) is_sufficient: bool,
    /// Its weight wherever it is, and its weights where a guard holds.
    pub(super) weight: f64,
    pub(super) guarded: SmallVec<[(usize, f64); 1]>,
    pub(super) documents: u64,
    pub(super) mean_length: f64,
    pub(super) idf: f64,
    /// BM25's `k1 * (1 - b + b * length / mean length)`, as a constant and a factor of the length.
    pub(super) norm: [f64; 2],
}

/// A clause that may not match where the query does. The words in it score only where it and its parent match.
pub(super) struct Guard {
    pub(super) node: NodeId,
    pub(super) parent: Option<usize>,
}

/// What is known of a node from those above it.
#[derive(Clone, Copy)]
struct Context {
    weight: f64,
    guard: Option<usize>,
    /// It matches wherever the query and the guard do.
    is_certain: bool,
    /// The query matches wherever it does.
    is_sufficient: bool,
}

impl Word<'_> {
    /// No document gets more from it.
    pub(super) fn most(&self) -> f64 {
        self.idf * self.guarded.iter().fold(self.weight, |sum, (_, weight)| sum + weight)
    }
}

impl<'q> Scoring<'q> {
    pub(super) fn new<'a>(
        request: Request<'q, 'a>,
        ranker: &mut Ranker<'a>,
        scratch: &mut Scratch,
    ) -> Result<Self> {
        let (tree, Bm25 { k1, b }) = (request.tree, request.bm25);
        let mut walk = Walk {
            tree,
            scoring: Scoring { is_only_words: true, ..Scoring::default() },
            known: HashMap::default(),
            found: 0,
        };
        walk.node(tree.root(), Context { weight: 1.0, guard: None, is_certain: true, is_sufficient: true });

        let (mut scoring, whole) = (walk.scoring, request.index.whole().unwrap_or(request.index));
        whole.parts().iter().try_for_each(|part| scoring.count_documents(request, part, ranker, scratch))?;
        let all = whole.len() as f64;
        for word in &mut scoring.words {
            let documents = (word.documents as f64).min(all);
            word.idf = ((all - documents + 0.5) / (documents + 0.5)).ln_1p();
            word.mean_length = whole.live_length(word.term.field)? as f64 / all.max(1.0);
            // Where the mean is zero, so is every length.
            word.norm =
                [k1 * (1.0 - b), if word.mean_length > 0.0 { k1 * b / word.mean_length } else { 0.0 }];
        }
        scoring.words.sort_by(|a, b| b.most().total_cmp(&a.most()));
        Ok(scoring)
    }

    /// Adds a segment's live documents to each word's.
    fn count_documents<'a>(
        &mut self,
        request: Request<'_, 'a>,
        part: &'a Part,
        ranker: &mut Ranker<'a>,
        scratch: &mut Scratch,
    ) -> Result<()> {
        let (view, Ranker { preparer, prepared, .. }) = (part.view(), ranker);
        if view.live.is_none() {
            // The look-ups then wait for memory together.
            view.probes(request.tree)
                .collect::<SmallVec<[_; 8]>>()
                .iter_mut()
                .for_each(|probe| view.rows.terms().advance(probe));
            for word in &mut self.words {
                let documents = view
                    .find_term(word.term)
                    .and_then(|record| record.map_or(Ok(0), |record| record.entries.documents(view.rows)));
                word.documents += u64::from(documents.map_err(|damage| view.damaged(damage))?);
            }
            return Ok(());
        }
        preparer.look_up(request.tree, &view)?;
        for word in &mut self.words {
            let alone = Narrowing { all_of: vec![word.index], ..Narrowing::default() };
            for shard in view.rows.shards() {
                if preparer.narrow(request.tree, &alone, (&view, &shard), prepared)? {
                    word.documents +=
                        Job::new(prepared, &view, request.engines).count(scratch).unsigned_abs();
                }
            }
        }
        Ok(())
    }
}

struct Walk<'q> {
    tree: &'q Tree,
    scoring: Scoring<'q>,
    known: HashMap<Term<'q>, usize>,
    /// The words so far, with repeats.
    found: usize,
}

impl Walk<'_> {
    fn node(&mut self, id: NodeId, context: Context) {
        let node = self.tree.node(id);
        let is_part_of_and =
            matches!(node, Node::Term(_) | Node::And(_) | Node::Weighted(..) | Node::Optional(_));
        self.scoring.is_only_words &= is_part_of_and || !context.is_certain || context.guard.is_some();
        match node {
            Node::Term(term) => self.word(term, context),
            Node::Weighted(child, weight) => {
                self.node(child, Context { weight: (context.weight * weight).min(MOST_WEIGHT), ..context });
            }
            Node::Optional(child) => {
                self.node(child, Context { is_certain: false, is_sufficient: false, ..context })
            }
            // A word under it that matches makes it match, so it needs no guard.
            Node::Or(children) => {
                children.for_each(|child| self.node(child, Context { is_certain: false, ..context }))
            }
            Node::And(_) | Node::Phrase(_) | Node::AtLeast(..) | Node::Spelled(..) => {
                self.guarded(id, context)
            }
            Node::All | Node::Id(_) | Node::Not(_) | Node::Filter(_) => {}
        }
    }

    fn guarded(&mut self, id: NodeId, outer: Context) {
        let (guards, found) = (self.scoring.guards.len(), self.found);
        let guard = if outer.is_certain { outer.guard } else { Some(guards) };
        self.scoring.guards.extend((!outer.is_certain).then_some(Guard { node: id, parent: outer.guard }));
        let context = Context { guard, is_certain: true, is_sufficient: false, ..outer };
        match self.tree.node(id) {
            Node::Phrase(terms) => terms.for_each(|term| self.word(term, context)),
            Node::And(children) => children.for_each(|child| self.node(child, context)),
            Node::AtLeast(_, children) => {
                children.for_each(|child| self.node(child, Context { is_certain: false, ..context }))
            }
            // Of the nodes that spell out a form, only the optional ones score.
            Node::Spelled(child, _) if let Node::And(children) = self.tree.node(child) => {
                for child in children.filter(|&child| matches!(self.tree.node(child), Node::Optional(_))) {
                    self.node(child, context);
                }
            }
            _ => {}
        }
        if self.found == found {
            self.scoring.guards.truncate(guards);
        }
    }

    #[inline(never)]
    fn word(&mut self, index: usize, context: Context) {
        let (term, words) = (self.tree.term(index), &mut self.scoring.words);
        let position = *self.known.entry(term).or_insert_with(|| {
            words.push(Word { term, index, ..Word::default() });
            words.len() - 1
        });
        let word = &mut words[position];
        word.is_required |= context.is_certain && context.guard.is_none();
        word.is_sufficient |= context.is_sufficient;
        match context.guard {
            Some(guard) => word.guarded.push((guard, context.weight)),
            None => word.weight += context.weight,
        }
        self.found += 1;
    }
}
