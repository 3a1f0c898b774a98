//! Which instructions generated code may use.

use std::fmt;
use std::sync::OnceLock;

use cranelift_codegen::isa::{self, OwnedTargetIsa};
use cranelift_codegen::settings::{self, Configurable};
use target_lexicon::{Architecture, Triple};

use super::CodegenError;

/// An x86-64 feature level.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(
    not(any(feature = "cli", feature = "unstable")),
    allow(dead_code, reason = "only jitdump and tests choose a level")
)]
pub enum CpuLevel {
    /// SSE2.
    Baseline,
    /// SSE4.2, whose `ptest` makes an early exit one instruction.
    V2,
    /// AVX2 and BMI2, which fold unaligned loads into the instructions that use them.
    V3,
    /// Whatever this machine has.
    Host,
}

impl CpuLevel {
    /// From the lowest up.
    #[cfg(any(feature = "cli", feature = "unstable"))]
    pub const ALL: [CpuLevel; 4] = [CpuLevel::Baseline, CpuLevel::V2, CpuLevel::V3, CpuLevel::Host];

    /// As `jitdump --cpu` takes it.
    pub fn name(self) -> &'static str {
        match self {
            CpuLevel::Baseline => "baseline",
            CpuLevel::V2 => "v2",
            CpuLevel::V3 => "v3",
            CpuLevel::Host => "host",
        }
    }

    /// Whether this machine can run code of this level.
    #[cfg(feature = "unstable")]
    pub(crate) fn is_runnable(self) -> bool {
        !matches!(self.runnable_isa(), Err(CodegenError::UnsupportedHost | CodegenError::UnsupportedLevel(_)))
    }

    /// Cranelift's back end for this level, whether or not this machine could run its output.
    pub(super) fn isa(self) -> Result<OwnedTargetIsa, CodegenError> {
        static BUILT: [OnceLock<Result<OwnedTargetIsa, CodegenError>>; 4] = [const { OnceLock::new() }; 4];
        BUILT[self as usize].get_or_init(|| self.build_isa()).clone()
    }

    /// The back end for this level, if this machine has every feature that it may use.
    pub(super) fn runnable_isa(self) -> Result<OwnedTargetIsa, CodegenError> {
        let isa = self.isa()?;
        let host = CpuLevel::Host.isa()?.isa_flags();
        let lacking = |(wanted, present): (&settings::Value, &settings::Value)| {
            wanted.as_bool() == Some(true) && present.as_bool() != Some(true)
        };
        if isa.isa_flags().iter().zip(&host).any(lacking) {
            return Err(CodegenError::UnsupportedLevel(self));
        }
        Ok(isa)
    }

    fn build_isa(self) -> Result<OwnedTargetIsa, CodegenError> {
        let triple = Triple::host();
        if triple.architecture != Architecture::X86_64 || usize::BITS != 64 {
            return Err(CodegenError::UnsupportedHost);
        }
        let mut target = isa::lookup(triple).map_err(CodegenError::compiler)?;
        match self {
            CpuLevel::Baseline => {}
            CpuLevel::V2 => target.enable("x86-64-v2").map_err(CodegenError::compiler)?,
            CpuLevel::V3 => {
                // Cranelift's preset leaves out AVX itself, which the level includes.
                for feature in ["x86-64-v3", "has_avx"] {
                    target.enable(feature).map_err(CodegenError::compiler)?;
                }
            }
            CpuLevel::Host => {
                cranelift_native::infer_native_flags(&mut target).map_err(CodegenError::compiler)?
            }
        }

        let mut flags = settings::builder();
        for (name, value) in [
            // The emitter places every instruction itself. The optimiser would only move ANDs away from
            // their loads, after which the two no longer fold into one instruction.
            ("opt_level", "none"),
            ("enable_verifier", if cfg!(debug_assertions) { "true" } else { "false" }),
            // A wide formula's frame is larger than a guard page.
            ("enable_probestack", "true"),
            ("probestack_strategy", "inline"),
            ("unwind_info", "false"),
        ] {
            flags.set(name, value).map_err(CodegenError::compiler)?;
        }
        target.finish(settings::Flags::new(flags)).map_err(CodegenError::compiler)
    }
}

impl fmt::Display for CpuLevel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
