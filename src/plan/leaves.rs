//! Looks a query's terms, phrases and ids up in a segment, once for all of its shards.
//!
//! A selective query spends its time waiting for memory: a slot, then a record, then summary rows. Each
//! of those steps is started for every term before any term takes the next, so the waits overlap.

use std::collections::HashMap;
use std::sync::Arc;

use smallvec::SmallVec;

use crate::error::{Damage, Result};
use crate::query::{Node, NodeId, Tree};
use crate::rows::geometry::{Column, ones};
use crate::rows::{Probe, TermEntry, TermRecord};
use crate::segment::Phrase;
use crate::segment::SegmentView;

/// Look-ups in flight at once.
const BATCH: usize = 16;

#[derive(Default)]
pub(crate) struct Leaves<'a> {
    /// By the term's index in the tree.
    records: Vec<Option<TermRecord<'a>>>,
    /// For each term and then each shard. Those of shards where the query may match have been validated.
    entries: Vec<TermEntry<'a>>,
    shards: usize,
    probes: Vec<(Probe, Option<usize>)>,
    /// By the index of the phrase's first term.
    pub(super) phrases: HashMap<usize, Arc<Phrase>>,
    pub(super) ids: HashMap<String, Column>,
}

impl<'a> Leaves<'a> {
    #[inline]
    pub(crate) fn look_up(&mut self, tree: &Tree, table: &SegmentView<'a>) -> Result<()> {
        self.look_up_terms(tree, table).map_err(|damage| table.damaged(damage))?;
        if !tree.is_conjunction() && tree.has_phrase_or_id() {
            self.look_up_others(tree, table)?;
        }
        Ok(())
    }

    /// Reads the terms' entries in the shards where the query may match, and returns a bit for each of
    /// those. A `conjunction` of all the terms can match only where they all occur.
    #[inline]
    pub(crate) fn locate(&mut self, table: &SegmentView<'a>, conjunction: bool) -> Result<u32, Damage> {
        self.shards = table.signatures.shards().len();
        let mut wanted = table.signatures.every_shard();
        if conjunction {
            wanted = self
                .records
                .iter()
                .fold(wanted, |all, record| all & record.as_ref().map_or(0, |record| record.shards));
        }
        if wanted == 0 {
            return Ok(0);
        }
        // Stale entries stay, as `entry` asks the record first.
        if self.entries.len() < self.records.len() * self.shards {
            self.entries.resize(self.records.len() * self.shards, TermEntry::default());
        }
        for (record, by_shard) in self.records.iter().zip(self.entries.chunks_exact_mut(self.shards)) {
            let Some(record) = record else { continue };
            let mut stored = record.entries();
            for number in ones(record.shards.into()) {
                let entry = stored.next_entry()?;
                if wanted >> number & 1 == 1 {
                    let shard = table.signatures.shard(number);
                    entry.validate(shard.layout)?;
                    entry.each_summary(shard.layout, |row| shard.prefetch_summary(row));
                    by_shard[number] = entry;
                }
            }
        }
        Ok(wanted)
    }

    /// All the terms, the rarest first, unless one is missing or they are too many to sort cheaply.
    #[inline]
    pub(crate) fn by_rarity(&self) -> Option<SmallVec<[&TermRecord<'a>; BATCH]>> {
        if self.records.len() > BATCH {
            return None;
        }
        let mut records = SmallVec::<[_; BATCH]>::new();
        for record in &self.records {
            records.push(record.as_ref()?);
        }
        // The builder writes the commonest terms first.
        records.sort_unstable_by_key(|record| std::cmp::Reverse(record.key.as_ptr()));
        Some(records)
    }

    #[inline]
    pub(crate) fn record(&self, term: usize) -> Option<&TermRecord<'a>> {
        self.records[term].as_ref()
    }

    #[inline(always)]
    pub(super) fn entry(&self, term: u32, shard: usize) -> Option<&TermEntry<'a>> {
        let is_there = self.record(term as usize)?.shards >> shard & 1 == 1;
        is_there.then(|| &self.entries[term as usize * self.shards + shard])
    }

    #[inline]
    fn look_up_terms(&mut self, tree: &Tree, table: &SegmentView<'a>) -> Result<(), Damage> {
        self.records.clear();
        let dictionary = table.signatures.terms();
        for first in (0..tree.term_count()).step_by(BATCH) {
            self.probes.clear();
            let batch = first..tree.term_count().min(first + BATCH);
            self.probes.extend(batch.clone().map(|term| (dictionary.probe(tree.token(term)), None)));
            for (probe, offset) in &mut self.probes {
                *offset = dictionary.advance(probe);
            }
            for (term, (probe, offset)) in batch.zip(&mut self.probes) {
                self.records.push(match tree.has_field(term) {
                    false => dictionary.finish(probe, *offset, tree.token(term))?,
                    true => table.find_term(tree.term(term))?,
                });
            }
        }
        Ok(())
    }

    fn look_up_others(&mut self, tree: &Tree, table: &SegmentView<'a>) -> Result<()> {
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
