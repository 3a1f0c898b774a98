//! From IR to the bytes that run: Cranelift, and then the widening pass.

use std::sync::OnceLock;
use std::time::{Duration, Instant};

use cranelift_codegen::Context;
use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::isa::{self, OwnedTargetIsa};
use cranelift_codegen::settings::{self, Configurable};
use target_lexicon::{Architecture, Triple};

use super::emit::{Emitted, Label};
use super::{CodegenError, widen};
use crate::kernel::CpuLevel;

/// A function as x86-64 instructions.
#[derive(Clone)]
pub struct MachineCode {
    /// The instructions.
    pub bytes: Vec<u8>,
    /// Where each part starts in `bytes`, in order, and what it is for.
    pub(super) parts: Vec<(usize, Label)>,
    /// How long the pass that made it took.
    #[cfg_attr(
        not(any(feature = "cli", feature = "unstable")),
        allow(dead_code, reason = "only listings read it")
    )]
    pub time: Duration,
}

pub(super) struct Compilation {
    /// Cranelift's output.
    #[cfg_attr(
        not(any(feature = "cli", feature = "unstable")),
        allow(dead_code, reason = "only listings read it")
    )]
    pub(super) narrow: MachineCode,
    /// What runs. Below AVX2 it is the same.
    pub(super) wide: MachineCode,
}

impl Compilation {
    pub(super) fn of(emitted: Emitted, level: CpuLevel) -> Result<Compilation, CodegenError> {
        let Emitted { function, labels } = emitted;
        let (mut context, start) = (Context::for_function(function), Instant::now());
        let compiled = context.compile(&*isa(level)?, &mut ControlPlane::default());
        let buffer = &compiled.map_err(|error| CodegenError::compiler(error.inner))?.buffer;
        if !buffer.relocs().is_empty() {
            return Err(CodegenError::Compiler("the code calls a library function".to_owned()));
        }
        let mut parts = vec![(0, Label::Prologue)];
        let located = buffer.get_srclocs_sorted().iter();
        let mut located = located.map(|at| (at.start as usize, at.loc.bits() as usize)).collect::<Vec<_>>();
        located.dedup_by_key(|&mut (_, location)| location);
        parts.extend(
            located.into_iter().filter_map(|(start, location)| Some((start, *labels.get(location)?))),
        );

        let narrow = MachineCode { bytes: buffer.data().to_vec(), parts, time: start.elapsed() };
        let stand_ins = labels.iter().filter(|label| matches!(label, Label::StandIn(_))).count();
        let wide = widen::widen(&narrow, stand_ins, level).map_err(CodegenError::NotWidened)?;
        Ok(Compilation { narrow, wide })
    }
}

/// Cranelift's back end for a level, whether or not this machine could run its output.
pub(super) fn isa(level: CpuLevel) -> Result<OwnedTargetIsa, CodegenError> {
    static BUILT: [OnceLock<Result<OwnedTargetIsa, CodegenError>>; 4] = [const { OnceLock::new() }; 4];
    BUILT[level as usize].get_or_init(|| build_isa(level)).clone()
}

fn build_isa(level: CpuLevel) -> Result<OwnedTargetIsa, CodegenError> {
    let triple = Triple::host();
    if triple.architecture != Architecture::X86_64 || usize::BITS != 64 {
        return Err(CodegenError::UnsupportedHost);
    }
    let mut target = isa::lookup(triple).map_err(CodegenError::compiler)?;
    let features: &[&str] = match level {
        CpuLevel::Baseline => &[],
        CpuLevel::V2 => &["x86-64-v2"],
        // The preset leaves out AVX itself. Cranelift is never told of AVX-512, so that the widening pass
        // has one encoding to read, and the mask registers to itself.
        CpuLevel::V3 | CpuLevel::Avx512 => &["x86-64-v3", "has_avx"],
    };
    features.iter().try_for_each(|feature| target.enable(feature)).map_err(CodegenError::compiler)?;

    let mut flags = settings::builder();
    for (name, value) in [
        // The emitter places every instruction itself, and the optimiser would rewrite the stand-ins.
        ("opt_level", "none"),
        ("enable_verifier", if cfg!(debug_assertions) { "true" } else { "false" }),
        ("unwind_info", "false"),
    ] {
        flags.set(name, value).map_err(CodegenError::compiler)?;
    }
    target.finish(settings::Flags::new(flags)).map_err(CodegenError::compiler)
}
