//! The pieces of a query's text. Each parser here reads one, and none recurses.

use std::borrow::Cow;
use std::ops::Bound;

use nom::branch::alt;
use nom::bytes::complete::{tag, tag_no_case, take_till, take_till1, take_while, take_while1};
use nom::character::complete::{char, digit1, one_of, satisfy};
use nom::combinator::{consumed, eof, opt, peek, recognize, value};
use nom::sequence::{delimited, preceded, terminated};
use nom::{IResult, Parser};

use super::Dialect;
use super::error::{Cause, Fault};
use super::tree::{Bounds, Operator};
use crate::bytes::top_bits;
use crate::pattern::GlobPiece;
use crate::text::{is_letter, is_space};

pub(super) type Parsed<'a, T> = IResult<&'a str, T, Fault<'a>>;

/// The result of a parser that can only fail by not matching.
type Matched<'a, T> = IResult<&'a str, T, ()>;

/// Lower-case ASCII letters and digits, which both tokenizers leave alone.
const PLAIN: u8 = 0;
const ORDINARY: u8 = 1;
/// May be a wildcard, a suffix or syntax that we refuse.
const SUSPECT: u8 = 1 << 1;
const COLON: u8 = 1 << 2;
const ESCAPE: u8 = 1 << 3;
const WIDE: u8 = 1 << 4;
const UPPER: u8 = 1 << 5;
const DELIMITER: u8 = 1 << 6;

static BYTE_CLASSES: [u8; 256] = {
    let mut classes = [WIDE; 256];
    let mut byte = 0u8;
    while byte < 0x80 {
        classes[byte as usize] = match byte {
            b'a'..=b'z' | b'0'..=b'9' => PLAIN,
            b'*' | b'?' | b'~' | b'^' | b'!' | b'[' | b'{' | b'/' => SUSPECT,
            b'A'..=b'Z' => UPPER,
            b':' => COLON,
            b'\\' => ESCAPE,
            _ if is_delimiter(byte as char) => DELIMITER,
            _ => ORDINARY,
        };
        byte += 1;
    }
    classes
};

pub(super) const fn is_quote(c: char) -> bool {
    matches!(c, '"' | '“' | '”' | '„' | '‟')
}

/// Whether `c` ends a word.
pub(super) const fn is_delimiter(c: char) -> bool {
    matches!(c, '(' | ')' | '|' | '&') || is_quote(c) || is_space(c)
}

/// A bit at the end of each word, if the first `len` bytes are plain words with one space between them.
/// `len` must be under 64, and eight spaces must follow. Taking eight bytes at a time spares each word
/// a mispredicted branch.
#[inline]
pub(super) fn ends_of_plain_words(padded: &[u8], len: usize) -> Option<u64> {
    const EACH_BYTE: u64 = 0x0101_0101_0101_0101;
    const TOP_BITS: u64 = 0x80 * EACH_BYTE;
    let (mut ends, mut plain) = (0, TOP_BITS);
    for (index, &bytes) in padded.as_chunks().0[..=len / 8].iter().enumerate() {
        let bytes = u64::from_le_bytes(bytes);
        // In each byte's top bit, given that no byte has that bit set already.
        let from = |least: u8| bytes.wrapping_add(u64::from(0x80 - least) * EACH_BYTE);
        let within = |least: u8, most: u8| from(least) & !from(most + 1);
        let spaces = within(b' ', b' ') & TOP_BITS;
        plain &= (spaces | within(b'a', b'z') | within(b'0', b'9')) & !bytes;
        ends |= top_bits(spaces) << (8 * index);
    }
    let ends = ends & u64::MAX >> (63 - len);
    let has_empty_word = ends & (ends << 1 | 1) != 0;
    (plain == TOP_BITS && !has_empty_word).then_some(ends)
}

/// The number of plain bytes that `bytes` starts with.
#[inline]
fn plain_len(bytes: &[u8]) -> usize {
    bytes.iter().position(|&byte| BYTE_CLASSES[usize::from(byte)] != PLAIN).unwrap_or(bytes.len())
}

/// A whole word of plain bytes, which is a token as it stands.
#[inline]
pub(super) fn plain_word(input: &str) -> Matched<'_, &str> {
    let len = plain_len(input.as_bytes());
    let ends = input.as_bytes().get(len).is_none_or(|&next| BYTE_CLASSES[usize::from(next)] == DELIMITER);
    if len > 0 && ends { Ok((&input[len..], &input[..len])) } else { Err(nom::Err::Error(())) }
}

#[inline(always)]
pub(super) fn skip_space(input: &str) -> &str {
    let input = input.strip_prefix(' ').unwrap_or(input);
    match input.as_bytes().first() {
        Some(b'!'..=b'~') | None => input,
        Some(_) => input.trim_start_matches(is_space),
    }
}

fn keyword<'a>(name: &'static str) -> impl Parser<&'a str, Output = &'a str, Error = ()> {
    terminated(tag(name), end_of_word())
}

fn end_of_word<'a>() -> impl Parser<&'a str, Output = &'a str, Error = ()> {
    peek(alt((eof, recognize(satisfy(is_delimiter)))))
}

/// A binary operator, and its spelling.
#[inline(always)]
pub(super) fn operator(input: &str) -> Matched<'_, (&str, Operator)> {
    match input.as_bytes().first() {
        Some(&sign @ (b'|' | b'&')) => {
            let (spelling, rest) = input.split_at(1 + usize::from(input.as_bytes().get(1) == Some(&sign)));
            Ok((rest, (spelling, if sign == b'|' { Operator::Or } else { Operator::And })))
        }
        Some(b'O') => spelled("OR", Operator::Or, input),
        Some(b'A') => spelled("AND", Operator::And, input),
        _ => Err(nom::Err::Error(())),
    }
}

#[inline(never)]
fn spelled<'a>(name: &'static str, operator: Operator, input: &'a str) -> Matched<'a, (&'a str, Operator)> {
    consumed(value(operator, keyword(name))).parse_complete(input)
}

#[inline]
pub(super) fn not(input: &str) -> Matched<'_, &str> {
    keyword("NOT").parse_complete(input)
}

/// Splits off any `+` and `-`, and Lucene's `!`. Like a parser, it returns the rest first.
#[inline]
pub(super) fn signs(input: &str, dialect: Dialect) -> (&str, &str) {
    let is_sign = |byte: &u8| matches!(byte, b'+' | b'-') || (*byte == b'!' && dialect == Dialect::Lucene);
    let (signs, rest) = input.split_at(input.bytes().take_while(is_sign).count());
    (rest, signs)
}

/// What lies between two quotes, with its escapes. `input` starts with the first of them.
///
/// Straight and curly quotes may be nested in each other. They pair up only if nothing else closes the phrase.
pub(super) fn quoted(input: &str) -> Parsed<'_, &str> {
    let (opening, inside) = input.split_at(input.ceil_char_boundary(1));
    let mut quotes = unescaped(inside).filter(|&(_, c)| is_quote(c));
    let own_kind = quotes.clone().find(|&(_, c)| (c == '"') == (opening == "\""));
    let opens_another = |&(_, c): &(usize, char)| c == '“' && opening == "“";
    let closer = own_kind.filter(|quote| !opens_another(quote)).or_else(|| quotes.next());
    let (end, closing) = closer.ok_or(Cause::UnclosedQuote.at(opening))?;
    Ok((&inside[end + closing.len_utf8()..], &inside[..end]))
}

/// The text up to the next delimiter, with its escapes.
#[derive(Clone, Copy)]
pub(super) struct Lexeme<'a> {
    pub(super) text: &'a str,
    /// The union of its bytes' classes, which saves looking for what is not there.
    classes: u8,
}

pub(super) fn word(input: &str) -> Parsed<'_, Lexeme<'_>> {
    let (mut len, mut classes) = (0, PLAIN);
    while let Some(&byte) = input.as_bytes().get(len) {
        let class = BYTE_CLASSES[usize::from(byte)];
        len = match class {
            DELIMITER => break,
            WIDE if input[len..].starts_with(is_delimiter) => break,
            WIDE => input.ceil_char_boundary(len + 1),
            ESCAPE if len + 1 == input.len() => return Err(Cause::DanglingEscape.at(&input[len..])),
            ESCAPE => input.ceil_char_boundary(len + 2),
            _ => len + 1,
        };
        classes |= class;
    }
    Ok((&input[len..], Lexeme { text: &input[..len], classes }))
}

impl<'a> Lexeme<'a> {
    pub(super) fn is_ascii_alphanumeric(self) -> bool {
        self.classes & !UPPER == PLAIN
    }

    /// Where a field's name could end: at any colon but those of `std::vec` and `https://`.
    pub(super) fn colons(self) -> impl Iterator<Item = usize> + Clone {
        let text = if self.classes & COLON == 0 { "" } else { self.text };
        let colons = unescaped(text).filter(|&(at, c)| c == ':' && at > 0).map(|(at, _)| at);
        colons.take_while(move |&at| !text[at..].starts_with("::") && !text[at..].starts_with("://"))
    }

    /// Whether it may hold a wildcard, a suffix or other syntax.
    pub(super) fn is_suspect(self) -> bool {
        self.classes & SUSPECT != 0
    }

    /// The word without the weight at its end, if it has one.
    pub(super) fn before_weight(self) -> Lexeme<'a> {
        let weight = self.is_suspect().then(|| suffix(self.text, '^')).flatten();
        match weight {
            Some((word, number)) if !word.is_empty() && !number.is_empty() => Lexeme { text: word, ..self },
            _ => self,
        }
    }
}

/// Splits `text` at a `sign` that only digits and points follow.
pub(super) fn suffix(text: &str, sign: char) -> Option<(&str, &str)> {
    let start = text.trim_end_matches(|c: char| c.is_ascii_digit() || c == '.').len();
    let (at, _) = unescaped(&text[..start]).last().filter(|&(at, c)| c == sign && at + 1 == start)?;
    Some((&text[..at], &text[start..]))
}

/// The `^2.5` after an operand, and its number if that is well formed.
#[inline]
pub(super) fn weight(input: &str) -> Matched<'_, (&str, Option<f64>)> {
    let number = terminated(take_while1(|c: char| c.is_ascii_digit() || c == '.'), end_of_word());
    let (rest, (spelling, number)) = consumed(preceded(char('^'), number)).parse_complete(input)?;
    Ok((rest, (spelling, number.parse().ok().filter(|weight: &f64| weight.is_finite()))))
}

/// The `@2` after a closing bracket.
pub(super) fn least(input: &str) -> Matched<'_, u32> {
    let count = terminated(digit1, alt((end_of_word(), peek(tag("^")))));
    preceded(char('@'), count).map(|count: &str| count.parse().unwrap_or(u32::MAX)).parse_complete(input)
}

/// The pieces of a pattern, unless it has no wildcard.
pub(super) fn wildcards(text: &str, has_question_marks: bool) -> Option<Vec<GlobPiece>> {
    let (mut pieces, mut start) = (Vec::new(), 0);
    let literal = |text: &str| (!text.is_empty()).then(|| GlobPiece::Text(unescape(text).into_owned()));
    for (at, c) in unescaped(text).filter(|&(_, c)| c == '*' || (c == '?' && has_question_marks)) {
        pieces.extend(literal(&text[start..at]));
        pieces.push(if c == '*' { GlobPiece::AnyRun } else { GlobPiece::AnyCharacter });
        start = at + 1;
    }
    (start > 0).then(|| pieces.into_iter().chain(literal(&text[start..])).collect())
}

/// The `[a TO` of a range. Any other square or curly bracket is punctuation.
pub(super) fn range_start(input: &str) -> Matched<'_, &str> {
    let bound = alt((delimited(char('"'), take_till(is_quote), char('"')), take_till1(is_delimiter)));
    recognize((one_of("[{"), take_while(is_space), bound, take_while1(is_space), keyword("TO")))
        .parse_complete(input)
}

/// A whole `[a TO b}`. A bound may be in quotes, and a time may have a space in it.
pub(super) fn bracketed_range(input: &str) -> Matched<'_, Bounds<'_>> {
    let bound = || {
        let bare = || take_till1(|c| is_delimiter(c) || c == ']' || c == '}');
        let time_of_day = (char(' '), digit1, char(':'), bare());
        alt((delimited(char('"'), take_till(is_quote), char('"')), recognize((bare(), opt(time_of_day)))))
    };
    let (space, gap) = (|| take_while(is_space), || take_while1(is_space));
    let (rest, (opening, _, low, _, _, _, high, _, closing)) =
        (one_of("[{"), space(), bound(), gap(), tag_no_case("TO"), gap(), bound(), space(), one_of("]}"))
            .parse_complete(input)?;
    let end = |text, bracket| match (text, bracket) {
        ("*", _) => Bound::Unbounded,
        (_, '[' | ']') => Bound::Included(text),
        _ => Bound::Excluded(text),
    };
    Ok((rest, [end(low, opening), end(high, closing)]))
}

/// The sign of a comparison.
pub(super) fn comparison(input: &str) -> Matched<'_, &str> {
    alt((tag(">="), tag("<="), tag("!="), tag("<>"), tag("=="), tag(">"), tag("<"), tag("=")))
        .parse_complete(input)
}

/// Whether text before a colon was surely meant as a field's name, unlike that of `12:30`.
pub(super) fn resembles_name(name: &str) -> bool {
    name.starts_with(|c| is_letter(c) || matches!(c, '_' | '@'))
        && name.chars().all(|c| is_letter(c) || c.is_ascii_digit() || "_@.- ".contains(c))
}

/// Whether text after a colon or `!` was surely meant as its operand, unlike that of `C:\` or `!=`.
pub(super) fn starts_operand(input: &str) -> bool {
    input.starts_with(|c| is_letter(c) || c.is_ascii_digit() || is_quote(c) || "(_-+*[{<>".contains(c))
        || input
            .strip_prefix("!=")
            .is_some_and(|value| value.starts_with(|c: char| is_letter(c) || c.is_ascii_digit()))
}

pub(super) fn unescape(text: &str) -> Cow<'_, str> {
    if !text.contains('\\') {
        return Cow::Borrowed(text);
    }
    let mut characters = text.chars();
    std::iter::from_fn(|| characters.next().and_then(|c| if c == '\\' { characters.next() } else { Some(c) }))
        .collect()
}

/// The characters that may be syntax, with their offsets.
pub(super) fn unescaped(text: &str) -> impl Iterator<Item = (usize, char)> + Clone {
    let mut escaped = false;
    text.char_indices().filter(move |&(_, c)| {
        let is_literal = escaped;
        escaped = !is_literal && c == '\\';
        !is_literal && !escaped
    })
}
