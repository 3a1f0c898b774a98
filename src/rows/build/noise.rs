//! Predicts a shard's exceptions from its real columns, and gives each level the shared rows that pay for themselves.
//!
//! Documents do not load their columns equally, and a false match must pass several rows, so nearly all noise comes
//! from crowded columns. Rare words also live in the crowded lines, where their own bits let their neighbours
//! through. The model therefore samples pairs of a term and a column that lacks it, favouring those that are likely
//! to pass, and works out each one's chance from the load on its bits.

use rayon::prelude::*;

use super::split::ShardTerm;
use crate::rows::geometry::{BLOCK_LINES, LINE_COLUMNS, Level};
use crate::rows::treatment::{Lengths, Recipe, SharedRows, Treatment, Tuning};

const MOST_SAMPLES: usize = 8192;
const BLOCK_COLUMNS: usize = BLOCK_LINES * LINE_COLUMNS;
/// An exception is worth this many bits of rows for each unit of the signal-to-noise floor. At the usual floor that
/// is its own 16, a share of its list's header, and twice as much for the time that it costs.
const BITS_PER_SNR: f64 = 9.6;
const SIZING_ROUNDS: usize = 8;

type ByLevel<T> = [T; Level::COUNT];

/// A column that passes the private rows of a term that it lacks.
struct Sample {
    /// How many such pairs it stands for.
    weight: f32,
    /// The shared rows in which another term would have to set its bit, and how many rows were drawn for that bit.
    rows: ByLevel<u8>,
    loads: ByLevel<f32>,
}

pub(super) struct Noise {
    documents: usize,
    /// For each level and bit, how many rows the terms that set it have drawn.
    loads: ByLevel<Vec<u32>>,
    samples: Vec<Sample>,
}

impl Noise {
    pub(super) fn new(documents: usize, terms: &[ShardTerm<'_>], recipes: &[Recipe]) -> Noise {
        let mut noise = Noise { documents, loads: Default::default(), samples: Vec::new() };
        let noisy = || {
            terms
                .iter()
                .zip(recipes)
                .map(|(term, &recipe)| (term.columns, recipe))
                .filter(|(_, recipe)| !recipe.is_exact())
        };
        let used = SharedRows(recipes.iter().fold(0, |used, recipe| used | recipe.shared.0));
        noise.loads.par_iter_mut().enumerate().with_max_len(1).for_each(|(level, loads)| {
            let level = Level::from_bits(level as u32);
            if used.at(level) > 0 {
                *loads = loads_at(level, documents, noisy());
            }
        });
        let postings: usize = noisy().map(|(columns, _)| columns.len()).sum();
        if postings == 0 {
            return noise;
        }
        let (mut sampler, step, mut next) =
            (Sampler::new(&noise), postings.div_ceil(MOST_SAMPLES).max(2) | 1, 0);
        for (columns, recipe) in noisy() {
            while let Some(&posting) = columns.get(next) {
                let (column, chance) = sampler.draw(posting as usize, columns);
                noise.add_sample(column, columns, recipe, step as f64 / (columns.len() as f64 * chance));
                next += step;
            }
            next -= columns.len();
        }
        noise
    }

    fn add_sample(&mut self, column: usize, columns: &[u32], recipe: Recipe, weight: f64) {
        if column >= self.documents || columns.binary_search(&(column as u32)).is_ok() {
            return;
        }
        let (near, mut sample) =
            (in_block(columns, column), Sample { weight: weight as f32, rows: [0; _], loads: [0.0; _] });
        for level in Level::descending() {
            let rows = recipe.shared.at(level);
            if near.iter().all(|&own| level.bit(own as usize) != level.bit(column)) {
                if recipe.is_private(level) {
                    return;
                } else if rows > 0 {
                    (sample.rows[level.index()], sample.loads[level.index()]) =
                        (rows as u8, self.loads[level.index()][level.bit(column)] as f32);
                }
            }
        }
        if (0..Level::COUNT).all(|level| sample.rows[level] == 0 || sample.loads[level] > 0.0) {
            self.samples.push(sample);
        }
    }

    /// The exceptions to expect with these numbers of shared rows.
    pub(super) fn exceptions(&self, rows: ByLevel<f64>) -> f64 {
        self.samples.iter().fold(0.0, |sum, sample| sum + f64::from(sample.share(rows)))
    }

    /// The shared rows for each level, given those that would have the target density if columns were even.
    pub(super) fn rows(&self, even: ByLevel<f64>, tuning: &Tuning) -> ByLevel<f64> {
        let fewest: ByLevel<f64> =
            std::array::from_fn(|level| even[level] * spare_room(&self.loads[level], tuning.density));
        // The paper's treatments hold the mean density to the target, and no lower.
        if tuning.treatment != Treatment::Optimal {
            return fewest;
        }
        let mut rows = fewest;
        let mut shares: Vec<f32> = self.samples.iter().map(|sample| sample.share(rows)).collect();
        let levels = Level::descending().filter(|level| even[level.index()] > 0.0);
        for level in std::iter::repeat_n(levels, SIZING_ROUNDS).flatten() {
            // What a few more rows would save in exceptions, against what they would cost.
            let (at, mut saved, mut total) = (level.index(), 0.0, f64::MIN_POSITIVE);
            let before: Vec<(f32, f32)> = self.samples.iter().map(|sample| sample.at(at, rows[at])).collect();
            for (&share, &(_, power)) in shares.iter().zip(&before).filter(|(_, (_, power))| *power > 0.0) {
                (saved, total) = (saved + f64::from(share * power), total + f64::from(share));
            }
            let bits = rows[at] * 64.0 * level.stride(self.documents) as f64;
            let gain = BITS_PER_SNR * tuning.snr * saved / (bits * tuning.space_weight);
            rows[at] = (rows[at] * gain.powf(1.0 / (1.0 + saved / total)).clamp(0.5, 1.5)).max(fewest[at]);
            for ((share, sample), (chance, _)) in shares.iter_mut().zip(&self.samples).zip(before) {
                *share *= sample.at(at, rows[at]).0 / chance.max(f32::MIN_POSITIVE);
            }
        }
        rows
    }
}

impl Sample {
    /// Its chance to pass a level that has this many rows, and the power with which more rows would lower that.
    #[inline]
    fn at(&self, level: usize, rows: f64) -> (f32, f32) {
        if self.rows[level] == 0 {
            return (1.0, 0.0);
        }
        let draws = self.loads[level] / rows as f32;
        let density = (1.0 - (-draws).exp()).max(draws.min(1e-4));
        (
            density.powi(self.rows[level].into()),
            f32::from(self.rows[level]) * draws * (1.0 - density) / density,
        )
    }

    fn share(&self, rows: ByLevel<f64>) -> f32 {
        (0..Level::COUNT).fold(self.weight, |share, level| share * self.at(level, rows[level]).0)
    }
}

fn loads_at<'t>(
    level: Level,
    documents: usize,
    terms: impl Iterator<Item = (&'t [u32], Recipe)>,
) -> Vec<u32> {
    let mut loads = vec![0_u32; level.bits_used(documents)];
    for (columns, recipe) in terms.filter(|(_, recipe)| recipe.shared.at(level) > 0) {
        let mut last = usize::MAX;
        for bit in columns.iter().map(|&column| level.bit(column as usize)) {
            if std::mem::replace(&mut last, bit) != bit {
                loads[bit] = loads[bit].saturating_add(recipe.shared.at(level) as u32);
            }
        }
    }
    loads
}

/// Crowded columns overlap themselves, so fewer rows reach a mean density than even columns would need.
fn spare_room(loads: &[u32], density: f64) -> f64 {
    if loads.is_empty() {
        return 1.0;
    }
    let loads: Lengths = loads.iter().copied().collect();
    let even = -(1.0 - density).ln() / loads.mean();
    let (mut low, mut high) = (0.5_f64, 1.0_f64);
    for _ in 0..8 {
        let middle = low.midpoint(high);
        let is_enough = loads.mean_of(|load| 1.0 - (-load * even / middle).exp()) <= density;
        (low, high) = if is_enough { (low, middle) } else { (middle, high) };
    }
    high
}

fn in_block(columns: &[u32], column: usize) -> &[u32] {
    let block = |other: &u32| *other as usize / BLOCK_COLUMNS;
    let later = &columns[columns.partition_point(|other| block(other) < column / BLOCK_COLUMNS)..];
    &later[..later.partition_point(|other| block(other) == column / BLOCK_COLUMNS)]
}

/// Draws a column in one of four ways: with a posting's bit at rank 3 or at rank 6, or by its crowding, from the
/// posting's line or from anywhere.
struct Sampler {
    /// For each column, the crowding of those up to it.
    crowding: Vec<f64>,
    state: u64,
}

impl Sampler {
    fn new(noise: &Noise) -> Sampler {
        let mut crowding = vec![1.0; noise.documents];
        for (level, loads) in Level::descending()
            .map(|level| (level, &noise.loads[level.index()]))
            .filter(|(_, loads)| !loads.is_empty())
        {
            let mean = loads.iter().copied().map(f64::from).sum::<f64>() / loads.len() as f64;
            // Past some times the mean, a column's bits are mostly set already.
            let factor = |column: usize| 0.5 + (f64::from(loads[level.bit(column)]) / mean).min(6.0).powi(2);
            crowding.iter_mut().enumerate().for_each(|(column, crowding)| *crowding *= factor(column));
        }
        let mut sum = 0.0;
        for crowding in &mut crowding {
            sum += *crowding;
            *crowding = sum;
        }
        Sampler { crowding, state: 0 }
    }

    fn before(&self, column: usize) -> f64 {
        self.crowding[..column.min(self.crowding.len())].last().copied().unwrap_or(0.0)
    }

    /// Returns a column, which may be past the last, and its chance to be drawn for any one of the term's postings.
    fn draw(&mut self, posting: usize, columns: &[u32]) -> (usize, f64) {
        self.state += 1;
        let random = xxhash_rust::xxh3::xxh3_64(&self.state.to_le_bytes());
        let fraction = (random >> 11) as f64 / (1_u64 << 53) as f64;
        let line_of = |column: usize| {
            [0, LINE_COLUMNS].map(|offset| self.before(column - column % LINE_COLUMNS + offset))
        };
        let (all, by_crowding) = (self.before(usize::MAX), |[low, high]: [f64; 2]| {
            self.crowding.partition_point(|&sum| sum <= low + fraction * (high - low))
        });
        let with_bit = |size: usize| {
            posting - posting % size + posting % 64 + 64 * (fraction * (size / 64) as f64) as usize
        };
        let column = match random % 4 {
            0 => with_bit(LINE_COLUMNS),
            1 => with_bit(BLOCK_COLUMNS),
            2 => by_crowding(line_of(posting)),
            _ => by_crowding([0.0, all]),
        };
        let (own, [low, high]) = (self.before(column + 1) - self.before(column), line_of(column));
        let near = in_block(columns, column).iter().map(|&other| {
            let [has_line, has_bit] =
                [other as usize / LINE_COLUMNS == column / LINE_COLUMNS, other as usize % 64 == column % 64]
                    .map(f64::from);
            has_line * has_bit / 8.0 + has_bit / 64.0 + has_line * own / (high - low)
        });
        (column, (near.sum::<f64>() / columns.len() as f64 + own / all) / 4.0)
    }
}
