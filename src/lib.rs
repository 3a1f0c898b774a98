//! Exact boolean keyword search over BitFunnel row tables, with queries compiled to native code.

mod bytes;
mod codegen;
mod document;
mod error;
mod geometry;
mod kernel;
mod query;
mod segment;
mod signature;
mod store;
mod text;
mod treatment;
#[cfg(feature = "unstable")]
#[doc(hidden)]
pub mod unstable;

pub use document::{Document, Value, ValueKind};
pub use error::{Error, Result};
pub use query::{AsQuery, Dialect, Query, QueryError, QueryErrorKind};
pub use store::{DocId, Index, Writer, WriterOptions};
pub use text::{Token, Tokenizer};
pub use treatment::Treatment;
