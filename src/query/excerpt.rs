//! Shows a place in a query on a terminal, whatever the query holds.

use std::ops::Range;

use unicode_width::UnicodeWidthStr;

/// The columns that each of three parts may take: the place, and the text before and after it.
const COLUMNS: usize = 36;

/// The line of `query` on which `span` starts and a line of carets, each after a line break.
pub(super) fn excerpt(query: &str, span: Range<usize>) -> String {
    if query.is_empty() {
        return String::new();
    }
    let is_break = |c| matches!(c, '\n' | '\r');
    let line_start = query[..span.start].rfind(is_break).map_or(0, |at| at + 1);
    let line_end = query[span.start..].find(is_break).map_or(query.len(), |at| span.start + at);
    let end = span.end.min(line_end);

    let mut lead = String::from("  ");
    if query.trim_end_matches(is_break).contains('\n') {
        lead += &format!("line {}: ", query[..line_start].matches('\n').count() + 1);
    }
    lead.extend(clip(query[line_start..span.start].chars().rev()).into_iter().rev());
    let place = shortened(&query[span.start..end]);
    let tail = shortened(&query[end..line_end]);
    format!("\n{lead}{place}{tail}\n{}{}", " ".repeat(lead.width()), "^".repeat(place.width().max(1)))
}

/// The start of `text`, safe to print.
pub(super) fn shortened(text: &str) -> String {
    clip(text.chars()).concat()
}

/// Whether `c` would move the cursor, command the terminal or reorder the line.
pub(crate) fn is_unprintable(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{61C}' | '\u{200E}' | '\u{200F}' | '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
}

/// The printable form of each character that fits, then dots if any did not.
fn clip(characters: impl Iterator<Item = char>) -> Vec<String> {
    let mut pieces = Vec::new();
    let mut columns = 0;
    for c in characters {
        let piece = if is_unprintable(c) { c.escape_default().to_string() } else { c.to_string() };
        // Marks count too, or a run of them would never be cut.
        columns += piece.width().max(1);
        if columns > COLUMNS {
            pieces.push("...".to_owned());
            break;
        }
        pieces.push(piece);
    }
    pieces
}
