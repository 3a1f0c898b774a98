//! Keeps users' text from acting on a terminal or breaking a line.

use std::borrow::Cow;

/// Controls, line separators, and the marks that reorder text on screen.
pub fn is_unsafe(character: char) -> bool {
    character.is_control()
        || matches!(character, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Writes unsafe characters as `\u{1b}`. A backslash is written so too, but only before `u{`: different
/// texts then stay different, and `C:\new` stays as it is.
pub fn escape(text: &str) -> Cow<'_, str> {
    if text.bytes().all(|byte| matches!(byte, b' '..=b'~') && byte != b'\\') {
        return text.into();
    }
    let mut escaped = String::with_capacity(text.len());
    for (at, character) in text.char_indices() {
        if is_unsafe(character) || text[at..].starts_with("\\u{") {
            escaped.extend(character.escape_unicode());
        } else {
            escaped.push(character);
        }
    }
    escaped.into()
}

/// The text that [`escape`] turns into `printed`, if there is one.
pub fn unescape(printed: &str) -> Option<String> {
    let mut pieces = printed.split("\\u{");
    let mut text = pieces.next()?.to_owned();
    for piece in pieces {
        let (digits, rest) = piece.split_once('}')?;
        text.push(char::from_u32(u32::from_str_radix(digits, 16).ok()?)?);
        text.push_str(rest);
    }
    (escape(&text) == printed).then_some(text)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn escaping_is_safe_and_reversible() {
        let pieces = ["\\", "u", "{", "}", "a", "5c", "\n", "\x1b", "\u{9b}", "\u{202e}", "é", "\\u{"];
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..5000 {
            let text: String = (0..random.usize(..8)).map(|_| pieces[random.usize(..pieces.len())]).collect();
            let printed = escape(&text);
            assert!(!printed.contains(is_unsafe), "{printed:?}");
            assert_eq!(unescape(&printed).as_ref(), Some(&text));
        }
    }

    #[test]
    fn ordinary_text_is_unchanged() {
        for text in ["007", r"C:\new\users", "résumé 東京", "a b"] {
            assert_eq!(escape(text), text);
        }
    }
}
