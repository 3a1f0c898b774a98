//! Gives each term of a shard its rows, so that the shared ones fill evenly to the target density.

use foldhash::{HashMap, HashMapExt};

use super::noise::Noise;
use super::split::ShardTerm;
use super::too_many_rows;
use crate::error::Result;
use crate::rows::directory::LevelLayout;
use crate::rows::entry::{draw_rows, seeded};
use crate::rows::geometry::{Level, RowId, WINDOW_COLUMNS};
use crate::rows::sparse::NewSparseRows;
use crate::rows::treatment::{Extent, Model, Recipe, SharedRows, Treatment, Tuning, choose_recipes};
use crate::rows::{NewEntry, ShardLayout};

/// A term that fills a whole row tries this many seeds, and a lighter one fewer in proportion.
const SEEDS_PER_ROW_FILLED: f32 = 256.0;

#[derive(Clone, Copy)]
pub(super) struct PlacedTerm {
    pub(super) recipe: Recipe,
    pub(super) seed: u8,
    /// Where its row numbers start in `Placement::private`, or its row in `Placement::sparse`.
    private: u32,
}

pub(super) struct Placement {
    /// In the order of the shard's terms.
    pub(super) terms: Vec<PlacedTerm>,
    private: Vec<u32>,
    /// The sparse rows, until they move to `sparse_start` in the row table.
    pub(super) sparse: Vec<u64>,
    pub(super) sparse_start: u32,
}

impl Placement {
    pub(super) fn private_rows(&self, term: &PlacedTerm) -> impl Iterator<Item = (Level, u32)> {
        let numbers = self.private.get(term.private as usize..).unwrap_or_default();
        term.recipe.private_levels().zip(numbers.iter().copied())
    }

    pub(super) fn sparse_row(&self, term: &PlacedTerm) -> Option<RowId> {
        term.recipe.is_sparse.then(|| RowId(self.sparse_start + term.private))
    }

    /// The rows that the shard's `index`-th term has at a level.
    #[inline]
    pub(super) fn rows_at(
        &self,
        index: usize,
        hash: u64,
        level: Level,
        rows: LevelLayout,
    ) -> impl Iterator<Item = RowId> {
        let term = &self.terms[index];
        let private = self.private_rows(term).filter(move |&(its, _)| its == level).map(|(_, number)| number);
        let shared = draw_rows(seeded(hash, term.seed), level, term.recipe.shared.at(level), rows.shared);
        private.chain(shared).map(move |number| rows.row(number))
    }
}

/// The shared rows that each level would need for the target density, if all columns were equally crowded.
fn even_rows(model: &Model, extents: &[Extent], recipes: &[Recipe]) -> [f64; Level::COUNT] {
    let (mut rows, mut shares) = ([0.0; _], Shares::new(model));
    for (&extent, recipe) in extents.iter().zip(recipes) {
        for level in recipe.shared.levels() {
            let share = shares.of(extent)[level.index()];
            rows[level.index()] += recipe.shared.at(level) as f64 * f64::from(share);
        }
    }
    rows
}

/// Sets the row counts and the prediction in `layout`.
pub(super) fn place(layout: &mut ShardLayout, terms: &[ShardTerm<'_>], tuning: &Tuning) -> Result<Placement> {
    let documents = layout.documents as usize;
    let mut model = Model::new(documents, tuning);
    let extents = Extent::of_each(terms, |term| term.columns);
    let mut recipes = choose_recipes(&model, tuning, &extents);
    let even = even_rows(&model, &extents, &recipes);
    let mut noise = Noise::new(documents, terms, &recipes);
    let mut rows = noise.rows(even, tuning);
    if tuning.treatment == Treatment::Optimal && even != [0.0; _] {
        // Crowding makes some levels dearer than the first recipes took them to be.
        model.headroom = std::array::from_fn(|level| (rows[level] / even[level]).max(1.0));
        recipes = choose_recipes(&model, tuning, &extents);
        noise = Noise::new(documents, terms, &recipes);
        rows = noise.rows(even_rows(&model, &extents, &recipes), tuning);
    }

    for (term, recipe) in terms.iter().zip(&recipes) {
        layout.postings += term.columns.len() as u64;
        for level in recipe.shared.levels() {
            // A term's rows should differ, however little there is to store.
            rows[level.index()] = rows[level.index()].max(2.0 * recipe.shared.at(level) as f64);
        }
    }
    layout.predicted_exceptions = noise.exceptions(rows.map(f64::ceil));
    for (level, rows) in layout.levels.iter_mut().zip(rows) {
        level.shared = rows.ceil() as u32;
        // Each term may yet add a private row.
        if level.shared as usize + terms.len() > NewEntry::MOST_ROWS_AT_LEVEL as usize {
            return Err(too_many_rows("500 million rows of a rank"));
        }
    }
    let ((mut placed, private), (sparse, sparse_rows, starts)) = rayon::join(
        || place_whole_rows(layout, &model, terms, &extents, &recipes),
        || write_sparse_rows(documents, terms, &recipes, tuning),
    );
    layout.sparse_rows = sparse_rows;
    for (placed, start) in placed.iter_mut().filter(|placed| placed.recipe.is_sparse).zip(starts) {
        placed.private = start;
    }
    Ok(Placement { terms: placed, private, sparse, sparse_start: 0 })
}

/// Chooses the seeds, and numbers the private rows that are not sparse.
fn place_whole_rows(
    layout: &mut ShardLayout,
    model: &Model,
    terms: &[ShardTerm<'_>],
    extents: &[Extent],
    recipes: &[Recipe],
) -> (Vec<PlacedTerm>, Vec<u32>) {
    let mut loads = Loads(layout.levels.map(|level| vec![0.0; level.shared as usize]));
    let (mut shares, mut private) = (Shares::new(model), Vec::new());
    // Terms with the same documents have the same private rows. In a tiny shard that is most of them.
    let mut owners = HashMap::<(Level, &[u32]), u32>::new();
    let mut placed = Vec::with_capacity(terms.len());
    for ((term, &extent), &recipe) in terms.iter().zip(extents).zip(recipes) {
        let seed = match recipe.is_sparse {
            true => 0,
            false => loads.add(term.hash, recipe.shared, &shares.of(extent)),
        };
        placed.push(PlacedTerm { recipe, seed, private: private.len() as u32 });
        for level in recipe.private_levels() {
            let rows = &mut layout.levels[level.index()];
            private.push(*owners.entry((level, term.columns)).or_insert_with(|| {
                rows.private += 1;
                rows.shared.saturating_add(rows.private - 1)
            }));
        }
    }
    (placed, private)
}

/// Returns the rows, how many there are, and where that of each term with a sparse row starts.
fn write_sparse_rows(
    documents: usize,
    terms: &[ShardTerm<'_>],
    recipes: &[Recipe],
    tuning: &Tuning,
) -> (Vec<u64>, u32, Vec<u32>) {
    let mut rows = NewSparseRows::new(documents.div_ceil(WINDOW_COLUMNS), tuning.spares_space());
    let sparse = terms.iter().zip(recipes).filter(|(_, recipe)| recipe.is_sparse);
    // Growing would hash all the columns again.
    let mut owners = HashMap::with_capacity(sparse.clone().count());
    let starts = sparse
        .map(|(term, _)| *owners.entry(term.columns).or_insert_with(|| rows.push(term.columns) as u32))
        .collect();
    (rows.finish(), owners.len() as u32, starts)
}

/// The part of a row that a term fills at each level.
type Share = [f32; Level::COUNT];

/// Remembers shares, since most terms have one of a few small sizes.
struct Shares<'a> {
    model: &'a Model,
    known: HashMap<Extent, Share>,
    last: Option<(Extent, Share)>,
}

impl<'a> Shares<'a> {
    fn new(model: &'a Model) -> Self {
        Shares { model, known: HashMap::new(), last: None }
    }

    fn of(&mut self, extent: Extent) -> Share {
        if let Some((_, share)) = self.last.filter(|&(last, _)| last == extent) {
            return share;
        }
        let model = self.model;
        let share = *self.known.entry(extent).or_insert_with(|| {
            let signal = model.signal(extent.documents as usize, extent.lines as usize);
            std::array::from_fn(|level| model.row_share(signal, Level::from_bits(level as u32)) as f32)
        });
        self.last = Some((extent, share));
        share
    }
}

/// How full each shared row is, where 1 is the target density.
struct Loads([Vec<f32>; Level::COUNT]);

impl Loads {
    /// Adds a term to the emptiest rows that its seeds offer, and returns that seed.
    fn add(&mut self, hash: u64, shared: SharedRows, share: &Share) -> u8 {
        let heaviest = shared.levels().map(|level| share[level.index()]).fold(0.0, f32::max);
        let (mut best, mut least) = (0, f32::INFINITY);
        // The lightest terms are so many that they fill rows evenly by chance.
        let last_seed = (heaviest * SEEDS_PER_ROW_FILLED) as u8;
        for seed in (0..=last_seed).filter(|_| last_seed > 0) {
            let crowding = shared
                .levels()
                .map(|level| self.crowding(hash, seed, level, shared.at(level)) * share[level.index()])
                .sum();
            if crowding < least {
                (best, least) = (seed, crowding);
            }
        }
        for level in shared.levels() {
            let loads = &mut self.0[level.index()];
            for row in draw_rows(seeded(hash, best), level, shared.at(level), loads.len() as u32) {
                loads[row as usize] += share[level.index()];
            }
        }
        best
    }

    fn crowding(&self, hash: u64, seed: u8, level: Level, count: usize) -> f32 {
        // A row drawn twice filters once, which is as bad as a row this full.
        const REPEATED: f32 = 8.0;
        let loads = &self.0[level.index()];
        let mut drawn = [0; SharedRows::MOST];
        let mut crowding = 0.0;
        for (index, row) in draw_rows(seeded(hash, seed), level, count, loads.len() as u32).enumerate() {
            crowding += if drawn[..index].contains(&row) { REPEATED } else { loads[row as usize].powi(2) };
            drawn[index] = row;
        }
        crowding
    }
}
