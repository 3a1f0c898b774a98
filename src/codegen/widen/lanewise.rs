//! The vector instructions that do to a wide register what they did to a narrow one.

use iced_x86::{Code, Instruction, OpKind};

use super::recoded;
use crate::kernel::CpuLevel;

/// The wide form of `instruction`, if it has one at `level`.
pub(super) fn widen(instruction: &Instruction, level: CpuLevel) -> Option<Instruction> {
    use Code::*;
    let (avx2, avx512) = match instruction.code() {
        VEX_Vmovdqu_xmm_xmmm128 => (VEX_Vmovdqu_ymm_ymmm256, Some(EVEX_Vmovdqu64_zmm_k1z_zmmm512)),
        VEX_Vmovdqu_xmmm128_xmm => (VEX_Vmovdqu_ymmm256_ymm, Some(EVEX_Vmovdqu64_zmmm512_k1z_zmm)),
        // These are the register allocator's moves.
        VEX_Vmovdqa_xmm_xmmm128 | Movdqa_xmm_xmmm128 if instruction.op1_kind() == OpKind::Register => {
            (VEX_Vmovdqa_ymm_ymmm256, Some(EVEX_Vmovdqa64_zmm_k1z_zmmm512))
        }
        VEX_Vpand_xmm_xmm_xmmm128 => (VEX_Vpand_ymm_ymm_ymmm256, Some(EVEX_Vpandq_zmm_k1z_zmm_zmmm512b64)),
        VEX_Vpandn_xmm_xmm_xmmm128 => (VEX_Vpandn_ymm_ymm_ymmm256, Some(EVEX_Vpandnq_zmm_k1z_zmm_zmmm512b64)),
        VEX_Vpor_xmm_xmm_xmmm128 => (VEX_Vpor_ymm_ymm_ymmm256, Some(EVEX_Vporq_zmm_k1z_zmm_zmmm512b64)),
        VEX_Vpxor_xmm_xmm_xmmm128 => (VEX_Vpxor_ymm_ymm_ymmm256, Some(EVEX_Vpxorq_zmm_k1z_zmm_zmmm512b64)),
        VEX_Vpaddq_xmm_xmm_xmmm128 => (VEX_Vpaddq_ymm_ymm_ymmm256, Some(EVEX_Vpaddq_zmm_k1z_zmm_zmmm512b64)),
        VEX_Vpminuw_xmm_xmm_xmmm128 => (VEX_Vpminuw_ymm_ymm_ymmm256, Some(EVEX_Vpminuw_zmm_k1z_zmm_zmmm512)),
        VEX_Vpmaxuw_xmm_xmm_xmmm128 => (VEX_Vpmaxuw_ymm_ymm_ymmm256, Some(EVEX_Vpmaxuw_zmm_k1z_zmm_zmmm512)),
        // AVX-512 code does the work of the rest with stand-ins.
        VEX_Vpaddb_xmm_xmm_xmmm128 => (VEX_Vpaddb_ymm_ymm_ymmm256, None),
        VEX_Vpsrlw_xmm_xmm_imm8 => (VEX_Vpsrlw_ymm_ymm_imm8, None),
        VEX_Vpshufb_xmm_xmm_xmmm128 => (VEX_Vpshufb_ymm_ymm_ymmm256, None),
        VEX_Vpcmpeqb_xmm_xmm_xmmm128 => (VEX_Vpcmpeqb_ymm_ymm_ymmm256, None),
        VEX_Vpcmpeqq_xmm_xmm_xmmm128 => (VEX_Vpcmpeqq_ymm_ymm_ymmm256, None),
        VEX_Vptest_xmm_xmmm128 => (VEX_Vptest_ymm_ymmm256, None),
        _ => return None,
    };
    Some(recoded(instruction, if level == CpuLevel::Avx512 { avx512? } else { avx2 }, level))
}
