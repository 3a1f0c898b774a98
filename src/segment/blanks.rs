//! Stored text has a *blank* in place of each word, which the document's token sequence fills in.
//!
//! The words are then kept once, and what is left to compress is mostly punctuation. A blank is one of the bytes that
//! UTF-8 never uses, so text without any stands for itself.

use std::ops::Range;

use crate::bytes::Put;
use crate::document::Document;
use crate::error::Damage;

/// The three blanks, by how the word differs from its token.
const AS_TOKEN: u8 = 0xF8;
const CAPITALISED: u8 = 0xF9;
const UPPER_CASE: u8 = 0xFA;
/// Added to one of those, it stands for a space before the word too.
const AFTER_SPACE: u8 = 3;
/// Passes over a token whose word differs in some other way, and so stays in the text.
const SKIP: u8 = 0xFE;

const MISFIT: Damage = Damage("a stored document disagrees with its token sequence");

/// Takes the words out of one text at a time.
#[derive(Default)]
pub(super) struct Blanker {
    out: Vec<u8>,
    /// How much of the text `out` stands for.
    done: usize,
}

impl Blanker {
    pub(super) fn start(&mut self) {
        self.out.clear();
        self.done = 0;
    }

    /// Takes the next word, which is spelled as its token is.
    #[inline(always)]
    pub(super) fn verbatim_word(&mut self, text: &[u8], span: Range<usize>) {
        self.put(text, span, AS_TOKEN);
    }

    /// Takes the next word, however it is spelled.
    pub(super) fn word(&mut self, text: &[u8], span: Range<usize>, token: &[u8]) {
        let word = &text[span.clone()];
        let (mut is_same, mut is_capitalised, mut is_upper) = (true, true, true);
        for (at, (&byte, &folded)) in word.iter().zip(token).enumerate() {
            let upper = folded.to_ascii_uppercase();
            is_same &= byte == folded;
            is_capitalised &= byte == if at == 0 { upper } else { folded };
            is_upper &= byte == upper;
        }
        let blank = match word.len() == token.len() {
            true if is_same => AS_TOKEN,
            true if is_capitalised => CAPITALISED,
            true if is_upper => UPPER_CASE,
            _ => return self.out.push(SKIP),
        };
        self.put(text, span, blank);
    }

    #[inline(always)]
    fn put(&mut self, text: &[u8], span: Range<usize>, blank: u8) {
        // Two words may come from one character.
        let Some(gap) = span.start.checked_sub(self.done) else { return self.out.push(SKIP) };
        let has_space = (gap > 0) & (text.get(span.start.wrapping_sub(1)) == Some(&b' '));
        self.out.put_start_of(&text[self.done..], gap - usize::from(has_space));
        self.out.push(blank + AFTER_SPACE * u8::from(has_space));
        self.done = span.end;
    }

    /// The text with its blanks, once it has had all its words.
    pub(super) fn finish(&mut self, text: &[u8]) -> &[u8] {
        self.out.extend_from_slice(&text[self.done..]);
        &self.out
    }
}

/// Puts the words back in the texts of one document, in order.
pub(super) struct Filler<'a, F> {
    /// The numbers of the document's words, and how many have been used.
    words: &'a [u32],
    used: usize,
    /// Appends the token that has a number.
    spell: F,
    out: Vec<u8>,
    /// How many more bytes the document can have. Damage could repeat a long token without end.
    room: usize,
}

impl<'a, F: Fn(u32, &mut Vec<u8>) -> Result<(), Damage>> Filler<'a, F> {
    pub(super) fn new(words: &'a [u32], spell: F) -> Self {
        Filler { words, used: 0, spell, out: Vec::new(), room: Document::MAX_BYTES }
    }

    pub(super) fn fill(&mut self, stored: &[u8]) -> Result<&str, Damage> {
        self.out.clear();
        for &byte in stored {
            if byte < AS_TOKEN {
                self.out.push(byte);
                continue;
            }
            let word = *self.words.get(self.used).ok_or(MISFIT)?;
            self.used += 1;
            if byte >= SKIP {
                continue;
            }
            let has_space = byte >= AS_TOKEN + AFTER_SPACE;
            self.out.put_start_of(&[b' '; 16], has_space.into());
            let start = self.out.len();
            (self.spell)(word, &mut self.out)?;
            self.room = self.room.checked_sub(self.out.len() - start).ok_or(MISFIT)?;
            match (byte - AFTER_SPACE * u8::from(has_space), &mut self.out[start..]) {
                (CAPITALISED, [first, ..]) => first.make_ascii_uppercase(),
                (UPPER_CASE, word) => word.make_ascii_uppercase(),
                _ => {}
            }
        }
        str::from_utf8(&self.out).map_err(|_| Damage("a stored value is not UTF-8"))
    }

    /// Checks that every word had a blank. A document that was first stored in format 1 has no blanks at all.
    pub(super) fn finish(self) -> Result<(), Damage> {
        if [0, self.words.len()].contains(&self.used) { Ok(()) } else { Err(MISFIT) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Tokenizer;

    /// The text with its blanks, which must give the text back.
    fn blanked(tokenizer: Tokenizer, text: &str) -> Vec<u8> {
        let (tokens, mut blanker): (Vec<_>, _) = (tokenizer.tokens(text).collect(), Blanker::default());
        tokens.iter().for_each(|token| blanker.word(text.as_bytes(), token.span(), token.text().as_bytes()));
        let (stored, words): (_, Vec<u32>) =
            (blanker.finish(text.as_bytes()), (0..tokens.len() as u32).collect());
        let mut filler = Filler::new(&words, |word, out| {
            out.extend(tokens[word as usize].text().bytes());
            Ok(())
        });
        assert_eq!(filler.fill(stored), Ok(text));
        assert_eq!(filler.used, words.len());
        stored.to_vec()
    }

    #[test]
    fn only_words_that_their_tokens_spell_are_taken_out() {
        let stored = blanked(Tokenizer::default(), "The NASA way, McCoy: 東京  é.");
        assert_eq!(stored, b"\xF9\xFD\xFB\xFE, McCoy:\xFB\xF8 \xFB.");
    }

    #[test]
    fn no_document_is_filled_past_the_limit() {
        let long_token = |_, out: &mut Vec<u8>| {
            out.resize(out.len() + (1 << 20), b'a');
            Ok(())
        };
        let mut filler = Filler::new(&[0; 300], long_token);
        assert_eq!((0..300).position(|_| filler.fill(&[AS_TOKEN]).is_err()), Some(256));
    }

    #[test]
    fn any_text_comes_back() {
        let pieces = " |  |\n|a|B|Cd|EF|7|½|²|ß|É|e\u{301}|\u{301}|東|ﬁ|™|👍|+|\0|İ|\u{ad}|㈱|01T10|\u{a0}|-----------------";
        let pieces: Vec<&str> = pieces.split('|').collect();
        let mut random = fastrand::Rng::with_seed(9);
        for _ in 0..5_000 {
            let text: String =
                (0..random.usize(..12)).map(|_| pieces[random.usize(..pieces.len())]).collect();
            Tokenizer::ALL.into_iter().for_each(|tokenizer| drop(blanked(tokenizer, &text)));
        }
    }
}
