//! Finds the tokens that fit a wildcard or a near spelling.
//!
//! In byte order the tokens are a trie. An automaton turns most branches down at their first byte, and skips
//! what is under them.

use super::Segment;
use super::container::Section;
use super::term::UNION_PREFIX;
use crate::error::Damage;
use crate::pattern::{Glob, GlobPiece, Near, NearState, TokenPattern};
use crate::rows::TermRecord;
use crate::rows::dictionary::{Cursor, Dictionary};

type Visit<'v, 'a> = &'v mut dyn FnMut(&Cursor<'a>) -> Result<(), Damage>;

impl Segment {
    /// Visits terms that together have the documents of the pattern's tokens, in a field or in any, each with
    /// its text. Returns how many tokens it looked at.
    pub(crate) fn find_pattern<'s>(
        &'s self,
        field: Option<&str>,
        pattern: &TokenPattern,
        mut found: impl FnMut(&[u8], TermRecord<'s>),
    ) -> Result<usize, Damage> {
        let (table, dictionary) = (self.rows().terms(), self.dictionary()?);
        let field = field.filter(|&field| self.fields().ne([field]));
        let mut take = |cursor: &Cursor<'s>| {
            let text = cursor.key.strip_prefix(&[UNION_PREFIX]).unwrap_or(&cursor.key);
            self.in_field(table.record_at(cursor)?, text, field)
                .map(|record| record.into_iter().for_each(|record| found(text, record)))
        };
        // Unions are of all fields.
        let has_unions = field.is_none() && self.settings().store && !self.is_outdated();
        match pattern {
            TokenPattern::Near(near) => find_near(dictionary, near, &mut take),
            TokenPattern::Glob(glob)
                if has_unions && matches!(glob.pieces(), [GlobPiece::Text(_), GlobPiece::AnyRun]) =>
            {
                each_with_prefix(dictionary, &[&[UNION_PREFIX], glob.prefix()].concat(), &mut take)?;
                // A note ends with the length of its union's prefix.
                let is_taken = |cursor: &Cursor<'_>| {
                    cursor
                        .payload()
                        .note
                        .last()
                        .is_some_and(|&prefix| usize::from(prefix) >= glob.prefix().len())
                };
                each_token(dictionary, glob, |cursor| if is_taken(cursor) { Ok(()) } else { take(cursor) })
            }
            TokenPattern::Glob(glob) => {
                each_token(
                    dictionary,
                    glob,
                    |cursor| if glob.matches(&cursor.key) { take(cursor) } else { Ok(()) },
                )
            }
        }
    }

    fn dictionary(&self) -> Result<Dictionary<'_>, Damage> {
        if !self.is_outdated() {
            return Dictionary::new(self.section(Section::Dictionary));
        }
        let derived = self.derived_dictionary.get_or_init(|| self.rows().terms().derive_dictionary());
        Dictionary::new(derived.as_ref().map_err(|damage| *damage)?)
    }
}

/// No pattern fits the empty token.
fn is_nonempty_token(key: &[u8]) -> bool {
    key.first().is_some_and(|&first| first < UNION_PREFIX)
}

/// The tokens that start as the glob does.
fn each_token<'a>(
    dictionary: Dictionary<'a>,
    glob: &Glob,
    mut visit: impl FnMut(&Cursor<'a>) -> Result<(), Damage>,
) -> Result<usize, Damage> {
    each_with_prefix(dictionary, glob.prefix(), |cursor| {
        if is_nonempty_token(&cursor.key) { visit(cursor) } else { Ok(()) }
    })
}

fn each_with_prefix<'a>(
    dictionary: Dictionary<'a>,
    prefix: &[u8],
    mut visit: impl FnMut(&Cursor<'a>) -> Result<(), Damage>,
) -> Result<usize, Damage> {
    let (mut cursor, mut visited) = (dictionary.cursor_near(prefix), 0);
    while cursor.advance()? {
        if (visited > 0 && cursor.item.shared >= prefix.len()) || cursor.key.starts_with(prefix) {
            visit(&cursor)?;
            visited += 1;
        } else if *cursor.key > *prefix {
            break;
        }
    }
    Ok(visited)
}

fn find_near<'a>(dictionary: Dictionary<'a>, near: &Near, found: Visit<'_, 'a>) -> Result<usize, Damage> {
    // The state after each prefix of the token in hand, as far as the automaton has gone.
    let mut states: Vec<NearState> = vec![near.start()];
    let (mut cursor, mut depth, mut visited) = (dictionary.cursor_near(&[]), 0, 0);
    while cursor.skip_branch(depth)? && cursor.key.first() < Some(&UNION_PREFIX) {
        depth = cursor.item.shared;
        states.truncate(depth + 1);
        while let Some(next) = cursor.key.get(depth).and_then(|&byte| near.step(states[depth], byte)) {
            states.push(next);
            depth += 1;
        }
        if depth == cursor.key.len() && is_nonempty_token(&cursor.key) && near.accepts(states[depth]) {
            found(&cursor)?;
        }
        visited += 1;
    }
    Ok(visited)
}
