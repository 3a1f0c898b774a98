//! Runs as a lesser CPU would.

use crate::SearchOptions;
use crate::kernel::CpuLevel;

/// `options` with the kernels and the generated code of `level`, if this CPU can run them.
pub fn at_level(mut options: SearchOptions, level: CpuLevel) -> Option<SearchOptions> {
    options.engines.level = level;
    (level <= CpuLevel::host()).then_some(options)
}
