//! The loop over a group's rows of one rank, and the descent from rank to rank.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use smallvec::smallvec;

use super::lanes::{LINE_VECTORS, Lanes};
use super::{Emitter, GroupAt, Label, Purpose};
use crate::codegen::operands::{Group, Span};
use crate::codegen::shape::BURST;
use crate::geometry::Rank;

/// A group at one block or line.
#[derive(Clone, Copy)]
pub(super) struct Visit {
    pub(super) group: GroupAt,
    /// Where that block or line starts in a rank-0 row, in bytes.
    pub(super) offset: Value,
    /// Where to go as soon as the intersection is known to be zero.
    pub(super) on_zero: Block,
}

impl Emitter<'_> {
    /// Takes `word`, a vector of one word twice, down to a whole line at rank `floor`, through the two
    /// ranks in between.
    pub(super) fn descend(&mut self, visit: Visit, word: Value, floor: Rank) -> Lanes {
        let between =
            Rank::descending().filter(|rank| (1..=2).contains(&rank.get().wrapping_sub(floor.get())));
        let mut lanes: Lanes = smallvec![word];
        for rank in between.filter(|&rank| self.shape.ranks().contains(rank)) {
            lanes = self.intersect_or_exit(visit, rank, &lanes);
            self.label(Label::Widen(Rank::new(rank.get() - 1).expect("it is above the floor")));
            lanes = self.widen(&lanes);
        }
        lanes.resize(LINE_VECTORS, word);
        lanes
    }

    /// Intersects `lanes` with the group's rows of `rank`, and leaves if that makes them zero.
    pub(super) fn intersect_or_exit(&mut self, visit: Visit, rank: Rank, lanes: &[Value]) -> Lanes {
        let lanes = self.intersect(visit, rank, lanes, 0);
        self.exit_if_zero(Label::ExitAfterRank(rank), &lanes, visit.on_zero);
        lanes
    }

    /// Intersects `lanes` with the group's rows of `rank`, but for the first `skipped`.
    pub(super) fn intersect(&mut self, visit: Visit, rank: Rank, lanes: &[Value], skipped: usize) -> Lanes {
        let label = Label::RankLoop(visit.group.number, rank);
        self.label(label);
        let done = self.block_like(lanes);
        let count = self.span_field(visit.group, rank, offset_of!(Span, count));
        let any_left = self.builder.ins().icmp_imm_u(IntCC::UnsignedGreaterThan, count, skipped as i64);
        self.unless(any_left, done, lanes);

        let start = self.span_start(visit.group, rank);
        let rows = self.word_address(self.parameters.rows, start);
        let count = self.builder.ins().uextend(I64, count);
        let offset = match rank {
            Rank::ZERO => visit.offset,
            _ => self.builder.ins().ushr_imm_u(visit.offset, rank.get() as i64),
        };
        let index = self.builder.ins().iconst(I64, skipped as i64);
        let state = [lanes, &[index]].concat();
        let body = self.block_like(&state);
        self.jump(body, &state);

        let mut lanes = self.enter(body);
        let index = lanes.pop().expect("the index follows the lanes");
        if skipped >= BURST {
            self.exit_if_zero(Label::ExitWithinRank(rank), &lanes, visit.on_zero);
            self.label(label);
        }
        self.count_load(visit.group, rank, |_| index);
        let slot = self.word_address(rows, index);
        let row = self.load_word(slot, 0);
        let address = self.builder.ins().iadd(row, offset);
        let lanes = self.and_memory(&lanes, address);
        let index = self.builder.ins().iadd_imm_u(index, 1);
        let more = self.builder.ins().icmp(IntCC::UnsignedLessThan, index, count);
        let state = [&lanes[..], &[index]].concat();
        if skipped >= BURST {
            self.branch(more, (body, &state), (done, &lanes));
        } else {
            self.unless(more, done, &lanes);
            let past_burst =
                self.builder.ins().icmp_imm_u(IntCC::UnsignedGreaterThanOrEqual, index, BURST as i64);
            self.unless(past_burst, body, &state);
            self.label(Label::ExitWithinRank(rank));
            let any = self.any(&lanes);
            self.branch(any, (body, &state), (visit.on_zero, &[]));
        }
        self.enter(done)
    }

    pub(super) fn exit_if_zero(&mut self, label: Label, lanes: &[Value], on_zero: Block) {
        self.label(label);
        let any = self.any(lanes);
        self.unless(any, on_zero, &[]);
    }

    /// The position of the group's first row of `rank` in the list of all rows.
    pub(super) fn span_start(&mut self, group: GroupAt, rank: Rank) -> Value {
        let start = self.span_field(group, rank, offset_of!(Span, start));
        self.builder.ins().uextend(I64, start)
    }

    /// In code that counts loads, counts one of the group's row of `rank` at `index`, if there is such a row.
    pub(super) fn count_load(&mut self, group: GroupAt, rank: Rank, index: impl FnOnce(&mut Self) -> Value) {
        if self.purpose == Purpose::Match {
            return;
        }
        let index = index(self);
        let start = self.span_start(group, rank);
        let position = self.builder.ins().iadd(start, index);
        let count = self.span_field(group, rank, offset_of!(Span, count));
        let exists = self.builder.ins().icmp_imm_u(IntCC::NotEqual, count, 0);
        let step = self.builder.ins().uextend(I64, exists);
        let counter = self.word_address(self.parameters.loads, position);
        let loads = self.load_word(counter, 0);
        let loads = self.builder.ins().iadd(loads, step);
        self.store_word(loads, counter);
    }

    fn span_field(&mut self, group: GroupAt, rank: Rank, offset: usize) -> Value {
        self.field(group, offset_of!(Group, spans) + rank.get() * size_of::<Span>() + offset)
    }
}
