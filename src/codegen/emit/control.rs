//! Words in memory, loops and branches.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I16, I64};
use cranelift_codegen::ir::{Block, InstBuilder, MemFlagsData, Type, Value};
use cranelift_frontend::Variable;

use super::{Emitter, LINE_BYTES, shard};
use crate::codegen::frame::Frame;
use crate::codegen::widen::StandIn;
use crate::kernel::CpuLevel;

/// Rows are aligned only to their words, and sparse ones not at all.
pub(super) const UNALIGNED: MemFlagsData = MemFlagsData::new().with_notrap();

/// An address, with its constant part kept aside so that it becomes an instruction's displacement.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub(super) base: Value,
    pub(super) offset: i32,
}

impl From<Value> for Place {
    fn from(base: Value) -> Place {
        Place { base, offset: 0 }
    }
}

impl Place {
    pub(super) fn at(self, bytes: usize) -> Place {
        Place { offset: self.offset + bytes as i32, ..self }
    }

    pub(super) fn before(self, bytes: usize) -> Place {
        Place { offset: self.offset - bytes as i32, ..self }
    }
}

impl Emitter<'_> {
    pub(super) fn word(&mut self, value: i64) -> Value {
        self.builder.ins().iconst(I64, value)
    }

    /// `value` times a power of two.
    pub(super) fn times(&mut self, value: Value, factor: usize) -> Value {
        if factor == 1 { value } else { self.builder.ins().ishl_imm_u(value, i64::from(factor.ilog2())) }
    }

    /// `value` divided by a power of two.
    pub(super) fn over(&mut self, value: Value, divisor: usize) -> Value {
        self.builder.ins().ushr_imm_u(value, i64::from(divisor.ilog2()))
    }

    /// Element `index` of the array at `start`, whose elements have a power of two of bytes.
    pub(super) fn indexed(&mut self, start: Place, index: Value, size: usize) -> Place {
        let bytes = self.times(index, size);
        Place { base: self.builder.ins().iadd(start.base, bytes), ..start }
    }

    pub(super) fn address(&mut self, place: Place) -> Value {
        if place.offset == 0 {
            place.base
        } else {
            self.builder.ins().iadd_imm_s(place.base, i64::from(place.offset))
        }
    }

    /// One of two places, with no branch.
    pub(super) fn choose(&mut self, condition: Value, then: Place, otherwise: Place) -> Place {
        let (then, otherwise) = (self.address(then), self.address(otherwise));
        self.builder.ins().select(condition, then, otherwise).into()
    }

    pub(super) fn load(&mut self, place: Place) -> Value {
        self.builder.ins().load(I64, UNALIGNED, place.base, place.offset)
    }

    /// An unsigned integer of 8, 16 or 32 bits, as a word.
    pub(super) fn load_short(&mut self, short: Type, place: Place) -> Value {
        let (instruction, Place { base, offset }) = (self.builder.ins(), place);
        match short {
            I8 => instruction.uload8(I64, UNALIGNED, base, offset),
            I16 => instruction.uload16(I64, UNALIGNED, base, offset),
            _ => instruction.uload32(UNALIGNED, base, offset),
        }
    }

    pub(super) fn store(&mut self, value: Value, place: Place) {
        self.builder.ins().store(UNALIGNED, value, place.base, place.offset);
    }

    pub(super) fn store_short(&mut self, short: Type, word: Value, place: Place) {
        let value = self.builder.ins().ireduce(short, word);
        self.store(value, place);
    }

    /// Only the widening pass can write a prefetch.
    pub(super) fn prefetches(&self) -> bool {
        self.level >= CpuLevel::V3
    }

    /// Starts loading a place, if the code can. Any address will do.
    pub(super) fn prefetch(&mut self, place: Place) {
        if self.prefetches() {
            let zero = self.builder.ins().iconst(I8, 0);
            self.stand_in(StandIn::Prefetch, |builder| {
                builder.ins().store(UNALIGNED, zero, place.base, place.offset)
            });
        }
    }

    /// In traced code, counts a visit to a place that may be in the row table.
    pub(super) fn trace(&mut self, place: Place) {
        if self.shape.is_traced {
            let (address, table) = (self.address(place), self.load(shard!(self, table)));
            let offset = self.builder.ins().isub(address, table);
            let (line, last) = (self.over(offset, LINE_BYTES), self.load(shard!(self, last_visit)));
            let (line, visits) = (self.builder.ins().umin(line, last), self.load(shard!(self, visits)));
            let counter = self.indexed(visits.into(), line, 1);
            let (visits, most) = (self.load_short(I8, counter), self.word(u8::MAX.into()));
            let visits = self.builder.ins().iadd_imm_u(visits, 1);
            let visits = self.builder.ins().umin(visits, most);
            self.store_short(I8, visits, counter);
        }
    }

    pub(super) fn variable(&mut self, initial: Value) -> Variable {
        let variable = self.builder.declare_var(self.builder.func.dfg.value_type(initial));
        self.builder.def_var(variable, initial);
        variable
    }

    /// Replaces a variable by a function of it, and returns the new value.
    pub(super) fn update(
        &mut self,
        variable: Variable,
        new: impl FnOnce(&mut Self, Value) -> Value,
    ) -> Value {
        let old = self.builder.use_var(variable);
        let new = new(self, old);
        self.builder.def_var(variable, new);
        new
    }

    /// Ends this block, and carries on in `block`.
    pub(super) fn go_to(&mut self, block: Block) {
        self.builder.ins().jump(block, &[]);
        self.builder.switch_to_block(block);
    }

    /// Carries on if `condition` is not zero, and otherwise leaves for `target`.
    pub(super) fn unless(&mut self, condition: Value, target: Block) {
        let next = self.builder.create_block();
        self.builder.ins().brif(condition, next, &[], target, &[]);
        self.builder.switch_to_block(next);
    }

    pub(super) fn when(&mut self, condition: Value, body: impl FnOnce(&mut Self)) {
        let after = self.builder.create_block();
        self.unless(condition, after);
        body(self);
        self.go_to(after);
    }

    /// Runs `body` once, and again for as long as what it returns is not zero.
    pub(super) fn repeat(&mut self, body: impl FnOnce(&mut Self) -> Value) {
        let (start, after) = (self.builder.create_block(), self.builder.create_block());
        self.go_to(start);
        let again = body(self);
        self.builder.ins().brif(again, start, &[], after, &[]);
        self.builder.switch_to_block(after);
    }

    pub(super) fn is_below(&mut self, left: Value, right: Value) -> Value {
        self.builder.ins().icmp(IntCC::UnsignedLessThan, left, right)
    }

    /// Runs `body` for `start`, `start + step` and so on, below `end`. With the test at the top, what the
    /// body computes is used once, and only then does Cranelift fold its loads into their instructions.
    pub(super) fn for_range(
        &mut self,
        start: Value,
        end: Value,
        step: usize,
        body: impl FnOnce(&mut Self, Value),
    ) {
        let (position, head, after) =
            (self.variable(start), self.builder.create_block(), self.builder.create_block());
        self.go_to(head);
        self.update(position, |this, position| {
            let is_inside = this.is_below(position, end);
            this.unless(is_inside, after);
            body(this, position);
            this.builder.ins().iadd_imm_u(position, step as i64)
        });
        self.builder.ins().jump(head, &[]);
        self.builder.switch_to_block(after);
    }

    pub(super) fn for_nonempty_range(
        &mut self,
        start: Value,
        end: Value,
        step: usize,
        body: impl FnOnce(&mut Self, Value),
    ) {
        let position = self.variable(start);
        self.repeat(|this| {
            let next = this.update(position, |this, position| {
                body(this, position);
                this.builder.ins().iadd_imm_u(position, step as i64)
            });
            this.is_below(next, end)
        });
    }

    /// Runs `body` for the position of each set bit, in ascending order.
    pub(super) fn for_each_bit(&mut self, word: Value, body: impl FnOnce(&mut Self, Value)) {
        self.when(word, |this| {
            let left = this.variable(word);
            this.repeat(|this| {
                this.update(left, |this, left| {
                    let position = this.builder.ins().ctz(left);
                    body(this, position);
                    this.without_lowest_bit(left)
                })
            });
        });
    }

    pub(super) fn without_lowest_bit(&mut self, word: Value) -> Value {
        let below = self.builder.ins().iadd_imm_s(word, -1);
        self.builder.ins().band(word, below)
    }
}
