//! The formula, evaluated a line at a time in registers.

use std::mem::offset_of;

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, InstBuilder, Value};

use super::lanes::{LINE_VECTORS, Lanes};
use super::rows::Visit;
use super::{Emitter, KEPT_BYTES, Label, WORD_BYTES};
use crate::codegen::operands::Group;
use crate::codegen::shape::{BURST, Bottom, Formula, Ranks};
use crate::rows::geometry::{Line, Rank};

/// The line that a formula is being evaluated on.
#[derive(Clone, Copy)]
struct Place<'a> {
    /// Its number within the sweep.
    line: Value,
    /// The set of that line alone.
    bit: Value,
    /// Where it starts in a rank-0 row, in bytes.
    offset: Value,
    /// The addresses of a plain conjunction's unrolled rows.
    unrolled: &'a [Value],
    /// Whether only ANDs lie above. The upper bound has then already put the line in a group's set.
    required: bool,
    /// Where to go as soon as the result is known to be zero.
    on_zero: Block,
}

impl Emitter<'_> {
    /// Evaluates `formula` on the `live` lines, and has the function return those with a match.
    pub(super) fn line_loop(&mut self, live: Value, formula: &Formula) {
        let unrolled = self.unrolled_rows();
        let none = self.builder.ins().iconst(I64, 0);
        let body = self.block_like(&[live, none]);
        let on_zero = self.builder.create_block();
        let next = self.block_like(&[none]);
        let [idle, done] = [(); 2].map(|()| self.builder.create_block());
        self.branch(live, (body, &[live, none]), (idle, &[]));
        self.enter(idle);
        self.label(Label::Return);
        let nothing = self.builder.ins().iconst(I64, 0);
        self.builder.ins().return_(&[nothing]);

        let state = self.enter(body);
        let (live, found) = (state[0], state[1]);
        self.label(Label::LineLoop);
        let line = self.builder.ins().ctz(live);
        let negated = self.builder.ins().ineg(live);
        let bit = self.builder.ins().band(live, negated);
        let offset = self.line_offset(line);
        let result = self.evaluate(
            formula,
            None,
            Place { line, bit, offset, unrolled: &unrolled, required: true, on_zero },
        );

        // Whether a line has a match is close to a coin toss, so nothing branches on it.
        self.label(Label::StoreLine);
        let address = self.builder.ins().iadd(self.parameters.out, offset);
        self.store_line(&result, address);
        let any = self.any(&result);
        let nothing = self.builder.ins().iconst(I64, 0);
        let matched = self.builder.ins().select(any, bit, nothing);
        self.jump(next, &[matched]);
        self.enter(on_zero);
        self.jump_with_nothing(next);

        let matched = self.enter(next)[0];
        self.label(Label::NextLine);
        let found = self.builder.ins().bor(found, matched);
        let live = self.builder.ins().bxor(live, bit);
        self.branch(live, (body, &[live, found]), (done, &[]));
        self.enter(done);
        self.label(Label::Return);
        // `live` is now zero. Adding it makes a new value to tie to the return register, for which
        // `found` would otherwise be moved to and fro all through the loop.
        let result = self.builder.ins().iadd(found, live);
        self.builder.ins().return_(&[result]);
    }

    /// Where a line of this sweep starts in a rank-0 row, in bytes.
    pub(super) fn line_offset(&mut self, line: Value) -> Value {
        let in_window = self.builder.ins().iadd(line, self.parameters.first_line);
        self.builder.ins().ishl_imm_u(in_window, i64::from(size_of::<Line>().ilog2()))
    }

    /// Loads the addresses that stay in registers for the whole loop.
    fn unrolled_rows(&mut self) -> Vec<Value> {
        let count = match self.shape.bottom() {
            Bottom::Unrolled(count) => usize::from(count),
            Bottom::UnrolledThenLooped => BURST,
            Bottom::Looped => return Vec::new(),
        };
        let mut addresses = vec![self.first_row(0)];
        if count > 1 {
            let start = self.row_position(self.group(0), Rank::ZERO, 0);
            let rows = self.word_address(self.parameters.rows, start);
            addresses.extend((1..count).map(|index| self.load_word(rows, index * WORD_BYTES)));
        }
        addresses
    }

    fn first_row(&mut self, number: usize) -> Value {
        let group = self.group(number);
        self.load_word(group.base, group.offset + offset_of!(Group, first_row))
    }

    /// Computes `formula & within`, where `None` is all ones. Handing down what an enclosing AND has so
    /// far saves it a step, and lets an operand stop as soon as nothing that matters is left.
    fn evaluate(&mut self, formula: &Formula, within: Option<&[Value]>, place: Place<'_>) -> Lanes {
        match formula {
            Formula::Group(number) => self.evaluate_group(*number, within, place),
            Formula::And(left, right) => {
                let left = self.evaluate(left, within, place);
                self.exit_if_zero(Label::ExitAnd, &left, place.on_zero);
                self.evaluate(right, Some(&left), place)
            }
            Formula::Or(left, right) => {
                let left = self.optional(left, within, place, None, |_, left| left);
                self.optional(right, within, place, Some(&left), |emitter, right| {
                    emitter.label(Label::Or);
                    emitter.or(&left, &right)
                })
            }
            Formula::Not(inner) => {
                let all = within.map_or_else(|| self.filled(0xff, LINE_VECTORS), Lanes::from);
                self.optional(inner, within, place, Some(&all), |emitter, inner| {
                    emitter.label(Label::Not);
                    emitter.and_not(&all, &inner)
                })
            }
        }
    }

    /// Evaluates an operand whose being zero does not settle the result. Gives `combine` of its value,
    /// or `if_zero` (by default, zero) if it leaves early.
    fn optional(
        &mut self,
        operand: &Formula,
        within: Option<&[Value]>,
        place: Place<'_>,
        if_zero: Option<&[Value]>,
        combine: impl FnOnce(&mut Self, Lanes) -> Lanes,
    ) -> Lanes {
        let on_zero = self.builder.create_block();
        let value = self.evaluate(operand, within, Place { required: false, on_zero, ..place });
        let combined = combine(self, value);
        let joined = self.block_like(&combined);
        self.jump(joined, &combined);

        self.enter(on_zero);
        self.label(Label::Zero);
        // A vector each, or the register allocator would copy one into the other three.
        let zeros = |emitter: &mut Self| (0..LINE_VECTORS).map(|_| emitter.filled(0, 1)[0]).collect();
        let if_zero = if_zero.map_or_else(|| zeros(self), Lanes::from);
        self.jump(joined, &if_zero);
        self.enter(joined)
    }

    fn evaluate_group(&mut self, number: usize, within: Option<&[Value]>, place: Place<'_>) -> Lanes {
        if !place.required {
            self.label(Label::SkipGroup(number));
            let lines = self.line_set(number);
            let has_line = self.builder.ins().band(lines, place.bit);
            self.unless(has_line, place.on_zero, &[]);
        }
        let visit = Visit { group: self.group(number), offset: place.offset, on_zero: place.on_zero };
        let mut lanes = within.map(Lanes::from);
        if self.shape.ranks() != Ranks::Zero {
            let word = self.kept_word(number, place.line);
            let higher = self.descend(visit, word, Rank::ZERO);
            lanes = Some(lanes.map_or(higher.clone(), |lanes| self.and(&lanes, &higher)));
        }

        self.label(Label::Unrolled(number));
        let unrolled = if place.unrolled.is_empty() { &[self.first_row(number)] } else { place.unrolled };
        for (index, &row) in unrolled.iter().enumerate() {
            self.count_load(visit.group, Rank::ZERO, |emitter| {
                emitter.row_position(visit.group, Rank::ZERO, index)
            });
            let address = self.builder.ins().iadd(row, place.offset);
            lanes = Some(match lanes {
                Some(lanes) => self.and_memory(&lanes, address),
                None => self.load_line(address),
            });
        }
        let lanes = lanes.expect("at least one row is unrolled");
        match self.shape.bottom() {
            Bottom::Unrolled(_) => lanes,
            _ => self.intersect(visit, Rank::ZERO, &lanes, unrolled.len()),
        }
    }

    /// A vector of the word that the block pass kept for this line, or of ones if it passed the group over.
    fn kept_word(&mut self, number: usize, line: Value) -> Value {
        self.label(Label::KeptWord(number));
        let load = |emitter: &mut Self| {
            let words = emitter.stack_address(emitter.kept_words, number * KEPT_BYTES);
            let address = emitter.word_address(words, line);
            emitter.load_twice(address)
        };
        if self.shape.ranks() == Ranks::Thirds && self.shape.groups() == 1 {
            return load(self);
        }
        let ones = self.filled(0xff, 1);
        let joined = self.block_like(&ones);
        let block_rows = self.field(self.group(number), offset_of!(Group, block_rows));
        self.unless(block_rows, joined, &ones);
        let word = load(self);
        self.jump(joined, &[word]);
        self.enter(joined)[0]
    }
}
