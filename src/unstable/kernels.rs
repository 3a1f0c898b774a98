//! Runs a lesser set of precompiled kernels than this CPU's best.

use crate::SearchOptions;
use crate::kernel::Kernels;

/// `options` with the set called `avx512`, `avx2` or `portable`, if this CPU can run it.
pub fn with_kernels(mut options: SearchOptions, name: &str) -> Option<SearchOptions> {
    options.kernels = Kernels::available().find(|kernels| kernels.name() == name)?;
    Some(options)
}
