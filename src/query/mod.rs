//! Queries, as text or as values, and the tree that both become.

mod dialect;
mod error;
mod excerpt;
mod lexer;
mod parser;
mod print;
mod schema;
#[cfg(test)]
mod tests;
mod tree;
mod value;

pub use dialect::Dialect;
pub use error::{QueryError, QueryErrorKind};
#[cfg(feature = "unstable")]
pub(crate) use excerpt::is_unprintable;
pub(crate) use schema::{FieldContents, Fields, Schema};
pub(crate) use tree::{Children, Doubt, Filter, Node, NodeId, Term, Tree};
pub use value::Query;

use sealed::Source;

const MAX_BYTES: usize = 1 << 20;
/// Of brackets. Each adds at most six levels to the tree.
const MAX_NESTING: usize = 256;
const MAX_TERMS: usize = 1 << 16;
/// Of the forms that each take a row of their own: patterns, ranges, `f:*` and `@`.
const MAX_FILTERS: usize = 1024;
/// Of a pattern, or a word to be spelled nearly.
const MAX_PATTERN_BYTES: usize = 1024;

/// What can be searched for: text in the query language, or a [`Query`]. This trait is sealed.
pub trait AsQuery: sealed::Sealed {}

impl AsQuery for str {}
impl AsQuery for String {}
impl AsQuery for Query {}
impl<T: AsQuery + ?Sized> AsQuery for &T {}

mod sealed {
    use super::Query;

    pub enum Source<'a> {
        Text(&'a str),
        Value(&'a Query),
    }

    pub trait Sealed {
        fn source(&self) -> Source<'_>;
    }

    impl Sealed for str {
        fn source(&self) -> Source<'_> {
            Source::Text(self)
        }
    }

    impl Sealed for String {
        fn source(&self) -> Source<'_> {
            Source::Text(self)
        }
    }

    impl Sealed for Query {
        fn source(&self) -> Source<'_> {
            Source::Value(self)
        }
    }

    impl<T: Sealed + ?Sized> Sealed for &T {
        fn source(&self) -> Source<'_> {
            T::source(self)
        }
    }
}

/// Replaces `tree` with that of `query`.
#[inline]
pub(crate) fn read(
    query: &(impl AsQuery + ?Sized),
    tree: &mut Tree,
    dialect: Dialect,
    schema: Schema<'_>,
) -> Result<(), QueryError> {
    match query.source() {
        Source::Text(text) => tree.parse(text, dialect, schema),
        Source::Value(value) => tree.lower(value, schema),
    }
}

#[cfg(doctest)]
#[doc = include_str!("../../docs/queries.md")]
struct Manual;
