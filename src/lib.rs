//! Exact boolean keyword search over BitFunnel row tables, with queries compiled to native code.

#[cfg(any(feature = "cli", feature = "unstable"))]
mod bare_table;
mod bytes;
mod codegen;
mod document;
mod error;
mod execute;
mod geometry;
#[cfg(feature = "input")]
pub mod input;
mod interpreter;
mod kernel;
mod plan;
mod query;
mod search;
mod segment;
mod signature;
#[cfg(any(feature = "cli", feature = "unstable"))]
#[doc(hidden)]
pub mod stages;
mod stats;
mod store;
mod table;
mod text;
mod treatment;
#[cfg(feature = "unstable")]
#[doc(hidden)]
pub mod unstable;

pub use document::{Document, Value, ValueKind};
pub use error::{Error, Result};
pub use query::{AsQuery, Dialect, Query, QueryError, QueryErrorKind};
pub use search::{Engine, Explanation, Matcher, Matches, SearchOptions, Searcher};
pub use stats::{Bytes, RowStats, ShardStats, Stats};
pub use store::{DocId, Index, Writer, WriterOptions};
pub use text::{Token, Tokenizer};
pub use treatment::Treatment;

#[cfg(doctest)]
#[doc = include_str!("../docs/library.md")]
mod library_manual {}
