//! Rewrites Cranelift's 128-bit code for 256- or 512-bit registers.
//!
//! Cranelift's x86-64 vectors stop at 128 bits. The emitter therefore treats a vector value as if it were
//! as wide as the level's registers, and uses only operations that act on each 128-bit lane alike. This
//! pass makes that true, by giving each vector instruction its wide encoding. Loops, addresses and the
//! choice of registers stay Cranelift's.
//!
//! The pass is closed: an instruction that touches a vector register is in `lanewise` or in `stand_in`, or
//! the compile fails. So does a vector on the stack, whose slot has 16 bytes, and a constant in the code.

mod lanewise;
mod stand_in;
#[cfg(test)]
mod tests;

use std::time::Instant;

use iced_x86::{
    BlockEncoder, BlockEncoderOptions, Code, Decoder, DecoderOptions, Instruction, InstructionBlock,
    Mnemonic, OpKind, Register,
};
use smallvec::{SmallVec, smallvec};

pub(super) use self::stand_in::StandIn;
use super::compile::MachineCode;
use super::emit::Label;
use crate::kernel::CpuLevel;

/// Where the code is decoded. The encoder takes address zero for an instruction that has none.
const ORIGIN: u64 = 0x1000;

/// What one instruction becomes.
type Replacement = SmallVec<[Instruction; 2]>;

/// `narrow` for the registers of `level`. It must hold exactly `stand_ins` stand-ins.
pub(super) fn widen(narrow: &MachineCode, stand_ins: usize, level: CpuLevel) -> Result<MachineCode, String> {
    let start = Instant::now();
    if level < CpuLevel::V3 {
        let unchanged = (stand_ins == 0).then(|| MachineCode { time: start.elapsed(), ..narrow.clone() });
        return unchanged.ok_or_else(|| format!("level {level} has no stand-ins"));
    }
    let (mut instructions, mut parts) = (Vec::new(), Vec::new());
    let (mut ahead, mut awaited, mut replaced) = (narrow.parts.iter().peekable(), None, 0);
    for instruction in Decoder::with_ip(64, &narrow.bytes, ORIGIN, DecoderOptions::NONE) {
        let offset = (instruction.ip() - ORIGIN) as usize;
        while let Some(&(_, label)) = ahead.next_if(|&&(start, _)| start <= offset) {
            parts.push((instructions.len(), label));
            awaited = if let Label::StandIn(stand_in) = label { Some(stand_in) } else { None };
        }
        let stand_in = awaited.take_if(|stand_in| stand_in.is(&instruction));
        replaced += usize::from(stand_in.is_some());
        let mut replacement = rewrite(&instruction, stand_in, level)
            .ok_or_else(|| format!("it has {:?} at byte {offset}", instruction.code()))?;
        // A branch to the instruction goes to the first of those that replace it.
        for (position, new) in replacement.iter_mut().enumerate() {
            new.set_len(0);
            new.set_ip(if position == 0 { instruction.ip() } else { 0 });
        }
        instructions.extend(replacement);
    }
    if replaced != stand_ins {
        return Err(format!("{replaced} of its {stand_ins} stand-ins were found"));
    }

    let block = InstructionBlock::new(&instructions, ORIGIN);
    let encoded = BlockEncoder::encode(64, block, BlockEncoderOptions::RETURN_NEW_INSTRUCTION_OFFSETS)
        .map_err(|error| error.to_string())?;
    parts.iter_mut().for_each(|(start, _)| *start = encoded.new_instruction_offsets[*start] as usize);
    Ok(MachineCode { bytes: encoded.code_buffer, parts, time: start.elapsed() })
}

fn rewrite(instruction: &Instruction, stand_in: Option<StandIn>, level: CpuLevel) -> Option<Replacement> {
    let has_vector = (0..instruction.op_count()).any(|operand| vector_in(instruction, operand).is_some());
    let is_on_stack = matches!(instruction.memory_base(), Register::RSP | Register::RBP);
    if instruction.is_invalid() || instruction.is_ip_rel_memory_operand() || (has_vector && is_on_stack) {
        return None;
    }
    match (stand_in, instruction.mnemonic()) {
        (Some(stand_in), _) => stand_in.replace(instruction, level),
        _ if has_vector => Some(smallvec![lanewise::widen(instruction, level)?]),
        // Dirty upper halves would slow the caller's SSE code.
        (_, Mnemonic::Ret) => Some(smallvec![Instruction::with(Code::VEX_Vzeroupper), *instruction]),
        // The encoder can follow only the branches that name their target.
        (_, Mnemonic::Call) => None,
        (_, Mnemonic::Jmp) if instruction.op0_kind() != OpKind::NearBranch64 => None,
        _ => Some(smallvec![*instruction]),
    }
}

/// The number of the vector register that is an operand, if it is one.
fn vector_in(instruction: &Instruction, operand: u32) -> Option<u32> {
    let register =
        (instruction.op_kind(operand) == OpKind::Register).then(|| instruction.op_register(operand))?;
    let number = (register as u32).checked_sub(Register::XMM0 as u32)?;
    (register <= Register::ZMM31).then_some(number % 32)
}

/// `instruction` with another opcode, and with its vector registers as wide as `level` has them.
fn recoded(instruction: &Instruction, code: Code, level: CpuLevel) -> Instruction {
    let first = if level == CpuLevel::Avx512 { Register::ZMM0 } else { Register::YMM0 };
    let mut new = *instruction;
    new.set_code(code);
    for operand in 0..instruction.op_count() {
        if let Some(number) = vector_in(instruction, operand) {
            new.set_op_register(operand, first + number);
        }
    }
    // EVEX scales a short displacement by the operand's size. The encoder picks the long form where the
    // displacement is no such multiple, but only if it is asked for the short one.
    if new.memory_displ_size() > 1 {
        new.set_memory_displ_size(1);
    }
    new
}
