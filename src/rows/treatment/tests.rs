use super::model::rows_for_snr;
use super::optimiser::best_recipe;
use super::*;
use crate::rows::geometry::{LINE_COLUMNS, Level, Rank};

fn even_model(documents: usize, density: f64) -> Model {
    Model::new(documents, &Tuning { density, ..Tuning::default() })
}

fn scattered(frequency: f64) -> Signal {
    Signal::new(frequency, 1.0 - (1.0 - frequency).powi(LINE_COLUMNS as i32))
}

fn rank(rank: usize) -> Level {
    Rank::new(rank).unwrap().into()
}

#[test]
fn the_table_of_k_in_section_4_2() {
    let table = [
        (0.1, 1.954242509),
        (0.01, 2.995635195),
        (0.001, 3.999565488),
        (1e-4, 4.999956568),
        (1e-5, 5.999995657),
    ];
    for (signal, k) in table {
        assert!((rows_for_snr(signal, 0.1, 10.0) - k).abs() < 1e-8, "signal {signal}");
    }
}

#[test]
fn a_scattered_term_has_the_signal_of_equation_2() {
    for frequency in [0.2, 1e-2, 1e-3, 1e-5] {
        for r in 0..Rank::COUNT {
            let expected = 1.0 - (1.0_f64 - frequency).powi(1 << r);
            let ratio = scattered(frequency).at(rank(r)) / expected;
            assert!((ratio - 1.0).abs() < 0.01, "frequency {frequency}, rank {r}: {ratio}");
        }
    }
}

/// Fills a recipe's rows with a term and with random bits up to the density, and counts what passes.
fn simulated_noise(holds: &[bool], recipe: Recipe, density: f64, random: &mut fastrand::Rng) -> f64 {
    let mut passing = vec![true; holds.len()];
    for level in Level::descending() {
        let mut own = vec![false; level.bits_used(holds.len())];
        (0..holds.len()).filter(|&column| holds[column]).for_each(|column| own[level.bit(column)] = true);
        let set = own.iter().filter(|&&bit| bit).count() as f64 / own.len() as f64;
        let shared = std::iter::repeat_n((density - set) / (1.0 - set), recipe.shared.at(level));
        for others in shared.chain(recipe.is_private(level).then_some(0.0)) {
            let row: Vec<bool> = own.iter().map(|&bit| bit || random.f64() < others).collect();
            passing.iter_mut().enumerate().for_each(|(column, passes)| *passes &= row[level.bit(column)]);
        }
    }
    passing.iter().zip(holds).filter(|&(&passes, &holds)| passes && !holds).count() as f64
        / holds.len() as f64
}

#[test]
fn predicted_noise_is_within_a_factor_of_1_5_of_a_simulation() {
    const DOCUMENTS: usize = 1 << 18;
    let model = even_model(DOCUMENTS, 0.15);
    let mut random = fastrand::Rng::with_seed(1);
    let none = Recipe::default();
    let mut worst: f64 = 1.0;
    // A burst of 1 is the paper's term. One of 8 keeps to an eighth of the lines.
    for (frequency, burst) in [(2e-2, 1), (2e-3, 1), (2e-4, 1), (2e-3, 8)] {
        let open: Vec<bool> = (0..DOCUMENTS / LINE_COLUMNS).map(|_| random.usize(..burst) == 0).collect();
        let holds: Vec<bool> = (0..DOCUMENTS)
            .map(|column| open[column / LINE_COLUMNS] && random.f64() < frequency * burst as f64)
            .collect();
        let lines = holds.chunks(LINE_COLUMNS).filter(|line| line.contains(&true)).count();
        let documents = holds.iter().filter(|&&holds| holds).count();
        let signal = Signal::new(documents as f64 / DOCUMENTS as f64, lines as f64 / open.len() as f64);

        let mut recipes =
            vec![none.with_shared(rank(0), 3), none.with_private(rank(3)).with_shared(rank(0), 1)];
        recipes.push(none.with_private(Level::SUMMARY).with_shared(rank(0), 2));
        let sparse = (1..Rank::COUNT).map(rank).filter(|&level| signal.at(level) < 0.15);
        recipes.extend(sparse.map(|level| none.with_shared(level, 2).with_shared(rank(0), 1)));
        for recipe in recipes {
            let ratio = model.noise(signal, recipe) / simulated_noise(&holds, recipe, 0.15, &mut random);
            worst = worst.max(ratio).max(1.0 / ratio);
            assert!(worst < 1.5, "{signal:?} {recipe:?}: {ratio}");
        }
    }
    println!("the worst factor is {worst:.3}");
}

#[test]
fn optimal_recipes_meet_the_floor_with_any_set_of_ranks() {
    let model = even_model(1 << 20, 0.15);
    let every_rank: Vec<Rank> = Level::descending().filter_map(Level::rank).collect();
    for ranks in [&[Rank::BLOCK, Rank::LINE, Rank::ZERO][..], &[Rank::ZERO], &every_rank[3..]] {
        for frequency in [0.9, 0.1, 1e-2, 1e-3, 1e-4, 1e-6] {
            let signal = scattered(frequency);
            let recipe = best_recipe(&model, signal, 10.0, ranks);
            assert!(model.noise(signal, recipe) <= frequency / 10.0, "{frequency}: {recipe:?}");
            assert_eq!(recipe.is_exact(), frequency >= 1e-4, "{frequency}: {recipe:?}");
        }
    }
}

#[test]
fn rare_terms_get_short_rows_and_more_of_them() {
    let model = even_model(1 << 20, 0.15);
    let tuning = Tuning { density: 0.15, ..Tuning::default() };
    let rare = choose_recipes(&model, &tuning, &[Extent { documents: 3, lines: 3 }])[0];
    assert!(rare.shared.levels().any(|level| level > rank(0)), "{rare:?}");

    let rows = |treatment, documents| {
        let tuning = Tuning { treatment, ..tuning };
        choose_recipes(&model, &tuning, &[Extent { documents, lines: u32::min(documents, 2048) }])[0]
            .shared
            .at(rank(0))
    };
    assert_eq!([10, 10_000, 500_000].map(|documents| rows(Treatment::Classic, documents)), [7, 7, 7]);
    assert_eq!([10, 10_000, 500_000].map(|documents| rows(Treatment::Frequency, documents)), [8, 4, 0]);
}

#[test]
fn rows_that_are_a_small_part_of_the_segment_spend_space_on_speed() {
    let lengths = std::iter::repeat_n(10, 100_000).chain(std::iter::repeat_n(500, 2_000)).collect();
    let shards = |sequence_bytes| {
        shard_limits(&lengths, 2_000_000, &Tuning::default().beside(2_000_000, sequence_bytes)).len()
    };
    assert_eq!([0, 3_000_000, 30_000_000].map(shards), [2, 2, 1]);
}

#[test]
fn shards_are_cut_only_where_they_pay() {
    let limits = |lengths: &[(u32, usize)], shards| {
        let postings = lengths.iter().map(|&(length, count)| length as usize * count).sum();
        let lengths =
            lengths.iter().flat_map(|&(length, count)| std::iter::repeat_n(length, count)).collect();
        shard_limits(&lengths, postings, &Tuning { shards, ..Tuning::default() })
    };
    assert_eq!(limits(&[(90, 50_000), (100, 50_000), (110, 50_000)], None), [110]);
    assert_eq!(limits(&[(10, 100_000), (12, 100_000), (5_000, 2_000)], None), [12, 5_000]);
    assert_eq!(limits(&[(10, 200), (5_000, 20)], None), [5_000]);
    assert_eq!(limits(&[(0, 5), (10, 200), (5_000, 20)], Some(8)), [0, 10, 5_000]);
    assert_eq!(limits(&[], None), [0_u32; 0]);
}
