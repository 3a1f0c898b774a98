//! Ranks 6 to 3, intersected once for each block.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I64, I64X2};
use cranelift_codegen::ir::{InstBuilder, StackSlot, Value};

use super::rows::Visit;
use super::{Emitter, GroupAt, KEPT_BYTES, Label, SWEEP_LINES, WORD_BYTES, stack_slot};
use crate::codegen::operands::Group;
use crate::codegen::shape::Formula;
use crate::rows::geometry::{BLOCK_LINES, Rank};

impl Emitter<'_> {
    /// Runs the block loop for each group that needs it, and returns the lines that are still live.
    pub(super) fn block_pass(&mut self, live: Value, formula: &Formula) -> Value {
        // The block loop needs every register. Left to spill these two by itself, the allocator would
        // keep them in memory through the line loop as well.
        let [live_slot, out_slot] = [live, self.parameters.out].map(|value| self.park(value));

        // The groups share one copy of the loop, which keeps wide formulas quick to compile.
        self.label(Label::GroupLoop);
        let first = self.builder.ins().iconst(I64, 0);
        let body = self.block_like(&[first]);
        let next = self.builder.create_block();
        self.jump(body, &[first]);

        let number = self.enter(body)[0];
        let offset = self.builder.ins().imul_imm_u(number, size_of::<Group>() as i64);
        let base = self.builder.ins().iadd(self.parameters.groups, offset);
        let group = GroupAt { base, offset: 0, number: None };
        let block_rows = self.field(group, offset_of!(Group, block_rows));
        self.unless(block_rows, next, &[]);
        let live = self.unpark(live_slot);
        let set = self.line_set_address(number);
        let lines = self.load_word(set, 0);
        let wanted = self.builder.ins().band(lines, live);
        self.unless(wanted, next, &[]);

        let nonzero = self.block_loop(group, number, wanted);
        self.label(Label::Tighten);
        let set = self.line_set_address(number);
        let lines = self.load_word(set, 0);
        let lines = self.builder.ins().band(lines, nonzero);
        self.store_word(lines, set);
        let live = self.unpark(live_slot);
        let live = self.tighten(live, formula);
        self.builder.ins().stack_store(I64, live, live_slot, 0);
        self.jump(next, &[]);

        self.enter(next);
        self.label(Label::NextGroup);
        if self.shape.groups() > 1 {
            let number = self.builder.ins().iadd_imm_u(number, 1);
            let done = self.builder.ins().icmp_imm_u(IntCC::Equal, number, self.shape.groups() as i64);
            self.unless(done, body, &[number]);
        }
        self.parameters.out = self.unpark(out_slot);
        self.unpark(live_slot)
    }

    fn park(&mut self, word: Value) -> StackSlot {
        let slot = stack_slot(&mut self.builder, WORD_BYTES);
        self.builder.ins().stack_store(I64, word, slot, 0);
        slot
    }

    fn unpark(&mut self, slot: StackSlot) -> Value {
        self.builder.ins().stack_load(I64, I64, slot, 0)
    }

    /// Keeps a word for each line of the blocks that hold the `wanted` lines, of which there is at
    /// least one. Returns the lines whose word is not zero.
    fn block_loop(&mut self, group: GroupAt, number: Value, wanted: Value) -> Value {
        let none = self.builder.ins().iconst(I64, 0);
        let body = self.block_like(&[wanted, none]);
        let on_zero = self.builder.create_block();
        let next = self.block_like(&[none]);
        self.jump(body, &[wanted, none]);

        let state = self.enter(body);
        let (wanted, nonzero) = (state[0], state[1]);
        self.label(Label::BlockLoop);
        let line = self.builder.ins().ctz(wanted);
        let line = self.builder.ins().band_imm_u(line, (SWEEP_LINES - BLOCK_LINES) as i64);
        let visit = Visit { group, offset: self.line_offset(line), on_zero };

        let ones = self.builder.ins().iconst(I64, -1);
        let word = self.intersect_or_exit(visit, Rank::BLOCK, &[ones])[0];
        let word = self.builder.ins().splat(I64X2, word);
        let words = self.descend(visit, word, Rank::LINE);
        let words = self.intersect(visit, Rank::LINE, &words, 0);

        self.label(Label::KeepBlock);
        let kept_words = self.stack_address(self.kept_words, 0);
        let offset = self.builder.ins().ishl_imm_u(number, i64::from(KEPT_BYTES.ilog2()));
        let kept_words = self.builder.ins().iadd(kept_words, offset);
        let address = self.word_address(kept_words, line);
        self.store_line(&words, address);
        let in_block = self.nonzero_words(&words);
        let in_sweep = self.builder.ins().ishl(in_block, line);
        self.jump(next, &[in_sweep]);
        self.enter(on_zero);
        self.jump_with_nothing(next);

        let in_sweep = self.enter(next)[0];
        self.label(Label::NextBlock);
        let nonzero = self.builder.ins().bor(nonzero, in_sweep);
        let later_blocks = self.builder.ins().iconst(I64, -1 << BLOCK_LINES);
        let later_blocks = self.builder.ins().ishl(later_blocks, line);
        let wanted = self.builder.ins().band(wanted, later_blocks);
        let done = self.builder.create_block();
        self.branch(wanted, (body, &[wanted, nonzero]), (done, &[]));
        self.enter(done);
        nonzero
    }

    fn line_set_address(&mut self, number: Value) -> Value {
        let line_sets = self.stack_address(self.line_sets, 0);
        self.word_address(line_sets, number)
    }
}
