//! Guesses and omissions that the user should hear of.

use std::fmt;
use std::path::{Path, PathBuf};

use super::error::write_place;

/// A guess that was made, or something that was left out, while reading. It prints as one line.
#[derive(Clone, Debug)]
pub struct Notice {
    path: PathBuf,
    line: Option<u64>,
    remark: Remark,
}

#[derive(Clone, Debug)]
pub(super) enum Remark {
    Windows1252,
    DoubtfulEncoding,
    GuessedTable,
    TitleRows(usize),
    DoubtfulHeader,
    NoHeader,
    RepeatedHeader(u64),
    OneColumn(char),
    Comments,
    RowLabels,
    BackslashEscapes,
    DecimalComma(bool),
    PlainLines,
    ShortRow,
    Wrapper(String),
    CatchAllIgnored,
    RecordFile(PathBuf),
    UnrecordedIds(String),
    KnownByLink(PathBuf),
    Skipped { what: &'static str, count: u64, first: PathBuf },
}

impl Notice {
    pub(super) fn new(path: &Path, line: Option<u64>, remark: Remark) -> Self {
        Notice { path: path.to_owned(), line, remark }
    }

    pub(super) fn is_guessed_table(&self) -> bool {
        matches!(self.remark, Remark::GuessedTable)
    }

    /// The file or folder concerned.
    pub fn path(&self) -> &Path {
        &self.path
    }
}

impl fmt::Display for Notice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_place(f, &self.path, self.line)?;
        match &self.remark {
            Remark::Windows1252 => {
                f.write_str("bytes that are not UTF-8 are read as Windows-1252 (see --encoding)")
            }
            Remark::DoubtfulEncoding => {
                f.write_str("the encoding is unknown, so only its ASCII words are reliable (see --encoding)")
            }
            Remark::GuessedTable => f.write_str("read as a table with a header (see --format)"),
            Remark::TitleRows(1) => {
                f.write_str("taken as the header, and the row above as a title (see --header-line)")
            }
            Remark::TitleRows(rows) => {
                write!(f, "taken as the header, and the {rows} rows above as a title (see --header-line)")
            }
            Remark::DoubtfulHeader => f.write_str("taken as the header, though it may be data (see --header-line 0)"),
            Remark::NoHeader => f.write_str(
                "taken as data and not as a header, so the fields are column1, column2 and so on (see --header-line)",
            ),
            Remark::RepeatedHeader(header) => write!(
                f,
                "line {header} is taken as the header, and rows that repeat it are skipped (see --header-line 0)"
            ),
            Remark::OneColumn(separator) => {
                write!(f, "read as one column, though some rows hold {separator:?} (see --separator and --header-line)")
            }
            Remark::Comments => f.write_str("skipped as a comment, as are other lines like it (see --comment)"),
            Remark::RowLabels => f.write_str(
                "the header is one cell short, so each row's first cell is read as a label, in column1 (see --row-labels)",
            ),
            Remark::BackslashEscapes => f.write_str("backslashes are read as escapes (see --backslash-escapes)"),
            Remark::PlainLines => {
                f.write_str("lines that are not JSON objects are read as text, in the field `text` (see --format)")
            }
            Remark::DecimalComma(true) => f.write_str("1,234 is read as a fraction, and 1.234 as thousands (see --decimal-comma)"),
            Remark::DecimalComma(false) => f.write_str("1,234 is read as thousands, and 1.234 as a fraction (see --decimal-comma)"),
            Remark::ShortRow => {
                f.write_str("this row is shorter than the header; missing cells are read as empty")
            }
            Remark::Wrapper(key) => {
                write!(f, "read as one document; for one per item of \"{key}\", use --records-at {}", shell_word(key))
            }
            Remark::CatchAllIgnored => {
                f.write_str("an ignore rule that excludes every file (`*` or `/*`) is not applied")
            }
            Remark::RecordFile(first) => write!(
                f,
                "each file, such as {}, is one document; for one per record or line, use --records",
                first.display()
            ),
            Remark::UnrecordedIds(label) => write!(
                f,
                "other documents have this input's default ids, and the index does not know where they \
                 came from; they are kept, and the new ids start with {label}"
            ),
            Remark::KnownByLink(link) => write!(f, "the index knows it as the link {}, which is what a sync follows", link.display()),
            Remark::Skipped { what, count: 1, first } => write!(f, "skipped as {what}: {}", first.display()),
            Remark::Skipped { what, count, first } => {
                write!(f, "skipped as {what}: {} and {} more", first.display(), count - 1)
            }
        }
    }
}

/// An argument as it would be typed.
fn shell_word(word: &str) -> String {
    let is_plain = word.chars().all(|c| c.is_alphanumeric() || "_.@".contains(c));
    if is_plain { word.to_owned() } else { format!("'{}'", word.replace('\'', r"'\''")) }
}
