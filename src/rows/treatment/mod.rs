//! Treatments: how many rows, of which ranks, a term is given.

mod model;
mod optimiser;
mod recipe;
mod sharding;
#[cfg(test)]
mod tests;

pub(crate) use model::{Model, Signal};
pub(crate) use optimiser::{Extent, choose_recipes};
pub(crate) use recipe::{Recipe, SharedRows};
pub(crate) use sharding::{Lengths, shard_limits};

use crate::error::{Error, Result};

/// How terms are mapped to rows. Results are exact under each; speed and size differ.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Treatment {
    /// A plain Bloom filter: the same number of rank-0 rows for every term (the paper's BSS).
    Classic,
    /// As many rank-0 rows as the term's frequency needs (BSS-FC).
    Frequency,
    /// The rows that the cost model rates best: of any rank, summary or sparse (BTFNL, extended).
    #[default]
    Optimal,
}

/// Everything that decides the rows of a segment.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Tuning {
    pub(crate) treatment: Treatment,
    /// The fraction of a shared row's bits that are set.
    pub(crate) density: f64,
    /// The floor on each term's signal-to-noise ratio.
    pub(crate) snr: f64,
    /// The number of length shards, or `None` to choose it.
    pub(crate) shards: Option<usize>,
    /// How much the rows' size counts against their speed, up to 1. It is no setting: see [`Tuning::beside`].
    pub(crate) space_weight: f64,
}

impl Tuning {
    pub(crate) const MAX_SHARDS: usize = 32;

    /// The tuning for rows of this many postings, beside token sequences of this many bytes. The smaller the rows'
    /// share of the segment, the less it gains by sparing them.
    pub(crate) fn beside(self, postings: usize, sequence_bytes: usize) -> Tuning {
        const BYTES_PER_POSTING: f64 = 1.5;
        const LEAST_WEIGHT: f64 = 0.25;
        let ratio = BYTES_PER_POSTING * (postings + 1) as f64 / (sequence_bytes + 1) as f64;
        Tuning { space_weight: ratio.powi(2).clamp(LEAST_WEIGHT, 1.0), ..self }
    }

    /// Whether to go without what takes space only to save a little time.
    pub(crate) fn spares_space(&self) -> bool {
        self.space_weight >= 0.5
    }

    pub(crate) fn validate(&self) -> Result<()> {
        let refuse = |name, expected| Err(Error::InvalidOption { name, expected });
        if !(0.01..=0.9).contains(&self.density) {
            return refuse("density", "from 0.01 to 0.9");
        }
        if !(0.001..=1e6).contains(&self.snr) {
            return refuse("snr", "from 0.001 to 1000000");
        }
        if self.shards.is_some_and(|shards| !(1..=Self::MAX_SHARDS).contains(&shards)) {
            return refuse("shards", "from 1 to 32");
        }
        Ok(())
    }
}

impl Default for Tuning {
    fn default() -> Self {
        Tuning { treatment: Treatment::default(), density: 0.2, snr: 10.0, shards: None, space_weight: 1.0 }
    }
}
