//! A match as one line on a terminal: its id, and the text around the query's words.

use std::cmp::Reverse;
use std::collections::HashSet;
use std::io::{self, Write};
use std::ops::Range;

use clap::builder::styling::{AnsiColor, Style};
use funneljit::{Document, Matcher};
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use crate::escape::{escape, is_unsafe};
use crate::grep;
use crate::messages::style_for;

/// With less room than this beside the id, the excerpt gets a line of its own.
const MIN_COLUMNS: usize = 40;
const INDENT: &str = "    ";

pub struct Excerpts {
    columns: usize,
    id: Style,
    field: Style,
    word: Style,
}

impl Excerpts {
    pub fn for_terminal() -> Self {
        let style = |style| style_for(&io::stdout(), style);
        Excerpts {
            columns: terminal_size::terminal_size().map_or(80, |(width, _)| usize::from(width.0)),
            id: style(AnsiColor::Magenta.on_default()),
            field: style(AnsiColor::Green.on_default()),
            word: style(AnsiColor::Red.on_default().bold()),
        }
    }

    pub fn write(
        &self,
        out: &mut impl Write,
        (id, score): (&str, Option<f64>),
        document: Option<&Document>,
        is_whole_file: bool,
        matcher: &Matcher,
    ) -> io::Result<()> {
        let (id, score) = (escape(id), score.map_or_else(String::new, |score| format!("{score:7.3}  ")));
        write!(out, "{score}{}{id}{:#}", self.id, self.id)?;
        let Some(document) = document else { return Ok(()) };
        let values = document.values().map(|value| {
            let text = value.parts().collect::<Vec<_>>().join(" ");
            (value.field(), matcher.highlights(value.field(), &text), text)
        });
        let mut values: Vec<_> = values.collect();
        let best = values
            .iter()
            .zip(0..)
            .min_by_key(|((_, words, text), _)| Reverse((distinct(text, words), !text.trim().is_empty())));
        let Some((field, words, text)) = best.map(|(_, at)| at).map(|at| values.remove(at)) else {
            return Ok(());
        };

        let mut label = (field != "text").then(|| escape(field));
        let (mut text, mut words) = (&*text, words);
        if is_whole_file && let Some((number, line)) = best_line(text, &words) {
            label = Some(number.to_string().into());
            (text, words) = (&text[line.clone()], grep::within(&words, &line).collect());
        }
        let label_width = label.as_ref().map_or(0, |label| label.width() + 2);
        let (gap, used) = match score.len() + id.width() + 2 {
            used if used + label_width + MIN_COLUMNS <= self.columns => ("  ".to_owned(), used),
            _ => (format!("\n{INDENT}"), INDENT.len()),
        };
        out.write_all(gap.as_bytes())?;
        if let Some(label) = label {
            write!(out, "{}{label}:{:#} ", self.field, self.field)?;
        }
        let columns = self.columns.saturating_sub(used + label_width).max(MIN_COLUMNS / 2);
        out.write_all(excerpt(text, &words, columns, self.word).as_bytes())?;
        // A number or a time says little by itself, so the other values follow as far as there is room.
        let is_numeric = text.contains(|c: char| c.is_ascii_digit()) && !text.contains(char::is_lowercase);
        let mut room = room_after(text, columns).filter(|_| is_numeric);
        for (field, words, text) in values.iter().filter(|(.., text)| !text.trim().is_empty()) {
            let label = escape(field);
            let columns = room.and_then(|room| room.checked_sub(label.width() + 4));
            let Some(columns) = columns.filter(|&columns| columns >= MIN_COLUMNS / 4) else { break };
            write!(
                out,
                "  {}{label}:{:#} {}",
                self.field,
                self.field,
                excerpt(text, words, columns, self.word)
            )?;
            room = room_after(text, columns);
        }
        Ok(())
    }
}

fn distinct(text: &str, words: &[Range<usize>]) -> usize {
    words
        .iter()
        .filter_map(|word| text.get(word.clone()))
        .map(str::to_lowercase)
        .collect::<HashSet<_>>()
        .len()
}

/// The first of the lines with the most of the query's words, and its number.
fn best_line(text: &str, words: &[Range<usize>]) -> Option<(u64, Range<usize>)> {
    let count =
        |line: &Range<usize>| distinct(&text[line.clone()], &grep::within(words, line).collect::<Vec<_>>());
    grep::lines(text).min_by_key(|(_, line)| Reverse(count(line))).filter(|_| !words.is_empty())
}

/// At most `columns` of `text` on one line, from a little before the best of `words`.
fn excerpt(text: &str, words: &[Range<usize>], columns: usize, highlight: Style) -> String {
    let start = if room_after(text, columns).is_some() { 0 } else { start_of_excerpt(text, words, columns) };
    let mut line = String::from(if text[..start].trim().is_empty() { "" } else { "…" });
    let mut used = line.width();
    let mut words = words.iter().peekable();
    let mut lit = false;
    let mut pieces = pieces(&text[start..]).peekable();
    while let Some((at, piece, width)) = pieces.next() {
        while words.next_if(|word| word.end <= start + at).is_some() {}
        let overflows = used + width + usize::from(pieces.peek().is_some()) > columns;
        let is_word = !overflows && words.peek().is_some_and(|word| word.start <= start + at);
        if std::mem::replace(&mut lit, is_word) != is_word {
            line += &if is_word { format!("{highlight}") } else { format!("{highlight:#}") };
        }
        if overflows {
            line.push('…');
            break;
        }
        line += &piece;
        used += width;
    }
    if lit {
        line += &format!("{highlight:#}");
    }
    line
}

/// What each character is shown as, with its offset and width. Runs of white space become one space.
fn pieces(text: &str) -> impl Iterator<Item = (usize, String, usize)> {
    let mut after_space = true;
    text.trim_end().char_indices().filter_map(move |(at, character)| {
        let follows_space = std::mem::replace(&mut after_space, character.is_whitespace());
        if character.is_whitespace() {
            (!follows_space).then(|| (at, " ".to_owned(), 1))
        } else if is_unsafe(character) {
            Some((at, character.escape_unicode().to_string(), character.escape_unicode().len()))
        } else {
            // Counting every character as a column at least bounds a run of combining marks.
            Some((at, character.to_string(), character.width().unwrap_or(1).max(1)))
        }
    })
}

/// How many of `columns` the text leaves, if it fits.
fn room_after(text: &str, columns: usize) -> Option<usize> {
    pieces(text).try_fold(columns, |left, (.., width)| left.checked_sub(width))
}

/// The start of a word shortly before the stretch that shows the most of the query's words.
fn start_of_excerpt(text: &str, words: &[Range<usize>], columns: usize) -> usize {
    let shown_from = |first: usize| {
        let near = words[first..].iter().take_while(|word| word.end <= words[first].start + columns * 2 / 3);
        distinct(text, &words[first..first + near.count()])
    };
    let Some(best) = (0..words.len()).min_by_key(|&first| Reverse(shown_from(first))) else { return 0 };
    let anchor = text.floor_char_boundary(words[best].start);
    let earliest = text.ceil_char_boundary(anchor.saturating_sub(columns / 4));
    match text[earliest..anchor].find(char::is_whitespace) {
        _ if room_after(&text[earliest..anchor], columns / 3).is_none() => anchor,
        Some(space) if earliest > 0 => earliest + space,
        _ => earliest,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shown(text: &str, wanted: &[&str], columns: usize) -> String {
        let mut words: Vec<_> = wanted
            .iter()
            .flat_map(|word| text.match_indices(word))
            .map(|(at, word)| at..at + word.len())
            .collect();
        words.sort_by_key(|word| word.start);
        excerpt(text, &words, columns, Style::new().bold()).replace("\x1b[1m", "[").replace("\x1b[0m", "]")
    }

    #[test]
    fn short_text_is_whole_and_on_one_line() {
        assert_eq!(shown("  a red\r\n\tapple\n", &["apple"], 40), "a red [apple]");
    }

    #[test]
    fn long_text_is_cut_around_the_most_words() {
        let text = format!("red {0}a red apple {0}", "filler ".repeat(30));
        assert_eq!(shown(&text, &["red", "apple"], 40), "…filler a [red] [apple] filler filler fille…");
    }

    #[test]
    fn wide_characters_take_two_columns() {
        assert_eq!(shown(&"東京".repeat(20), &[], 10), "東京東京…");
    }

    #[test]
    fn controls_are_spelled_out() {
        assert_eq!(shown("\x1b[2J apple\u{202e}", &["apple"], 40), r"\u{1b}[2J [apple]\u{202e}");
    }
}
