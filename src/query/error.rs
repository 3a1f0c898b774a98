//! Why a query is refused, and where.

use std::fmt;
use std::ops::Range;

use nom::Offset;

use super::excerpt::{excerpt, shortened};
use super::{Fields, Schema};
use crate::scalar::ScalarKind;

/// A query that cannot be run. It prints as its cause and, for query text, a caret under the place:
///
/// ```text
/// unclosed bracket: this `(` has no `)`
///   rank (row | rows
///        ^
/// ```
///
/// Control characters are printed as escapes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct QueryError(Box<Details>);

#[derive(Clone, Debug, PartialEq, Eq)]
struct Details {
    kind: QueryErrorKind,
    message: String,
    /// The span in the query's text, and the lines that show it.
    place: Option<(Range<usize>, String)>,
}

/// The cause of a [`QueryError`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum QueryErrorKind {
    /// A `(` has no `)`.
    UnclosedBracket,
    /// A `)` has no `(`.
    UnopenedBracket,
    /// A phrase has no closing quote.
    UnclosedQuote,
    /// An operator, a field's name or a `\` has nothing to apply to.
    MissingOperand,
    /// The index has no such field.
    UnknownField,
    /// The query is empty, or all punctuation.
    NoWord,
    /// Regular expressions, proximity and other syntax that is not offered.
    UnsupportedSyntax,
    /// The text is over 1 MiB.
    TooLong,
    /// The query nests more than 256 deep.
    TooDeep,
    /// The query has more than 65,536 terms.
    TooManyTerms,
    /// A bound is no number or time, or the field has no such value to compare it with.
    NotComparable,
    /// The query has more than 1,024 patterns, ranges and the like, or its patterns fit too many tokens.
    TooBroad,
}

impl QueryError {
    pub(crate) fn patterns_too_broad() -> QueryError {
        Fault { cause: Cause::PatternsTooBroad, place: "" }.in_value(Schema::LENIENT)
    }

    /// The cause.
    pub fn kind(&self) -> QueryErrorKind {
        self.0.kind
    }

    /// The bytes of the query's text that are at fault. A [`Query`](crate::Query) value has no text.
    pub fn span(&self) -> Option<Range<usize>> {
        self.0.place.as_ref().map(|(span, _)| span.clone())
    }

    /// The cause in one line, without the query and the caret.
    pub fn message(&self) -> &str {
        &self.0.message
    }
}

impl fmt::Display for QueryError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.message())?;
        self.0.place.iter().try_for_each(|(_, lines)| f.write_str(lines))
    }
}

impl std::error::Error for QueryError {}

/// An error while it is still cheap: nothing is formatted until the parser has given up.
#[derive(Clone, Copy, Debug)]
pub(super) struct Fault<'a> {
    pub(super) cause: Cause,
    /// The text at fault, as a slice of the query.
    pub(super) place: &'a str,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Cause {
    UnclosedBracket,
    UnopenedBracket,
    UnclosedQuote,
    MissingOperand,
    DanglingEscape,
    UnknownField,
    NoWord,
    Unsupported(Unsupported),
    TooLong,
    TooDeep,
    TooManyTerms,
    TooManyFilters,
    PatternTooLong,
    PatternsTooBroad,
    BadBound,
    NothingToCompare(ScalarKind),
    NoScalars,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Unsupported {
    SplitPattern,
    Edits,
    Proximity,
    Weight,
    BareRange,
    SpacedComparison,
    Tokens,
    Pattern,
    Bang,
}

impl Cause {
    /// The failure that ends a parse.
    pub(super) fn at(self, place: &str) -> nom::Err<Fault<'_>> {
        nom::Err::Failure(Fault { cause: self, place })
    }
}

impl Fault<'_> {
    #[cold]
    pub(super) fn in_text(self, query: &str, schema: Schema<'_>) -> QueryError {
        let mut error = self.in_value(schema);
        if matches!(
            self.cause,
            Cause::UnknownField | Cause::Unsupported(_) | Cause::BadBound | Cause::NothingToCompare(_)
        ) && !matches!(self.cause, Cause::Unsupported(Unsupported::SplitPattern))
        {
            error.0.message.push_str("; to search for the text itself, put it in quotes");
        }
        let start = query.offset(self.place);
        let span = start..start + self.place.len();
        error.0.place = Some((span.clone(), excerpt(query, span)));
        error
    }

    #[cold]
    pub(super) fn in_value(self, schema: Schema<'_>) -> QueryError {
        use QueryErrorKind as Kind;
        let place = shortened(self.place);
        let (kind, message) = match self.cause {
            Cause::UnclosedBracket => (Kind::UnclosedBracket, "unclosed bracket: this `(` has no `)`".into()),
            Cause::UnopenedBracket => (Kind::UnopenedBracket, "unopened bracket: this `)` has no `(`".into()),
            Cause::UnclosedQuote => (Kind::UnclosedQuote, "unclosed quote: this phrase never ends".into()),
            Cause::MissingOperand => (
                Kind::MissingOperand,
                format!("operator with no operand: `{place}` lacks a word to apply to"),
            ),
            Cause::DanglingEscape => {
                (Kind::MissingOperand, "operator with no operand: `\\` lacks a character to escape".into())
            }
            Cause::UnknownField => {
                let none = Fields::default();
                let fields = schema.fields.unwrap_or(&none);
                (Kind::UnknownField, format!("unknown field `{place}`: {}{}", known(fields), fields.suggestion(&place)))
            }
            Cause::NoWord if place.is_empty() => (Kind::NoWord, "no word in the query".into()),
            Cause::NoWord => {
                (Kind::NoWord, format!("no word in the query: `{place}` has no letter or digit"))
            }
            Cause::Unsupported(syntax) => {
                (Kind::UnsupportedSyntax, format!("unsupported syntax: {}", syntax.explanation()))
            }
            Cause::TooLong => (Kind::TooLong, "query too long: the limit on query text is 1 MiB".into()),
            Cause::TooDeep => (Kind::TooDeep, "nested too deeply: the limit on nesting is 256".into()),
            Cause::TooManyTerms => {
                (Kind::TooManyTerms, "too many terms: the limit on terms in a query is 65,536".into())
            }
            Cause::TooManyFilters => (Kind::TooBroad, "too broad: the limit on patterns, ranges, `field:*` and `@` in a query is 1,024".into()),
            Cause::PatternTooLong => (Kind::TooLong, "pattern too long: the limit on a pattern is 1,024 bytes".into()),
            Cause::PatternsTooBroad => (Kind::TooBroad, "too broad: together, the patterns would go through the index's tokens too many times; use fewer, or start them with more letters".into()),
            Cause::BadBound => (Kind::NotComparable, format!("not comparable: `{place}` needs numbers, or times such as 2024-05-01T10:00")),
            Cause::NothingToCompare(kind) => (Kind::NotComparable, format!("not comparable: no value of the field is a {kind}, as `{place}` needs")),
            Cause::NoScalars => (Kind::NotComparable, "not comparable: the index has documents of format 1 and no store, so their numbers and times are unknown; `funneljit index --force` builds it again".into()),
        };
        QueryError(Box::new(Details { kind, message, place: None }))
    }
}

impl Unsupported {
    fn explanation(self) -> &'static str {
        match self {
            Unsupported::SplitPattern => {
                "a pattern or a near spelling is of one token, and this has several or none; for `spin_lock*`, write `spin lock*`, which finds those two anywhere in a document"
            }
            Unsupported::Edits => "a near spelling is written `word~1` or `word~2`",
            Unsupported::Proximity => "proximity searches are not offered",
            Unsupported::Weight => "a weight is a number from 0 up, as in `word^1.5`",
            Unsupported::BareRange => "a range needs a field, as in `year:[1990 TO 1999]`",
            Unsupported::SpacedComparison => "a comparison has no space after its field, as in `status>=500`",
            Unsupported::Tokens => "exact tokens are each in quotes, as in `_tokens:(\"a\" \"b\")`",
            Unsupported::Pattern => "regular expressions are not offered",
            Unsupported::Bang => "negation is written `-` or `NOT`",
        }
    }
}

fn known(fields: &Fields) -> String {
    const MOST_LISTED: usize = 50;
    let listed: Vec<String> = fields.iter().take(MOST_LISTED).map(shortened).collect();
    match fields.iter().len() - listed.len() {
        _ if listed.is_empty() => "this index has no fields".into(),
        0 if listed == ["text"] => "the fields are text, which is all that a plain line or file has".into(),
        0 => format!("the fields are {}", listed.join(", ")),
        more => format!("the fields are {} and {more} more", listed.join(", ")),
    }
}
