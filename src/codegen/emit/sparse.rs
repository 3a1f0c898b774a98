//! Reads a sparse row where it lies. `rows/sparse.rs` has the layout.
//!
//! Both addresses that stored bytes decide are clamped to the start of the table's padding, which is
//! longer than anything read from them. A damaged row therefore gives wrong bits, and no stray read.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I8X16, I16, I16X8, I32, I64X2};
use cranelift_codegen::ir::{InstBuilder, Value};
use smallvec::smallvec;

use super::control::Place;
use super::lines::ListedLine;
use super::vectors::Vectors;
use super::{Emitter, LINE_BYTES, Label, shard};
use crate::codegen::frame::{Constants, Frame, REGION_SWEEPS, SparseSweeps, WordShuffles};
use crate::codegen::shape::Formula;
use crate::codegen::widen::StandIn;
use crate::kernel::CpuLevel;
use crate::rows::geometry::{PADDING_WORDS, SWEEP_LINES};
use crate::rows::sparse::LINE_BYTES_READ;

const _: () = assert!(LINE_BYTES_READ <= 8 * PADDING_WORDS && 2 * SWEEP_LINES <= 8 * PADDING_WORDS);

/// The cache lines that hold a sweep's offsets, or for a rare term most of its lines too.
const OFFSET_LINES: usize = 2;

/// The cache lines that are prefetched of a sweep in which many lines are active.
const SWEEP_START_LINES: usize = 8;

/// How far ahead of the line in hand a row is prefetched.
const AHEAD_BYTES: usize = 1024;

/// With this many sparse leaves, most lack any given line.
const MANY_LEAVES: usize = 7;

/// The bytes that one shuffle spreads.
const LANE_BYTES: usize = 16;

impl Emitter<'_> {
    fn sweep_field(&mut self, leaf: usize, field: usize, sweep: Value) -> Place {
        let field = self.frame.at(offset_of!(Frame, sweeps) + leaf * size_of::<SparseSweeps>() + field);
        self.indexed(field, sweep, size_of::<u64>())
    }

    fn clamp(&mut self, leaf: usize, address: Value) -> Value {
        let limit = self.load(self.limit(leaf));
        self.builder.ins().umin(address, limit)
    }

    /// Fills in a leaf's [`SparseSweeps`] for one sweep of the region.
    pub(super) fn find_sweep(&mut self, leaf: usize, sweep: Value) {
        self.label(Label::SparseSweep(leaf));
        let first = self.region_times(REGION_SWEEPS);
        let in_shard = self.builder.ins().iadd(first, sweep);
        let (window, row) = (self.over(in_shard, 2), self.load(self.row(leaf)));

        let starts = self.load(shard!(self, sparse_starts));
        let starts = self.builder.ins().iadd(row, starts);
        let start = self.indexed(starts.into(), window, size_of::<u32>());
        self.trace(start);
        let (start, body) = (self.load_short(I32, start), self.load(shard!(self, sparse_body)));
        let start = self.builder.ins().iadd(start, body);
        let start = self.builder.ins().iadd(start, row);

        // A window has two sweeps, and the second's offsets follow the first's.
        let summary = self.indexed(row.into(), window, 2 * size_of::<u64>());
        let first_stored = self.load(summary);
        let earlier = self.builder.ins().popcnt(first_stored);
        let is_second = self.builder.ins().band_imm_u(sweep, 1);
        let earlier = self.builder.ins().imul(earlier, is_second);
        let offsets = self.indexed(start.into(), earlier, size_of::<u16>());
        let offsets = self.clamp(leaf, offsets.base);
        let stored = self.indexed(row.into(), in_shard, size_of::<u64>());
        let stored = self.load(stored);

        for (field, value) in [
            (offset_of!(SparseSweeps, stored), stored),
            (offset_of!(SparseSweeps, offsets), offsets),
            (offset_of!(SparseSweeps, window), start),
        ] {
            let place = self.sweep_field(leaf, field, sweep);
            self.store(value, place);
        }
        (0..OFFSET_LINES).for_each(|line| self.prefetch(Place::from(offsets).at(line * LINE_BYTES)));
    }

    /// Starts loading more of a sweep in which many lines are active.
    pub(super) fn prefetch_sweep(&mut self, leaf: usize, sweep: Value) {
        let offsets = self.sweep_field(leaf, offset_of!(SparseSweeps, offsets), sweep);
        let offsets = Place::from(self.load(offsets));
        (OFFSET_LINES..SWEEP_START_LINES).for_each(|line| self.prefetch(offsets.at(line * LINE_BYTES)));
    }

    /// Whether the offsets of all of a sweep's lines are worked out at once. That takes about as long as
    /// for three lines one by one, and a later stage seldom has as many.
    pub(super) fn tabulates(&self, leaf: usize) -> bool {
        let mut first_stage = self.stages[0].iter().flat_map(Formula::leaves);
        !self.skips_absent_lines() && first_stage.any(|first| *first == Formula::Sparse(leaf))
    }

    fn by_line(&self, leaf: usize) -> Place {
        self.frame.at(offset_of!(Frame, sweeps)
            + leaf * size_of::<SparseSweeps>()
            + offset_of!(SparseSweeps, by_line))
    }

    /// Spreads a sweep's offsets over its lines, and clamps them.
    ///
    /// A line that the row lacks gets offset 1, where it finds the mask of an empty line: that is the high
    /// byte of the window's first offset, which is under 256 unless the window has every line.
    pub(super) fn tabulate(&mut self, leaf: usize, sweep: Value) {
        self.label(Label::Tabulate(leaf));
        let fields = [
            offset_of!(SparseSweeps, stored),
            offset_of!(SparseSweeps, offsets),
            offset_of!(SparseSweeps, window),
        ];
        let [stored, offsets, window] = fields.map(|field| {
            let place = self.sweep_field(leaf, field, sweep);
            self.load(place)
        });
        let (limit, longest) = (self.load(self.limit(leaf)), self.word(u16::MAX.into()));
        let window = self.builder.ins().umin(window, limit);
        let room = self.builder.ins().isub(limit, window);
        let (room, each) = (self.builder.ins().umin(room, longest), self.load(self.short_ones()));
        let room = self.builder.ins().imul(room, each);
        self.store(room, self.exchange());
        let (room, least) = (self.broadcast(self.exchange())[0], self.load_vector(self.short_ones()));
        let (room, least) = (self.cast(I16X8, room), self.cast(I16X8, least));

        let window = self.choose(stored, window.into(), self.zeros());
        let place = self.sweep_field(leaf, offset_of!(SparseSweeps, window), sweep);
        self.store(window.base, place);

        let table = self.indexed(self.by_line(leaf), sweep, SWEEP_LINES * size_of::<u16>());
        for (half, (stored, offsets)) in self.halves(stored, offsets.into()).into_iter().enumerate() {
            self.trace(offsets);
            let spread = self.masked(StandIn::ExpandShorts, offsets, stored);
            let spread = self.cast(I16X8, spread);
            let spread = self.builder.ins().umax(spread, least);
            let spread = self.builder.ins().umin(spread, room);
            self.store(spread, table.at(half * LINE_BYTES));
        }
    }

    pub(super) fn tabulated_start(&mut self, leaf: usize, line: ListedLine) -> Place {
        let offset = self.indexed(self.by_line(leaf), line.index, size_of::<u16>());
        let (offset, window) = (self.load_short(I16, offset), offset_of!(SparseSweeps, window));
        let window = self.sweep_field(leaf, window, line.sweep);
        let window = self.load(window);
        self.builder.ins().iadd(offset, window).into()
    }

    fn short_ones(&self) -> Place {
        self.constants.at(offset_of!(Constants, short_ones))
    }

    /// A leaf's line. If the leaf `is_required`, it stores every listed line.
    pub(super) fn sparse_line(&mut self, leaf: usize, line: ListedLine, is_required: bool) -> Vectors {
        self.label(Label::Sparse(leaf));
        if self.tabulates(leaf) {
            let start = self.tabulated_start(leaf, line);
            return self.restore(start);
        }
        let stored = self.sweep_field(leaf, offset_of!(SparseSweeps, stored), line.sweep);
        let stored = self.load(stored);
        // This line's bit is now the sign, and the later lines' are gone.
        let stored = self.builder.ins().ishl(stored, line.later);
        if is_required {
            let start = self.line_start(leaf, line, stored);
            return self.restore(start);
        }
        self.label(Label::ExitLeaf(leaf));
        let zero = self.zero_line();
        let bits = self.line_variable(&zero);
        let is_stored = self.builder.ins().icmp_imm_s(IntCC::SignedLessThan, stored, 0);
        self.when(is_stored, |this| {
            this.label(Label::Sparse(leaf));
            let start = this.line_start(leaf, line, stored);
            let restored = this.restore(start);
            this.assign(&bits, &restored);
        });
        self.get(&bits)
    }

    /// Whether a branch around a line that a row lacks costs less than restoring an empty one.
    fn skips_absent_lines(&self) -> bool {
        self.level < CpuLevel::Avx512 || self.sparse_leaves().count() >= MANY_LEAVES
    }

    /// Where the last of the `stored` lines starts.
    fn line_start(&mut self, leaf: usize, line: ListedLine, stored: Value) -> Place {
        let count = self.builder.ins().popcnt(stored);
        let offsets = self.sweep_field(leaf, offset_of!(SparseSweeps, offsets), line.sweep);
        let offsets = self.load(offsets);
        let offset = self.indexed(offsets.into(), count, size_of::<u16>()).before(size_of::<u16>());
        self.trace(offset);
        let offset = self.load_short(I16, offset);
        let window = self.sweep_field(leaf, offset_of!(SparseSweeps, window), line.sweep);
        let window = self.load(window);
        let start = self.builder.ins().iadd(offset, window);
        self.clamp(leaf, start).into()
    }

    /// Puts the zero bytes back into the line stored at `start`.
    fn restore(&mut self, start: Place) -> Vectors {
        self.trace(start);
        self.prefetch(start.at(AHEAD_BYTES));
        let (words, masks) = (self.load_short(I8, start), start.at(1));
        let count = self.builder.ins().popcnt(words);
        let bytes = self.indexed(masks, count, 1);
        self.trace(bytes);
        match self.level {
            CpuLevel::Avx512 => self.restore_by_expanding(words, masks, bytes),
            CpuLevel::V3 | CpuLevel::V2 => self.restore_by_shuffling(words, masks, bytes),
            CpuLevel::Baseline => self.restore_by_bytes(words, masks, bytes),
        }
    }

    fn restore_by_expanding(&mut self, words: Value, masks: Place, bytes: Place) -> Vectors {
        let masks = self.load(masks);
        let negated = self.builder.ins().bnot(masks);
        let places =
            self.indexed(self.constants.at(offset_of!(Constants, byte_masks)), words, size_of::<u64>());
        let places = self.load(places);
        let kept = self.stand_in(StandIn::Deposit, |builder| builder.ins().band(places, negated));
        let line = self.masked(StandIn::ExpandBytes, bytes, kept);
        smallvec![self.cast(I8X16, line)]
    }

    /// It uses no `pdep`, which takes hundreds of cycles on AMD's first CPUs with AVX2.
    fn restore_by_shuffling(&mut self, words: Value, masks: Place, bytes: Place) -> Vectors {
        // Each word's mask becomes the offset of its shuffles, in memory, where one instruction reads it.
        let spread = self.indexed(self.constants.at(offset_of!(Constants, mask_shuffles)), words, LANE_BYTES);
        let (masks, spread) = (self.load_vector(masks), self.load_vector(spread));
        let masks = self.builder.ins().x86_pshufb(masks, spread);
        let masks = self.cast(I16X8, masks);
        let offsets = self.builder.ins().ushr_imm_u(masks, 8 - i64::from(size_of::<WordShuffles>().ilog2()));
        self.store(offsets, self.exchange());

        let (lanes, mut packed) = (self.vector_bytes() / LANE_BYTES, bytes);
        let vector = |first_lane: usize| {
            let mut shuffle = None;
            for word in 0..2 * lanes {
                let offset = self.load_short(I16, self.exchange().at(2 * (2 * first_lane + word)));
                let half = [offset_of!(WordShuffles, even), offset_of!(WordShuffles, odd)][word % 2];
                let shuffles =
                    self.constants.at(offset_of!(Constants, shuffles) + half - word / 2 * LANE_BYTES);
                let share = self.indexed(shuffles, offset, 1);
                let share = self.load_vector(share);
                shuffle = Some(shuffle.map_or(share, |so_far| self.builder.ins().iadd(so_far, share)));
            }
            if first_lane > 0 {
                packed = self.after_lane(packed, first_lane - 1);
            }
            let mut bytes = self.load_vector(packed);
            if lanes == 2 {
                packed = self.after_lane(packed, first_lane);
                let (low, high) = (self.cast(I64X2, bytes), self.address(packed));
                let both =
                    self.stand_in(StandIn::LoadHighLane, |builder| builder.ins().insertlane(low, high, 1));
                (bytes, packed) = (self.cast(I8X16, both), high.into());
            }
            self.builder.ins().x86_pshufb(bytes, shuffle.expect("a vector has a lane"))
        };
        (0..LINE_BYTES / LANE_BYTES).step_by(lanes).map(vector).collect()
    }

    /// Where the next lane's bytes start, given where this one's do.
    fn after_lane(&mut self, bytes: Place, lane: usize) -> Place {
        let masks = self.load_short(I32, self.exchange().at(lane * size_of::<u32>()));
        let count = self.builder.ins().popcnt(masks);
        self.indexed(bytes, count, 1)
    }

    fn restore_by_bytes(&mut self, words: Value, masks: Place, bytes: Place) -> Vectors {
        let zero = self.zero_line();
        self.store_line(&zero, self.exchange());
        let [masks, bytes] = [masks, bytes].map(|place| {
            let address = self.address(place);
            self.variable(address)
        });
        let take = |this: &mut Self, from| {
            let next = this.update(from, |this, at| this.builder.ins().iadd_imm_u(at, 1));
            this.load_short(I8, Place::from(next).before(1))
        };
        self.for_each_bit(words, |this, word| {
            let (mask, word) = (take(this, masks), this.indexed(this.exchange(), word, size_of::<u64>()));
            this.for_each_bit(mask, |this, position| {
                let (byte, place) = (take(this, bytes), this.indexed(word, position, 1));
                this.store_short(I8, byte, place);
            });
        });
        self.load_line(self.exchange())
    }
}
