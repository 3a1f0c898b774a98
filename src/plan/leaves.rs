//! Looks a query's terms, phrases and ids up in a segment, once for all of its shards.

use std::collections::HashMap;
use std::sync::Arc;

use smallvec::SmallVec;

use crate::error::{Damage, Result};
use crate::geometry::Column;
use crate::query::{Node, NodeId, Tree};
use crate::segment::Phrase;
use crate::signature::{Probe, TermRecord};
use crate::table::Table;

/// Look-ups in flight at once.
const BATCH: usize = 8;

#[derive(Default)]
pub(crate) struct Leaves<'a> {
    /// By the term's index in the tree.
    terms: Vec<Option<TermRecord<'a>>>,
    /// By the index of the phrase's first term.
    pub(super) phrases: HashMap<usize, Arc<Phrase>>,
    pub(super) ids: HashMap<String, Column>,
    /// A bit for each shard in which the query may match.
    pub(crate) shards: u32,
}

impl<'a> Leaves<'a> {
    #[inline]
    pub(crate) fn look_up(&mut self, tree: &Tree, table: &Table<'a>) -> Result<()> {
        self.shards = ((1_u64 << table.signatures.shards().len()) - 1) as u32;
        self.look_up_terms(tree, table).map_err(|damage| table.damaged(damage))?;
        if tree.is_conjunction() {
            self.shards =
                self.terms.iter().fold(self.shards, |all, term| all & term.map_or(0, |term| term.shards));
        } else if tree.has_phrase_or_id() {
            self.look_up_others(tree, table)?;
        }
        Ok(())
    }

    #[inline]
    pub(crate) fn term(&self, term: usize) -> Option<&TermRecord<'a>> {
        self.terms[term].as_ref()
    }

    /// Takes each step for several terms before the next, so that their cache misses overlap.
    #[inline]
    fn look_up_terms(&mut self, tree: &Tree, table: &Table<'a>) -> Result<(), Damage> {
        self.terms.clear();
        let dictionary = table.signatures.terms();
        for first in (0..tree.term_count()).step_by(BATCH) {
            let batch = first..tree.term_count().min(first + BATCH);
            let mut probes = SmallVec::<[Probe; BATCH]>::new();
            probes.extend(batch.clone().map(|term| dictionary.probe(tree.term(term).token.as_bytes())));
            probes.iter().for_each(|&probe| dictionary.advance(probe));
            for (term, &probe) in batch.map(|term| tree.term(term)).zip(&probes) {
                self.terms.push(match term.field {
                    None => dictionary.find(probe, term.token.as_bytes())?,
                    Some(_) => table.find_term(term)?,
                });
            }
        }
        Ok(())
    }

    fn look_up_others(&mut self, tree: &Tree, table: &Table<'a>) -> Result<()> {
        self.phrases.clear();
        self.ids.clear();
        for (leaf, _) in each_leaf(tree) {
            match leaf {
                Node::Phrase(terms) => {
                    let found = table.find_phrase(terms.clone().map(|term| tree.term(term)))?;
                    self.phrases.extend(found.map(|phrase| (terms.start, Arc::new(phrase))));
                }
                Node::Id(id) => self.ids.extend(table.find_id(id)?.map(|column| (id.to_owned(), column))),
                _ => {}
            }
        }
        Ok(())
    }
}

/// The tree's leaves, each with whether it is under an odd number of NOTs.
pub(crate) fn each_leaf(tree: &Tree) -> impl Iterator<Item = (Node<'_>, bool)> {
    let mut pending: SmallVec<[(NodeId, bool); 16]> = smallvec::smallvec![(tree.root(), false)];
    std::iter::from_fn(move || {
        loop {
            let (node, negated) = pending.pop()?;
            match tree.node(node) {
                Node::And(children) | Node::Or(children) => {
                    pending.extend(children.map(|child| (child, negated)))
                }
                Node::Not(child) => pending.push((child, !negated)),
                leaf => return Some((leaf, negated)),
            }
        }
    })
}
