//! Queries built by a program.

use std::collections::VecDeque;
use std::ops::Not;

use super::error::{Cause, Fault};
use super::tree::{ChildList, FieldScope, NodeId, Operator, Tree};
use super::{Fields, MAX_BYTES, MAX_NESTING, MAX_TERMS, QueryError};
use crate::text::{Tokenizer, is_space};

/// A query built from parts. Nothing in its text is ever read as syntax, so it is the safe way to
/// search for what a user typed.
///
/// ```
/// use funneljit::Query;
///
/// // title:rank (row | rows) -"single cluster"
/// let query = Query::word("rank")
///     .field("title")
///     .and(Query::any_of(["row", "rows"].map(Query::word)))
///     .and(!Query::phrase("single cluster"));
/// ```
///
/// Building never fails. An unknown field, text with no word in it, or a query past a limit is
/// reported by the search. A chain of `and`, or of `or`, is one level of nesting however long it is.
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub struct Query {
    form: Form,
    field: Option<String>,
    negated: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum Form {
    Id(String),
    Phrase(String),
    Text(String),
    Tokens(Vec<String>),
    List {
        operator: Operator,
        operands: VecDeque<Query>,
        nesting: usize,
    },
    /// Stands in for a list past the limit, so that no value is too deep to drop, clone or print.
    TooDeep,
}

impl Query {
    /// Documents that hold `word`. A word that the index's tokenizer splits is a phrase.
    pub fn word(word: impl Into<String>) -> Query {
        Query::phrase(word)
    }

    /// Documents that hold the words of `text` side by side, in one value of one field.
    pub fn phrase(text: impl Into<String>) -> Query {
        Query::new(Form::Phrase(text.into()))
    }

    /// Documents that hold every [word](Query::word) of `text`, anywhere.
    ///
    /// ```
    /// // The words "not", "a" and "bug".
    /// let query = funneljit::Query::text("NOT (a bug");
    /// ```
    pub fn text(text: impl Into<String>) -> Query {
        Query::new(Form::Text(text.into()))
    }

    /// Documents that hold exactly this token, as given to [`Document::tokens`](crate::Document::tokens).
    pub fn token(token: impl Into<String>) -> Query {
        Query::tokens([token])
    }

    /// Documents that hold exactly these tokens, side by side.
    pub fn tokens(tokens: impl IntoIterator<Item: Into<String>>) -> Query {
        Query::new(Form::Tokens(tokens.into_iter().map(Into::into).collect()))
    }

    /// The document with exactly this id.
    pub fn id(id: impl Into<String>) -> Query {
        Query::new(Form::Id(id.into()))
    }

    /// Every document.
    pub fn all() -> Query {
        Query::all_of([])
    }

    /// Documents that match all of `queries`. If there are none, that is every document.
    pub fn all_of(queries: impl IntoIterator<Item = Query>) -> Query {
        Query::list(Operator::And, queries)
    }

    /// Documents that match any of `queries`. If there are none, that is no document.
    pub fn any_of(queries: impl IntoIterator<Item = Query>) -> Query {
        Query::list(Operator::Or, queries)
    }

    /// Documents that match none of `queries`.
    ///
    /// ```
    /// use funneljit::Query;
    ///
    /// let blocked = ["17", "42"].map(Query::id);
    /// assert_eq!(Query::none_of(blocked.clone()), !Query::any_of(blocked));
    /// ```
    pub fn none_of(queries: impl IntoIterator<Item = Query>) -> Query {
        !Query::any_of(queries)
    }

    /// Documents that match both.
    pub fn and(self, other: Query) -> Query {
        Query::all_of([self, other])
    }

    /// Documents that match either.
    pub fn or(self, other: Query) -> Query {
        Query::any_of([self, other])
    }

    /// Looks for this query's words in one field, except for those that already have a field.
    pub fn field(mut self, name: impl Into<String>) -> Query {
        self.field.get_or_insert_with(|| name.into());
        self
    }

    fn new(form: Form) -> Query {
        Query { form, field: None, negated: false }
    }

    fn list(operator: Operator, queries: impl IntoIterator<Item = Query>) -> Query {
        let mut operands = VecDeque::new();
        let mut nesting = 0;
        for query in queries {
            match query {
                Query { form: Form::TooDeep, .. } => return Query::new(Form::TooDeep),
                Query {
                    form: Form::List { operator: inner, operands: more, nesting: levels },
                    field: None,
                    negated: false,
                } if inner == operator => {
                    nesting = nesting.max(levels);
                    operands = concatenate(operands, more);
                }
                _ => {
                    if let Form::List { nesting: levels, .. } = query.form {
                        nesting = nesting.max(levels + 1);
                    }
                    operands.push_back(query);
                }
            }
        }
        Query::new(if nesting > MAX_NESTING {
            Form::TooDeep
        } else {
            Form::List { operator, operands, nesting }
        })
    }
}

/// Every document that the query does not match.
impl Not for Query {
    type Output = Query;

    fn not(self) -> Query {
        Query { negated: !self.negated, ..self }
    }
}

/// Moves the shorter into the longer, so that a fold from either side takes linear time.
fn concatenate(mut front: VecDeque<Query>, mut back: VecDeque<Query>) -> VecDeque<Query> {
    if front.len() >= back.len() {
        front.append(&mut back);
        return front;
    }
    front.into_iter().rev().for_each(|query| back.push_front(query));
    back
}

impl Tree {
    /// Replaces the tree with that of `query`. After an error it matches nothing.
    pub(crate) fn lower(
        &mut self,
        query: &Query,
        tokenizer: Tokenizer,
        fields: &Fields,
    ) -> Result<(), QueryError> {
        self.reset("");
        let root = Lowering { tree: self, tokenizer, fields }.query(query, FieldScope::AnyField);
        root.map(|root| self.set_root(root)).map_err(|fault| {
            self.reset("");
            fault.in_value(fields)
        })
    }
}

struct Lowering<'t> {
    tree: &'t mut Tree,
    tokenizer: Tokenizer,
    fields: &'t Fields,
}

impl Lowering<'_> {
    fn query<'a>(&mut self, query: &'a Query, mut scope: FieldScope) -> Result<NodeId, Fault<'a>> {
        let fault = |cause, place| Fault { cause, place };
        if let Some(name) = &query.field {
            scope = self.tree.scope(name, self.fields).ok_or(fault(Cause::UnknownField, name.as_str()))?;
        }
        let node = match &query.form {
            Form::TooDeep => return Err(fault(Cause::TooDeep, "")),
            Form::Id(text) | Form::Phrase(text) | Form::Text(text) if text.len() > MAX_BYTES => {
                return Err(fault(Cause::TooLong, ""));
            }
            Form::Tokens(tokens) if tokens.len() > MAX_TERMS => return Err(fault(Cause::TooManyTerms, "")),
            Form::Id(id) => self.tree.id(id),
            Form::Phrase(text) => {
                self.tree.words(scope, text, self.tokenizer).ok_or(fault(Cause::NoWord, text))?
            }
            Form::Text(text) => self.every_word(text, scope).ok_or(fault(Cause::NoWord, text))?,
            Form::Tokens(tokens) if scope == FieldScope::Id => self.tree.id(&tokens.join(" ")),
            Form::Tokens(tokens) => self.tree.tokens(scope, tokens).ok_or(fault(Cause::NoWord, ""))?,
            Form::List { operator, operands, .. } => {
                let mut list = ChildList::new(*operator);
                for operand in operands {
                    let node = self.query(operand, scope)?;
                    self.tree.push(&mut list, node);
                }
                self.tree.close(list)
            }
        };
        if self.tree.has_too_many_terms() {
            return Err(fault(Cause::TooManyTerms, ""));
        }
        Ok(if query.negated { self.tree.not(node) } else { node })
    }

    fn every_word(&mut self, text: &str, scope: FieldScope) -> Option<NodeId> {
        let mut words = ChildList::new(Operator::And);
        for word in text.split(is_space).filter(|word| !word.is_empty()) {
            if let Some(node) = self.tree.words(scope, word, self.tokenizer) {
                self.tree.push(&mut words, node);
            }
        }
        (!words.is_empty()).then(|| self.tree.close(words))
    }
}
