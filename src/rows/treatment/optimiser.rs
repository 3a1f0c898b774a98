//! Chooses a recipe for each bucket of similar terms (section 5.5 of the paper).

use foldhash::{HashMap, HashSet};
use rayon::prelude::*;

use super::model::{Estimate, rows_for_snr};
use super::{Model, Recipe, SharedRows, Signal, Treatment, Tuning};
use crate::rows::geometry::{LINE_COLUMNS, Level, Rank};

/// The frequency for which the classic treatment meets the floor: an IDF of 4, as in the paper.
const CLASSIC_FREQUENCY: f64 = 1e-4;

/// The ranks that the optimal treatment uses. Ranks between them make kernels shuffle words.
const RANKS: [Rank; 3] = [Rank::BLOCK, Rank::LINE, Rank::ZERO];

/// A term in fewer documents never gets a sparse row, which would be mostly header.
const LEAST_SPARSE: f64 = 8.0;

/// From this frequency on, a sparse row is no faster to read than a whole one, and slower in the cache.
const MOST_SPARSE: f64 = 0.05;

/// Counts that agree in this many leading bits share a bucket.
const BUCKET_BITS: u32 = 3;

const TERMS_PER_JOB: usize = 256;

/// How many of a shard's documents hold a term, and on how many lines.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Extent {
    pub(crate) documents: u32,
    pub(crate) lines: u32,
}

impl Extent {
    /// Of each term, given its ascending columns.
    pub(crate) fn of_each<T: Sync>(terms: &[T], columns: impl Fn(&T) -> &[u32] + Sync + Send) -> Vec<Extent> {
        let extent = |columns: &[u32]| {
            let is_apart = |(a, b): (&u32, &u32)| u32::from(a ^ b >= LINE_COLUMNS as u32);
            let lines = 1 + columns.iter().zip(columns.iter().skip(1)).map(is_apart).sum::<u32>();
            Extent { documents: columns.len() as u32, lines }
        };
        terms.par_iter().with_max_len(TERMS_PER_JOB).map(columns).map(extent).collect()
    }

    /// The extent that stands for all those like it.
    fn bucket(self, model: &Model) -> Extent {
        let (documents, all) = (self.documents as usize, model.documents());
        // A term that nearly every document has must not pass for one that all have.
        let documents = if documents == all { all } else { bucket(documents).min(all * 3 / 4).max(1) };
        Extent { documents: documents as u32, lines: bucket(self.lines as usize) as u32 }
    }
}

/// A recipe for each term. Those of a bucket are worked out once, and it is quickest where they are together.
pub(crate) fn choose_recipes(model: &Model, tuning: &Tuning, terms: &[Extent]) -> Vec<Recipe> {
    let runs = || terms.chunk_by(|a, b| a == b).map(|run| (run[0].bucket(model), run.len()));
    let buckets: Vec<Extent> = runs().map(|(bucket, _)| bucket).collect::<HashSet<_>>().into_iter().collect();
    let recipes =
        buckets.into_par_iter().with_max_len(1).map(|bucket| (bucket, choose(model, tuning, bucket)));
    let recipes: HashMap<Extent, Recipe> = recipes.collect();
    runs().flat_map(|(bucket, terms)| std::iter::repeat_n(recipes[&bucket], terms)).collect()
}

fn choose(model: &Model, tuning: &Tuning, Extent { documents, lines }: Extent) -> Recipe {
    let signal = model.signal(documents as usize, lines as usize);
    match tuning.treatment {
        Treatment::Classic => bloom_filter(CLASSIC_FREQUENCY, tuning),
        Treatment::Frequency => frequency_conscious(model, signal, tuning),
        Treatment::Optimal => best_recipe(model, signal, tuning.snr, &RANKS),
    }
}

/// The middle of the bucket that a count falls in.
fn bucket(count: usize) -> usize {
    let dropped = (usize::BITS - count.leading_zeros()).saturating_sub(BUCKET_BITS);
    count >> dropped << dropped | 1 << dropped >> 1
}

fn bloom_filter(frequency: f64, tuning: &Tuning) -> Recipe {
    let rows = rows_for_snr(frequency, tuning.density, tuning.snr).ceil() as usize;
    Recipe::default().with_shared(Rank::ZERO.into(), rows.clamp(1, SharedRows::MOST))
}

fn frequency_conscious(model: &Model, signal: Signal, tuning: &Tuning) -> Recipe {
    let level = Rank::ZERO.into();
    let shared = bloom_filter(signal.frequency(), tuning);
    let rows_filled = shared.shared.at(level) as f64 * model.row_share(signal, level);
    if rows_filled < 1.0 { shared } else { Recipe::default().with_private(level) }
}

/// The recipe with the best DQ among those that meet the floor, over summaries and the given ranks,
/// which descend to rank 0.
pub(super) fn best_recipe(model: &Model, signal: Signal, snr: f64, ranks: &[Rank]) -> Recipe {
    let levels: Vec<Level> =
        [Level::SUMMARY].into_iter().chain(ranks.iter().map(|&rank| rank.into())).collect();
    // A private rank-0 row has no noise, so it meets any floor.
    let exact = model.add_private(signal, Estimate::start(signal), Rank::ZERO.into());
    let mut search = Search {
        model,
        signal,
        most_noise: signal.frequency() / snr,
        best: exact.recipe,
        best_cost: model.cost(signal, &exact),
    };
    if signal.frequency() * model.documents() as f64 >= LEAST_SPARSE && signal.frequency() < MOST_SPARSE {
        search.consider(&model.sparse(signal));
    }
    search.extend(Estimate::start(signal), &levels);
    search.best
}

/// A branch-and-bound walk over recipes, one level at a time.
struct Search<'a> {
    model: &'a Model,
    signal: Signal,
    most_noise: f64,
    best: Recipe,
    best_cost: f64,
}

impl Search<'_> {
    fn extend(&mut self, mut estimate: Estimate, levels: &[Level]) {
        let Search { model, signal, .. } = *self;
        let Some((&level, lower)) = levels.split_first() else { return self.consider(&estimate) };
        if model.least_cost(&estimate) >= self.best_cost {
            return;
        }
        self.extend(estimate, lower);
        self.extend(model.add_private(signal, estimate, level), lower);
        if signal.at(level) >= model.density() {
            return;
        }
        for _ in 0..SharedRows::MOST {
            estimate = model.add_shared(signal, estimate, level);
            if model.least_cost(&estimate) >= self.best_cost {
                break;
            }
            self.extend(estimate, lower);
        }
    }

    fn consider(&mut self, estimate: &Estimate) {
        let cost = self.model.cost(self.signal, estimate);
        if cost < self.best_cost && estimate.noise(self.signal) <= self.most_noise {
            (self.best, self.best_cost) = (estimate.recipe, cost);
        }
    }
}
