//! Sets a shard's bits, and records what its rows then get wrong.

use rayon::prelude::*;
use smallvec::SmallVec;

use super::pack::Placement;
use super::split::ShardTerm;
use crate::kernel::Kernels;
use crate::rows::geometry::{Level, Line, RowId, WINDOW_COLUMNS};
use crate::rows::{ExceptionList, Exceptions, Shard, ShardLayout};

/// Terms that one task checks for exceptions.
const CHUNK_TERMS: usize = 256;

pub(super) fn set_bits(
    table: &mut [u64],
    layout: &ShardLayout,
    terms: &[ShardTerm<'_>],
    placement: &Placement,
) {
    // Each task owns a stretch of one level's rows and goes through all terms, so no word is shared.
    let (mut stretches, mut rest, mut passed) = (Vec::new(), table, 0);
    for (level, rows) in Level::descending().map(|level| (level, layout.levels[level.index()])) {
        let (start, len) = (rows.start as usize, rows.words() as usize);
        let words;
        (words, rest) = rest[start - passed..].split_at_mut(len);
        passed = start + len;
        let stretch = len.div_ceil(rayon::current_num_threads()).max(1 << 14);
        let firsts = (start..).step_by(stretch);
        stretches
            .extend(words.chunks_mut(stretch).zip(firsts).map(|(owned, first)| (level, rows, first, owned)));
    }
    stretches.into_par_iter().with_max_len(1).for_each(|(level, rows, first, owned)| {
        for (index, term) in terms.iter().enumerate() {
            placement.rows_at(index, term.hash, level, rows).for_each(|RowId(row)| {
                let row = row as usize;
                if row + rows.stride as usize <= first || row >= first + owned.len() {
                    return;
                }
                for &column in term.columns {
                    let bit = level.bit(column as usize);
                    if let Some(word) = owned.get_mut((row + bit / 64).wrapping_sub(first)) {
                        *word |= 1 << (bit % 64);
                    }
                }
            });
        }
    });
}

/// Appends the shard's exception lists to `section`, counts them in `layout`, and returns each term's.
/// Returns `None` if the section outgrows what an entry can address.
pub(super) fn find_exceptions(
    table: &[u64],
    layout: &mut ShardLayout,
    terms: &[ShardTerm<'_>],
    placement: &Placement,
    section: &mut Vec<u16>,
) -> Option<Vec<Option<ExceptionList>>> {
    let shard = Shard { layout, number: 0, table, exceptions: &[] };
    let chunks = terms.par_chunks(CHUNK_TERMS).enumerate();
    let chunks: Vec<FoundExceptions> =
        chunks.map(|(chunk, terms)| check_terms(&shard, chunk * CHUNK_TERMS, terms, placement)).collect();

    let mut lists = Vec::with_capacity(terms.len());
    for FoundExceptions { units, starts, exceptions } in chunks {
        u32::try_from(section.len() + units.len()).ok()?;
        lists.extend(
            starts.iter().map(|start| start.map(|start| ExceptionList(section.len() as u32 + start))),
        );
        section.extend(units);
        layout.exceptions += exceptions;
    }
    Some(lists)
}

#[derive(Default)]
struct FoundExceptions {
    units: Vec<u16>,
    starts: Vec<Option<u32>>,
    exceptions: u64,
}

fn check_terms(
    shard: &Shard<'_>,
    first: usize,
    terms: &[ShardTerm<'_>],
    placement: &Placement,
) -> FoundExceptions {
    let mut found = FoundExceptions::default();
    let mut bits = [Line::ZERO; _];
    let (mut own, mut false_columns) = (Vec::new(), Vec::new());
    for (index, term) in (first..).zip(terms) {
        false_columns.clear();
        if !placement.terms[index].recipe.is_exact() {
            let mut rows = SmallVec::<[(Level, RowId); 32]>::new();
            for level in placement.terms[index].recipe.levels() {
                let its = placement.rows_at(index, term.hash, level, shard.layout.levels[level.index()]);
                its.for_each(|row| rows.push((level, row)));
            }
            let mut unseen = term.columns;
            shard.intersect(rows.iter().copied(), &mut bits, |window, bits, lines| {
                let here;
                (here, unseen) = unseen
                    .split_at(unseen.partition_point(|&column| column as usize / WINDOW_COLUMNS <= window));
                own.clear();
                own.extend(here.iter().map(|&column| column as u16));
                Exceptions(&own).clear_in(bits);
                Kernels::best().list(
                    bits,
                    lines.list(&mut [0; _]),
                    (window * WINDOW_COLUMNS) as u32,
                    &mut false_columns,
                );
            });
        }
        found.starts.push((!false_columns.is_empty()).then_some(found.units.len() as u32));
        if !false_columns.is_empty() {
            ExceptionList::encode(&false_columns, &mut found.units);
            found.exceptions += false_columns.len() as u64;
        }
    }
    found
}
