//! Tells people where a valid query seems not to say what they meant.

use std::collections::HashSet;

use super::{Matcher, SearchOptions};
use crate::error::Result;
use crate::execute::Engine;
use crate::query::{Doubt, Filter, Node, Tree};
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
        for doubt in &self.tree.doubts {
            // In source code, `0..10` is ordinary text.
            if matches!(doubt, Doubt::BareRange(_)) { &mut guesses } else { &mut notes }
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
            Doubt::NoSuchField(name) => format!(
                "{name} is not a field, so its comparison is searched for as words{}",
                self.index.field_set().suggestion(name)
            ),
            Doubt::NotANumber { field, text } => format!(
                "{field} holds numbers and {text} is not one, so it is searched for as words; write {field}:{}",
                numbers_meant(text)
                    .unwrap_or_else(|| "500, a range as 500..599, or a list as (500 | 502)".to_owned())
            ),
            Doubt::EmptyRange(text) => format!("nothing is in the range {text}; the lower end comes first"),
            Doubt::BareRange(text) if self.index.fields().eq([PLAIN_FIELD]) => format!(
                "{text} is searched for as words, since plain text has no field to compare; \
                 the start of a timestamp, as in \"2024-05-01 10\", selects a day or an hour"
            ),
            Doubt::BareRange(text) => {
                format!("{text} is searched for as words; a range needs a field, as in name:{text}")
            }
        }
    }

    fn guesses_from_words(&self) -> Vec<String> {
        let guess = |(leaf, _)| match leaf {
            Node::Term(term) if self.tree.term_count() > 1 => {
                let word =
                    Some(self.tree.term(term).token).filter(|word| ["and", "or", "not"].contains(word))?;
                Some(format!("\"{word}\" is searched for as a word; the operator is {}", word.to_uppercase()))
            }
            Node::Phrase(terms) => {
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
        let field = self.tree.filters().iter().find_map(|filter| match filter {
            Filter::Range { field, kind: ScalarKind::Time, is_written: true, .. } => Some(field),
            _ => None,
        });
        let Some(field) = field.filter(|&field| field != PLAIN_FIELD) else { return Ok(None) };
        let plain = Tree::of_only_field(PLAIN_FIELD, self.index.fields());
        let documents =
            Matcher::from_tree(&self.index, plain, &SearchOptions::new().engine(Engine::Kernel))?.count();
        Ok((documents > 0).then(|| {
            format!("plain lines and files have no {field}, so the range leaves them out; this index has {documents}")
        }))
    }
}

/// How the language says `5xx`, `500-599` or `500,502`.
fn numbers_meant(text: &str) -> Option<String> {
    let is_number = |text: &str| ScalarKind::Number.keys_of_bound(text).is_some();
    let digits = text.trim_end_matches(['x', 'X']);
    match text.split_once('-') {
        Some((low, high)) => (is_number(low) && is_number(high)).then(|| format!("{low}..{high}")),
        None if is_number(digits) => {
            let [low, high] = ["0", "9"].map(|digit| digit.repeat(text.len() - digits.len()));
            Some(format!("{digits}{low}..{digits}{high}"))
        }
        None => text.split(',').all(is_number).then(|| format!("({})", text.replace(',', " | "))),
    }
}
