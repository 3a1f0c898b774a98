//! What an index is made of.

use crate::error::Result;
use crate::index::Index;
use crate::rows::Shard;
use crate::rows::geometry::Level;

/// The figures of [`Index::stats`].
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Stats {
    /// Documents, not counting deleted ones.
    pub documents: u64,
    /// Deleted documents that compaction has yet to drop. The figures below include them.
    pub deleted: u64,
    /// Distinct pairs of a token and a document.
    pub postings: u64,
    /// Entries in the term tables of all segments.
    pub terms: u64,
    /// The size on disk.
    pub bytes: Bytes,
    /// Segments of an older format, which [`Writer::compact`](crate::Writer::compact) upgrades.
    pub outdated_segments: u64,
    /// Every length shard of every segment.
    pub shards: Vec<ShardStats>,
}

/// An index's size by part. The parts add up to the whole.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Bytes {
    /// The bit-sliced rows.
    pub rows: u64,
    /// The exception lists that make results exact.
    pub exceptions: u64,
    /// The term tables.
    pub terms: u64,
    /// Ids, and the tables that lead to and from them.
    pub ids: u64,
    /// The documents, and their token sequences for phrases.
    pub store: u64,
    /// Headers, padding, deletions and the manifest.
    pub other: u64,
}

/// The documents of one segment within one range of lengths.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ShardStats {
    /// The segment's position, oldest first.
    pub segment: usize,
    /// Documents, deleted ones included.
    pub documents: u64,
    /// The least length of a document, counted in terms that are rare enough to share rows.
    pub shortest: u64,
    /// The greatest such length.
    pub longest: u64,
    /// Pairs of a term and a document, where a token may be a term in each of its fields too.
    pub postings: u64,
    /// Documents that pass a term's rows without holding the term, over all terms.
    pub exceptions: u64,
    /// The exceptions per posting that the cost model expected.
    pub predicted_noise: f64,
    /// The exceptions per posting that there are.
    pub measured_noise: f64,
    /// Private rank-0 rows that are stored without their zero bytes. `rows` leaves them out.
    pub sparse_rows: u64,
    /// Each kind of row in use, in the order in which they are intersected.
    pub rows: Vec<RowStats>,
}

/// A shard's rows of one rank.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct RowStats {
    /// `None` for summary rows, which have a bit for every 512 documents.
    pub rank: Option<u8>,
    /// Rows that several terms are packed into.
    pub shared: u64,
    /// Rows that a term has to itself.
    pub private: u64,
    /// The fraction of the shared rows' bits that are set.
    pub density: f64,
}

impl Stats {
    /// Bits of rows and exceptions for each posting.
    pub fn bits_per_posting(&self) -> f64 {
        ratio(8.0 * (self.bytes.rows + self.bytes.exceptions) as f64, self.postings)
    }
}

impl Index {
    /// Describes the index. It reads every shared row, to measure densities.
    pub fn stats(&self) -> Result<Stats> {
        let mut stats = Stats { documents: self.len(), ..Stats::default() };
        stats.bytes.other = self.other_bytes();
        for (position, part) in self.parts().iter().enumerate() {
            let (rows, sizes) = (part.segment.rows(), part.segment.sizes());
            stats.deleted += u64::from(part.deleted());
            stats.postings = stats.postings.saturating_add(part.segment.postings());
            stats.outdated_segments += u64::from(part.segment.is_outdated());
            stats.terms += part.segment.terms();
            stats.bytes.rows += sizes.rows;
            stats.bytes.exceptions += sizes.exceptions;
            stats.bytes.terms += sizes.terms;
            stats.bytes.ids += sizes.ids;
            stats.bytes.store += sizes.store;
            stats.bytes.other += sizes.other;
            stats.shards.extend(rows.shards().map(|shard| shard_stats(position, &shard)));
        }
        Ok(stats)
    }
}

fn shard_stats(segment: usize, shard: &Shard<'_>) -> ShardStats {
    let layout = shard.layout;
    let rows = |level: Level| {
        let rows = layout.levels[level.index()];
        let densities = (0..rows.shared).fold(0.0, |sum, row| sum + shard.density(level, rows.row(row)));
        RowStats {
            rank: level.rank().map(|rank| rank.get() as u8),
            shared: rows.shared.into(),
            private: rows.private.into(),
            density: ratio(densities, rows.shared.into()),
        }
    };
    ShardStats {
        segment,
        documents: layout.documents.into(),
        shortest: layout.shortest.into(),
        longest: layout.longest.into(),
        postings: layout.postings,
        exceptions: layout.exceptions,
        predicted_noise: ratio(layout.predicted_exceptions, layout.postings),
        measured_noise: ratio(layout.exceptions as f64, layout.postings),
        sparse_rows: layout.sparse_rows.into(),
        rows: Level::descending().map(rows).filter(|rows| rows.shared + rows.private > 0).collect(),
    }
}

fn ratio(total: f64, count: u64) -> f64 {
    if count == 0 { 0.0 } else { total / count as f64 }
}
