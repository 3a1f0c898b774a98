//! Hooks for this project's tests, fuzz targets and benchmarks. Any release may change them.

mod parser;
mod store;

pub use parser::check_parser;
pub use store::{DiskStep, file_names, spill, with_disk_hook};
