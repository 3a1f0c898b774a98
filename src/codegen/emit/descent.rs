//! BitFunnel's loop nest, which makes a whole row of each signature.
//!
//! A cache line of rank 6 has a word for each of eight blocks, one of rank 3 a word for each of eight
//! lines, and one of rank 0 is a line. Each pass starts a cache line from the word that the pass above
//! kept for it, and skips those whose word was zero. So a higher-rank result is worked out once and reused
//! for all the documents under it.
//!
//! The signatures share one copy of these loops, which keeps a formula quick to compile.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I16, I32};
use cranelift_codegen::ir::{Block, InstBuilder, Value};

use super::control::Place;
use super::vectors::{LineVariable, Vectors};
use super::{Emitter, LINE_BYTES, Label, shard};
use crate::codegen::frame::{Address, Frame, LeafArguments, SignatureArguments};
use crate::codegen::shape::Descent;
use crate::rows::ExceptionList;
use crate::rows::geometry::{
    BLOCK_LINES, LINE_WORDS, REGION_LINES, REGION_WINDOWS, Rank, Row, RowId, SWEEP_LINES, WINDOW_COLUMNS,
};

/// How many rows of a rank are read between tests for zero. Their cache misses overlap, and at the usual
/// density a cache line seldom dies sooner.
const BURST: usize = 4;

/// A signature that its summaries leave in this few blocks is likely to reach rank 0 in each.
const FEW_BLOCKS: i64 = 8;

impl Emitter<'_> {
    fn for_each_signature(&mut self, body: impl FnOnce(&mut Self, Place)) {
        let first = self.address(self.frame.at(offset_of!(Frame, signatures)));
        let count = self.load(shard!(self, signatures));
        let bytes = self.builder.ins().imul_imm_u(count, size_of::<SignatureArguments>() as i64);
        let end = self.builder.ins().iadd(first, bytes);
        self.for_nonempty_range(first, end, size_of::<SignatureArguments>(), |this, at| {
            body(this, at.into())
        });
    }

    /// The two addresses at `place`.
    fn ends(&mut self, place: Place) -> (Value, Value) {
        (self.load(place), self.load(place.at(size_of::<Address>())))
    }

    fn rows_of_rank(&mut self, signature: Place, rank: Rank) -> (Value, Value) {
        let ranks = signature.at(offset_of!(SignatureArguments, ranks));
        self.ends(ranks.at((Rank::BLOCK.get() - rank.get()) * size_of::<Address>()))
    }

    fn set_of(&mut self, signature: Place) -> Place {
        let leaf = self.load(signature.at(offset_of!(SignatureArguments, leaf)));
        self.indexed(self.set(0), leaf, LINE_BYTES)
    }

    /// Word `index` of the row whose id is at `id`, or the nearest from which a cache line can be read.
    fn word_of_row(&mut self, id: Place, index: Value) -> Place {
        let start = self.load_short(I32, id);
        let word = self.builder.ins().iadd(start, index);
        let limit = self.load(shard!(self, table_limit));
        let word = self.builder.ins().umin(word, limit);
        let table = self.load(shard!(self, table));
        self.indexed(table.into(), word, size_of::<u64>())
    }

    pub(super) fn intersect_summaries(&mut self) {
        self.label(Label::Summaries);
        let index = self.region_times(LINE_WORDS);
        self.for_each_signature(|this, signature| {
            let ones = this.load_line(this.ones());
            let lines = this.line_variable(&ones);
            let (start, end) = this.ends(signature.at(offset_of!(SignatureArguments, summaries)));
            this.for_range(start, end, size_of::<RowId>(), |this, id| {
                let summary = this.word_of_row(id.into(), index);
                let summary = this.load_row_line(summary);
                this.intersect(&lines, &summary);
            });
            let (lines, set) = (this.get(&lines), this.set_of(signature));
            this.store_line(&lines, set);
        });
    }

    fn intersect(&mut self, variable: &LineVariable, line: &[Value]) {
        let so_far = self.get(variable);
        let both = self.and(&so_far, line);
        self.assign(variable, &both);
    }

    /// Fills each signature's bits on the active lines, and narrows its set to where they are not zero.
    pub(super) fn descend_signatures(&mut self, none_left: Block) {
        self.label(Label::SignatureLoop);
        self.for_each_signature(|this, signature| {
            let set = this.set_of(signature);
            let (lines, active) = (this.load_line(set), this.load_line(this.active()));
            let lines = this.and(&lines, &active);
            this.store_line(&lines, set);
            let any = this.any(&lines);
            this.when(any, |this| this.descend(signature, set, &lines));
            this.narrow_active(none_left);
        });
    }

    fn descend(&mut self, signature: Place, set: Place, lines: &[Value]) {
        let (blocks, sweeps) = (self.nonzero_bytes(lines), self.nonzero_words(lines));
        let block_words = self.frame.at(offset_of!(Frame, block_words));
        let line_words = self.frame.at(offset_of!(Frame, line_words));

        self.prefetch_rank_zero(signature, set, blocks);

        self.label(Label::Pass(Rank::BLOCK));
        let none = self.word(0);
        let passing = self.variable(none);
        self.for_each_bit(sweeps, |this, sweep| {
            let ones = this.load_line(this.ones());
            let words = this.pass(signature, Rank::BLOCK, sweep, &ones, block_words);
            let (in_sweep, first) = (this.nonzero_words(&words), this.times(sweep, LINE_WORDS));
            let in_region = this.builder.ins().ishl(in_sweep, first);
            this.update(passing, |this, passing| this.builder.ins().bor(passing, in_region));
        });

        self.label(Label::Pass(Rank::LINE));
        let passing = self.builder.use_var(passing);
        let blocks = self.builder.ins().band(blocks, passing);
        let zero = self.zero_line();
        self.store_line(&zero, self.frame.at(offset_of!(Frame, passing)));
        self.for_each_bit(blocks, |this, block| {
            let word = this.indexed(block_words, block, size_of::<u64>());
            let above = this.broadcast(word);
            let words = this.pass(signature, Rank::LINE, block, &above, line_words);
            let in_block = this.nonzero_words(&words);
            let place = this.indexed(this.frame.at(offset_of!(Frame, passing)), block, 1);
            this.store_short(I8, in_block, place);
        });

        self.label(Label::Pass(Rank::ZERO));
        let bits = self.load(signature.at(offset_of!(SignatureArguments, bits)));
        let leaf = self.load(signature.at(offset_of!(SignatureArguments, leaf)));
        let cursor = self.indexed(self.cursor(0), leaf, size_of::<LeafArguments>());
        self.store(bits, cursor);
        let anywhere = self.variable(none);
        self.for_each_bit(sweeps, |this, sweep| {
            let place = this.indexed(set, sweep, size_of::<u64>());
            let passing = this.indexed(this.frame.at(offset_of!(Frame, passing)), sweep, size_of::<u64>());
            let (wanted, passing) = (this.load(place), this.load(passing));
            let wanted = this.builder.ins().band(wanted, passing);
            let (nonzero, first) = (this.variable(none), this.times(sweep, SWEEP_LINES));
            this.for_each_bit(wanted, |this, bit| {
                let line = this.builder.ins().iadd(first, bit);
                let word = this.indexed(line_words, line, size_of::<u64>());
                let (above, last_line) = (this.broadcast(word), this.last_line_in_region());
                let documents = this.documents_in(line, last_line);
                let above = this.and(&above, &documents);
                let words = this.pass(signature, Rank::ZERO, line, &above, bits.into());
                let any = this.one_if_any(&words);
                let any = this.builder.ins().ishl(any, bit);
                this.update(nonzero, |this, nonzero| this.builder.ins().bor(nonzero, any));
            });
            let nonzero = this.builder.use_var(nonzero);
            this.store(nonzero, place);
            this.update(anywhere, |this, anywhere| this.builder.ins().bor(anywhere, nonzero));
        });

        self.label(Label::Exceptions);
        let anywhere = self.builder.use_var(anywhere);
        self.when(anywhere, |this| {
            let (start, end) = this.ends(signature.at(offset_of!(SignatureArguments, lists)));
            this.for_range(start, end, size_of::<ExceptionList>(), |this, list| {
                this.clear_exceptions(list.into(), bits.into())
            });
        });
    }

    /// Asks for the first active line of each block, which would otherwise wait for the ranks above it.
    fn prefetch_rank_zero(&mut self, signature: Place, set: Place, blocks: Value) {
        if !self.prefetches() {
            return;
        }
        self.label(Label::Prefetch);
        let count = self.builder.ins().popcnt(blocks);
        let are_few = self.builder.ins().icmp_imm_u(IntCC::UnsignedLessThanOrEqual, count, FEW_BLOCKS);
        let none = self.word(0);
        let blocks = self.builder.ins().select(are_few, blocks, none);
        self.for_each_bit(blocks, |this, block| {
            let lines = this.indexed(set, block, 1);
            let (lines, first) = (this.load_short(I8, lines), this.times(block, BLOCK_LINES));
            let (in_block, region) = (this.builder.ins().ctz(lines), this.region_times(REGION_LINES));
            let in_region = this.builder.ins().iadd(first, in_block);
            let line = this.builder.ins().iadd(region, in_region);
            let (index, (start, end)) =
                (this.times(line, LINE_WORDS), this.rows_of_rank(signature, Rank::ZERO));
            this.for_range(start, end, size_of::<Row>(), |this, row| {
                let place = this.word_of_row(Place::from(row).at(offset_of!(Row, id)), index);
                this.prefetch(place);
            });
        });
    }

    /// Intersects `above` with cache line `unit` of the region's rows of rank `lowest`, and with the words
    /// over it in the two ranks above. Keeps the result in the array at `kept`.
    fn pass(&mut self, signature: Place, lowest: Rank, unit: Value, above: &[Value], kept: Place) -> Vectors {
        let (words, done) = (self.line_variable(above), self.builder.create_block());
        let first = self.region_times(REGION_LINES >> lowest.get());
        let in_shard = self.builder.ins().iadd(first, unit);
        let steps = if self.shape.descent == Descent::EveryRank { 0..3 } else { 0..1 };
        for (steps, rank) in steps.rev().filter_map(|steps| Some((steps, Rank::new(lowest.get() + steps)?))) {
            self.label(Label::RowLoop(rank));
            let index = self.times(in_shard, LINE_WORDS >> steps);
            let (start, end) = self.rows_of_rank(signature, rank);
            self.for_range(start, end, size_of::<Row>(), |this, row| {
                let place = this.word_of_row(Place::from(row).at(offset_of!(Row, id)), index);
                let line = this.spread(place, steps);
                this.intersect(&words, &line);
                if steps > 0 {
                    return this.exit_if_zero(rank, &words, done);
                }
                // The last row of a pass needs no test, and a branch on it would wait for memory.
                let next = this.builder.ins().iadd_imm_u(row, size_of::<Row>() as i64);
                let read = this.builder.ins().isub(next, start);
                let in_burst = this.builder.ins().band_imm_u(read, (BURST * size_of::<Row>() - 1) as i64);
                let in_burst = this.builder.ins().icmp_imm_u(IntCC::Equal, in_burst, 0);
                let has_more = this.is_below(next, end);
                let is_due = this.builder.ins().band(in_burst, has_more);
                this.when(is_due, |this| this.exit_if_zero(rank, &words, done));
            });
        }
        self.go_to(done);
        self.label(Label::Keep(lowest));
        let (words, place) = (self.get(&words), self.indexed(kept, unit, LINE_BYTES));
        self.store_line(&words, place);
        words
    }

    fn exit_if_zero(&mut self, rank: Rank, words: &LineVariable, done: Block) {
        self.label(Label::ExitRank(rank));
        let words = self.get(words);
        let any = self.any(&words);
        self.unless(any, done);
        self.label(Label::RowLoop(rank));
    }

    /// The words from `place`, each repeated `2^steps` times. The builder writes no rank that needs
    /// repeats, so they take the plain way through memory.
    fn spread(&mut self, place: Place, steps: usize) -> Vectors {
        if steps == 0 {
            return self.load_row_line(place);
        }
        self.trace(place);
        for index in 0..LINE_WORDS {
            let word = self.load(place.at(8 * (index >> steps)));
            self.store(word, self.exchange().at(8 * index));
        }
        self.load_line(self.exchange())
    }

    /// Clears the region's share of an exception list in `bits`. Lines that hold nothing are touched too,
    /// which is cheaper than asking. No unit is read at or after the section's end.
    fn clear_exceptions(&mut self, list: Place, bits: Place) {
        const RUN_UNITS: usize = 3;
        let (list, units) = (self.load_short(I32, list), self.load(shard!(self, exception_units)));
        let section = Place::from(self.load(shard!(self, exceptions)));
        let is_inside = self.is_below(list, units);
        self.when(is_inside, |this| {
            let head = this.indexed(section, list, 2);
            let runs = this.load_short(I16, head);
            let run_units = this.builder.ins().imul_imm_u(runs, RUN_UNITS as i64);
            let first_run = this.builder.ins().iadd_imm_u(list, 1);
            let offsets = this.builder.ins().iadd(first_run, run_units);
            let has_offsets = this.is_below(offsets, units);
            let end_of_runs = this.builder.ins().select(has_offsets, offsets, first_run);
            let position = this.variable(offsets);
            this.for_range(first_run, end_of_runs, RUN_UNITS, |this, run| {
                let run = this.indexed(section, run, 2);
                let (window, end) = (this.load_short(I16, run), this.load_short(I32, run.at(2)));
                let end = this.builder.ins().iadd(offsets, end);
                let (start, end) = (this.builder.use_var(position), this.builder.ins().umin(end, units));
                // Never moving back keeps the time linear on a damaged list.
                this.update(position, |this, start| this.builder.ins().umax(start, end));
                let first_window = this.region_times(REGION_WINDOWS);
                let window = this.builder.ins().isub(window, first_window);
                let is_here =
                    this.builder.ins().icmp_imm_u(IntCC::UnsignedLessThan, window, REGION_WINDOWS as i64);
                this.when(is_here, |this| {
                    let bits = this.indexed(bits, window, WINDOW_COLUMNS / 8);
                    this.for_range(start, end, 1, |this, position| {
                        let offset = this.indexed(section, position, 2);
                        let offset = this.load_short(I16, offset);
                        this.clear_bit(bits, offset);
                    });
                });
            });
        });
    }

    fn clear_bit(&mut self, bits: Place, position: Value) {
        let (index, all_but_first) = (self.over(position, 64), self.word(!1));
        let others = self.builder.ins().rotl(all_but_first, position);
        let place = self.indexed(bits, index, size_of::<u64>());
        let word = self.load(place);
        let word = self.builder.ins().band(word, others);
        self.store(word, place);
    }
}
