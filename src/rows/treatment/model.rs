//! The cost model of section 5 of the paper: a term's noise, reads and space, one row at a time.
//!
//! The paper scatters a term's documents evenly. Real terms come in bursts, which is what makes summary
//! rows pay, so the model follows two kinds of line: the term's *own*, which hold all of its documents,
//! and *stray* ones, which hold none. For an evenly scattered term it gives the paper's equations back.

use super::{Recipe, Tuning};
use crate::rows::geometry::{BLOCK_LINES, LINE_COLUMNS, Level, Rank, WINDOW_COLUMNS};
use crate::rows::sparse;

/// Bits of one exception.
const EXCEPTION_BITS: f64 = 16.0;
/// Bits of an exception list's header and of the pointer to it.
const LIST_BITS: f64 = 96.0;
/// Bits of a term's record. It has them under any recipe, so the rarest terms gain little by sparing rows.
const RECORD_BITS: f64 = 128.0;
/// Exceptions applied in the time that it takes to read one cache line.
const EXCEPTIONS_PER_READ: f64 = 4.0;
/// The look-up and planning that a term costs in any case, in cache lines read.
const FIXED_READS: f64 = 20.0;
/// The wait for a row's first cache line, in cache lines read at full speed.
const ROW_READS: f64 = 3.0;
/// The same for a rank: its rows cannot be asked for until the rank above has been read.
const RANK_READS: f64 = 10.0;
/// What a cache line costs on its own, rather than in a stream.
const SCATTERED_READS: f64 = 2.5;
/// Restoring one line of a sparse row.
const RESTORE_READS: f64 = 1.0;
/// A term's reads are only its share of a query's, while its bits count in full.
const TERMS_PER_QUERY: f64 = 3.0;

/// Where a term's documents are in a shard.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Signal {
    /// The fraction of documents that hold the term: the paper's `s0`.
    frequency: f64,
    /// The fraction of lines that hold the term.
    spread: f64,
}

impl Signal {
    pub(crate) fn new(frequency: f64, spread: f64) -> Signal {
        let frequency = frequency.min(1.0);
        Signal { frequency, spread: spread.clamp(frequency, 1.0) }
    }

    pub(crate) fn frequency(self) -> f64 {
        self.frequency
    }

    /// The fraction of a row's bits that the term sets (Equation 2).
    pub(crate) fn at(self, level: Level) -> f64 {
        match level.rank() {
            Some(rank) => self.spread * self.own(rank) + (1.0 - self.spread) * self.stray(rank),
            None => self.spread,
        }
    }

    /// The signal in the term's own lines.
    fn own(self, rank: Rank) -> f64 {
        let within_line = any_of(self.frequency / self.spread, 1 << rank.min(Rank::LINE).get());
        1.0 - (1.0 - within_line) * (1.0 - self.stray(rank))
    }

    /// The signal in stray lines. Above rank 3 they share words with own lines.
    fn stray(self, rank: Rank) -> f64 {
        match rank.get().saturating_sub(Rank::LINE.get()) {
            0 => 0.0,
            above => any_of(self.spread * self.own(Rank::LINE), (1 << above) - 1),
        }
    }
}

/// The chance that at least one of `tries` independent events happens.
fn any_of(chance: f64, tries: usize) -> f64 {
    1.0 - (1.0 - chance).powi(tries as i32)
}

/// The rows that section 4.2 calls for, before rounding up.
pub(super) fn rows_for_snr(frequency: f64, density: f64, snr: f64) -> f64 {
    (frequency / ((1.0 - frequency) * snr)).log(density)
}

/// A shard, as far as costs depend on it.
#[derive(Clone, Debug)]
pub(crate) struct Model {
    documents: usize,
    density: f64,
    /// The power of a term's bits in its cost.
    space_power: f64,
    /// For each level, how many times more shared rows it has than even columns would need.
    pub(crate) headroom: [f64; Level::COUNT],
}

/// What is known of a term after the rows of `recipe` have been intersected, from the top down.
#[derive(Clone, Copy, Debug)]
pub(super) struct Estimate {
    pub(super) recipe: Recipe,
    /// The fraction of all lines that are stray and pass the summary rows.
    stray_lines: f64,
    /// The density of the accumulator in own lines and in stray lines: `s0 + c + u` in section 5.2.
    own: f64,
    stray: f64,
    /// The accumulator's distinct bits in one line.
    width: usize,
    /// Cache lines read so far.
    reads: f64,
    /// Bits of space so far.
    bits: f64,
}

impl Model {
    pub(crate) fn new(documents: usize, tuning: &Tuning) -> Model {
        Model {
            documents,
            density: tuning.density,
            space_power: TERMS_PER_QUERY * tuning.space_weight,
            headroom: [1.0; _],
        }
    }

    /// The signal of a term that is in `documents` documents, on `lines` lines.
    pub(crate) fn signal(&self, documents: usize, lines: usize) -> Signal {
        Signal::new(documents as f64 / self.documents as f64, lines as f64 / self.lines() as f64)
    }

    pub(super) fn documents(&self) -> usize {
        self.documents
    }

    fn lines(&self) -> usize {
        self.documents.div_ceil(LINE_COLUMNS)
    }

    pub(super) fn density(&self) -> f64 {
        self.density
    }

    /// The part of one shared row that a term fills at the target density.
    pub(crate) fn row_share(&self, signal: Signal, level: Level) -> f64 {
        // Terms overlap, so their densities add up only as logarithms of what they leave clear.
        let set = signal.at(level);
        if set < self.density { (1.0 - set).log(1.0 - self.density) } else { set / self.density }
    }

    /// The fraction of documents that pass a recipe's rows without holding the term (Equation 4's `a`).
    #[cfg(test)]
    pub(super) fn noise(&self, signal: Signal, recipe: Recipe) -> f64 {
        if recipe.is_exact() {
            return 0.0;
        }
        let mut estimate = Estimate::start(signal);
        for level in Level::descending() {
            if recipe.is_private(level) {
                estimate = self.add_private(signal, estimate, level);
            }
            for _ in 0..recipe.shared.at(level) {
                estimate = self.add_shared(signal, estimate, level);
            }
        }
        estimate.noise(signal)
    }

    pub(super) fn sparse(&self, signal: Signal) -> Estimate {
        let lines = signal.spread * self.lines() as f64;
        let kept =
            |bits: usize| (LINE_COLUMNS / bits) as f64 * any_of(signal.frequency / signal.spread, bits);
        let header = sparse::header_words(self.documents.div_ceil(WINDOW_COLUMNS));
        // Each line has an offset and a mask of words, and the row half a word of padding.
        let bytes = 8.0 * header as f64 + lines * (3.0 + kept(64) + kept(8)) + 4.0;
        let reads = FIXED_READS + 2.0 * ROW_READS + bytes / 64.0 + RESTORE_READS * lines;
        let own = signal.frequency / signal.spread;
        Estimate {
            recipe: Recipe::SPARSE,
            stray_lines: 0.0,
            own,
            reads,
            bits: RECORD_BITS + 8.0 * bytes,
            ..Estimate::start(signal)
        }
    }

    pub(super) fn add_private(&self, signal: Signal, before: Estimate, level: Level) -> Estimate {
        let recipe = before.recipe.with_private(level);
        Estimate { recipe, ..self.add_row(signal, before, level, 0.0, 1.0) }
    }

    pub(super) fn add_shared(&self, signal: Signal, before: Estimate, level: Level) -> Estimate {
        // The term itself takes up part of the row, and leaves that much less to others.
        let share = self.row_share(signal, level);
        let others = 1.0 - (1.0 - self.density).powf((1.0 - share).max(0.0));
        let recipe = before.recipe.with_shared(level, 1);
        Estimate {
            recipe,
            ..self.add_row(signal, before, level, others, share * self.headroom[level.index()])
        }
    }

    /// Intersects one more row, in which other terms set the fraction `others` of the bits.
    fn add_row(&self, signal: Signal, before: Estimate, level: Level, others: f64, share: f64) -> Estimate {
        let mut after = before;
        let opens = before.recipe.shared.at(level) == 0 && level != Level::SUMMARY;
        after.reads +=
            if opens { RANK_READS } else { 0.0 } + ROW_READS + self.lines_read(signal, &before, level);
        // Equation 6, with the row's padding.
        after.bits += share * 64.0 * level.stride(self.documents) as f64;
        match level.rank() {
            None => after.stray_lines *= others,
            // Equation 3: what the term sets at this rank stays, as signal or correlated noise. The
            // rest is uncorrelated, and stays only where the row has another term's bit.
            Some(rank) => {
                let thinned = |set: f64, kept: f64| kept + (set - kept) * others;
                after.own = thinned(before.own, signal.own(rank));
                after.stray = thinned(before.stray, signal.stray(rank));
                after.width = LINE_COLUMNS >> rank.min(Rank::LINE).get();
            }
        }
        after
    }

    /// Equation 5 for cache lines: one is read if any line of documents under it was alive before.
    fn lines_read(&self, signal: Signal, before: &Estimate, level: Level) -> f64 {
        let row_lines = (level.stride(self.documents) as f64 / BLOCK_LINES as f64).ceil();
        let Some(rank) = level.rank() else { return row_lines };
        // Terms are queried alone or beside commoner ones, but also beside equally rare ones, where
        // higher ranks rule out lines that hold both. The model takes the mean of the two cases.
        let alone = signal.spread + before.stray_lines * any_of(before.stray, before.width);
        let passing = signal.spread + before.stray_lines;
        let set = (signal.spread * before.own + before.stray_lines * before.stray) / passing;
        let paired = passing * passing * any_of(set * set, before.width);
        let covered = (1 << rank.get()).min(self.lines());
        // Scattered lines are slower to read, but never slower than the whole row.
        let read = |alive: f64| (SCATTERED_READS * any_of(alive.min(1.0), covered)).min(1.0);
        row_lines * (read(alone) + read(paired)) / 2.0
    }

    /// The reciprocal of Equation 7's DQ, with exceptions included and bits weighted for a whole query.
    pub(super) fn cost(&self, signal: Signal, estimate: &Estimate) -> f64 {
        let exceptions = estimate.noise(signal) * self.documents as f64;
        let has_list = 1.0 - (-exceptions).exp();
        (estimate.reads + has_list * ROW_READS + exceptions / EXCEPTIONS_PER_READ)
            * (estimate.bits + has_list * LIST_BITS + exceptions * EXCEPTION_BITS).powf(self.space_power)
    }

    /// No recipe that begins with these rows costs less.
    pub(super) fn least_cost(&self, estimate: &Estimate) -> f64 {
        estimate.reads * estimate.bits.powf(self.space_power)
    }
}

impl Estimate {
    pub(super) fn start(signal: Signal) -> Estimate {
        Estimate {
            recipe: Recipe::default(),
            stray_lines: 1.0 - signal.spread,
            own: 1.0,
            stray: 1.0,
            width: 64,
            reads: FIXED_READS,
            bits: RECORD_BITS,
        }
    }

    pub(super) fn noise(&self, signal: Signal) -> f64 {
        (signal.spread * self.own + self.stray_lines * self.stray - signal.frequency).max(0.0)
    }
}
