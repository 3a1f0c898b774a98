//! Finds a sparse row's lines where they lie. `rows/sparse/mod.rs` has the layout.
//!
//! Both addresses that stored bytes decide are clamped to the start of the table's padding, which is
//! longer than anything read from them. A damaged row therefore gives wrong bits, and no stray read.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I16, I16X8, I32};
use cranelift_codegen::ir::{InstBuilder, Value};

use super::control::Place;
use super::lines::ListedLine;
use super::vectors::Vectors;
use super::{Emitter, LINE_BYTES, Label, shard};
use crate::codegen::frame::{Constants, Frame, REGION_SWEEPS, SparseSweeps};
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

/// With this many sparse leaves, most lack any given line.
const MANY_LEAVES: usize = 7;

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
        let room = self.builder.ins().umin(room, longest);
        let (room, least) = (self.broadcast_short(room)[0], self.load_vector(self.short_ones()));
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

    pub(super) fn short_ones(&self) -> Place {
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
}
