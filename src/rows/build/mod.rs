//! Turns postings into signatures: shard the documents, give each term rows, set their bits, then
//! intersect each term's rows to find its exceptions.

mod fill;
mod noise;
mod pack;
mod split;

use std::cmp::Reverse;

use rayon::prelude::*;
use smallvec::SmallVec;

use self::pack::Placement;
use self::split::{ShardTerm, Sharding};
use super::dictionary::{NewDictionary, NewRecord};
use super::terms::TermLayout;
use super::{Directory, ExceptionList, NewEntry, NewTermTable, Sections, ShardLayout};
use crate::error::{Error, Result};
use crate::rows::geometry::{LINE_WORDS, Level, Line, PADDING_WORDS};
use crate::rows::treatment::Tuning;

/// A term, and the documents that hold it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TermPostings<'a> {
    pub(crate) key: &'a [u8],
    /// Kept in the term's record.
    pub(crate) note: &'a [u8],
    /// Ascending, and not empty.
    pub(crate) ordinals: &'a [u32],
    /// Whether its record is in the hash table. The dictionary is smaller and slower.
    pub(crate) is_hashed: bool,
}

/// The sections, in memory.
pub(crate) struct Built {
    directory: Vec<u8>,
    rows: Vec<Line>,
    exceptions: Vec<u16>,
    terms: Vec<u8>,
    ordinals: Vec<u32>,
    dictionary: Vec<u8>,
}

impl Built {
    pub(crate) fn sections(&self) -> Sections<'_> {
        Sections {
            directory: &self.directory,
            rows: bytemuck::cast_slice(&self.rows),
            exceptions: bytemuck::cast_slice(&self.exceptions),
            terms: &self.terms,
            ordinals: bytemuck::cast_slice(&self.ordinals),
            dictionary: &self.dictionary,
        }
    }
}

/// Builds on the current thread pool. The result does not depend on its size.
pub(crate) fn build(documents: u32, terms: &[TermPostings<'_>], tuning: &Tuning) -> Result<Built> {
    // The commonest terms come first: they are packed while rows are empty, and their records, which
    // queries read most, end up together.
    let mut order: Vec<_> =
        terms.iter().map(|term| Reverse(term.ordinals.len() as u32)).zip(0_u32..).collect();
    order.par_sort_unstable();
    let mut by_key = vec![0; terms.len()];
    order.iter().zip(0..).for_each(|(&(_, given), number)| by_key[given as usize] = number);
    let terms: Vec<&TermPostings<'_>> = order.iter().map(|&(_, given)| &terms[given as usize]).collect();

    let sharding = Sharding::new(documents, &terms, tuning);
    let mut layouts = sharding.layouts().ok_or_else(|| too_large("number of documents", "4 billion"))?;
    let columns = sharding.split(&terms);
    let shard_terms: Vec<Vec<ShardTerm<'_>>> =
        (0..layouts.len()).map(|shard| columns.of_shard(shard, &terms)).collect();

    let mut placements = layouts
        .par_iter_mut()
        .zip(&shard_terms)
        .map(|(layout, terms)| pack::place(layout, terms, tuning))
        .collect::<Result<Vec<Placement>>>()?;
    refuse_runaway_noise(&layouts)?;
    let mut rows = allocate_rows(&mut layouts, &mut placements)?;

    let mut exceptions = Vec::new();
    let mut lists = Vec::new();
    for ((layout, terms), placement) in layouts.iter_mut().zip(&shard_terms).zip(&placements) {
        fill::set_bits(bytemuck::cast_slice_mut(&mut rows), layout, terms, placement);
        let table = bytemuck::cast_slice(&rows);
        let found = fill::find_exceptions(table, layout, terms, placement, &mut exceptions);
        lists.push(found.ok_or_else(too_many_exceptions)?);
    }

    // They were given nearly in this order, which the stable sort makes use of.
    by_key.par_sort_by_key(|&number: &u32| terms[number as usize].key);
    let entries = Entries::new(terms.len(), &shard_terms, &placements, &lists);
    let (term_layout, terms, dictionary) = write_terms(&terms, &by_key, &entries)?;
    let directory = Directory { shards: layouts, terms: term_layout }.encode();
    Ok(Built { directory, rows, exceptions, terms, ordinals: sharding.ordinals(), dictionary })
}

fn too_large(part: &str, limit: &'static str) -> Error {
    Error::Limit { what: format!("a segment's {part}"), limit }
}

/// Gives every row its place in one table. The sparse ones are moved in, and the rest are zero.
fn allocate_rows(layouts: &mut [ShardLayout], placements: &mut [Placement]) -> Result<Vec<Line>> {
    let mut end = 0;
    let mut take = |words: u64| {
        let start = end as u32;
        end = u64::saturating_add(end, words);
        let fits = end.saturating_add((PADDING_WORDS + LINE_WORDS) as u64) <= u32::MAX.into();
        fits.then(|| end = end.next_multiple_of(LINE_WORDS as u64))
            .map(|()| start)
            .ok_or_else(|| too_many_rows("32 GiB"))
    };
    for (layout, placement) in layouts.iter_mut().zip(&mut *placements) {
        placement.sparse_start = take(placement.sparse.len() as u64)?;
        for level in Level::descending() {
            let level = &mut layout.levels[level.index()];
            level.start = take(level.words())?;
        }
    }
    let lines = (end as usize + PADDING_WORDS) / LINE_WORDS;
    let mut rows = Vec::new();
    rows.try_reserve_exact(lines).map_err(|_| too_many_rows("the memory available"))?;
    rows.resize(lines, Line::ZERO);
    for placement in placements {
        let sparse = std::mem::take(&mut placement.sparse);
        bytemuck::cast_slice_mut(&mut rows)[placement.sparse_start as usize..][..sparse.len()]
            .copy_from_slice(&sparse);
    }
    Ok(rows)
}

/// At a density near 1 even the most rows let a share of all documents through, for every term. Finding
/// that out by listing them would exhaust memory.
fn refuse_runaway_noise(layouts: &[ShardLayout]) -> Result<()> {
    const ALWAYS_AFFORDABLE: f64 = (1 << 26) as f64;
    let predicted: f64 = layouts.iter().map(|shard| shard.predicted_exceptions).sum();
    let postings: u64 = layouts.iter().map(|shard| shard.postings).sum();
    if predicted > ALWAYS_AFFORDABLE.max(4.0 * postings as f64) {
        return Err(too_large(
            "noise (lower the density, or raise the snr)",
            "4 exceptions for each posting",
        ));
    }
    Ok(())
}

fn too_many_rows(limit: &'static str) -> Error {
    too_large("row table (raise the density, or lower the snr)", limit)
}

fn too_many_exceptions() -> Error {
    too_large("list of exceptions (lower the density)", "8 GiB")
}

/// Returns the hash table's layout and bytes, and the dictionary.
fn write_terms(
    terms: &[&TermPostings<'_>],
    by_key: &[u32],
    entries: &Entries,
) -> Result<(TermLayout, Vec<u8>, Vec<u8>)> {
    let record = |number: usize| NewRecord {
        note: terms[number].note,
        shards: entries.shards[number],
        entries: &entries.bytes[entries.starts[number]..entries.starts[number + 1]],
    };
    let (hashed, others): (Vec<usize>, Vec<usize>) =
        (0..terms.len()).partition(|&number| terms[number].is_hashed);
    let (mut table, mut places) = (NewTermTable::new(hashed.len()), vec![0; terms.len()]);
    let fill_table = || {
        for number in hashed {
            let NewRecord { note, shards, entries } = record(number);
            places[number] = table.next_place() as u32;
            table.push(terms[number].key, note, shards).extend_from_slice(entries);
        }
    };
    let ((), mut dictionary) =
        rayon::join(fill_table, || NewDictionary::new(others.iter().copied().map(record)));
    let fill_dictionary = || {
        for (number, term) in by_key.iter().map(|&number| (number as usize, terms[number as usize])) {
            match places[number] {
                0 => dictionary.push_record(term.key, record(number)),
                place => dictionary.push_place(term.key, place, term.note.last().copied()),
            }
        }
        dictionary.finish().ok_or_else(|| too_large("dictionary", "4 GiB"))
    };
    let (table, dictionary) = rayon::join(|| table.finish(), fill_dictionary);
    let (layout, table) = table?;
    Ok((layout, table, dictionary?))
}

/// Each term's shards, and its entries for them.
struct Entries {
    shards: Vec<u32>,
    starts: Vec<usize>,
    bytes: Vec<u8>,
}

impl Entries {
    fn new(
        terms: usize,
        shard_terms: &[Vec<ShardTerm<'_>>],
        placements: &[Placement],
        lists: &[Vec<Option<ExceptionList>>],
    ) -> Entries {
        let mut entries = Entries { shards: vec![0; terms], starts: vec![0; terms + 1], bytes: Vec::new() };
        // Each shard's terms are in the order of their numbers.
        let mut next = vec![0; shard_terms.len()];
        for number in 0..terms {
            for (shard, index) in next.iter_mut().enumerate() {
                let Some(term) = shard_terms[shard].get(*index).filter(|term| term.number as usize == number)
                else {
                    continue;
                };
                let placed = &placements[shard].terms[*index];
                NewEntry {
                    documents: term.columns.len() as u32,
                    exceptions: lists[shard][*index],
                    shared: placed.recipe.shared,
                    seed: placed.seed,
                    sparse: placements[shard].sparse_row(placed),
                    listed: &placements[shard].private_rows(placed).collect::<SmallVec<[_; Level::COUNT]>>(),
                }
                .encode(&mut entries.bytes);
                entries.shards[number] |= 1 << shard;
                *index += 1;
            }
            entries.starts[number + 1] = entries.bytes.len();
        }
        entries
    }
}
