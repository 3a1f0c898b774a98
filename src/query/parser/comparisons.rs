//! Comparisons and ranges: `n:>5`, `n>5`, `n:[1 TO 5]` and `n:1..5`.

use std::ops::Bound::{self, Excluded, Included, Unbounded};

use super::{Found, Grammar, before};
use crate::query::Dialect;
use crate::query::error::{Cause, Unsupported};
use crate::query::lexer::{self, Parsed};
use crate::query::tree::{Bounds, Doubt, FieldScope, Operator};
use crate::scalar::{Scalar, ScalarKind};
use crate::text::{fold_field, is_space};

impl<'a> Grammar<'a, '_> {
    /// The comparison that `input` starts with, if it does. `word` is the text up to the first delimiter.
    pub(super) fn comparison(
        &mut self,
        input: &'a str,
        word: &'a str,
        scope: FieldScope,
        is_value: bool,
        dialect: Dialect,
    ) -> Parsed<'a, Option<Found>> {
        let (rest, found) = match scope {
            FieldScope::Field(_) | FieldScope::Under(_) => {
                self.in_field(input, word, scope, is_value, dialect)
            }
            FieldScope::AnyField => self.after_name(input, word, dialect),
            FieldScope::Id if is_value && word.starts_with(['<', '>']) => {
                Err(Cause::Unsupported(Unsupported::BareRange).at(&word[..1]))
            }
            FieldScope::Id if is_value && word.starts_with("!=") => {
                self.compared("!=", input, scope, dialect)
            }
            FieldScope::Id => return Ok((input, None)),
        }?;
        if found.is_none() && resembles_range(word) {
            self.tree.doubt(word, Doubt::WordsLikeRange);
        }
        Ok((rest, found))
    }

    fn in_field(
        &mut self,
        input: &'a str,
        word: &'a str,
        scope: FieldScope,
        is_value: bool,
        dialect: Dialect,
    ) -> Parsed<'a, Option<Found>> {
        if let Ok((value, sign)) = lexer::comparison(input)
            // Within brackets, `<div>` is as likely to be a word.
            && (is_value || is_bound(bound(value).1))
        {
            return self.compared(sign, input, scope, dialect);
        }
        match (lexer::bracketed_range(input), lexer::range_start(input)) {
            (Ok((rest, bounds)), start) if start.is_ok() || are_bounds(&bounds) => {
                self.range(input, rest, bounds, scope)
            }
            (_, Ok((_, start))) => Err(Cause::BadBound.at(start)),
            _ => match dotted_range(word) {
                Some(bounds) => self.range(input, &input[word.len()..], bounds, scope),
                None => Ok((input, None)),
            },
        }
    }

    /// `n>5`, where `n` is a field.
    fn after_name(&mut self, input: &'a str, word: &'a str, dialect: Dialect) -> Parsed<'a, Option<Found>> {
        let first_sign = lexer::unescaped(word).find(|(_, c)| matches!(c, '<' | '>' | '=' | '!'));
        let Some((name, Ok((value, sign)))) =
            first_sign.map(|(at, _)| (&word[..at], lexer::comparison(&input[at..])))
        else {
            return Ok((input, None));
        };
        let is_equality = matches!(sign, "=" | "==");
        let is_comparison = !is_equality && is_bound(bound(value).1);
        if name.is_empty() {
            if is_comparison {
                self.tree.doubt(word, Doubt::BareComparison);
            }
            return self.refuse_spaced(input, sign, value);
        }
        let field = fold_field(&lexer::unescape(name)).into_owned();
        if is_comparison
            && lexer::resembles_name(name)
            && !name.ends_with('-')
            && !self.schema.has_field(&field)
        {
            self.tree.doubt(name, Doubt::NoSuchField);
        }
        // `user=>` and `title=` by themselves are text.
        if !self.schema.has_field(&field)
            || value.starts_with('>')
            || (!lexer::starts_operand(value) && !is_bound(bound(value).1))
            || (is_equality && value.starts_with('('))
        {
            return Ok((input, None));
        }
        let scope = self.tree.field_scope(&field);
        match self.compared(sign, &input[name.len()..], scope, dialect) {
            // Logs spell their own fields so.
            Ok((rest, Some(Found::Operand(node)))) if is_equality => {
                let text =
                    self.tree.implied_words(&lexer::unescape(before(rest, input)), self.schema.tokenizer);
                Ok((rest, Some(Found::Operand(self.tree.list(Operator::Or, [node].into_iter().chain(text))))))
            }
            other => other,
        }
    }

    /// `status >= 500` would be two words.
    fn refuse_spaced(&self, input: &'a str, sign: &'a str, value: &'a str) -> Parsed<'a, Option<Found>> {
        let earlier = before(input, self.source).trim_end_matches(is_space);
        let name = fold_field(
            earlier.rsplit(lexer::is_delimiter).next().unwrap_or_default().trim_start_matches(['-', '+']),
        );
        let is_comparable =
            || (self.schema.contents)(&name).is_some_and(|contents| contents.scalars.contains(&true));
        if self.schema.has_field(&name) && is_bound(bound(lexer::skip_space(value)).1) && is_comparable() {
            return Err(Cause::Unsupported(Unsupported::SpacedComparison).at(sign));
        }
        Ok((input, None))
    }

    /// `input` starts with `sign`.
    fn compared(
        &mut self,
        sign: &'a str,
        input: &'a str,
        scope: FieldScope,
        dialect: Dialect,
    ) -> Parsed<'a, Option<Found>> {
        let value = lexer::skip_space(&input[sign.len()..]);
        let (rest, text) = bound(value);
        let node = match sign {
            ">" => return self.range(input, rest, [Excluded(text), Unbounded], scope),
            ">=" => return self.range(input, rest, [Included(text), Unbounded], scope),
            "<" => return self.range(input, rest, [Unbounded, Excluded(text)], scope),
            "<=" => return self.range(input, rest, [Unbounded, Included(text)], scope),
            _ if value.starts_with(['<', '>']) => return Err(Cause::BadBound.at(before(rest, input))),
            _ if value.starts_with(lexer::is_quote) => {
                let (rest, inside) = lexer::quoted(value)?;
                (rest, self.quoted_words(&lexer::unescape(inside), scope))
            }
            _ => match lexer::word(value)?.1.before_weight() {
                word if word.text == "*" => (&value[1..], Some(self.tree.exists(scope, self.schema))),
                word if word.text.is_empty() => (value, None),
                word => self.value(value, word, scope, dialect)?,
            },
        };
        match node {
            (rest, Some(node)) if matches!(sign, "!=" | "<>") => Ok((rest, Some(Found::Opposite(node)))),
            (rest, Some(node)) => Ok((rest, Some(Found::Operand(node)))),
            (_, None) => Err(Cause::MissingOperand.at(sign)),
        }
    }

    fn range(
        &mut self,
        input: &'a str,
        rest: &'a str,
        bounds: Bounds<'a>,
        scope: FieldScope,
    ) -> Parsed<'a, Option<Found>> {
        let node =
            self.tree.range(scope, bounds, self.schema).map_err(|cause| cause.at(before(rest, input)))?;
        Ok((rest, Some(Found::Operand(node))))
    }

    /// Whether the dash before `rest` is a number's sign, as in `exit:(-1 | -2)`. Beside another clause it
    /// negates, as in `text:(error -404)`.
    #[cold]
    pub(super) fn is_negative_number(&mut self, input: &'a str, rest: &'a str, scope: FieldScope) -> bool {
        let (after, number) = bound(rest);
        let (earlier, later) =
            (before(input, self.source).trim_end_matches(is_space), lexer::skip_space(after));
        let is_alone = (earlier.ends_with(['(', '|']) || earlier.ends_with(" OR"))
            && (later.starts_with([')', '|']) || later.starts_with("OR "));
        let first = number.split_once("..").map_or(number, |(low, _)| low);
        is_alone
            && rest.starts_with(number)
            && ScalarKind::Number.keys_of_bound(first).is_some()
            && self.tree.has_numbers(scope, self.schema)
    }
}

/// The bound that `input` starts with, and what follows it. A time may be in quotes, or have a space in it.
fn bound(input: &str) -> (&str, &str) {
    let word = |input| lexer::word(input).map_or("", |(_, word)| word.before_weight().text);
    if input.starts_with(lexer::is_quote) {
        return lexer::quoted(input).unwrap_or((input, ""));
    }
    let first = word(input).len();
    let with_time = input[first..]
        .strip_prefix(' ')
        .map(word)
        .filter(|time| time.contains(':'))
        .map(|time| first + 1 + time.len());
    let end = with_time.filter(|&end| is_bound(&input[..end])).unwrap_or(first);
    (&input[end..], &input[..end])
}

/// The bounds of `1..5`, `1..` or `..5`.
fn dotted_range(word: &str) -> Option<Bounds<'_>> {
    let (low, high) = word.split_once("..").filter(|_| word != "..")?;
    Some([low, high].map(|end| if end.is_empty() { Unbounded } else { Included(end) })).filter(are_bounds)
}

fn resembles_range(word: &str) -> bool {
    let is_digit = |c: char| c.is_ascii_digit();
    word.split_once("..").is_some_and(|(low, high)| low.ends_with(is_digit) && high.starts_with(is_digit))
        || dotted_range(word).is_some()
}

fn are_bounds(bounds: &Bounds<'_>) -> bool {
    bounds.iter().all(|end| text_of(*end).is_none_or(is_bound))
}

fn is_bound(text: &str) -> bool {
    text.len() <= Scalar::MOST_BYTES && ScalarKind::ALL.iter().any(|kind| kind.keys_of_bound(text).is_some())
}

fn text_of(bound: Bound<&str>) -> Option<&str> {
    if let Included(text) | Excluded(text) = bound { Some(text) } else { None }
}
