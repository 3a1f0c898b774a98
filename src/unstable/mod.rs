//! Hooks for this project's tests, fuzz targets and benchmarks. Any release may change them.

mod damaged_segment;
mod exact;
mod parser;
mod store;

pub use damaged_segment::check_damaged_segment;
pub use exact::check_exact;
pub use parser::check_parser;
pub use store::{DiskStep, file_names, spill, with_disk_hook};
