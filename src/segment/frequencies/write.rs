//! Works a segment's frequencies and lengths out from its token sequences, for a build and a merge alike.

use std::sync::Mutex;

use rayon::prelude::*;
use smallvec::SmallVec;

use super::bounds::Dilutions;
use super::count::{Counted, Counter, NumberedTerms};
use super::{GROUP, IS_BY_LINE, IS_LISTED, part_key};
use crate::bytes::Put;
use crate::error::Damage;
use crate::rows::geometry::{Column, LINE_COLUMNS, ones};
use crate::rows::{SegmentRows, Shard, TermEntry};
use crate::segment::lengths::{Lengths, NewLengths};
use crate::segment::packed::{PackedPiece, put_bits, width_of};
use crate::segment::spellings::Spellings;
use crate::segment::term::UNKNOWN_FIELD;

/// With fewer documents in a shard, listing them all is as quick as finding a line.
const LEAST_BY_LINE: u32 = 256;
/// Listed frequencies are slower to find, so they must be this many times smaller.
const LISTING_GAIN: usize = 3;
/// The bytes of sequences that one job counts, and the jobs that each thread is given at a time.
const JOB_BYTES: usize = 1 << 18;
const JOBS_PER_THREAD: usize = 8;
const GROUPS_PER_JOB: usize = 8;

const MISFIT: Damage = Damage("the token sequences disagree with the rows");

pub(in crate::segment) struct RankingSections {
    pub(in crate::segment) lengths: Vec<Vec<u8>>,
    pub(in crate::segment) frequencies: Vec<Vec<u8>>,
}

/// Runs on the current pool. `sequences` are by ordinal.
pub(in crate::segment) fn encode(
    rows: SegmentRows<'_>,
    spellings: Spellings<'_>,
    sequences: &[&[u8]],
    fields: usize,
) -> Result<RankingSections, Damage> {
    let terms = NumberedTerms::of(rows, spellings)?;
    let mut inverted = Inverted::new(rows, &terms, fields)?;
    let mut documents = Vec::with_capacity(sequences.len());
    for shard in rows.shards() {
        for column in (shard.layout.first_column..).take(shard.documents()).map(Column) {
            documents.push((column, sequences[rows.ordinal(column)? as usize]));
        }
    }
    inverted.count(&terms, &documents)?;

    let Inverted { ends, frequencies, lengths, .. } = inverted;
    let lengths: Vec<PackedPiece> =
        lengths.into_par_iter().map(|scope| scope.encode(rows.documents(), rows.columns())).collect();
    let scopes = lengths.iter().map(|piece| Lengths::decode(&piece.bytes)).collect::<Result<_, _>>()?;
    let encoder = Encoder { rows, terms: &terms, ends, frequencies, scopes };
    let jobs = (0..terms.tokens()).into_par_iter().step_by(GROUP * GROUPS_PER_JOB).with_max_len(1);
    let groups = jobs.map(|first| encoder.groups(first)).collect::<Result<_, _>>()?;
    drop(encoder);
    Ok(RankingSections {
        lengths: PackedPiece::into_section(lengths),
        frequencies: PackedPiece::into_section(groups),
    })
}

/// Each term's frequencies in order of column, and each scope's lengths.
struct Inverted {
    /// Where each term's frequencies end, and where its next one goes.
    ends: Vec<u32>,
    cursors: Vec<u32>,
    frequencies: Vec<u32>,
    lengths: Vec<NewLengths>,
}

impl Inverted {
    fn new(rows: SegmentRows<'_>, terms: &NumberedTerms<'_>, fields: usize) -> Result<Inverted, Damage> {
        let documents = terms.entries.par_iter().map(|entries| entries.documents(rows));
        let (mut ends, mut total) = (documents.collect::<Result<Vec<u32>, _>>()?, 0_u32);
        for end in &mut ends {
            total = total.checked_add(*end).ok_or(MISFIT)?;
            *end = total;
        }
        let cursors = [0].iter().chain(&ends).take(ends.len()).copied().collect();
        let lengths = vec![NewLengths::default(); if fields > 1 { fields + 1 } else { 1 }];
        Ok(Inverted { ends, cursors, frequencies: vec![0; total as usize], lengths })
    }

    /// One thread takes in the last wave of jobs while the others count the next.
    fn count(&mut self, terms: &NumberedTerms<'_>, documents: &[(Column, &[u8])]) -> Result<(), Damage> {
        let mut bytes = 0;
        let is_full = |(_, sequence): &(Column, &[u8])| {
            bytes = bytes % JOB_BYTES + sequence.len();
            bytes >= JOB_BYTES
        };
        let jobs: Vec<_> = documents.split_inclusive(is_full).collect();
        let idle = Mutex::new(Vec::new());
        let count = |job: &&[(Column, &[u8])]| {
            let counter = idle.lock().ok().and_then(|mut idle| idle.pop());
            let (mut counter, mut counted) =
                (counter.unwrap_or_else(|| Counter::new(terms)), Counted::default());
            job.iter().try_for_each(|&(column, sequence)| counter.add(column, sequence, &mut counted))?;
            idle.lock().iter_mut().zip([counter]).for_each(|(idle, counter)| idle.push(counter));
            Ok(counted)
        };
        let mut last: Vec<Counted> = Vec::new();
        for wave in jobs.chunks(JOBS_PER_THREAD * rayon::current_num_threads()).chain([&[][..]]) {
            let (taken, next) = rayon::join(
                || last.iter().try_for_each(|counted| self.take(counted)),
                || wave.par_iter().with_max_len(1).map(count).collect(),
            );
            last = taken.and(next)?;
        }
        if self.cursors == self.ends { Ok(()) } else { Err(MISFIT) }
    }

    fn take(&mut self, counted: &Counted) -> Result<(), Damage> {
        for &[term, frequency] in &counted.postings {
            let cursor = &mut self.cursors[term as usize];
            *self.frequencies.get_mut(*cursor as usize).ok_or(MISFIT)? = frequency;
            *cursor += 1;
        }
        for &(column, field, words) in &counted.values {
            self.lengths[0].add(column, words);
            if self.lengths.len() > 1 {
                self.lengths.get_mut(field as usize + 1).ok_or(UNKNOWN_FIELD)?.add(column, words);
            }
        }
        Ok(())
    }
}

struct Encoder<'a> {
    rows: SegmentRows<'a>,
    terms: &'a NumberedTerms<'a>,
    ends: Vec<u32>,
    frequencies: Vec<u32>,
    scopes: Vec<Lengths<'a>>,
}

impl Encoder<'_> {
    /// One job's groups, from a token on.
    fn groups(&self, first: usize) -> Result<PackedPiece, Damage> {
        let (mut piece, mut items, mut part) = (PackedPiece::default(), Vec::new(), Vec::new());
        for first in (first..self.terms.tokens()).step_by(GROUP).take(GROUPS_PER_JOB) {
            let start = piece.bytes.len();
            for token in first..first + GROUP {
                let before = items.len();
                if token < self.terms.tokens() {
                    let mut terms = [token].into_iter().chain(self.terms.in_fields(token));
                    terms.try_for_each(|term| self.put_term(term, &mut part, &mut items))?;
                }
                piece.bytes.put_varint((items.len() - before) as u64);
            }
            if items.is_empty() {
                piece.bytes.truncate(start);
            }
            piece.bytes.append(&mut items);
            piece.end_slice();
        }
        Ok(piece)
    }

    /// `part` is room to work in.
    fn put_term(&self, term: usize, part: &mut Vec<u8>, out: &mut Vec<u8>) -> Result<(), Damage> {
        let start = term.checked_sub(1).map_or(0, |before| self.ends[before]);
        let (mut rest, scope) =
            (&self.frequencies[start as usize..self.ends[term] as usize], self.terms.scopes[term]);
        if rest.len() < LEAST_BY_LINE as usize && rest.iter().all(|&frequency| frequency == 1) {
            return Ok(());
        }
        for shard in self.rows.shards() {
            let entries = &self.terms.entries[term];
            let Some(entry) = entries.in_shard(&shard)? else { continue };
            let frequencies = rest.split_off(..entry.documents as usize).ok_or(MISFIT)?;
            part.clear();
            if entry.documents >= LEAST_BY_LINE && entries.lone_row(&shard).is_some() {
                let lengths = self.scopes.get(scope as usize).ok_or(UNKNOWN_FIELD)?;
                self.put_by_line(&shard, &entry, frequencies, lengths, part);
            } else {
                let width = width_of_repeats(frequencies);
                part.push(width as u8);
                put_bits(part, frequencies.iter().map(repeats), width);
            }
            if *part != [0] {
                out.put_varint(part_key(scope, shard.number));
                out.put_bytes(part);
            }
        }
        Ok(())
    }

    fn put_by_line(
        &self,
        shard: &Shard<'_>,
        entry: &TermEntry<'_>,
        frequencies: &[u32],
        lengths: &Lengths<'_>,
        out: &mut Vec<u8>,
    ) {
        let mut columns = Vec::with_capacity(frequencies.len() + LINE_COLUMNS);
        shard.list_term(entry, &mut columns);
        let dilutions = Dilutions::new(lengths.total, self.rows.documents());
        let (mut grades, mut starts, mut start) = (Vec::new(), Vec::new(), 0);
        for columns in columns.chunk_by(|a, b| *a as usize / LINE_COLUMNS == *b as usize / LINE_COLUMNS) {
            // A sparse row has only the lines that are not zero, and a whole row has them all.
            let index =
                if entry.sparse.is_some() { grades.len() } else { columns[0] as usize / LINE_COLUMNS };
            let grade = |(&column, &frequency): (&u32, &u32)| {
                dilutions.grade(frequency, lengths.of(Column(shard.layout.first_column + column)))
            };
            grades.resize(index, u8::MAX);
            grades.extend(columns.iter().zip(&frequencies[start..]).map(grade).min());
            starts.resize(index + 1, start as u64);
            start += columns.len();
        }

        let (width, start_width) = (width_of_repeats(frequencies), width_of(entry.documents.into()));
        let repeated = || columns.iter().zip(frequencies).filter(|&(_, &frequency)| frequency > 1);
        let count = frequencies.iter().filter(|&&frequency| frequency > 1).count();
        let column_width = width_of(shard.documents() as u64);
        let is_listed = LISTING_GAIN * count * (column_width + width)
            < starts.len() * start_width + frequencies.len() * width;
        out.push(width as u8 | IS_BY_LINE | if is_listed { IS_LISTED } else { 0 });
        put_grades(&grades, out);
        if is_listed {
            out.put_varint(count as u64);
            put_bits(out, repeated().map(|(&column, _)| column.into()), column_width);
            put_bits(out, repeated().map(|(_, frequency)| repeats(frequency)), width);
        } else {
            put_bits(out, starts.into_iter(), start_width);
            put_bits(out, frequencies.iter().map(repeats), width);
        }
    }
}

fn repeats(frequency: &u32) -> u64 {
    u64::from(frequency - 1)
}

fn width_of_repeats(frequencies: &[u32]) -> usize {
    width_of(frequencies.iter().fold(0, |all, frequency| all | repeats(frequency)))
}

/// Writes the distinct grades in ascending order, and then each line's place among them.
fn put_grades(grades: &[u8], out: &mut Vec<u8>) {
    let (mut used, mut places) = ([0_u64; 4], [0; 256]);
    grades.iter().for_each(|&grade| used[usize::from(grade / 64)] |= 1 << (grade % 64));
    let distinct: SmallVec<[u8; 256]> =
        (0..4).flat_map(|word| ones(used[word]).map(move |bit| (64 * word + bit) as u8)).collect();
    distinct.iter().zip(0..=u8::MAX).for_each(|(&grade, place)| places[usize::from(grade)] = place);
    out.put_bytes(&distinct);
    out.put_varint(grades.len() as u64);
    let width = width_of(distinct.len().saturating_sub(1) as u64);
    put_bits(out, grades.iter().map(|&grade| places[usize::from(grade)].into()), width);
}
