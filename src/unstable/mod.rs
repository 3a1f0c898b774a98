//! Hooks for this project's tests, fuzz targets and benchmarks. Any release may change them.

mod parser;

pub use parser::check_parser;
