//! The grammar of one row of CSV or TSV.
//!
//! The `csv` crate accepts any quoting by design, so one missing quote silently swallows the rows after
//! it. Here that has to be an error with a line number, after which reading can go on.

use std::borrow::Cow;

use crate::input::error::InputCause;
use crate::input::source::Scanner;

/// Finds the end of a row, which is the first line end outside quotes.
pub(super) struct RowScanner {
    separator: u8,
    place: CellPlace,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum CellPlace {
    CellStart,
    Plain,
    Quoted,
    /// After a quote that either closes the cell or is the first of a pair.
    AfterQuote,
}

impl RowScanner {
    pub(super) fn new(separator: u8) -> Self {
        RowScanner { separator, place: CellPlace::CellStart }
    }
}

impl Scanner for RowScanner {
    fn feed(&mut self, piece: &[u8]) -> Option<usize> {
        let mut at = 0;
        loop {
            at += match self.place {
                CellPlace::Quoted => memchr::memchr(b'"', &piece[at..])?,
                CellPlace::Plain => memchr::memchr3(self.separator, b'\n', b'\r', &piece[at..])?,
                CellPlace::CellStart | CellPlace::AfterQuote => 0,
            };
            self.place = match (self.place, *piece.get(at)?) {
                (CellPlace::Quoted, _) => CellPlace::AfterQuote,
                (_, b'\n' | b'\r') => return Some(at),
                (_, b'"') => CellPlace::Quoted,
                (_, byte) if byte == self.separator => CellPlace::CellStart,
                (CellPlace::CellStart, b' ') => CellPlace::CellStart,
                _ => CellPlace::Plain,
            };
            at += 1;
        }
    }
}

/// Cuts a row into cells. Spaces around a cell are dropped, unless they are inside its quotes.
pub(super) fn split(row: &str, separator: u8) -> Result<Vec<Cow<'_, str>>, InputCause> {
    let separator = char::from(separator);
    let mut cells = Vec::new();
    let mut rest = Some(row);
    while let Some(text) = rest {
        let text = text.trim_start_matches(' ');
        let (quoted, text) = match text.strip_prefix('"') {
            Some(inner) => {
                let end = closing_quote(inner).ok_or(InputCause::UnclosedQuote)?;
                (Some(&inner[..end]), &inner[end + 1..])
            }
            None => (None, text),
        };
        let (plain, after) = text.split_once(separator).map_or((text, None), |(a, b)| (a, Some(b)));
        cells.push(match (quoted, plain.trim_ascii()) {
            (None, plain) => plain.into(),
            (Some(quoted), "") => unquote(quoted),
            (Some(_), _) => return Err(InputCause::TextAfterQuote),
        });
        rest = after;
    }
    Ok(cells)
}

/// Cuts a line of TSV in which quotes are ordinary characters.
pub(super) fn split_plain(line: &str) -> Vec<Cow<'_, str>> {
    line.split('\t').map(|cell| cell.trim_ascii().into()).collect()
}

fn closing_quote(inner: &str) -> Option<usize> {
    let mut quotes = memchr::memchr_iter(b'"', inner.as_bytes());
    loop {
        let at = quotes.next()?;
        if !inner[at + 1..].starts_with('"') {
            return Some(at);
        }
        quotes.next();
    }
}

fn unquote(quoted: &str) -> Cow<'_, str> {
    match memchr::memchr2(b'"', b'\r', quoted.as_bytes()) {
        None => quoted.into(),
        Some(_) => quoted.replace("\"\"", "\"").replace("\r\n", "\n").replace('\r', "\n").into(),
    }
}

pub(super) fn is_empty(cells: &[Cow<'_, str>]) -> bool {
    cells.iter().all(|cell| cell.trim().is_empty())
}
