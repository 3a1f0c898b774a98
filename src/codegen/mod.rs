//! Compiles a formula over rows to x86-64. Only this module knows Cranelift.
//!
//! The caller describes one window's work as [`Operands`]. Their [`Shape`] leaves out the rows and
//! most of their counts, so one [`Code`] serves many queries, and [`cache`] keeps it for them.
//! `docs/codegen.md` walks through the generated loops.

pub(crate) mod cache;
mod code;
mod cpu;
mod emit;
#[cfg(any(feature = "cli", feature = "unstable"))]
mod listing;
mod operands;
mod shape;
#[cfg(all(test, target_arch = "x86_64"))]
mod tests;

#[cfg(feature = "unstable")]
pub(crate) use code::CountingCode;
pub(crate) use code::{Code, compile};
pub use cpu::CpuLevel;
#[cfg(any(feature = "cli", feature = "unstable"))]
pub use listing::Listing;
pub(crate) use operands::Operands;
pub(crate) use shape::{MAX_GROUPS, Shape};

/// Why there is no generated code. The precompiled kernels give the same answers without it.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum CodegenError {
    #[error("code is generated only for x86-64, and this machine is {}", std::env::consts::ARCH)]
    UnsupportedHost,
    #[error("this CPU lacks instructions of level {0}")]
    UnsupportedLevel(CpuLevel),
    #[error("the system refused executable memory: {0}")]
    MemoryRefused(String),
    #[error("Cranelift failed: {0}")]
    Compiler(String),
}

impl CodegenError {
    fn compiler(cause: impl std::fmt::Debug) -> CodegenError {
        CodegenError::Compiler(format!("{cause:?}"))
    }
}
