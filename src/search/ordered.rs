//! Matches in the order in which the documents were added.
//!
//! Segments are in that order, and so are the columns of each shard. What remains is to merge the
//! shards of a segment.

use std::fmt;
use std::iter::FusedIterator;
use std::ops::Range;

use super::Matcher;
use crate::execute::{Job, Prepared, Scratch};
use crate::index::DocId;
use crate::rows::geometry::Column;
use crate::segment::SegmentView;

/// The iterator of [`Matcher::iter`].
#[derive(Clone)]
pub struct Matches<'a> {
    matcher: &'a Matcher,
    /// The shards of later segments.
    unopened: &'a [Prepared],
    /// The current segment's shards that have matches left.
    cursors: Vec<Cursor<'a>>,
}

#[derive(Clone)]
struct Cursor<'a> {
    view: SegmentView<'a>,
    prepared: &'a Prepared,
    regions: Range<usize>,
    /// What is left of the current region, last first.
    numbers: Vec<u32>,
    /// The ordinal of the next document.
    ordinal: u32,
}

impl<'a> Matches<'a> {
    pub(super) fn new(matcher: &'a Matcher) -> Self {
        Matches { matcher, unopened: &matcher.shards, cursors: Vec::new() }
    }

    fn open_next_segment(&mut self) -> Option<()> {
        let shards = self.unopened.chunk_by(|a, b| a.segment == b.segment).next()?;
        self.unopened = &self.unopened[shards.len()..];
        let view = self.matcher.index.parts()[shards[0].segment].view();
        for prepared in shards {
            let regions = 0..view.rows.shard(prepared.shard).regions();
            let mut cursor = Cursor { view, prepared, regions, numbers: Vec::new(), ordinal: 0 };
            if cursor.settle(self.matcher).is_some() {
                self.cursors.push(cursor);
            }
        }
        Some(())
    }
}

impl Cursor<'_> {
    /// Moves on to the next region with a match if need be, unless there is none.
    fn settle(&mut self, matcher: &Matcher) -> Option<()> {
        while self.numbers.is_empty() {
            let (region, job) =
                (self.regions.next()?, Job::new(self.prepared, &self.view, &matcher.options.engines));
            Scratch::with(|scratch| {
                Job { regions: region..region + 1, ..job }.list(scratch, &mut self.numbers)
            });
            self.numbers.reverse();
        }
        // A damaged ordinal only misplaces its document here. Asking for its id reports the damage.
        let column = Column(self.numbers.last()? - self.view.base);
        self.ordinal = self.view.rows.ordinal(column).unwrap_or(u32::MAX);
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
        let number = cursor.numbers.pop()?;
        if cursor.settle(self.matcher).is_none() {
            self.cursors.swap_remove(earliest);
        }
        Some(DocId(number))
    }
}

impl FusedIterator for Matches<'_> {}

impl fmt::Debug for Matches<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Matches").finish_non_exhaustive()
    }
}
