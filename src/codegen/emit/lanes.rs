//! Consecutive words of a row, held in registers, and the control flow that carries them.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, F64X2, I8X16, I16X8, I32, I32X4, I64, I64X2};
use cranelift_codegen::ir::{
    Block, BlockArg, ConstantData, Endianness, InstBuilder, MemFlagsData, Type, Value,
};
use smallvec::{SmallVec, smallvec};

use super::{Emitter, Label, WORD_BYTES};

const VECTOR_BYTES: usize = 16;

/// The vectors in a cache line.
pub(super) const LINE_VECTORS: usize = 4;

/// One word in a general register, or two, four or eight words in 128-bit vectors.
pub(super) type Lanes = SmallVec<[Value; LINE_VECTORS]>;

/// Rows are aligned only to their words.
const UNALIGNED: MemFlagsData = MemFlagsData::new().with_notrap();

fn arguments(values: &[Value]) -> SmallVec<[BlockArg; 6]> {
    values.iter().map(|&value| value.into()).collect()
}

impl Emitter<'_> {
    /// `count` vectors, with every byte equal to `byte`.
    pub(super) fn filled(&mut self, byte: u8, count: usize) -> Lanes {
        smallvec![self.constant(I64X2, byte); count]
    }

    /// Intersects `lanes` with as many words at `address`. Each load comes straight before its use, so
    /// that the two become one instruction.
    pub(super) fn and_memory(&mut self, lanes: &[Value], address: Value) -> Lanes {
        let and = |(index, &lane)| {
            let loaded = self.load_lane(self.type_of(lane), address, index);
            self.builder.ins().band(lane, loaded)
        };
        lanes.iter().enumerate().map(and).collect()
    }

    pub(super) fn load_line(&mut self, address: Value) -> Lanes {
        (0..LINE_VECTORS).map(|index| self.load_lane(I64X2, address, index)).collect()
    }

    /// A vector of the word at `address` twice. Loaded as a float, it skips the general registers.
    pub(super) fn load_twice(&mut self, address: Value) -> Value {
        let word = self.load_lane(F64, address, 0);
        let twice = self.builder.ins().splat(F64X2, word);
        self.cast(I64X2, twice)
    }

    pub(super) fn store_line(&mut self, line: &[Value], address: Value) {
        for (index, &lane) in line.iter().enumerate() {
            self.builder.ins().store(UNALIGNED, lane, address, (index * VECTOR_BYTES) as i32);
        }
    }

    pub(super) fn and(&mut self, left: &[Value], right: &[Value]) -> Lanes {
        left.iter().zip(right).map(|(&left, &right)| self.builder.ins().band(left, right)).collect()
    }

    pub(super) fn or(&mut self, left: &[Value], right: &[Value]) -> Lanes {
        left.iter().zip(right).map(|(&left, &right)| self.builder.ins().bor(left, right)).collect()
    }

    pub(super) fn and_not(&mut self, left: &[Value], right: &[Value]) -> Lanes {
        left.iter().zip(right).map(|(&left, &right)| self.builder.ins().band_not(left, right)).collect()
    }

    /// Goes down one rank: every word appears twice.
    pub(super) fn widen(&mut self, lanes: &[Value]) -> Lanes {
        let mut wider = Lanes::new();
        for &lane in lanes {
            let bytes = self.cast(I8X16, lane);
            for word in 0..2 {
                let pattern = (0..VECTOR_BYTES).map(|byte| (word * WORD_BYTES + byte % WORD_BYTES) as u8);
                let pattern = self.builder.func.dfg.immediates.push(pattern.collect());
                let doubled = self.builder.ins().shuffle(bytes, bytes, pattern);
                wider.push(self.cast(I64X2, doubled));
            }
        }
        wider
    }

    /// A condition that holds if any bit is set.
    pub(super) fn any(&mut self, lanes: &[Value]) -> Value {
        match *lanes {
            [word] if self.type_of(word) == I64 => word,
            [vector] => self.builder.ins().vany_true(vector),
            _ => {
                let (low, high) = lanes.split_at(lanes.len() / 2);
                let folded = self.or(low, high);
                self.any(&folded)
            }
        }
    }

    /// A bit for each of a line's eight words, set unless the word is zero.
    pub(super) fn nonzero_words(&mut self, line: &[Value]) -> Value {
        // Saturation never turns a non-zero lane into zero, so two rounds leave 16 telling bits a word.
        let mut narrow = |left: Value, right: Value| {
            let (left, right) = (self.cast(I32X4, left), self.cast(I32X4, right));
            self.builder.ins().snarrow(left, right)
        };
        let (low, high) = (narrow(line[0], line[1]), narrow(line[2], line[3]));
        let words = narrow(low, high);
        let zero = self.constant(I16X8, 0);
        let is_zero = self.builder.ins().icmp(IntCC::Equal, words, zero);
        let zero_words = self.builder.ins().vhigh_bits(I32, is_zero);
        let nonzero_words = self.builder.ins().bxor_imm_u(zero_words, 0xff);
        self.builder.ins().uextend(I64, nonzero_words)
    }

    /// A new block with a parameter for each of `values`.
    pub(super) fn block_like(&mut self, values: &[Value]) -> Block {
        let block = self.builder.create_block();
        for &value in values {
            self.builder.append_block_param(block, self.type_of(value));
        }
        block
    }

    /// Continues in `block`, and returns its parameters.
    pub(super) fn enter(&mut self, block: Block) -> Lanes {
        self.builder.switch_to_block(block);
        self.builder.block_params(block).into()
    }

    pub(super) fn jump(&mut self, target: Block, values: &[Value]) {
        self.builder.ins().jump(target, &arguments(values));
    }

    /// Jumps to a block whose one parameter is a set of lines, with the empty set.
    pub(super) fn jump_with_nothing(&mut self, target: Block) {
        self.label(Label::Zero);
        let nothing = self.builder.ins().iconst(I64, 0);
        self.jump(target, &[nothing]);
    }

    pub(super) fn branch(&mut self, condition: Value, then: (Block, &[Value]), otherwise: (Block, &[Value])) {
        self.builder.ins().brif(condition, then.0, &arguments(then.1), otherwise.0, &arguments(otherwise.1));
    }

    /// Carries on if `condition` holds, and otherwise leaves for `target`.
    pub(super) fn unless(&mut self, condition: Value, target: Block, values: &[Value]) {
        let next = self.builder.create_block();
        self.branch(condition, (next, &[]), (target, values));
        self.enter(next);
    }

    fn load_lane(&mut self, lane_type: Type, address: Value, index: usize) -> Value {
        self.builder.ins().load(lane_type, UNALIGNED, address, (index * VECTOR_BYTES) as i32)
    }

    fn constant(&mut self, vector_type: Type, byte: u8) -> Value {
        let constant = self.builder.func.dfg.constants.insert(ConstantData::from(&[byte; VECTOR_BYTES][..]));
        self.builder.ins().vconst(vector_type, constant)
    }

    fn cast(&mut self, vector_type: Type, vector: Value) -> Value {
        self.builder.ins().bitcast(
            vector_type,
            MemFlagsData::new().with_endianness(Endianness::Little),
            vector,
        )
    }

    fn type_of(&self, value: Value) -> Type {
        self.builder.func.dfg.value_type(value)
    }
}
