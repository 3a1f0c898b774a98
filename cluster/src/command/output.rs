//! Printing that keeps the control characters of ids and text away from the terminal.

use std::io::{self, Write};
use std::path::Path;

use crate::error::{Error, Result};

pub(super) fn print(text: &[u8]) -> Result<()> {
    let mut output = io::stdout().lock();
    output.write_all(text).and_then(|()| output.flush()).map_err(Error::io(Path::new("standard output")))
}

/// Writes a message to standard error, where a failure could not be reported.
pub(super) fn tell(message: &str) {
    let _ = writeln!(io::stderr(), "{}", escape_lines(message));
}

pub(super) fn escape_lines(text: &str) -> String {
    text.split('\n').map(escape).collect::<Vec<_>>().join("\n")
}

/// Writes control characters as `\u{1b}`, and so too a backslash that would look like such an escape.
pub(super) fn escape(line: &str) -> String {
    let reorders = |character| matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    let shown = |character: char| match character.is_control() || reorders(character) {
        true => character.escape_unicode().to_string(),
        false => character.to_string(),
    };
    if line.bytes().all(|byte| byte.is_ascii_graphic() && byte != b'\\') {
        return line.to_owned();
    }
    line.replace("\\u{", "\\u{5c}u{").chars().map(shown).collect()
}
