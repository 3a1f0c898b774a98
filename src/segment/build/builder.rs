//! Builds a segment from documents, on all the threads of a pool.

use std::collections::VecDeque;
use std::mem;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver};

use rayon::ThreadPool;
use rayon::prelude::*;

use super::batch::{Analysis, DocumentBatch, TokenStream};
use super::{Draft, MAX_DOCUMENTS, MAX_POSTINGS, MAX_WORDS, Workload, check_limits};
use crate::document::Document;
use crate::error::{Error, Result};
use crate::segment::scalars::Collected;
use crate::segment::sequence::TokenCode;
use crate::segment::store::{BATCH_BYTES, Compressed, Records};
use crate::segment::{SegmentImage, Settings, pairs, record};

/// The memory that a byte of text is taken to need until a batch has been measured.
const ASSUMED_GROWTH: usize = 12;
/// What analysing a byte of text needs for a while, over what it leaves behind.
const ANALYSIS_GROWTH: usize = 5;

/// Turns documents into one segment, whose bytes do not depend on the number of threads.
pub(crate) struct SegmentBuilder {
    pool: Arc<ThreadPool>,
    draft: Draft,
    /// The batch being filled.
    batch: DocumentBatch,
    /// Records with their blanks, which are as yet too few to compress.
    records: Records,
    /// Batches that the pool is working on, oldest first, each with its size.
    in_flight: VecDeque<(Receiver<Analysis>, usize)>,
    /// Each batch's stream, with the draft's number for each of the batch's words.
    streams: Vec<(TokenStream, Vec<u32>)>,
    absorbed_batches: usize,
    absorbed_bytes: usize,
    pending_bytes: usize,
    largest_batch: usize,
    store_memory: usize,
    /// The streams' share of that.
    stream_memory: usize,
}

impl SegmentBuilder {
    pub(crate) fn new(settings: Settings, pool: Arc<ThreadPool>) -> SegmentBuilder {
        SegmentBuilder {
            pool,
            draft: Draft::new(settings),
            batch: DocumentBatch::default(),
            records: Records::default(),
            in_flight: VecDeque::new(),
            streams: Vec::new(),
            absorbed_batches: 0,
            absorbed_bytes: 0,
            pending_bytes: 0,
            largest_batch: 0,
            store_memory: 0,
            stream_memory: 0,
        }
    }

    /// Gives the document the next ordinal, whatever its id. A refusal leaves the builder as it was.
    pub(crate) fn add(&mut self, document: Document) -> Result<()> {
        if document.bytes() > Document::MAX_BYTES {
            let id = &document.id()[..document.id().floor_char_boundary(200)];
            return Err(Error::Limit { what: format!("document {id:?}"), limit: "256 MiB" });
        }
        check_limits(self.draft.ids.len() + 1, 0)?;
        let ordinal = self.documents();
        self.draft.ids.bytes.extend_from_slice(document.id().as_bytes());
        self.draft.ids.end_slice();
        for value in document.values() {
            let field = self.draft.fields.number(value.field());
            self.draft.fields.note(field, ordinal..ordinal + 1);
            self.batch.fields.push(field);
        }
        record::put(&mut self.batch.records, &document);
        self.batch.ordinals.end += 1;
        // It may be huge, and the record is a copy.
        drop(document);
        if self.batch.records.len() >= BATCH_BYTES {
            self.submit();
        }
        Ok(())
    }

    pub(crate) fn documents(&self) -> u32 {
        self.draft.ids.len() as u32
    }

    /// An upper estimate of the memory that finishing now would peak at. Text that is still waiting to be
    /// analysed is taken to be like the text before it.
    pub(crate) fn peak_memory(&self) -> usize {
        let Draft { settings, ids, fields, inverter, scalars, .. } = &self.draft;
        let (words, runs) = (inverter.words(), inverter.runs());
        // A token in two fields has a third term, for their union.
        let unions = usize::from(fields.len() > 1);
        let workload = Workload {
            documents: ids.len(),
            terms: words.len() + unions * words.len() / 2,
            text: words.text().len() + unions * words.text().len() / 2,
            postings: (1 + unions) * inverter.postings(),
            runs,
        };
        // Rare tokens have longer codes than their places in a stream, and most of them start a run.
        let longer_codes = if settings.store { inverter.postings() / 2 + 2 * runs } else { 0 };
        let analysed = workload.peak_memory()
            + self.store_memory
            + self.batch.earlier.iter().chain([&self.records]).map(Records::memory).sum::<usize>()
            + longer_codes
            + (self.stream_memory + longer_codes) / pairs::SEQUENCE_BYTES_PER_BYTE
            + scalars.as_ref().map_or(0, Collected::memory);
        let growth = analysed.checked_div(self.absorbed_bytes).unwrap_or(ASSUMED_GROWTH) + 1;
        let waiting = (self.pending_bytes + self.batch.records.len()) * (growth + ANALYSIS_GROWTH);
        // The allocator keeps what the largest batch needed, and leaves gaps between what the batches keep.
        let unreturned = self.largest_batch * ANALYSIS_GROWTH + self.store_memory / 16;
        analysed + waiting + unreturned + ids.bytes.len() + fields.memory()
    }

    /// Whether to finish now, while the limits of the format leave room for the batches in flight.
    pub(crate) fn is_full(&self) -> bool {
        self.draft.ids.len() >= MAX_DOCUMENTS / 4
            || self.draft.inverter.words().len() >= MAX_WORDS / 16
            || self.draft.inverter.postings() >= MAX_POSTINGS / 4
    }

    pub(crate) fn finish(mut self) -> Result<SegmentImage> {
        let last = mem::take(&mut self.batch);
        let (bytes, last) = (last.records.len(), last.analyze(self.draft.settings));
        self.absorb_down_to(0);
        self.absorb(last, bytes);

        let SegmentBuilder { pool, mut draft, streams, batch, records, .. } = self;
        pool.install(|| {
            draft
                .blocks
                .par_extend(batch.earlier.into_par_iter().chain([records]).map(|records| records.compress()));
            draft.finish(|numbering| {
                let sequences = streams.into_par_iter().map(|(stream, words)| {
                    let codes: Vec<TokenCode> =
                        words.iter().map(|&word| numbering.codes[word as usize]).collect();
                    stream.into_sequences(&codes, numbering.fields)
                });
                Ok(sequences.collect())
            })
        })
    }

    fn submit(&mut self) {
        let (ordinals, records) =
            (self.documents()..self.documents(), Vec::with_capacity(BATCH_BYTES * 9 / 8));
        let batch =
            mem::replace(&mut self.batch, DocumentBatch { ordinals, records, ..DocumentBatch::default() });
        let (bytes, settings) = (batch.records.len(), self.draft.settings);
        let threads = self.pool.current_num_threads();
        // One thread means one core, the caller's. And a caller inside the pool must not wait for it.
        if threads == 1 || self.pool.current_thread_index().is_some() {
            self.absorb_down_to(0);
            return self.absorb(batch.analyze(settings), bytes);
        }
        let (sender, receiver) = mpsc::sync_channel(1);
        // Sending fails only if the builder has been dropped.
        self.pool.spawn(move || drop(sender.send(batch.analyze(settings))));
        self.in_flight.push_back((receiver, bytes));
        self.pending_bytes += bytes;
        // The window opens gradually, so that many threads do not overrun a small memory budget.
        self.absorb_down_to((3 * threads).min(1 + self.absorbed_batches / 2));
    }

    fn absorb_down_to(&mut self, in_flight: usize) {
        while self.in_flight.len() > in_flight
            && let Some((receiver, bytes)) = self.in_flight.pop_front()
        {
            self.pending_bytes -= bytes;
            self.absorb(receiver.recv().expect("the pool finishes every job it is given"), bytes);
        }
    }

    fn absorb(&mut self, analysis: Analysis, bytes: usize) {
        let Analysis { words, ordinals, ends, scalars, stored, earlier } = analysis;
        self.draft.scalars.get_or_insert_default().append(scalars);
        let numbers = self.draft.inverter.add_all(&words, &ordinals, &ends);
        if let Some((stream, records)) = stored {
            self.store_memory += stream.memory()
                + earlier.iter().map(Compressed::memory).sum::<usize>()
                + size_of_val(&*numbers);
            self.stream_memory += stream.memory();
            self.streams.push((stream, numbers));
            self.draft.blocks.extend(earlier);
            for record in records.slices() {
                self.records.push(record);
                self.batch.earlier.extend(self.records.take_batch());
            }
        }
        self.absorbed_batches += 1;
        self.absorbed_bytes += bytes;
        self.largest_batch = self.largest_batch.max(bytes);
    }
}
