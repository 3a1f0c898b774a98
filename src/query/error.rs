//! Why a query is refused, and where.

use std::fmt;
use std::ops::Range;

use nom::Offset;

use super::Fields;
use super::excerpt::{excerpt, shortened};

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
    /// Wildcards, fuzzy matching, ranges and other syntax that is not offered.
    UnsupportedSyntax,
    /// The text is over 1 MiB.
    TooLong,
    /// The query nests more than 256 deep.
    TooDeep,
    /// The query has more than 65,536 terms.
    TooManyTerms,
}

impl QueryError {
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
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Unsupported {
    Wildcard,
    Fuzzy,
    Boost,
    Range,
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
    pub(super) fn in_text(self, query: &str, fields: &Fields) -> QueryError {
        let mut error = self.in_value(fields);
        if matches!(self.cause, Cause::UnknownField | Cause::Unsupported(_)) {
            error.0.message.push_str("; to search for the text itself, put it in quotes");
        }
        let start = query.offset(self.place);
        let span = start..start + self.place.len();
        error.0.place = Some((span.clone(), excerpt(query, span)));
        error
    }

    #[cold]
    pub(super) fn in_value(self, fields: &Fields) -> QueryError {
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
                (Kind::UnknownField, format!("unknown field `{place}`: {}", known(fields)))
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
        };
        QueryError(Box::new(Details { kind, message, place: None }))
    }
}

impl Unsupported {
    fn explanation(self) -> &'static str {
        match self {
            Unsupported::Wildcard => "wildcards are not offered",
            Unsupported::Fuzzy => "fuzzy and proximity searches are not offered",
            Unsupported::Boost => "matches are not scored, so boosts are not offered",
            Unsupported::Range => "ranges and comparisons are not offered",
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
        0 => format!("the fields are {}", listed.join(", ")),
        more => format!("the fields are {} and {more} more", listed.join(", ")),
    }
}
