//! Text to tokens. What comes out is part of the stored format, so every Unicode fact comes from the
//! pinned `icu` crates and none from the toolchain.

mod fold;
mod runs;
#[cfg(test)]
mod tests;
mod unicode;

use std::borrow::Cow;
use std::ops::Range;

use smallvec::SmallVec;

pub(crate) use fold::is_letter;

/// How text is cut into tokens. An index records its tokenizer, and queries go through the same one.
///
/// ```
/// use funneljit::Tokenizer;
///
/// let tokens: Vec<_> = Tokenizer::Unicode.tokens("Straße 東京").collect();
/// assert_eq!(tokens.iter().map(|token| token.text()).collect::<Vec<_>>(), ["strasse", "東", "京"]);
/// assert_eq!(tokens[0].span(), 0.."Straße".len());
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Tokenizer {
    /// Runs of letters, marks and digits, after NFKC and case folding. Each Han, kana or Thai
    /// character is a token of its own.
    #[default]
    Unicode,
    /// Whatever lies between white space, unchanged. It suits an index of the caller's own tokens.
    Whitespace,
}

/// A token, and the place in the text that it came from.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Token<'a> {
    text: Cow<'a, str>,
    span: Range<usize>,
}

impl Token<'_> {
    /// The token as it is indexed.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// Its bytes in the source text. Tokens from one character and its marks, such as the two in `½`,
    /// overlap.
    pub fn span(&self) -> Range<usize> {
        self.span.clone()
    }
}

impl Tokenizer {
    /// The tokens of `text`, in order.
    pub fn tokens(self, text: &str) -> impl Iterator<Item = Token<'_>> {
        let separates = move |c: char| match self {
            Tokenizer::Unicode => c.is_ascii() && !c.is_ascii_alphanumeric(),
            Tokenizer::Whitespace => is_space(c),
        };
        let mut scratch = String::new();
        text.split(separates).filter(|run| !run.is_empty()).flat_map(move |run| {
            let start = run.as_ptr().addr() - text.as_ptr().addr();
            let mut tokens = SmallVec::<[Token<'_>; 1]>::new();
            let mut push = |token: &str, span: Range<usize>| {
                let source = &run[span.clone()];
                let text = if token == source { Cow::Borrowed(source) } else { Cow::Owned(token.to_owned()) };
                tokens.push(Token { text, span: start + span.start..start + span.end });
            };
            match self {
                Tokenizer::Unicode => unicode::split(run, &mut scratch, &mut push),
                Tokenizer::Whitespace => push(run, 0..run.len()),
            }
            tokens
        })
    }

    /// Calls `f` with the text of each of [`Tokenizer::tokens`], several times as fast.
    #[inline]
    pub(crate) fn each_token(self, text: &str, scratch: &mut String, mut f: impl FnMut(&str)) {
        match self {
            Tokenizer::Unicode => {
                runs::each_run(
                    text,
                    |run, needs_folding| {
                        if needs_folding { fold_run(run, scratch, &mut f) } else { f(run) }
                    },
                )
            }
            Tokenizer::Whitespace => text.split(is_space).filter(|token| !token.is_empty()).for_each(f),
        }
    }

    pub(crate) fn to_byte(self) -> u8 {
        match self {
            Tokenizer::Unicode => 0,
            Tokenizer::Whitespace => 1,
        }
    }

    pub(crate) fn from_byte(byte: u8) -> Option<Self> {
        [Tokenizer::Unicode, Tokenizer::Whitespace].into_iter().find(|tokenizer| tokenizer.to_byte() == byte)
    }
}

fn fold_run(run: &str, scratch: &mut String, f: &mut impl FnMut(&str)) {
    if run.is_ascii() {
        scratch.clear();
        scratch.push_str(run);
        scratch.make_ascii_lowercase();
        f(scratch);
    } else {
        unicode::split(run, scratch, &mut |token, _| f(token));
    }
}

/// The form in which a field's name is stored and compared.
pub(crate) fn fold_field(name: &str) -> Cow<'_, str> {
    if !name.is_ascii() {
        Cow::Owned(fold::fold(name))
    } else if name.bytes().any(|byte| byte.is_ascii_uppercase()) {
        Cow::Owned(name.to_ascii_lowercase())
    } else {
        Cow::Borrowed(name)
    }
}

/// Unicode's `White_Space`.
pub(crate) const fn is_space(c: char) -> bool {
    matches!(c, '\t'..='\r' | ' ' | '\u{85}' | '\u{A0}' | '\u{1680}' | '\u{2000}'..='\u{200A}')
        || matches!(c, '\u{2028}' | '\u{2029}' | '\u{202F}' | '\u{205F}' | '\u{3000}')
}
