//! Matches in grep's forms: the paths of files, and numbered lines.

use std::collections::HashSet;
use std::ffi::OsString;
use std::io::{self, IsTerminal, Write};
use std::ops::Range;
use std::path::Path;

use clap::builder::styling::{AnsiColor, Style};
use funneljit::input::{Catalog, Origin};
use funneljit::{DocId, Document, Index, Matcher};

use crate::advice::quoted;
use crate::escape::escape;
use crate::failure::Failure;
use crate::json;
use crate::messages::{self, Messages, style_for};
use crate::units::counted;

pub fn write_files(
    matcher: &Matcher,
    matches: impl Iterator<Item = DocId>,
    files: &mut MatchedFiles<'_>,
    out: &mut impl Write,
) -> Result<(), Failure> {
    let (catalog, printer) = (Catalog::of(matcher.index())?, LinePrinter::new());
    let mut pathless = 0;
    for found in matches {
        match catalog.origin(found)?.filter(Origin::is_file) {
            Some(origin) if files.insert(&origin, &catalog) => {
                printer.write_path(origin.path(), out)?;
                out.write_all(b"\n")?;
            }
            Some(_) => {}
            None => pathless += 1,
        }
    }
    if pathless > 0 {
        let documents = counted(pathless, "matching document");
        messages::warning(format_args!(
            "not listed, with no file on record: {documents}; without -l, ids are printed"
        ));
    }
    Ok(())
}

pub fn write_lines(
    matcher: &Matcher,
    matches: impl Iterator<Item = DocId>,
    files: &mut MatchedFiles<'_>,
    messages: &Messages,
    out: &mut impl Write,
) -> Result<(), Failure> {
    let index = matcher.index();
    let (mut catalog, printer) = (Catalog::of(index)?, LinePrinter::new());
    let (mut wordless, mut textless, mut last_record) = (0, 0, None);
    for found in matches {
        let (origin, stored) = (catalog.origin(found)?, index.document(found)?);
        if let Some(origin) = &origin {
            files.insert(origin, &catalog);
        }
        let path = origin.as_ref().map_or(Path::new(index.id(found)?), Origin::path);
        let record = origin.as_ref().and_then(Origin::lines);
        // The records of minified JSON share a line.
        if record.is_some() && last_record.replace((path.to_owned(), record.clone())) == last_record {
            continue;
        }
        let is_plain = |document: &&Document| {
            record.is_none() && document.values().map(|value| value.field()).eq(["text"])
        };
        let text = match stored.as_ref().filter(is_plain) {
            Some(document) => Some(document.values().flat_map(|value| value.parts()).collect()),
            None => origin
                .as_ref()
                .and_then(|origin| catalog.source_text(origin))
                .or_else(|| stored.as_ref().map(as_text)),
        };
        let Some(text) = text else {
            textless += 1;
            continue;
        };
        let words = highlights(matcher, stored.as_ref(), &text);
        let first = record.as_ref().map_or(1, |lines| lines.start);
        let mut is_shown = false;
        for (number, line) in lines(&text) {
            let mut here = within(&words, &line).peekable();
            // A record that matches by what it lacks is still worth its first line.
            if here.peek().is_some() || (words.is_empty() && number == 1 && record.is_some()) {
                printer.write_line(path, first + number - 1, &text[line.clone()], here, out)?;
                is_shown = true;
            }
        }
        wordless += u64::from(!is_shown);
    }
    if wordless > 0 {
        messages.note(format_args!(
            "not shown, with no word of the query: {}; -l lists them",
            counted(wordless, "matching document")
        ));
    }
    if textless > 0 {
        let documents = counted(textless, "matching document");
        messages::warning(format_args!(
            "not shown, as the text is neither stored nor unchanged in its file: {documents}"
        ));
    }
    Ok(())
}

/// The files that have had a match, and how many of them are no longer as they were indexed.
pub struct MatchedFiles<'a> {
    /// `None` if the files were read for this search.
    index: Option<&'a Path>,
    paths: HashSet<OsString>,
    changed: u64,
}

impl<'a> MatchedFiles<'a> {
    pub fn new(searched: &'a Path) -> Self {
        MatchedFiles { index: Index::exists(searched).then_some(searched), paths: HashSet::new(), changed: 0 }
    }

    /// Returns whether it is the file's first match.
    fn insert(&mut self, origin: &Origin, catalog: &Catalog) -> bool {
        let path = origin.path().as_os_str();
        let is_new = !self.paths.contains(path) && self.paths.insert(path.to_owned());
        self.changed += u64::from(is_new && self.index.is_some() && catalog.has_changed(origin));
        is_new
    }

    pub fn note_changes(&self, messages: &Messages) {
        if let Some(index) = self.index.filter(|_| self.changed > 0) {
            let (files, index) = (counted(self.changed, "matching file"), quoted(index));
            messages.note(format_args!(
                "changed or gone since indexing: {files}; to catch up: funneljit sync {index}"
            ));
        }
    }
}

/// What stands for a record whose own lines cannot be had.
fn as_text(document: &Document) -> String {
    if document.values().map(|value| value.field()).eq(["text"]) {
        return document
            .values()
            .flat_map(|value| value.parts())
            .collect::<Vec<_>>()
            .join(" ")
            .replace(['\n', '\r'], " ");
    }
    let mut line = Vec::new();
    // Writing to memory cannot fail.
    json::write_match(&mut line, document.id(), None, Some(document)).ok();
    String::from_utf8_lossy(&line).into_owned()
}

/// The query's words in a record's source, in order. It is not known which part of that is which field.
fn highlights(matcher: &Matcher, stored: Option<&Document>, text: &str) -> Vec<Range<usize>> {
    let fields: HashSet<&str> = match stored {
        Some(document) => document.values().map(|value| value.field()).collect(),
        None => matcher.index().fields().collect(),
    };
    let mut words: Vec<_> = fields.into_iter().flat_map(|field| matcher.highlights(field, text)).collect();
    words.sort_by_key(|word| word.start);
    words.dedup_by(|next, word| {
        let overlaps = next.start < word.end;
        word.end = if overlaps { word.end.max(next.end) } else { word.end };
        overlaps
    });
    words
}

/// Each line's number and bytes, without its line end. A lone CR ends lines only where there is no LF.
pub fn lines(text: &str) -> impl Iterator<Item = (u64, Range<usize>)> {
    let mut start = 0;
    let lines = text.split_inclusive(if text.contains('\n') { '\n' } else { '\r' }).map(move |line| {
        start += line.len();
        start - line.len()..start - line.len() + line.trim_end_matches(['\n', '\r']).len()
    });
    (1..).zip(lines)
}

/// The parts of `words`, which are in order, that lie in `line`, counted from its start.
pub fn within(words: &[Range<usize>], line: &Range<usize>) -> impl Iterator<Item = Range<usize>> {
    let later = &words[words.partition_point(|word| word.end <= line.start)..];
    let parts = later.iter().take_while(|word| word.start < line.end);
    parts
        .map(|word| word.start.max(line.start) - line.start..word.end.min(line.end) - line.start)
        .filter(|part| !part.is_empty())
}

struct LinePrinter {
    path: Style,
    number: Style,
    word: Style,
    is_terminal: bool,
}

impl LinePrinter {
    fn new() -> Self {
        let style = |style| style_for(&io::stdout(), style);
        LinePrinter {
            path: style(AnsiColor::Magenta.on_default()),
            number: style(AnsiColor::Green.on_default()),
            word: style(AnsiColor::Red.on_default().bold()),
            is_terminal: io::stdout().is_terminal(),
        }
    }

    /// Into a pipe, bytes that are not UTF-8 stay as they are, so that the path opens.
    fn write_path(&self, path: &Path, out: &mut impl Write) -> io::Result<()> {
        write!(out, "{}", self.path)?;
        for chunk in path.as_os_str().as_encoded_bytes().utf8_chunks() {
            out.write_all(escape(chunk.valid()).as_bytes())?;
            if self.is_terminal {
                write!(out, "{}", chunk.invalid().escape_ascii())?
            } else {
                out.write_all(chunk.invalid())?
            }
        }
        write!(out, "{:#}", self.path)
    }

    fn write_line(
        &self,
        path: &Path,
        number: u64,
        line: &str,
        words: impl Iterator<Item = Range<usize>>,
        out: &mut impl Write,
    ) -> io::Result<()> {
        let safe = |text: &str| text.split('\t').map(escape).collect::<Vec<_>>().join("\t");
        self.write_path(path, out)?;
        write!(out, ":{}{number}{:#}:", self.number, self.number)?;
        let mut written = 0;
        for word in words {
            let (before, lit) = (safe(&line[written..word.start]), safe(&line[word.clone()]));
            write!(out, "{before}{}{lit}{:#}", self.word, self.word)?;
            written = word.end;
        }
        writeln!(out, "{}", safe(&line[written..]))
    }
}
