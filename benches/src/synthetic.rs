//! Seeded corpora with the shapes of the paper's Table 1. Words follow Zipf's law and are independent.

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::ops::RangeInclusive;
use std::path::Path;

use anyhow::{Result, ensure};
use clap::ValueEnum;
use fastrand::Rng;

use crate::corpus::{Corpus, Record, Reservoir};

const QUERIES_PER_LOG: usize = 10_000;
/// The commonest words are in nearly every document, and people seldom search for them.
const STOP_WORDS: u32 = 100;

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
#[value(rename_all = "UPPER")]
pub enum Shape {
    A,
    B,
    C,
    D,
    E,
}

/// A column of Table 1, with its totals in millions.
struct Column {
    lengths: RangeInclusive<usize>,
    documents: f64,
    terms: f64,
    postings: f64,
}

impl Shape {
    fn column(self) -> Column {
        let (lengths, documents, terms, postings) = match self {
            Shape::A => (64..=127, 5.870, 4.181, 563.0),
            Shape::B => (128..=255, 7.545, 6.524, 1411.0),
            Shape::C => (256..=511, 3.726, 6.647, 1268.0),
            Shape::D => (1024..=2047, 0.494, 10.109, 687.0),
            Shape::E => (2048..=4095, 0.157, 9.697, 432.0),
        };
        Column { lengths, documents, terms, postings }
    }
}

impl Column {
    /// A number of distinct words, skewed within the range so that its mean is the paper's.
    fn random_length(&self, rng: &mut Rng) -> usize {
        let (shortest, span) = (*self.lengths.start(), self.lengths.clone().count() as f64);
        let mean_fraction = (self.postings / self.documents + 0.5 - shortest as f64) / span;
        shortest + (span * rng.f64().powf(1.0 / mean_fraction - 1.0)) as usize
    }
}

#[derive(Clone, Copy)]
pub struct Recipe {
    pub shape: Shape,
    /// The share of the paper's number of documents.
    pub scale: f64,
    pub seed: u64,
}

impl Recipe {
    /// The folder's name, which labels the corpus as synthetic in every table.
    pub fn name(self) -> String {
        let seed = if self.seed == 1 { String::new() } else { format!("-seed{}", self.seed) };
        format!("synthetic-{:?}-{}{seed}", self.shape, self.scale)
    }

    pub fn write(self, folder: &Path) -> Result<()> {
        ensure!((1e-4..=10.0).contains(&self.scale), "the scale must be from 0.0001 to 10");
        let column = self.shape.column();
        let documents = (column.documents * 1e6 * self.scale).round() as u32;
        // Heaps' law: a vocabulary grows about as the square root of the text.
        let vocabulary = (column.terms * 1e6 * self.scale.sqrt()) as u32;
        let rng = &mut Rng::with_seed(self.seed);

        fs::create_dir_all(folder)?;
        let mut file = BufWriter::new(File::create(folder.join(Corpus::DOCUMENTS_FILE))?);
        let mut last_document = vec![None; vocabulary as usize + 1];
        let mut samples = Reservoir::new(QUERIES_PER_LOG);
        for number in 0..documents {
            let length = column.random_length(rng);
            let draws = std::iter::repeat_with(|| zipf(rng, 1..=vocabulary));
            let fresh = draws.filter(|&rank| last_document[rank as usize].replace(number) != Some(number));
            let ranks: Vec<u32> = fresh.take(length).collect();
            serde_json::to_writer(&mut file, &Record { id: number.to_string(), text: spell(&ranks) })?;
            file.write_all(b"\n")?;
            // Several from each document, so that a small corpus still fills its logs.
            for _ in 0..QUERIES_PER_LOG.div_ceil(documents as usize) {
                samples.offer(rng, |rng| {
                    let mut own = rng.choose_multiple(ranks.iter().copied(), 4);
                    rng.shuffle(&mut own);
                    own
                });
            }
        }
        file.flush()?;
        rng.shuffle(&mut samples.items);

        let write_log = |name: &str, query: &mut dyn FnMut(&[u32]) -> String| {
            fs::write(
                folder.join(name),
                samples.items.iter().map(|own| query(own) + "\n").collect::<String>(),
            )
        };
        write_log("hits.txt", &mut |own| spell(&own[..rng.usize(2..=4)]))?;
        write_log("boolean.txt", &mut |own| {
            let other = &samples.items[rng.usize(..samples.items.len())];
            boolean_query(rng, own, other)
        })?;
        write_log("zipf.txt", &mut |_| {
            let length = rng.usize(2..=4);
            let draws = std::iter::repeat_with(|| zipf(rng, STOP_WORDS + 1..=vocabulary));
            spell(
                &draws
                    .filter(|&rank| last_document[rank as usize].is_some())
                    .take(length)
                    .collect::<Vec<_>>(),
            )
        })?;
        Ok(())
    }
}

/// A rank whose chance is about proportional to its inverse.
fn zipf(rng: &mut Rng, ranks: RangeInclusive<u32>) -> u32 {
    let (low, high) = (f64::from(*ranks.start()), f64::from(*ranks.end()) + 1.0);
    ((low * (high / low).powf(rng.f64())) as u32).min(*ranks.end())
}

/// The words with these ranks, joined by spaces. As in a language, common words are short.
pub fn spell(ranks: &[u32]) -> String {
    let mut text = String::new();
    for mut rank in ranks.iter().copied() {
        text.push('w');
        while rank > 0 {
            text.push(char::from(b'a' + (rank % 26) as u8));
            rank /= 26;
        }
        text.push(' ');
    }
    text.pop();
    text
}

/// The forms of make-corpora's `boolean` logs, over the words of two documents.
fn boolean_query(rng: &mut Rng, own: &[u32], other: &[u32]) -> String {
    let [a, b, c, x, y, z] =
        [own[0], own[1], own[2], other[0], other[1], other[2]].map(|rank| spell(&[rank]));
    match rng.u32(..7) {
        0 => format!("{a} | {x}"),
        1 => format!("{a} -{x}"),
        2 => format!("({a} | {x}) {b}"),
        3 => format!("({a} | {x}) ({b} | {y})"),
        4 => format!("({a} | {x} | {y}) {b} -{z}"),
        5 => format!("{a} {b} | {x} {y}"),
        _ => format!("{a} ({b} | {c} -{x}) -({y} {z})"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::corpus::LogChoice;
    use crate::engine::roaring::Roaring;

    #[test]
    fn lengths_have_the_range_and_mean_of_table_1() {
        let rng = &mut Rng::with_seed(1);
        for column in Shape::value_variants().iter().map(|shape| shape.column()) {
            let lengths: Vec<usize> = (0..20_000).map(|_| column.random_length(rng)).collect();
            assert!(lengths.iter().all(|length| column.lengths.contains(length)));
            let mean = lengths.iter().sum::<usize>() as f64 / 20_000.0;
            assert!((mean * column.documents / column.postings - 1.0).abs() < 0.01, "{mean}");
        }
    }

    #[test]
    fn a_seed_decides_the_corpus_and_every_hit_has_a_match() {
        let written = [1, 1, 2].map(|seed| {
            let folder = tempfile::tempdir().unwrap();
            Recipe { shape: Shape::A, scale: 1e-4, seed }.write(folder.path()).unwrap();
            folder
        });
        for file in ["docs.jsonl", "hits.txt", "zipf.txt", "boolean.txt"] {
            let [first, again, other] =
                written.each_ref().map(|one| fs::read(one.path().join(file)).unwrap());
            assert!(first == again && first != other, "{file}");
        }

        let corpus = Corpus::open(written[0].path()).unwrap();
        let roaring = Roaring::build(corpus.records().unwrap()).unwrap();
        assert_eq!(roaring.documents(), 587);
        let hits = corpus.logs(&LogChoice { logs: vec!["hits".into()], queries: None }).unwrap();
        assert!(!crate::truth::counts(&roaring, &hits[0]).unwrap().contains(&0));
    }
}
