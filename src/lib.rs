//! Exact boolean keyword search over BitFunnel row tables, with queries compiled to native code.

mod bytes;
mod codegen;
mod document;
mod error;
mod geometry;
mod treatment;

pub use document::{Document, Value, ValueKind};
pub use error::{Error, Result};
pub use treatment::Treatment;
