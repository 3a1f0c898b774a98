use std::time::Duration;

use super::*;

const RET: &[u8] = &[0xc3];
const VZEROUPPER: &[u8] = &[0xc5, 0xf8, 0x77];
/// `vpand xmm1, xmm2, [rdi + 0x40]`
const VPAND: &[u8] = &[0xc5, 0xe9, 0xdb, 0x4f, 0x40];
/// `vpinsrq xmm1, xmm2, rax, 1`
const VPINSRQ: &[u8] = &[0xc4, 0xe3, 0xe9, 0x22, 0xc8, 0x01];

fn widened(pieces: &[&[u8]], stand_in: Option<StandIn>, level: CpuLevel) -> Result<Vec<u8>, String> {
    let parts = vec![(0, stand_in.map_or(Label::Prologue, Label::StandIn))];
    let narrow = MachineCode { bytes: pieces.concat(), parts, time: Duration::ZERO };
    widen(&narrow, stand_in.iter().len(), level).map(|wide| wide.bytes)
}

#[test]
fn a_vector_instruction_gets_its_wide_encoding_and_branches_follow() {
    let (jump_over, jump_over_wider): (&[u8], &[u8]) = (&[0xeb, 5], &[0xeb, 7]);
    let at = |level| widened(&[jump_over, VPAND, RET], None, level).unwrap();
    assert_eq!(at(CpuLevel::V2), [jump_over, VPAND, RET].concat());
    assert_eq!(at(CpuLevel::V3), [jump_over, &[0xc5, 0xed, 0xdb, 0x4f, 0x40], VZEROUPPER, RET].concat());
    // The displacement of 64 bytes is now one vector.
    let evex = [0x62, 0xf1, 0xed, 0x48, 0xdb, 0x4f, 0x01];
    assert_eq!(at(CpuLevel::Avx512), [jump_over_wider, &evex, VZEROUPPER, RET].concat());
}

#[test]
fn a_stand_in_is_replaced_only_under_its_label() {
    let (kmovq, vpexpandb) = ([0xc4, 0xe1, 0xfb, 0x92, 0xc8], [0x62, 0xf2, 0x7d, 0xc9, 0x62, 0xca]);
    let at = |stand_in, level| widened(&[VPINSRQ], stand_in, level);
    assert_eq!(at(Some(StandIn::ExpandBytes), CpuLevel::Avx512), Ok([&kmovq[..], &vpexpandb].concat()));
    assert!(at(None, CpuLevel::Avx512).unwrap_err().contains("Vpinsrq"));
    assert!([CpuLevel::V3, CpuLevel::V2].iter().all(|&level| at(Some(StandIn::ExpandBytes), level).is_err()));
}

#[test]
fn a_stand_in_that_cranelift_wrote_differently_fails_the_compile() {
    let error = widened(&[VPAND, RET], Some(StandIn::Prefetch), CpuLevel::V3).unwrap_err();
    assert_eq!(error, "0 of its 1 stand-ins were found");
}

#[test]
fn whatever_the_pass_does_not_know_fails_the_compile() {
    let unknown: [(&str, &[u8]); 7] = [
        ("a shift across the register", &[0xc5, 0xf1, 0x73, 0xda, 0x08]),
        ("a spill", &[0xc5, 0xfa, 0x7f, 0x04, 0x24]),
        ("a constant in the code", &[0xc5, 0xe9, 0xdb, 0x0d, 0, 0, 0, 0]),
        ("an instruction of SSE", &[0x66, 0x0f, 0xdb, 0xca]),
        ("a call", &[0xff, 0xd0]),
        ("a computed jump", &[0xff, 0xe0]),
        ("no instruction at all", &[0x06]),
    ];
    for (what, bytes) in unknown {
        for level in [CpuLevel::V3, CpuLevel::Avx512] {
            assert!(widened(&[bytes, RET], None, level).is_err(), "{what} at {level}");
        }
    }
}
