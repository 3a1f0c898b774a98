use super::*;
use crate::rows::geometry::{Level, Rank};
use crate::rows::treatment::{Treatment, Tuning};

/// Zipf-like terms over documents of very uneven length.
fn corpus(documents: u32, vocabulary: usize) -> Vec<(Vec<u8>, Vec<u32>)> {
    let mut random = fastrand::Rng::with_seed(documents.into());
    let mut postings = vec![Vec::new(); vocabulary];
    for ordinal in 0..documents {
        for _ in 0..if random.u32(..50) == 0 { 60 } else { random.u32(..5) } {
            let list: &mut Vec<u32> = &mut postings[(vocabulary as f64).powf(random.f64()) as usize - 1];
            if list.last() != Some(&ordinal) {
                list.push(ordinal);
            }
        }
    }
    let terms = postings.into_iter().enumerate().filter(|(_, list)| !list.is_empty());
    terms.map(|(number, list)| (format!("t{number}").into_bytes(), list)).collect()
}

fn built(documents: u32, terms: &[(Vec<u8>, Vec<u32>)], tuning: &Tuning) -> (Built, Directory) {
    let terms: Vec<_> = terms
        .iter()
        .map(|(key, ordinals)| TermPostings { key, note: &key[1..], ordinals, is_hashed: ordinals.len() > 3 })
        .collect();
    let built = build(documents, &terms, tuning).unwrap();
    let directory = Directory::parse(built.sections()).unwrap();
    (built, directory)
}

#[test]
fn rows_minus_exceptions_give_every_posting_back() {
    let crowded = Tuning {
        density: 0.8,
        snr: 0.01,
        shards: Some(3),
        treatment: Treatment::Frequency,
        ..Tuning::default()
    };
    let classic = Tuning { treatment: Treatment::Classic, ..Tuning::default() };
    for documents in [0, 1, 64, 65, 513, 4_097, 70_000] {
        let terms = corpus(documents, 200);
        for tuning in [Tuning::default(), crowded, classic] {
            let (built, directory) = built(documents, &terms, &tuning);
            let rows = SegmentRows::new(&directory, built.sections());
            let mut found = Vec::new();
            for (key, ordinals) in &terms {
                let record = rows.find(key).unwrap().unwrap();
                rows.postings(&record, &mut found).unwrap();
                assert_eq!((&found, record.note), (ordinals, &key[1..]), "{documents} documents, {tuning:?}");
            }
            assert!(rows.find(b"unseen").unwrap().is_none());
            let mut keys = Vec::new();
            let note = |key: &[u8], _| {
                keys.push(key.to_vec());
                Ok(())
            };
            rows.terms().each_record(note).unwrap();
            assert!(keys.len() == terms.len() && terms.iter().all(|(key, _)| keys.contains(key)));
            for ordinal in (0..documents).step_by(7) {
                assert_eq!(rows.ordinal(rows.column(ordinal).unwrap()), Ok(ordinal));
            }
        }
    }
}

#[test]
fn shared_rows_are_filled_evenly_to_the_target_density() {
    let mut random = fastrand::Rng::with_seed(1);
    let terms: Vec<_> = (1..1500)
        .map(|number| {
            let mut ordinals: Vec<u32> = (0..4 + 8_000 / number).map(|_| random.u32(..20_000)).collect();
            ordinals.sort_unstable();
            ordinals.dedup();
            (format!("t{number}").into_bytes(), ordinals)
        })
        .collect();
    for density in [0.05, 0.15] {
        let tuning =
            Tuning { density, treatment: Treatment::Frequency, shards: Some(1), ..Tuning::default() };
        let (built, directory) = built(20_000, &terms, &tuning);
        let shard = SegmentRows::new(&directory, built.sections()).shard(0);
        let level = Level::from(Rank::ZERO);
        let rows = shard.layout.levels[level.index()];
        let densities: Vec<f64> =
            (0..rows.shared).map(|row| shard.density(level, rows.row(row)) / density).collect();
        let mean = densities.iter().sum::<f64>() / densities.len() as f64;
        assert!((0.95..1.02).contains(&mean), "{mean}");
        assert!(densities.iter().all(|&row| row < 1.25), "{densities:?}");
    }
}

#[test]
fn a_tiny_corpus_has_tiny_rows() {
    let terms: Vec<_> =
        (0..1000).map(|number| (format!("t{number}").into_bytes(), vec![number % 3])).collect();
    let (built, _) = built(3, &terms, &Tuning::default());
    assert!(built.sections().rows.len() <= 192);
}

#[test]
fn settings_that_would_drown_the_index_in_exceptions_are_refused() {
    let postings: Vec<_> = (0..150_000_u32).map(|number| (number.to_string(), [number / 5])).collect();
    let terms: Vec<_> = postings
        .iter()
        .map(|(key, ordinals)| TermPostings {
            key: key.as_bytes(),
            note: &[],
            ordinals,
            is_hashed: ordinals.len() > 3,
        })
        .collect();
    let tuning = Tuning { treatment: Treatment::Classic, density: 0.9, ..Tuning::default() };
    let refusal = build(30_000, &terms, &tuning).err().unwrap().to_string();
    assert!(refusal.contains("lower the density"), "{refusal}");
}
