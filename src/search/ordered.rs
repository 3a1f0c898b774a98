//! Matches in the order in which the documents were added.
//!
//! Segments are in that order, and so are the columns of each shard. What remains is to merge the
//! shards of a segment.

use std::fmt;
use std::iter::FusedIterator;
use std::ops::Range;

use super::{Matcher, Prepared, table};
use crate::execute::Scratch;
use crate::index::{DocId, Index};
use crate::rows::geometry::Column;
use crate::segment::SegmentView;

/// The iterator of [`Matcher::iter`].
#[derive(Clone)]
pub struct Matches<'a> {
    index: &'a Index,
    /// The shards of later segments.
    unopened: &'a [(usize, Prepared)],
    base: u32,
    /// The current segment's shards that have matches left.
    cursors: Vec<Cursor<'a>>,
}

#[derive(Clone)]
struct Cursor<'a> {
    table: SegmentView<'a>,
    prepared: &'a Prepared,
    windows: Range<usize>,
    /// What is left of the current window, last first.
    columns: Vec<u32>,
    /// The ordinal of the next column.
    ordinal: u32,
}

impl<'a> Matches<'a> {
    pub(super) fn new(matcher: &'a Matcher) -> Self {
        Matches { index: &matcher.index, unopened: &matcher.shards, base: 0, cursors: Vec::new() }
    }

    fn open_next_segment(&mut self) -> Option<()> {
        let shards = self.unopened.chunk_by(|a, b| a.0 == b.0).next()?;
        self.unopened = &self.unopened[shards.len()..];
        let part = &self.index.parts()[shards[0].0];
        self.base = part.base;
        let table = table(part);
        for (_, prepared) in shards {
            let windows = prepared.windows(&table);
            let mut cursor = Cursor { table, prepared, windows, columns: Vec::new(), ordinal: 0 };
            if cursor.settle().is_some() {
                self.cursors.push(cursor);
            }
        }
        Some(())
    }
}

impl Cursor<'_> {
    /// Moves on to the next window with a match if need be, unless there is none.
    fn settle(&mut self) -> Option<()> {
        while self.columns.is_empty() {
            let window = self.windows.next()?;
            Scratch::with(|scratch| {
                self.prepared.list(&self.table, window..window + 1, 0, scratch, &mut self.columns)
            });
            self.columns.reverse();
        }
        // A damaged ordinal only misplaces its document here. Asking for its id reports the damage.
        self.ordinal = self.table.signatures.ordinal(Column(*self.columns.last()?)).unwrap_or(u32::MAX);
        Some(())
    }
}

impl Iterator for Matches<'_> {
    type Item = DocId;

    fn next(&mut self) -> Option<DocId> {
        while self.cursors.is_empty() {
            self.open_next_segment()?;
        }
        let (earliest, cursor) =
            self.cursors.iter_mut().enumerate().min_by_key(|(_, cursor)| cursor.ordinal)?;
        let column = cursor.columns.pop()?;
        if cursor.settle().is_none() {
            self.cursors.swap_remove(earliest);
        }
        Some(DocId(self.base + column))
    }
}

impl FusedIterator for Matches<'_> {}

impl fmt::Debug for Matches<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Matches").finish_non_exhaustive()
    }
}
