//! Operations that Cranelift lacks.
//!
//! The emitter writes an instruction that has the same operands, and labels it. Cranelift finds those
//! operands their registers, and the pass puts the real thing in its place.

use iced_x86::{Code, Instruction, OpKind, Register};
use smallvec::smallvec;

use super::{Replacement, recoded};
use crate::kernel::CpuLevel;

/// Cranelift never uses a mask register.
const MASK: Register = Register::K1;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::codegen) enum StandIn {
    /// Starts loading an address into the second-level cache, which can wait for more lines at once than
    /// the first.
    Prefetch,
    /// Loads one word into every word of a vector.
    Broadcast,
    /// Replaces the second lane of an AVX2 vector with the 16 bytes that a register points to.
    LoadHighLane,
    /// Spreads a word's low bits over the set bits of a mask.
    Deposit,
    /// Spreads a vector's first bytes over the set bits of a mask.
    ExpandBytes,
    /// The same for its first 16-bit numbers.
    ExpandShorts,
    /// Gathers the 16-bit numbers that a mask picks at the start of a vector.
    CompressShorts,
    /// The number of set bits in each word.
    CountBits,
    /// The sum of the bytes of each word, given a vector of zeros too.
    SumBytes,
    /// A bit for each word that is not zero. With AVX2, each word must be all ones or zero.
    NonzeroWords,
    /// The same for bytes.
    NonzeroBytes,
}

impl StandIn {
    /// Whether this is what Cranelift makes of the stand-in's IR.
    pub(super) fn is(self, instruction: &Instruction) -> bool {
        instruction.code()
            == match self {
                StandIn::Prefetch => Code::Mov_rm8_imm8,
                StandIn::Broadcast => Code::VEX_Vpmovzxdq_xmm_xmmm64,
                StandIn::LoadHighLane
                | StandIn::ExpandBytes
                | StandIn::ExpandShorts
                | StandIn::CompressShorts => Code::VEX_Vpinsrq_xmm_xmm_rm64_imm8,
                StandIn::Deposit => Code::VEX_Andn_r64_r64_rm64,
                StandIn::CountBits => Code::VEX_Vpabsb_xmm_xmmm128,
                StandIn::SumBytes => Code::VEX_Vpsubb_xmm_xmm_xmmm128,
                StandIn::NonzeroWords => Code::VEX_Vmovmskpd_r32_xmm,
                StandIn::NonzeroBytes => Code::VEX_Vpmovmskb_r32_xmm,
            }
    }

    /// What `old` stands for, if `level` has it.
    pub(super) fn replace(self, old: &Instruction, level: CpuLevel) -> Option<Replacement> {
        let wide = |code: Code| recoded(old, code, level);
        let test = |code: Code| {
            let vector = wide(code).op1_register();
            Instruction::with3(code, MASK, vector, vector).ok()
        };
        Some(match (self, level) {
            (StandIn::Prefetch, _) if old.op0_kind() == OpKind::Memory => {
                smallvec![wide(Code::Prefetcht1_m8)]
            }
            (StandIn::Broadcast, _) if old.op1_kind() != OpKind::Memory => return None,
            (StandIn::Broadcast, CpuLevel::V3) => smallvec![wide(Code::VEX_Vpbroadcastq_ymm_xmmm64)],
            (StandIn::Broadcast, CpuLevel::Avx512) => smallvec![wide(Code::EVEX_Vpbroadcastq_zmm_k1z_xmmm64)],
            (StandIn::LoadHighLane, CpuLevel::V3) if old.op2_kind() == OpKind::Register => {
                let mut insert = wide(Code::VEX_Vinserti128_ymm_ymm_xmmm128_imm8);
                insert.set_op2_kind(OpKind::Memory);
                insert.set_memory_base(old.op2_register());
                smallvec![insert]
            }
            (StandIn::Deposit, _) => smallvec![wide(Code::VEX_Pdep_r64_r64_rm64)],
            (StandIn::ExpandBytes | StandIn::ExpandShorts | StandIn::CompressShorts, CpuLevel::Avx512)
                if old.op2_kind() == OpKind::Register =>
            {
                let mut masked = wide(match self {
                    StandIn::ExpandBytes => Code::EVEX_Vpexpandb_zmm_k1z_zmmm512,
                    StandIn::ExpandShorts => Code::EVEX_Vpexpandw_zmm_k1z_zmmm512,
                    _ => Code::EVEX_Vpcompressw_zmmm512_k1z_zmm,
                });
                masked.set_op_mask(MASK);
                masked.set_zeroing_masking(true);
                smallvec![Instruction::with2(Code::VEX_Kmovq_kr_r64, MASK, old.op2_register()).ok()?, masked]
            }
            (StandIn::CountBits, CpuLevel::Avx512) => smallvec![wide(Code::EVEX_Vpopcntq_zmm_k1z_zmmm512b64)],
            (StandIn::SumBytes, CpuLevel::V3) => smallvec![wide(Code::VEX_Vpsadbw_ymm_ymm_ymmm256)],
            (StandIn::NonzeroWords, CpuLevel::V3) => smallvec![wide(Code::VEX_Vmovmskpd_r32_ymm)],
            (StandIn::NonzeroBytes, CpuLevel::V3) => smallvec![wide(Code::VEX_Vpmovmskb_r32_ymm)],
            (StandIn::NonzeroWords, CpuLevel::Avx512) => smallvec![
                test(Code::EVEX_Vptestmq_kr_k1_zmm_zmmm512b64)?,
                Instruction::with2(Code::VEX_Kmovb_r32_kr, old.op0_register(), MASK).ok()?,
            ],
            (StandIn::NonzeroBytes, CpuLevel::Avx512) => smallvec![
                test(Code::EVEX_Vptestmb_kr_k1_zmm_zmmm512)?,
                Instruction::with2(Code::VEX_Kmovq_r64_kr, whole_result_of(old)?, MASK).ok()?,
            ],
            _ => return None,
        })
    }
}

/// The 64-bit register whose low half `instruction` writes.
fn whole_result_of(instruction: &Instruction) -> Option<Register> {
    let number = (instruction.op0_register() as u32).checked_sub(Register::EAX as u32)?;
    (number < 16).then(|| Register::RAX + number)
}
