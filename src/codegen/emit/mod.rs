//! From a shape to Cranelift IR.
//!
//! The function sweeps 64 lines, so that a set of lines is one register:
//!
//! ```text
//! live &= the formula's upper bound over the groups' line sets
//! for each group with rows of rank 3 or more:                          (blocks.rs)
//!     for each block in which it has a live line:
//!         intersect ranks 6 to 3, and keep the result: a word for each line
//!     drop the lines whose word is zero from its set, and tighten live
//! for each live line:                                                  (lines.rs)
//!     evaluate the formula in registers; a group is its kept word and ranks 2 to 0
//! ```
//!
//! The blocks are finished before the first line starts. One loop over all the surviving lines has one
//! exit to mispredict, where a loop inside each block would have eight.

mod blocks;
mod label;
mod lanes;
mod lines;
mod rows;

use std::mem::offset_of;

use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{
    AbiParam, Function, InstBuilder, MemFlagsData, Signature, SourceLoc, StackSlot, StackSlotData,
    StackSlotKind, UserFuncName, Value,
};
use cranelift_codegen::isa::TargetIsa;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};

pub(super) use self::label::Label;
use super::operands::Group;
use super::shape::{Formula, Ranks, Shape};

/// The lines that one call covers.
pub(super) const SWEEP_LINES: usize = 64;

const WORD_BYTES: usize = size_of::<u64>();

/// The size of the words that a group keeps from its blocks.
const KEPT_BYTES: usize = SWEEP_LINES * WORD_BYTES;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    Match,
    /// Also counts the visits to each row.
    #[cfg(feature = "unstable")]
    CountLoads,
}

pub(super) struct Emitted {
    pub(super) function: Function,
    /// What each instruction is for. Its source location is an index into this list.
    #[cfg_attr(
        not(any(feature = "cli", feature = "unstable")),
        allow(dead_code, reason = "only listings read them")
    )]
    pub(super) labels: Vec<Label>,
}

/// The parameters of the function, as `code::Sweep` lists them.
#[derive(Clone, Copy)]
struct Parameters {
    groups: Value,
    rows: Value,
    live: Value,
    first_line: Value,
    out: Value,
    loads: Value,
}

/// Where a [`Group`] is: at a constant offset from an address.
#[derive(Clone, Copy)]
struct GroupAt {
    base: Value,
    offset: usize,
    /// Its number, unless a loop visits each group in turn.
    number: Option<usize>,
}

struct Emitter<'a> {
    builder: FunctionBuilder<'a>,
    shape: &'a Shape,
    purpose: Purpose,
    parameters: Parameters,
    /// For each group, the lines of this sweep in which it may be non-zero.
    line_sets: StackSlot,
    /// For each group and line, the intersection of ranks 6 to 3.
    kept_words: StackSlot,
    labels: Vec<Label>,
}

/// Builds the function for `shape`.
pub(super) fn function(shape: &Shape, isa: &dyn TargetIsa, purpose: Purpose) -> Emitted {
    let mut signature = Signature::new(isa.default_call_conv());
    signature.params = vec![AbiParam::new(I64); 6];
    signature.returns = vec![AbiParam::new(I64)];
    let mut function = Function::with_name_signature(UserFuncName::testcase("sweep"), signature);
    let mut context = FunctionBuilderContext::new();

    let mut emitter = Emitter::new(FunctionBuilder::new(&mut function, &mut context), shape, purpose);
    emitter.sweep();
    let Emitter { mut builder, labels, .. } = emitter;
    builder.seal_all_blocks();
    builder.finalize(isa.frontend_config());
    Emitted { function, labels }
}

impl<'a> Emitter<'a> {
    fn new(mut builder: FunctionBuilder<'a>, shape: &'a Shape, purpose: Purpose) -> Emitter<'a> {
        let entry = builder.create_block();
        builder.append_block_params_for_function_params(entry);
        builder.switch_to_block(entry);
        let [groups, rows, live, first_line, out, loads] =
            std::array::from_fn(|i| builder.block_params(entry)[i]);
        let parameters = Parameters { groups, rows, live, first_line, out, loads };

        let kept_bytes = if shape.ranks() == Ranks::Zero { 0 } else { KEPT_BYTES };
        let line_sets = stack_slot(&mut builder, shape.groups() * WORD_BYTES);
        let kept_words = stack_slot(&mut builder, shape.groups() * kept_bytes);
        Emitter { builder, shape, purpose, parameters, line_sets, kept_words, labels: Vec::new() }
    }

    fn sweep(&mut self) {
        let formula = self.shape.formula();
        self.label(Label::Entry);
        self.copy_line_sets();
        let mut live = self.tighten(self.parameters.live, &formula);
        if self.shape.ranks() != Ranks::Zero {
            live = self.block_pass(live, &formula);
        }
        self.line_loop(live, &formula);
    }

    /// Copies this sweep's half of each group's lines to the stack, where the blocks can narrow it.
    fn copy_line_sets(&mut self) {
        let half = self.builder.ins().ushr_imm_u(self.parameters.first_line, 3);
        let base = self.builder.ins().iadd(self.parameters.groups, half);
        for group in 0..self.shape.groups() {
            let lines = self.load_word(base, group * size_of::<Group>() + offset_of!(Group, lines));
            let set = self.stack_address(self.line_sets, group * WORD_BYTES);
            self.store_word(lines, set);
        }
    }

    fn line_set(&mut self, group: usize) -> Value {
        let set = self.stack_address(self.line_sets, group * WORD_BYTES);
        self.load_word(set, 0)
    }

    /// Drops from `live` the lines in which `formula` must be zero.
    fn tighten(&mut self, live: Value, formula: &Formula) -> Value {
        match self.upper_bound(formula) {
            Some(bound) => self.builder.ins().band(live, bound),
            None => live,
        }
    }

    /// The lines in which `formula` may be non-zero, or `None` for all of them.
    fn upper_bound(&mut self, formula: &Formula) -> Option<Value> {
        match formula {
            _ if !formula.is_bounded() => None,
            Formula::Group(group) => Some(self.line_set(*group)),
            Formula::Not(_) => None,
            Formula::And(left, right) => match self.upper_bound(left) {
                Some(left) => Some(self.tighten(left, right)),
                None => self.upper_bound(right),
            },
            Formula::Or(left, right) => {
                let (left, right) = (self.upper_bound(left)?, self.upper_bound(right)?);
                Some(self.builder.ins().bor(left, right))
            }
        }
    }

    fn group(&self, number: usize) -> GroupAt {
        GroupAt { base: self.parameters.groups, offset: number * size_of::<Group>(), number: Some(number) }
    }

    /// Loads one of a group's 32-bit fields.
    fn field(&mut self, group: GroupAt, offset: usize) -> Value {
        self.builder.ins().load(I32, MemFlagsData::trusted(), group.base, (group.offset + offset) as i32)
    }

    fn load_word(&mut self, base: Value, offset: usize) -> Value {
        self.builder.ins().load(I64, MemFlagsData::trusted(), base, offset as i32)
    }

    fn store_word(&mut self, word: Value, address: Value) {
        self.builder.ins().store(MemFlagsData::trusted(), word, address, 0);
    }

    fn stack_address(&mut self, slot: StackSlot, offset: usize) -> Value {
        self.builder.ins().stack_addr(I64, slot, offset as i32)
    }

    /// The address of the word at `index` from `base`.
    fn word_address(&mut self, base: Value, index: Value) -> Value {
        let bytes = self.builder.ins().ishl_imm_u(index, i64::from(WORD_BYTES.ilog2()));
        self.builder.ins().iadd(base, bytes)
    }

    /// Says what the instructions from here on are for.
    fn label(&mut self, label: Label) {
        self.builder.set_srcloc(SourceLoc::new(self.labels.len() as u32));
        self.labels.push(label);
    }
}

fn stack_slot(builder: &mut FunctionBuilder<'_>, bytes: usize) -> StackSlot {
    const VECTOR_ALIGN_SHIFT: u8 = 4;
    builder.create_sized_stack_slot(StackSlotData::new(
        StackSlotKind::ExplicitSlot,
        bytes as u32,
        VECTOR_ALIGN_SHIFT,
    ))
}

impl Formula {
    /// Whether the groups' line sets can rule a line out. A group may be zero anywhere in its lines, so
    /// they say nothing about its complement.
    fn is_bounded(&self) -> bool {
        match self {
            Formula::Group(_) => true,
            Formula::Not(_) => false,
            Formula::And(left, right) => left.is_bounded() || right.is_bounded(),
            Formula::Or(left, right) => left.is_bounded() && right.is_bounded(),
        }
    }
}
