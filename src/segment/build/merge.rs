//! Makes one segment of the live documents of several, without tokenizing anything again.
//!
//! Postings come back from the rows and exception lists, and sequences are translated code by code. The
//! result is byte for byte what building those documents afresh gives, except that records of format 1 get no blanks.

use std::ops::Range;

use rayon::ThreadPool;
use rayon::prelude::*;

use super::fields::{self, FieldTable};
use super::postings::Inverter;
use super::{Draft, MAX_DOCUMENTS, MAX_POSTINGS, MAX_WORDS, Numbering, Workload, check_limits};
use crate::bytes::Reader;
use crate::error::{Damage, Error, Result};
use crate::rows::TermRecord;
use crate::scalar::{Scalar, ScalarKind};
use crate::segment::container::Section;
use crate::segment::extras::{Extra, Extras};
use crate::segment::packed::PackedPiece;
use crate::segment::scalars::Collected;
use crate::segment::sequence::{self, BAD_CODE, TokenCode, VALUE_MARK};
use crate::segment::store::{BATCH_BYTES, Compressed, Records};
use crate::segment::term::{self, Note, UNKNOWN_FIELD};
use crate::segment::{LiveRow, Segment, SegmentImage, Settings, ids, record};

/// The terms that one job reads, and the jobs that each thread is given before their results are taken.
const TERMS_PER_JOB: usize = 256;
const JOBS_PER_THREAD: usize = 16;

/// Stands for the number of a field or a word that no live document has.
const GONE: u32 = u32::MAX;

/// Keeps the documents in order, and drops those that a source's row marks as deleted.
pub(crate) fn merge(
    sources: &[(&Segment, Option<&LiveRow>)],
    settings: Settings,
    pool: &ThreadPool,
) -> Result<SegmentImage> {
    for theirs in sources.iter().map(|(segment, _)| segment.settings()) {
        if theirs.tokenizer != settings.tokenizer {
            return Err(Error::InvalidOption {
                name: "tokenizer",
                expected: "the same in every merged index",
            });
        }
        if settings.store && !theirs.store {
            return Err(Error::InvalidOption {
                name: "store",
                expected: "off to merge an index that has none",
            });
        }
    }
    pool.install(|| {
        // Otherwise damage would live on under new, valid checksums.
        sources
            .par_iter()
            .try_for_each(|(segment, _)| segment.verify().inspect(|()| segment.release_pages()))?;
        let mut draft = Draft::new(settings);
        let mut opened = Vec::new();
        for &(segment, live) in sources {
            opened.push(MergeSource::new(segment, live, &mut draft).map_err(segment.damaged())?);
            check_limits(draft.ids.len(), 0)?;
        }
        let (words, blocks) = rayon::join(
            || -> Result<Vec<Vec<u32>>> {
                let add = |source: &MergeSource<'_>| {
                    source.add_postings(&mut draft.inverter).map_err(source.segment.damaged())
                };
                opened.iter().map(add).collect()
            },
            || if settings.store { merge_blocks(&opened) } else { Ok(Vec::new()) },
        );
        let words = words?;
        draft.blocks = blocks?;
        sources.iter().for_each(|(segment, _)| segment.release_pages());
        draft.finish(|numbering| {
            let mut pieces = Vec::new();
            for (source, words) in opened.iter().zip(words) {
                pieces.extend(source.sequences(&words, numbering).map_err(source.segment.damaged())?);
                source.segment.release_pages();
            }
            Ok(pieces)
        })
    })
}

/// Whether all the documents of these segments are sure to fit in one.
pub(crate) fn can_merge(segments: &[&Segment]) -> bool {
    let fits = |limit: usize, count: fn(&Segment) -> u64| {
        segments.iter().map(|segment| count(segment)).sum::<u64>() <= limit as u64
    };
    fits(MAX_DOCUMENTS, |segment| segment.documents().into())
        && fits(MAX_WORDS, |segment| segment.metadata.counts.terms)
        && fits(MAX_POSTINGS, |segment| segment.postings() + segment.metadata.counts.field_postings)
}

impl Segment {
    /// This segment's share of a merge's peak memory. It is about what building it took.
    pub(crate) fn merge_memory(&self) -> usize {
        let (counts, sizes) = (self.metadata.counts, self.sizes());
        let workload = Workload {
            documents: self.documents() as usize,
            terms: counts.terms as usize,
            text: counts.text as usize,
            postings: (counts.postings + counts.field_postings) as usize,
            runs: counts.terms as usize,
        };
        // A value takes about this many times its stored size while it is merged.
        let scalars = 16 * (self.section(Section::Scalars).len() + self.section(Section::Slices).len());
        let ids = self.section(Section::Ids).len() + counts.id_text as usize;
        workload.peak_memory() + ids + sizes.store as usize + scalars
    }
}

/// A segment being merged, and where its documents and fields go.
struct MergeSource<'a> {
    segment: &'a Segment,
    /// For each ordinal, and one past the last, how many documents of the result come before it.
    ranks: Vec<u32>,
    /// The draft's number for each field.
    fields: Vec<u32>,
}

/// The live postings of one word.
struct MergedWord<'a> {
    field: u32,
    token: &'a [u8],
    /// The token's number, if the segment has a store.
    number: Option<u32>,
    ordinals: Range<usize>,
}

impl<'a> MergeSource<'a> {
    /// Adds the live documents' ids and fields to the draft.
    fn new(
        segment: &'a Segment,
        live: Option<&LiveRow>,
        draft: &mut Draft,
    ) -> Result<MergeSource<'a>, Damage> {
        let (rows, mut ids) = (segment.rows(), segment.id_table().reader());
        let mut ranks = vec![draft.ids.len() as u32];
        for ordinal in 0..segment.documents() {
            let id = ids::as_text(ids.read(ordinal as usize)?)?;
            if live.map_or(Ok(true), |live| rows.column(ordinal).map(|column| live.is_live(column)))? {
                draft.ids.bytes.extend_from_slice(id.as_bytes());
                draft.ids.end_slice();
            }
            ranks.push(draft.ids.len() as u32);
        }
        let fields = MergeSource::add_fields(segment, &ranks, &mut draft.fields)?;
        let source = MergeSource { segment, ranks, fields };
        draft.scalars.take_if(|_| !segment.knows_scalars());
        draft.scalars.iter_mut().try_for_each(|scalars| source.add_scalars(scalars))?;
        Ok(source)
    }

    fn add_scalars(&self, collected: &mut Collected) -> Result<(), Damage> {
        let (segment, rows) = (self.segment, self.segment.rows());
        for (name, &field) in segment.fields().zip(&self.fields).filter(|&(_, &field)| field != GONE) {
            for kind in ScalarKind::ALL {
                let Some(scalars) = segment.scalars(name, kind)? else { continue };
                if scalars.is_oddly_spelled {
                    collected.note_odd_spelling(field);
                }
                scalars.each(segment.slices_of_scalars(), |column, key| {
                    let ordinal = self.new_ordinal(rows.ordinal(column)? as usize);
                    ordinal
                        .into_iter()
                        .for_each(|ordinal| collected.add(field, ordinal, Scalar { kind, key }));
                    Ok(())
                })?;
            }
            segment.each_mixed_text(name, |ordinal, text| {
                self.new_ordinal(ordinal as usize)
                    .into_iter()
                    .for_each(|ordinal| collected.add_mixed(field, ordinal, text));
                Ok(())
            })?;
        }
        Ok(())
    }

    fn add_fields(segment: &Segment, ranks: &[u32], table: &mut FieldTable) -> Result<Vec<u32>, Damage> {
        let mut reader = Reader::new(segment.section(Section::FieldUses));
        let add = |name: &str| {
            let mut field = GONE;
            fields::read_uses(&mut reader, segment.documents(), |ordinals| {
                let kept = ranks[ordinals.start]..ranks[ordinals.end];
                if !kept.is_empty() {
                    if field == GONE {
                        field = table.number_of_folded(name);
                    }
                    table.note(field, kept);
                }
            })?;
            Ok(field)
        };
        segment.fields().map(add).collect()
    }

    /// A document's ordinal in the result, unless it is deleted.
    #[inline]
    fn new_ordinal(&self, ordinal: usize) -> Option<u32> {
        self.ranks.get(ordinal..)?.first_chunk().and_then(|&[rank, next]| (rank < next).then_some(rank))
    }

    fn new_field(&self, field: u32) -> Result<u32, Damage> {
        self.fields.get(field as usize).copied().filter(|&field| field != GONE).ok_or(UNKNOWN_FIELD)
    }

    /// Returns the draft's number for some word of each of this segment's codes.
    fn add_postings(&self, inverter: &mut Inverter) -> Result<Vec<u32>, Damage> {
        let (mut word_of_code, mut seen) = (Vec::new(), vec![false; inverter.words().len()]);
        let mut add_wave = |keys: &[u8], wave: &[(Range<usize>, TermRecord<'_>)]| {
            let jobs: Vec<_> =
                wave.par_chunks(TERMS_PER_JOB).map(|records| self.read_words(keys, records)).collect();
            for job in jobs {
                let (words, ordinals) = job?;
                for word in words {
                    let number = inverter.add(word.field, word.token, keys, &ordinals[word.ordinals]);
                    seen.resize(inverter.words().len(), false);
                    if std::mem::replace(&mut seen[number as usize], true) {
                        return Err(Damage("a term is listed twice"));
                    }
                    if let Some(code) = word.number.map(|number| number as usize) {
                        // Codes are nearly dense, so the size of the file bounds them.
                        if code >= self.segment.as_bytes().len() {
                            return Err(BAD_CODE);
                        }
                        word_of_code.resize(word_of_code.len().max(code + 1), GONE);
                        word_of_code[code] = number;
                    }
                }
            }
            Ok(())
        };
        let (mut keys, mut wave) = (Vec::new(), Vec::new());
        self.segment.rows().terms().each_record(|key, record| {
            wave.push((keys.len()..keys.len() + key.len(), record));
            keys.extend_from_slice(key);
            if wave.len() == TERMS_PER_JOB * JOBS_PER_THREAD * rayon::current_num_threads() {
                add_wave(&std::mem::take(&mut keys), &std::mem::take(&mut wave))?;
            }
            Ok(())
        })?;
        add_wave(&keys, &wave)?;
        Ok(word_of_code)
    }

    /// The words among `records` that live documents hold, and the new ordinals of those documents.
    fn read_words<'w>(
        &self,
        keys: &'w [u8],
        records: &[(Range<usize>, TermRecord<'w>)],
    ) -> Result<(Vec<MergedWord<'w>>, Vec<u32>), Damage> {
        let (rows, spellings) = (self.segment.rows(), self.segment.spellings());
        let (mut words, mut ordinals, mut old) = (Vec::new(), Vec::new(), Vec::new());
        for (key, record) in records {
            // A term of several fields or tokens is made afresh from its parts.
            let Some(field) = Note::field(record)? else { continue };
            rows.postings(record, &mut old)?;
            let start = ordinals.len();
            ordinals.extend(old.iter().filter_map(|&ordinal| self.new_ordinal(ordinal as usize)));
            if ordinals.len() > start {
                let (field, token) = (self.new_field(field)?, term::token_of(&keys[key.clone()])?);
                let number = self.segment.settings().store.then(|| spellings.number(record)).transpose()?;
                words.push(MergedWord { field, token, number, ordinals: start..ordinals.len() });
            }
        }
        Ok((words, ordinals))
    }

    /// The live documents' sequences, in the result's codes.
    fn sequences(&self, word_of_code: &[u32], numbering: Numbering<'_>) -> Result<Vec<PackedPiece>, Damage> {
        let new_code = |&word: &u32| numbering.codes.get(word as usize).copied().unwrap_or_default();
        let codes: Vec<TokenCode> = word_of_code.iter().map(new_code).collect();
        let sequences = self.segment.sequences();
        let documents = self.segment.documents() as usize;
        let per_job = documents.div_ceil(sequences.bytes.len() / BATCH_BYTES + 1).max(1);
        let jobs = (0..documents).into_par_iter().step_by(per_job).map(|first| {
            let mut piece = PackedPiece::default();
            for ordinal in first..documents.min(first + per_job) {
                let sequence = sequences.get(ordinal)?;
                if self.new_ordinal(ordinal).is_some() {
                    self.translate(sequence, &codes, numbering.fields, &mut piece.bytes)?;
                    piece.end_slice();
                }
            }
            piece.bytes.shrink_to_fit();
            Ok(piece)
        });
        jobs.collect()
    }

    fn translate(
        &self,
        sequence: &[u8],
        codes: &[TokenCode],
        fields: &[u32],
        out: &mut Vec<u8>,
    ) -> Result<(), Damage> {
        let new_code = |number: u32| {
            codes.get(number as usize).copied().filter(|&code| code != TokenCode::default()).ok_or(BAD_CODE)
        };
        let (extras, mut rest) = Extras::split(sequence);
        for extra in extras {
            Extra { token: new_code(extra.token)?.number()?, ..extra }.put(out);
        }
        while let [lead, after @ ..] = rest {
            if *lead == VALUE_MARK {
                let field;
                (field, rest) = sequence::split_field(after);
                sequence::put_value_start(out, fields[self.new_field(field)? as usize]);
            } else {
                new_code(sequence::take_code(&mut rest)?)?.put(out);
            }
        }
        Ok(())
    }

    fn each_live_record(&self, mut visit: impl FnMut(&[u8])) -> Result<(), Damage> {
        for block in self.segment.blocks().iter() {
            let block = block?;
            let mut reader = Reader::new(&block.records);
            for ordinal in block.ordinals {
                let record = record::take(&mut reader)?;
                if self.new_ordinal(ordinal).is_some() {
                    visit(record);
                }
            }
        }
        Ok(())
    }
}

fn merge_blocks(sources: &[MergeSource<'_>]) -> Result<Vec<Compressed>> {
    let mut compressed = Vec::new();
    let mut batches = Vec::new();
    let mut records = Records::default();
    for source in sources {
        let copied = source.each_live_record(|record| {
            records.push(record);
            batches.extend(records.take_batch());
            if batches.len() == 2 * rayon::current_num_threads() {
                compressed.par_extend(batches.par_drain(..).map(|batch| batch.compress()));
            }
        });
        copied.map_err(source.segment.damaged())?;
    }
    batches.push(records);
    compressed.par_extend(batches.par_iter().map(Records::compress));
    Ok(compressed)
}
