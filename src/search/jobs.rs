//! A prepared query over a snapshot. `Matcher` and `Searcher` both answer through this, and differ only in
//! who owns the buffers.

use super::parallel;
use crate::execute::{Engines, Job, Prepared, Scratch};
use crate::index::DocId;
use crate::segment::SegmentView;

/// Cache lines that a query must read before a second thread repays its start.
const WORK_PER_THREAD: usize = 1 << 17;

#[derive(Clone, Copy)]
pub(super) struct Jobs<'a> {
    pub(super) shards: &'a [Prepared],
    pub(super) views: &'a [SegmentView<'a>],
    pub(super) engines: &'a Engines,
    /// The most threads that may share the query. Zero means one for each core.
    pub(super) threads: usize,
}

impl<'a> Jobs<'a> {
    /// One for each shard.
    #[inline]
    pub(super) fn iter(self) -> impl Iterator<Item = Job<'a>> {
        self.shards
            .iter()
            .map(move |prepared| Job::new(prepared, &self.views[prepared.segment], self.engines))
    }

    #[inline]
    pub(super) fn count(self, scratch: &mut Scratch) -> u64 {
        let count: i64 = match self.in_parallel(|scratch, job| job.count(scratch)) {
            Some(counts) => counts.iter().sum(),
            None => self.iter().map(|job| job.count(scratch)).sum(),
        };
        // Only a damaged term table makes it negative.
        count.try_into().unwrap_or(0)
    }

    /// Replaces `out` with the matches. Both conversions reuse its allocation.
    #[inline]
    pub(super) fn fill(self, scratch: &mut Scratch, out: &mut Vec<DocId>) {
        out.clear();
        let mut numbers: Vec<u32> = std::mem::take(out).into_iter().map(DocId::get).collect();
        let list_alone = |scratch: &mut Scratch, job: &Job<'_>| {
            let mut numbers = Vec::new();
            job.list(scratch, &mut numbers);
            numbers
        };
        match self.in_parallel(list_alone) {
            Some(pieces) => pieces.iter().for_each(|piece| numbers.extend_from_slice(piece)),
            None => self.iter().for_each(|job| job.list(scratch, &mut numbers)),
        }
        *out = numbers.into_iter().map(DocId::new).collect();
    }

    /// `work` for each region, shared among threads, if the query is heavy enough for several.
    #[inline]
    fn in_parallel<T: Send>(self, work: impl Fn(&mut Scratch, &Job<'_>) -> T + Sync) -> Option<Vec<T>> {
        let threads = Some(self.useful_threads()).filter(|&threads| threads > 1)?;
        let split = |job: Job<'a>| job.regions.clone().map(move |at| Job { regions: at..at + 1, ..job });
        Some(parallel::map(threads, &self.iter().flat_map(split).collect::<Vec<_>>(), Scratch::default, work))
    }

    #[inline]
    fn useful_threads(self) -> usize {
        if self.threads == 1 {
            return 1;
        }
        match self.iter().fold(0, |work: usize, job| work.saturating_add(job.work())) / WORK_PER_THREAD {
            0 | 1 => 1,
            useful => useful.min(parallel::thread_count(self.threads)),
        }
    }
}

#[cfg(test)]
#[test]
fn only_a_heavy_query_gets_more_threads() {
    use crate::{Document, Index, SearchOptions};

    let index = Index::from_documents((0..2_000).map(|id| Document::new(id.to_string()).text("body", "a b")))
        .unwrap();
    let threads = |query: &str| {
        index
            .matcher(query, &SearchOptions::new().threads(3))
            .unwrap()
            .with_jobs(|jobs| jobs.useful_threads())
    };
    assert_eq!([threads("a b"), threads(&vec!["\"a b\""; 2_000].join(" | "))], [1, 3]);
}
