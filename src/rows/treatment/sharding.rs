//! Cuts a corpus into shards by document length (section 4.3 of the paper).
//!
//! A long document crowds its column and passes rows that it should not, so mixing lengths wastes space.
//! But every shard is planned and run by every query. The cut minimises space times time.

use super::{Treatment, Tuning};
use crate::rows::geometry::LINE_COLUMNS;

/// Lengths that agree in this many leading bits are never parted.
const BUCKET_BITS: u32 = 4;
/// A column's false positives grow with about this power of its load: a rare term's rows of one level.
const CROWDING_POWER: i32 = 4;
/// The space that any posting takes, relative to the part of a shared one's that crowding multiplies.
const FIXED_SPACE: f64 = 7.0;
/// The time of a query, in cache lines read: its fixed part, and the parts per shard and per line.
const QUERY_READS: f64 = 50.0;
const SHARD_READS: f64 = 150.0;
const LINE_READS: f64 = 1.5;

/// A histogram of document lengths, or of any other load.
#[derive(Clone, Debug, Default)]
pub(crate) struct Lengths {
    /// In ascending order of length.
    buckets: Vec<Bucket>,
}

#[derive(Clone, Copy, Debug, Default)]
struct Bucket {
    documents: usize,
    postings: u64,
    longest: u32,
}

impl Bucket {
    fn mean(&self) -> f64 {
        self.postings as f64 / self.documents as f64
    }
}

impl FromIterator<u32> for Lengths {
    fn from_iter<I: IntoIterator<Item = u32>>(lengths: I) -> Lengths {
        let mut buckets = Vec::<Bucket>::new();
        for length in lengths {
            let dropped = (u32::BITS - length.leading_zeros()).saturating_sub(BUCKET_BITS);
            let index = ((dropped << (BUCKET_BITS - 1)) + (length >> dropped)) as usize;
            if index >= buckets.len() {
                buckets.resize(index + 1, Bucket::default());
            }
            let bucket = &mut buckets[index];
            bucket.documents += 1;
            bucket.postings += u64::from(length);
            bucket.longest = bucket.longest.max(length);
        }
        buckets.retain(|bucket| bucket.documents > 0);
        Lengths { buckets }
    }
}

impl Lengths {
    pub(crate) fn documents(&self) -> usize {
        self.buckets.iter().map(|bucket| bucket.documents).sum()
    }

    pub(crate) fn mean(&self) -> f64 {
        self.mean_of(|length| length)
    }

    /// The mean over documents of a function of their length.
    pub(crate) fn mean_of(&self, function: impl Fn(f64) -> f64) -> f64 {
        let sum: f64 =
            self.buckets.iter().map(|bucket| bucket.documents as f64 * function(bucket.mean())).sum();
        sum / self.documents() as f64
    }

    /// The relative space of one shard for each range of buckets: `[start][len - 1]`.
    fn shard_spaces(&self) -> Vec<Vec<f64>> {
        let from = |start: usize| {
            let (mut documents, mut powers) = (0, 0.0);
            self.buckets[start..].iter().map(move |bucket| {
                documents += bucket.documents;
                powers += bucket.documents as f64 * bucket.mean().powi(CROWDING_POWER);
                // The length at which equal documents would let as much noise through.
                let effective = (powers / documents as f64).powf(1.0 / f64::from(CROWDING_POWER));
                documents.next_multiple_of(64) as f64 * effective
            })
        };
        (0..self.buckets.len()).map(|start| from(start).collect()).collect()
    }
}

/// The greatest length in each shard, ascending. There are fewer shards than `tuning` asks for only
/// when lengths differ too little to fill them. `postings` counts all terms, whether or not they share rows.
pub(crate) fn shard_limits(lengths: &Lengths, postings: usize, tuning: &Tuning) -> Vec<u32> {
    let buckets = lengths.buckets.len();
    let documents = lengths.documents();
    let most = tuning.shards.unwrap_or(documents / LINE_COLUMNS).clamp(1, Tuning::MAX_SHARDS).min(buckets);
    let spaces = lengths.shard_spaces();

    // cuts[n][end]: the least space of the first `end` buckets in `n` shards, and where the last starts.
    let mut cuts = vec![vec![(f64::INFINITY, 0); buckets + 1]; most + 1];
    cuts[0][0].0 = 0.0;
    for shards in 1..=most {
        for end in shards..=buckets {
            let options =
                (0..end).map(|start| (cuts[shards - 1][start].0 + spaces[start][end - start - 1], start));
            cuts[shards][end] = options.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
        }
    }

    // The simpler treatments share more of their rows, skip no lines, and have no answer to crowding but shards.
    let (fixed_space, line_reads) = match tuning.treatment {
        Treatment::Optimal => (FIXED_SPACE * postings as f64, LINE_READS),
        Treatment::Classic | Treatment::Frequency => (0.0, 4.0 * LINE_READS),
    };
    let fixed_time = QUERY_READS + line_reads * (documents / LINE_COLUMNS) as f64;
    let cost = |shards: usize| {
        (fixed_space + cuts[shards][buckets].0).powf(tuning.space_weight)
            * (fixed_time + SHARD_READS * shards as f64)
    };
    let shards = match tuning.shards {
        Some(_) => most,
        None => (1..=most).min_by(|&a, &b| cost(a).total_cmp(&cost(b))).unwrap_or(0),
    };

    let mut limits = vec![0; shards];
    let mut end = buckets;
    for shard in (0..shards).rev() {
        limits[shard] = lengths.buckets[end - 1].longest;
        end = cuts[shard + 1][end].1;
    }
    limits
}
