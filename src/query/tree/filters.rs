//! The leaves that are sets of documents and not terms: patterns, ranges and the fields that exist.

use std::fmt::Display;
use std::ops::{Bound, RangeInclusive};
use std::sync::Arc;

use super::{Content, Doubt, FieldScope, NodeId, Operator, Tree, append};
use crate::pattern::{Glob, GlobPiece, Near, TokenPattern};
use crate::query::error::{Cause, Unsupported};
use crate::query::print::{Label, RangeText};
use crate::query::{FieldContents, MAX_PATTERN_BYTES, Schema};
use crate::scalar::{LAST_KEY, ScalarKind, plain_digits};
use crate::text::{Role, Tokenizer};

/// Fields are named as they are folded.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Filter {
    Pattern {
        field: Option<String>,
        pattern: TokenPattern,
    },
    IdPattern(Glob),
    /// There is at least one.
    Ids(Vec<String>),
    /// By their numbers in the snapshot, which ascend.
    Documents(Arc<[u32]>),
    /// A value in any of these fields, which ascend.
    Exists(Vec<String>),
    /// `is_written` unless it stands for part of another form.
    Range {
        field: String,
        kind: ScalarKind,
        keys: RangeInclusive<u128>,
        is_written: bool,
    },
    /// A phrase in a value that is not a number, beside one that is.
    MixedText {
        field: String,
        tokens: Vec<String>,
    },
}

/// The ends of a range, as they were written.
pub(in crate::query) type Bounds<'a> = [Bound<&'a str>; 2];

impl Tree {
    /// The documents that have the field, but no value of these kinds in it.
    pub(crate) fn of_uncompared(field: &str, kinds: impl Iterator<Item = ScalarKind>) -> Tree {
        let mut tree = Tree::default();
        let mut all = vec![tree.filter(Filter::Exists(vec![field.to_owned()]))];
        all.extend(kinds.map(|kind| {
            let any = tree.any_scalar(field, kind);
            tree.not(any)
        }));
        tree.root = tree.list(Operator::And, all);
        tree
    }

    /// The documents that have this one of the fields, and no other.
    pub(crate) fn of_only_field<'f>(field: &str, all: impl Iterator<Item = &'f str>) -> Tree {
        let mut tree = Tree::default();
        let others =
            tree.filter(Filter::Exists(all.filter(|&other| other != field).map(str::to_owned).collect()));
        let both = [tree.filter(Filter::Exists(vec![field.to_owned()])), tree.not(others)];
        tree.root = tree.list(Operator::And, both);
        tree
    }

    /// Leaves only the matches that have one of these numbers, which ascend.
    pub(crate) fn restrict(&mut self, numbers: Arc<[u32]>) {
        let documents = self.filter(Filter::Documents(numbers));
        self.root = self.list(Operator::And, [self.root, documents]);
    }

    pub(in crate::query) fn wildcard(
        &mut self,
        scope: FieldScope,
        pieces: Vec<GlobPiece>,
        schema: Schema<'_>,
    ) -> Result<NodeId, Cause> {
        let length = |piece: &GlobPiece| if let GlobPiece::Text(text) = piece { text.len() } else { 1 };
        if pieces.iter().map(length).sum::<usize>() > MAX_PATTERN_BYTES {
            return Err(Cause::PatternTooLong);
        }
        if scope == FieldScope::Id {
            self.costly_nodes += 1;
            return Ok(self.filter(Filter::IdPattern(Glob::new(pieces))));
        }
        let fold = |piece| match piece {
            GlobPiece::Text(text) => one_token(&text, schema.tokenizer).map(GlobPiece::Text),
            wild => Ok(wild),
        };
        let glob = Glob::new(pieces.into_iter().map(fold).collect::<Result<_, _>>()?);
        Ok(self.pattern(scope, TokenPattern::Glob(glob), schema))
    }

    pub(in crate::query) fn ids(&mut self, ids: Vec<String>) -> NodeId {
        self.costly_nodes += 1;
        self.filter(Filter::Ids(ids))
    }

    pub(in crate::query) fn near(
        &mut self,
        scope: FieldScope,
        word: &str,
        edits: u8,
        schema: Schema<'_>,
    ) -> Result<NodeId, Cause> {
        if edits > Near::MOST_EDITS || scope == FieldScope::Id {
            return Err(Cause::Unsupported(Unsupported::Edits));
        }
        if word.len() > MAX_PATTERN_BYTES {
            return Err(Cause::PatternTooLong);
        }
        Ok(self.pattern(
            scope,
            TokenPattern::Near(Near::new(&one_token(word, schema.tokenizer)?, edits)),
            schema,
        ))
    }

    fn pattern(&mut self, scope: FieldScope, pattern: TokenPattern, schema: Schema<'_>) -> NodeId {
        let leaf = |tree: &mut Tree, scope| {
            tree.costly_nodes += 1;
            let field = tree.field_of(scope).map(str::to_owned);
            Some(tree.filter(Filter::Pattern { field, pattern: pattern.clone() }))
        };
        self.in_each_field(scope, schema, leaf).unwrap_or_else(|| self.list(Operator::Or, []))
    }

    /// A value in the scope's field, or in one under it. With no field, it is every document.
    pub(in crate::query) fn exists(&mut self, scope: FieldScope, schema: Schema<'_>) -> NodeId {
        let (own, prefix) = match scope {
            FieldScope::AnyField | FieldScope::Id => return self.all(),
            FieldScope::Field(name) => (Some(self.slice(name).to_owned()), format!("{}.", self.slice(name))),
            FieldScope::Under(prefix) => (None, self.slice(prefix).to_owned()),
        };
        self.costly_nodes += 1;
        let exists = self.filter(Filter::Exists(
            own.into_iter().chain(schema.fields_from(&prefix).iter().cloned()).collect(),
        ));
        self.spelled(exists, scope, '*')
    }

    pub(in crate::query) fn range(
        &mut self,
        scope: FieldScope,
        bounds: Bounds<'_>,
        schema: Schema<'_>,
    ) -> Result<NodeId, Cause> {
        if matches!(scope, FieldScope::AnyField | FieldScope::Id) {
            return Err(Cause::Unsupported(Unsupported::BareRange));
        }
        // `2024` may be a number or a year.
        let readings: Vec<_> = ScalarKind::ALL
            .into_iter()
            .filter_map(|kind| Some((kind, keys_between(kind, bounds)?)))
            .collect();
        let mut cause = Cause::NothingToCompare(readings.first().ok_or(Cause::BadBound)?.0);
        if readings.iter().all(|(_, keys)| keys.is_empty()) {
            self.doubt(&RangeText(bounds).to_string(), Doubt::EmptyRange);
        }
        let leaf = |tree: &mut Tree, scope| {
            let field = tree.field_of(scope)?.to_owned();
            let Some(contents) = (schema.contents)(&field) else {
                cause = Cause::NoScalars;
                return None;
            };
            let range = |(kind, keys): &(ScalarKind, RangeInclusive<u128>)| {
                tree.filter(Filter::Range {
                    field: field.clone(),
                    kind: *kind,
                    keys: keys.clone(),
                    is_written: true,
                })
            };
            let ranges: Vec<_> =
                readings.iter().filter(|(kind, _)| contents.scalars[*kind as usize]).map(range).collect();
            tree.costly_nodes += usize::from(!ranges.is_empty());
            (!ranges.is_empty()).then(|| tree.list(Operator::Or, ranges))
        };
        let range = self.in_each_field(scope, schema, leaf).ok_or(cause)?;
        Ok(self.spelled(range, scope, RangeText(bounds)))
    }

    /// What `text` stands for without quotes: in a field, the number that it spells or else its words.
    pub(in crate::query) fn number_or_words(
        &mut self,
        scope: FieldScope,
        text: &str,
        schema: Schema<'_>,
    ) -> Option<NodeId> {
        let keys = ScalarKind::Number.keys_of_bound(text);
        let is_numeric = keys.is_some()
            || (matches!(scope, FieldScope::Field(_)) && text.starts_with(|c: char| c.is_ascii_digit()));
        self.in_each_field(scope, schema, |tree, scope| {
            let contents = tree.field_of(scope).filter(|_| is_numeric).and_then(schema.contents);
            match (&keys, contents.filter(|contents| contents.scalars[ScalarKind::Number as usize])) {
                (Some(keys), Some(contents)) => {
                    return tree.number(scope, text, keys.clone(), contents, schema.tokenizer);
                }
                (None, Some(FieldContents { has_other_documents: false, has_mixed_texts: false, .. })) => {
                    let field = tree.field_of(scope)?.to_owned();
                    tree.doubt(text, |text| Doubt::NotANumber { field, text });
                }
                _ => {}
            }
            tree.words(scope, text, schema.tokenizer)
        })
    }

    pub(in crate::query) fn has_numbers(&self, scope: FieldScope, schema: Schema<'_>) -> bool {
        let has_numbers = |field: &str| {
            (schema.contents)(field).is_some_and(|contents| contents.scalars[ScalarKind::Number as usize])
        };
        match scope {
            FieldScope::Under(prefix) => {
                schema.fields_from(self.slice(prefix)).iter().any(|field| has_numbers(field))
            }
            _ => self.field_of(scope).is_some_and(has_numbers),
        }
    }

    /// The number in the values that are numbers, and its words in the others.
    fn number(
        &mut self,
        scope: FieldScope,
        text: &str,
        keys: RangeInclusive<u128>,
        contents: FieldContents,
        tokenizer: Tokenizer,
    ) -> Option<NodeId> {
        let (field, terms) = (self.field_of(scope)?.to_owned(), self.terms.len());
        let equal = self.filter(Filter::Range {
            field: field.clone(),
            kind: ScalarKind::Number,
            keys,
            is_written: false,
        });
        // The word's rows rule out nearly every line, where the slices would be read on all of them.
        let digits = plain_digits(text)
            .filter(|_| !contents.is_oddly_spelled)
            .and_then(|digits| self.words(scope, digits, tokenizer));
        let mut either = vec![self.list(Operator::And, digits.into_iter().chain([equal]))];
        if contents.has_other_documents {
            let (words, any) =
                (self.words(scope, text, tokenizer)?, self.any_scalar(&field, ScalarKind::Number));
            let none = self.not(any);
            either.push(self.list(Operator::And, [words, none]));
        }
        if contents.has_mixed_texts {
            let tokens = tokenizer.tokens(text).map(|token| token.text().to_owned()).collect();
            either.push(self.filter(Filter::MixedText { field, tokens }));
        }
        // It scores as its words do, whichever of those readings this snapshot needs.
        let scored = self.words(scope, text, tokenizer).map(|words| self.optional(words));
        // The whole form counts as one term.
        self.other_leaves += 1 - (self.terms.len() - terms) as isize;
        let either = self.list(Operator::Or, either);
        let number = self.list(Operator::And, [either].into_iter().chain(scored));
        Some(self.spelled(number, scope, text))
    }

    /// The words of `text`, which need a store only if some segment has them all.
    pub(in crate::query) fn implied_words(&mut self, text: &str, tokenizer: Tokenizer) -> Option<NodeId> {
        self.implied_phrases.push(self.terms.len());
        self.words(FieldScope::AnyField, text, tokenizer)
    }

    /// A list of numbers shares one such filter, and so one row.
    fn any_scalar(&mut self, field: &str, kind: ScalarKind) -> NodeId {
        let any = Filter::Range { field: field.to_owned(), kind, keys: 0..=LAST_KEY, is_written: false };
        match self.shared_filters.iter().find(|&&filter| self.filters[filter] == any) {
            Some(&filter) => self.add(Content::Filter(filter)),
            None => {
                self.shared_filters.push(self.filters.len());
                self.filter(any)
            }
        }
    }

    fn field_of(&self, scope: FieldScope) -> Option<&str> {
        if let FieldScope::Field(name) = scope { Some(self.slice(name)) } else { None }
    }

    fn filter(&mut self, filter: Filter) -> NodeId {
        self.filters.push(filter);
        self.add(Content::Filter(self.filters.len() - 1))
    }

    fn spelled(&mut self, node: NodeId, scope: FieldScope, form: impl Display) -> NodeId {
        let text = match scope {
            FieldScope::Under(prefix) => format!("{}{form}", Label(&format!("{}*", self.slice(prefix)))),
            _ => format!("{}{form}", Label(self.field_of(scope).unwrap_or_default())),
        };
        let text = append(&mut self.text, &text);
        self.add(Content::Spelled(node, text))
    }
}

/// The one token that all of `text` is.
fn one_token(text: &str, tokenizer: Tokenizer) -> Result<String, Cause> {
    let mut tokens: Vec<_> = tokenizer.all_tokens(text).collect();
    let count = tokens.iter().filter(|(role, _)| matches!(role, Role::Word | Role::Emoji)).count();
    tokens.retain(|(role, token)| {
        count == 1
            && token.span() == (0..text.len())
            && matches!(role, Role::Word | Role::Emoji | Role::Signed)
    });
    tokens
        .first()
        .map(|(_, token)| token.text().to_owned())
        .ok_or(Cause::Unsupported(Unsupported::SplitPattern))
}

/// The keys within the bounds, if those are of this kind.
fn keys_between(kind: ScalarKind, [low, high]: Bounds<'_>) -> Option<RangeInclusive<u128>> {
    let first = match low {
        Bound::Included(text) => *kind.keys_of_bound(text)?.start(),
        Bound::Excluded(text) => kind.keys_of_bound(text)?.end() + 1,
        Bound::Unbounded => 0,
    };
    let last = match high {
        Bound::Included(text) => *kind.keys_of_bound(text)?.end(),
        // No value has the key 0.
        Bound::Excluded(text) => kind.keys_of_bound(text)?.start().saturating_sub(1),
        Bound::Unbounded => LAST_KEY,
    };
    Some(first..=last)
}
