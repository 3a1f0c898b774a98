//! Hints for those who type what another tool would take.

use std::ffi::{OsStr, OsString};
use std::path::Path;

use clap::error::ErrorKind;

use crate::argv::SearchWords;

/// Their short flags, their long ones, and what to do here.
const FLAGS: [(&str, &[&str], &str); 14] = [
    ("iSs", &["ignore-case", "smart-case", "case-sensitive"], "letter case is always ignored"),
    ("rR", &["recursive"], "a folder is always searched with all that is under it"),
    ("w", &["word-regexp"], "a query always matches whole words"),
    ("v", &["invert-match"], "put - before a word to exclude it, as in 'error -retry'"),
    ("L", &["files-without-match"], "search a folder for '-word', with -l"),
    ("e", &["regexp"], "give one query, with | between its alternatives"),
    ("f", &["file"], "--queries FILE --count answers each line of a file"),
    (
        "EPG",
        &["extended-regexp", "perl-regexp", "pcre2"],
        "a query has words and operators, and is not a regular expression",
    ),
    ("Fx", &["fixed-strings", "line-regexp"], "double quotes match adjacent words, as in '\"disk full\"'"),
    (
        "ABCo",
        &["after-context", "before-context", "context", "only-matching"],
        "-n prints whole lines, and --json whole documents",
    ),
    (
        "gtT",
        &["glob", "type", "include", "exclude", "exclude-dir"],
        "an .ignore file leaves files out, or `funneljit index` takes just those that you name",
    ),
    ("u.", &["unrestricted"], "--hidden and --no-ignore read the files that are skipped"),
    ("za", &["search-zip", "text"], "compressed files, and logs with zero bytes, are always read"),
    (
        "H",
        &["with-filename", "no-heading", "vimgrep", "color", "colour"],
        "-n prints path:line:text, in colour only on a terminal",
    ),
];

/// What may have been meant by arguments of `search` that were refused, or whose index is not there.
pub fn for_search(words: &SearchWords) -> Vec<String> {
    let is_misused = |arg: &&OsString| words.operands.len() != 2 || words.operands[1] != **arg;
    let flags = words.all().filter(is_misused).filter_map(|arg| arg.to_str());
    let mut hints: Vec<String> = flags.flat_map(about_flag).collect();
    let operands: Vec<&OsString> = words
        .operands
        .iter()
        .filter(|arg| arg.to_str().is_none_or(|arg| about_flag(arg).is_empty()))
        .collect();
    let exists = |arg: &OsStr| arg == "-" || Path::new(arg).exists();
    match operands[..] {
        _ if words.has_batch => {}
        [query] if !exists(query) => hints.push(place_first(".".as_ref(), query)),
        [query, place, ..] if !exists(query) && exists(place) => hints.push(place_first(place, query)),
        _ if !hints.is_empty() => {}
        [_, second, .., last] if exists(second) || exists(last) => {
            hints.push("search takes one file or folder; `funneljit index` takes several".to_owned());
        }
        [_, _, _, ..] => hints.push("a query of several words goes in quotes, as one argument".to_owned()),
        _ => {}
    }
    hints
}

/// For a refused command line that is no search, such as `funneljit PATTERN PATH`.
pub fn for_other_commands(args: &[OsString], error: ErrorKind) -> Option<String> {
    let is_unknown = error == ErrorKind::InvalidSubcommand;
    let mut operands = args.iter().filter(|arg| !arg.as_encoded_bytes().starts_with(b"-"));
    match (operands.next()?, operands.next()?, operands.next()) {
        (verb, index, None) if ["update", "refresh", "reindex"].iter().any(|it| verb == it) => {
            Some(format!("to read again what has changed: funneljit sync {}", quoted(index)))
        }
        (verb, index, Some(input))
            if verb == "sync" && error == ErrorKind::UnknownArgument && Path::new(input).exists() =>
        {
            Some(format!(
                "sync takes only the index, which knows its inputs; for a new one: funneljit add {} {}",
                quoted(index),
                quoted(input)
            ))
        }
        (query, place, None) if is_unknown && Path::new(place).exists() => Some(place_first(place, query)),
        _ => None,
    }
}

fn place_first(place: &OsStr, query: &OsStr) -> String {
    format!(
        "the index, file or folder comes before the query: funneljit search {} {}",
        quoted(place),
        quoted(query)
    )
}

fn about_flag(arg: &str) -> Vec<String> {
    let advice = |flag: &str, advice: &str| format!("there is no {flag}: {advice}");
    if let Some(option) = arg.strip_prefix("--") {
        let name = option.split('=').next().unwrap_or(option);
        let known = FLAGS.iter().filter(|(_, names, _)| names.contains(&name));
        return known.map(|(.., text)| advice(&format!("--{name}"), text)).collect();
    }
    let letters = arg.strip_prefix('-').unwrap_or_default().trim_end_matches(|c: char| c.is_ascii_digit());
    let about = |letter: char| {
        let (.., text) = FLAGS.iter().find(|(letters, ..)| letters.contains(letter))?;
        Some(advice(&format!("-{letter}"), text))
    };
    // More letters than this are a word to exclude.
    let theirs = letters.chars().filter(|letter| !"clmnq".contains(*letter)).map(about);
    if letters.len() <= 4 { theirs.collect::<Option<_>>().unwrap_or_default() } else { Vec::new() }
}

/// As a shell takes it.
pub fn quoted(text: impl AsRef<OsStr>) -> String {
    let text = text.as_ref().to_string_lossy();
    if !text.is_empty() && text.chars().all(|c| c.is_alphanumeric() || "_-./:".contains(c)) {
        text.into_owned()
    } else {
        format!("'{}'", text.replace('\'', r"'\''"))
    }
}
