//! Deleting the documents whose ids have come again in a later segment.
//!
//! This is done once a commit and not once a document, so a bulk build neither looks each id up in
//! every segment that it has flushed nor keeps a table of all the ids that it has seen.

use super::batch::hash_id;
use super::slot::Slot;
use crate::error::Result;
use crate::rows::geometry::Column;

/// A live document. Sorting brings equal ids together, oldest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Occurrence {
    hash: u64,
    slot: u32,
    column: Column,
}

/// Leaves each id live only in the last segment that has it. A failure part-way is harmless: what
/// was deleted had to be, and the next call does the rest.
pub(super) fn supersede(slots: &mut [Slot], budget: usize) -> Result<()> {
    let documents = |slot: &Slot| u64::from(slot.part.live_documents());
    let unresolved = slots.iter().zip(0..).filter(|(slot, _)| slot.is_unresolved);
    let look_ups: u64 = unresolved.map(|(slot, older)| documents(slot) * older).sum();
    let total: u64 = slots.iter().map(documents).sum();
    let passes = (total * size_of::<Occurrence>() as u64).div_ceil(budget as u64 / 2);
    if look_ups <= total * passes {
        by_look_up(slots)?;
    } else {
        for pass in 0..passes {
            by_sorting(slots, (total / passes) as usize, |hash| hash % passes == pass)?;
        }
    }
    for slot in slots.iter_mut().filter(|slot| slot.is_unresolved) {
        slot.part.segment.release_pages();
        slot.is_unresolved = false;
    }
    Ok(())
}

/// For a few new documents: asks every older segment for each.
fn by_look_up(slots: &mut [Slot]) -> Result<()> {
    for position in 1..slots.len() {
        if !slots[position].is_unresolved {
            continue;
        }
        let (older, newer) = slots.split_at_mut(position);
        newer[0].part.each_id(|_, id| {
            for slot in &mut *older {
                slot.part.find(id)?.into_iter().for_each(|column| slot.delete(column));
            }
            Ok(())
        })?;
    }
    Ok(())
}

/// For many: sorts the hashes of the ids that belong to this pass, about `expected` of them.
fn by_sorting(slots: &mut [Slot], expected: usize, is_in_pass: impl Fn(u64) -> bool) -> Result<()> {
    let mut occurrences = Vec::with_capacity(expected + expected / 8);
    for (slot, position) in slots.iter().zip(0..) {
        slot.part.each_id(|column, id| {
            let hash = hash_id(id);
            if is_in_pass(hash) {
                occurrences.push(Occurrence { hash, slot: position, column });
            }
            Ok(())
        })?;
        slot.part.segment.release_pages();
    }
    occurrences.sort_unstable();
    for same_hash in occurrences.chunk_by(|a, b| a.hash == b.hash).filter(|run| run.len() > 1) {
        for older in superseded(slots, same_hash)? {
            slots[older.slot as usize].delete(older.column);
        }
    }
    Ok(())
}

/// Those of the occurrences whose very id comes again. Equal hashes alone never delete a document.
fn superseded(slots: &[Slot], occurrences: &[Occurrence]) -> Result<Vec<Occurrence>> {
    let with_id = |&at: &Occurrence| Ok((slots[at.slot as usize].part.segment.id(at.column)?, at));
    let mut ids = occurrences.iter().map(with_id).collect::<Result<Vec<_>>>()?;
    ids.sort_unstable();
    Ok(ids.array_windows().filter(|[older, newer]| older.0 == newer.0).map(|[older, _]| older.1).collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Document, Index};

    /// A segment for each string, with a document for each letter.
    fn slots(segments: &[&str]) -> Vec<Slot> {
        let index = |ids: &str| Index::from_documents(ids.chars().map(Document::new)).unwrap();
        segments.iter().map(|ids| Slot::unsaved(index(ids).parts()[0].clone())).collect()
    }

    fn live_ids(slots: &[Slot]) -> Vec<String> {
        let ids = |slot: &Slot| {
            let mut ids = String::new();
            let note = |_, id: &str| {
                ids.push_str(id);
                Ok(())
            };
            slot.part.each_id(note).unwrap();
            ids
        };
        slots.iter().map(ids).collect()
    }

    #[test]
    fn both_methods_keep_the_last_of_each_id() {
        let segments = ["abcdef", "gab", "hca", "i", "ghj"];
        let expected = ["def", "b", "ca", "i", "ghj"];

        let mut looked_up = slots(&segments);
        by_look_up(&mut looked_up).unwrap();
        assert_eq!(live_ids(&looked_up), expected);

        for passes in [1, 3] {
            let mut sorted = slots(&segments);
            for pass in 0..passes {
                by_sorting(&mut sorted, 0, |hash| hash % passes == pass).unwrap();
            }
            assert_eq!(live_ids(&sorted), expected);
        }
    }

    #[test]
    fn colliding_hashes_supersede_only_equal_ids() {
        let slots = slots(&["a", "b", "a", "c"]);
        let at =
            |slot: u32| Occurrence { hash: 7, slot, column: slots[slot as usize].part.column(0).unwrap() };
        let dead = superseded(&slots, &[at(0), at(1), at(2), at(3)]).unwrap();
        assert!(dead == [at(0)]);
    }
}
