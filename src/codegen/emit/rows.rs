//! The loop over a group's rows of one rank, and the descent from rank to rank.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{Block, InstBuilder, MemFlagsData, Value};
use smallvec::smallvec;

use super::lanes::{LINE_VECTORS, Lanes};
use super::{Emitter, GroupAt, Label, Purpose};
use crate::codegen::operands::{Group, Span};
use crate::codegen::shape::BURST;
use crate::rows::geometry::Rank;

/// A group at one block or line.
#[derive(Clone, Copy)]
pub(super) struct Visit {
    pub(super) group: GroupAt,
    /// Where that block or line starts in a rank-0 row, in bytes.
    pub(super) offset: Value,
    /// Where to go as soon as the intersection is known to be zero.
    pub(super) on_zero: Block,
}

/// How far an intersection has come through the rows of one rank.
struct Cursor {
    lanes: Lanes,
    /// Of the next row, in the list of all rows.
    position: Value,
    /// Where to read each row, in bytes.
    offset: Value,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Pace {
    /// The first [`BURST`] rows, with nothing between them.
    Burst,
    /// The rest, each after a test for zero.
    Tested,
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
        self.label(Label::RankLoop(visit.group.number, rank));
        let offset = match rank {
            Rank::ZERO => visit.offset,
            _ => self.builder.ins().ushr_imm_u(visit.offset, rank.get() as i64),
        };
        let position = self.row_position(visit.group, rank, skipped);
        let mut cursor = Cursor { lanes: lanes.into(), position, offset };
        if skipped < BURST {
            cursor = self.row_loop(visit, rank, cursor, Pace::Burst);
        }
        self.row_loop(visit, rank, cursor, Pace::Tested).lanes
    }

    /// The loop tests at its top. Each AND then has a single use, and only such an AND does Cranelift
    /// fold with its load.
    fn row_loop(&mut self, visit: Visit, rank: Rank, cursor: Cursor, pace: Pace) -> Cursor {
        let state = [&cursor.lanes[..], &[cursor.position]].concat();
        let head = self.block_like(&state);
        let [body, done] = [(); 2].map(|()| self.builder.create_block());
        self.jump(head, &state);

        let mut lanes = self.enter(head);
        let position = lanes.pop().expect("the position follows the lanes");
        let end = if pace == Pace::Burst { offset_of!(Span, burst_end) } else { offset_of!(Span, end) };
        // Cranelift lays a branch's first target out last. The tested loop seldom runs, so its body is
        // the one that goes out of line.
        if pace == Pace::Burst {
            let is_done = self.compare(IntCC::UnsignedGreaterThanOrEqual, position, visit.group, rank, end);
            self.branch(is_done, (done, &[]), (body, &[]));
            self.enter(body);
        } else {
            let any_left = self.compare(IntCC::UnsignedLessThan, position, visit.group, rank, end);
            self.branch(any_left, (body, &[]), (done, &[]));
            self.enter(body);
            self.exit_if_zero(Label::ExitWithinRank(rank), &lanes, visit.on_zero);
            self.label(Label::RankLoop(visit.group.number, rank));
        }

        self.count_load(visit.group, rank, |_| position);
        let slot = self.word_address(self.parameters.rows, position);
        let row = self.load_word(slot, 0);
        let address = self.builder.ins().iadd(row, cursor.offset);
        let mut state = self.and_memory(&lanes, address);
        state.push(self.builder.ins().iadd_imm_u(position, 1));
        self.jump(head, &state);

        self.enter(done);
        Cursor { lanes, position, ..cursor }
    }

    pub(super) fn exit_if_zero(&mut self, label: Label, lanes: &[Value], on_zero: Block) {
        self.label(label);
        let any = self.any(lanes);
        self.unless(any, on_zero, &[]);
    }

    /// Where the group's row of `rank` at `index` is in the list of all rows.
    pub(super) fn row_position(&mut self, group: GroupAt, rank: Rank, index: usize) -> Value {
        let offset = group.offset + span_offset(rank) + offset_of!(Span, start);
        let start = self.builder.ins().uload32(MemFlagsData::trusted(), group.base, offset as i32);
        if index == 0 { start } else { self.builder.ins().iadd_imm_u(start, index as i64) }
    }

    /// In code that counts loads, counts one of the row at `position`, if the group has it at `rank`.
    pub(super) fn count_load(
        &mut self,
        group: GroupAt,
        rank: Rank,
        position: impl FnOnce(&mut Self) -> Value,
    ) {
        if self.purpose == Purpose::Match {
            return;
        }
        let position = position(self);
        let exists = self.compare(IntCC::UnsignedLessThan, position, group, rank, offset_of!(Span, end));
        let step = self.builder.ins().uextend(I64, exists);
        let counter = self.word_address(self.parameters.loads, position);
        let loads = self.load_word(counter, 0);
        let loads = self.builder.ins().iadd(loads, step);
        self.store_word(loads, counter);
    }

    /// Compares a position with the field at `offset` in the group's span of `rank`.
    fn compare(
        &mut self,
        relation: IntCC,
        position: Value,
        group: GroupAt,
        rank: Rank,
        offset: usize,
    ) -> Value {
        let position = self.builder.ins().ireduce(I32, position);
        let limit = self.field(group, span_offset(rank) + offset);
        self.builder.ins().icmp(relation, position, limit)
    }
}

fn span_offset(rank: Rank) -> usize {
    offset_of!(Group, spans) + rank.get() * size_of::<Span>()
}
