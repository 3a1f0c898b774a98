//! Tells people where a valid query seems not to say what they meant.

use std::collections::HashSet;

use super::Matcher;
use crate::error::Result;
use crate::query::{Doubt, Filter, Node, Term, Tree};
use crate::scalar::ScalarKind;

/// The one field of a plain line or file.
const PLAIN_FIELD: &str = "text";

impl Matcher {
    /// Sentences about the parts of the query that may not mean what they seem to, as the command prints them. Some
    /// are given only if nothing matches. They are for people, and their wording may change.
    ///
    /// ```
    /// use funneljit::{Document, Index};
    ///
    /// let index = Index::from_documents([Document::new("a").literal("status", "503")])?;
    /// assert!(index.search("status:500..599")?.notes()?.is_empty());
    /// assert!(index.search("status:5xx")?.notes()?[0].contains("status:500..599"));
    /// # Ok::<(), funneljit::Error>(())
    /// ```
    pub fn notes(&self) -> Result<Vec<String>> {
        let (mut notes, mut guesses) = (Vec::new(), self.guesses_from_words());
        for doubt in self.tree.doubts() {
            // In source code, `0..10` is ordinary text, so it is noted only if nothing matches.
            if matches!(doubt, Doubt::WordsLikeRange(_)) { &mut guesses } else { &mut notes }
                .push(self.describe(doubt));
        }
        notes.extend(self.plain_documents_left_out()?);
        if !guesses.is_empty() && self.iter().next().is_none() {
            notes.extend(guesses);
        }
        let mut seen = HashSet::new();
        notes.retain(|note| seen.insert(note.clone()));
        Ok(notes)
    }

    fn describe(&self, doubt: &Doubt) -> String {
        match doubt {
            Doubt::NoSuchField(text) | Doubt::BareComparison(text) | Doubt::WordsLikeRange(text)
                if self.index.fields().eq([PLAIN_FIELD]) =>
            {
                format!(
                    "plain text has no fields, so {text} is searched for as words and nothing is compared; list the \
                     values, as in (status=500 | status=503), or quote the start of a timestamp, as in \"2024-05-01 10\""
                )
            }
            Doubt::NoSuchField(name) => format!(
                "{name} is not a field, so its comparison is searched for as words{}",
                self.index.field_set().suggestion(name)
            ),
            Doubt::NotANumber { field, text } => format!(
                "{field} holds numbers and {text} is not one, so it is searched for as words; write {field}:{}",
                numbers_meant(text)
                    .unwrap_or_else(|| "500, a range as 500..599, or a list as (500 | 502)".to_owned())
            ),
            Doubt::EmptyRange(text) => format!(
                "the range {text} is empty; the lower end comes first, and a brace leaves its end out"
            ),
            Doubt::BareComparison(text) => {
                format!("{text} is searched for as words; a comparison needs a field, as in name:{text}")
            }
            Doubt::WordsLikeRange(text) => format!(
                "{text} is searched for as words; a range needs a field, and numbers or times with their dates, \
                 as in ts:2024-05-01T10:00..2024-05-01T11:00"
            ),
        }
    }

    fn guesses_from_words(&self) -> Vec<String> {
        let guess = |(leaf, _)| match leaf {
            Node::Term(term) if self.tree.term_count() > 1 => {
                let Term { field: None, token: word @ ("and" | "or" | "not") } = self.tree.term(term) else {
                    return None;
                };
                Some(format!("\"{word}\" is searched for as a word; the operator is {}", word.to_uppercase()))
            }
            Node::Phrase(terms) if self.index.tokenizer().has_extras() => {
                let mut parts = terms.skip(2).filter_map(|term| self.tree.term(term).token.split_once('t'));
                let is_pair = |part: &str| part.len() == 2 && part.bytes().all(|byte| byte.is_ascii_digit());
                parts.any(|(day, hour)| is_pair(day) && is_pair(hour)).then(|| {
                    "a timestamp with a T finds only those with one; with a space, in double quotes, it finds both kinds"
                        .to_owned()
                })
            }
            _ => None,
        };
        self.tree.leaves().filter_map(guess).collect()
    }

    /// Where plain logs are indexed beside structured ones, a span of time finds none of their lines.
    fn plain_documents_left_out(&self) -> Result<Option<String>> {
        let field = self.tree.leaves().find_map(|leaf| match leaf {
            (Node::Filter(filter), false) => match &self.tree.filters()[filter] {
                Filter::Range { field, kind: ScalarKind::Time, is_written: true, .. } => Some(field),
                _ => None,
            },
            _ => None,
        });
        let Some(field) = field.filter(|&field| field != PLAIN_FIELD) else { return Ok(None) };
        let documents = self.count_other(Tree::of_only_field(PLAIN_FIELD, self.index.fields()))?;
        Ok((documents > 0).then(|| {
            format!("plain lines and files have no {field}, so the range leaves them out; this index has {documents}")
        }))
    }
}

/// How the language says `5xx`, `500-599`, `1,500` or `500,502`.
fn numbers_meant(text: &str) -> Option<String> {
    let number = |text: &str| ScalarKind::Number.keys_of_bound(text).map(|keys| *keys.start());
    let range = |low: &str, high: &str| (number(low)? < number(high)?).then(|| format!("{low}..{high}"));
    let (first, rest) = text.split_at(text.find([',', '-', 'x', 'X'])?);
    match rest.as_bytes()[0] {
        b'-' => range(first, &rest[1..]),
        b',' if first.len() < 3 && rest[1..].split(',').all(|group| group.len() == 3) => {
            Some(text.replace(',', "")).filter(|joined| number(joined).is_some())
        }
        b',' => text
            .split(',')
            .all(|part| number(part).is_some())
            .then(|| format!("({})", text.replace(',', " | "))),
        _ => range(&text.replace(['x', 'X'], "0"), &text.replace(['x', 'X'], "9")),
    }
}
