//! `bandwidth`: how fast rows that are not in the cache are read, against a plain streaming AND.
//!
//! The dense rows of a real corpus are few enough to stay in the cache, so this corpus is synthetic: every
//! word is common enough for a private row, and a pass over the queries names each word once.

use std::hint::black_box;
use std::time::Instant;

use anyhow::{Result, ensure};
use fastrand::Rng;
use funneljit::{Document, Index};

use crate::corpus::Log;
use crate::engine::Task;
use crate::engine::ours::{self, Settings, Variant};
use crate::report::{self, Cell, Row, Table, mebibytes};
use crate::streaming;
use crate::synthetic::spell;
use crate::timing::{self, Entrant, Pass, Passes};
use crate::work::Work;

/// Each word is in one document in 16: the AND of this many random bits.
const HALVINGS: usize = 4;
const ENGINES: [Variant; 3] = [Variant::Auto, Variant::Kernel, Variant::Jit];

#[derive(clap::Args)]
pub struct Options {
    /// The size of all the rows together. Make it several times the last cache's
    #[arg(long, value_name = "MIB", default_value_t = 256)]
    rows: usize,
    /// The number of documents, which is a row's length in bits
    #[arg(long, default_value_t = 1 << 21)]
    documents: usize,
    #[command(flatten)]
    passes: Passes,
    #[command(flatten)]
    work: Work,
}

pub fn run(options: &Options) -> Result<()> {
    let row_words = options.documents.div_ceil(512).max(1) * 8;
    let row_count = (options.rows << 20) / (row_words * 8);
    ensure!(row_count >= 4, "--rows must hold at least four rows");
    let rng = &mut Rng::with_seed(1);
    let mut random_word = || (0..HALVINGS).fold(u64::MAX, |word, _| word & rng.u64(..));
    let matrix: Vec<u64> = (0..row_count * row_words + 7).map(|_| random_word()).collect();
    // Aligned to cache lines, as the index's rows are.
    let rows: Vec<&[u64]> = matrix[matrix.as_ptr().align_offset(64)..].chunks_exact(row_words).collect();

    let scratch = options.work.scratch()?;
    let settings = Settings::without_store();
    let documents = (0..row_words).flat_map(|place| documents_in_word(&rows, place)).map(Ok);
    let index = ours::build(&scratch.path().join("index"), settings.writer_options(), documents)?;

    let size = mebibytes(index.stats()?.bytes.rows);
    let mut table = Table::new(format!("Reading {size} MiB of synthetic rows, one thread (GB/s)"), "query");
    let bench = Bench { index: &index, rows: &rows, passes: options.passes };
    table.push("a b", bench.measure(|[a, b]| format!("{a} {b}"), |[a, b]| a & b)?);
    table.push("a | b", bench.measure(|[a, b]| format!("{a} | {b}"), |[a, b]| a | b)?);
    let query = |[a, b, c, d]: [String; 4]| format!("({a} | {b}) ({c} | {d})");
    table.push("(a | b) (c | d)", bench.measure(query, |[a, b, c, d]| (a | b) & (c | d))?);
    println!("{}\n{}", report::conditions(), table.with_means());
    Ok(())
}

/// The 64 documents whose bits are at one place in the rows.
fn documents_in_word(rows: &[&[u64]], place: usize) -> Vec<Document> {
    let mut words = vec![Vec::new(); 64];
    for (row, word) in rows.iter().zip(0..) {
        let mut bits = row[place];
        while bits != 0 {
            words[bits.trailing_zeros() as usize].push(word);
            bits &= bits - 1;
        }
    }
    let numbered = words.iter().zip(place * 64..);
    numbered.map(|(words, number)| Document::new(number.to_string()).text("text", &spell(words))).collect()
}

struct Bench<'a> {
    index: &'a Index,
    rows: &'a [&'a [u64]],
    passes: Passes,
}

impl Bench<'_> {
    /// `query` and `formula` say the same of `N` words, as text and as bits.
    fn measure<const N: usize>(
        &self,
        query: fn([String; N]) -> String,
        formula: fn([u64; N]) -> u64,
    ) -> Result<Row> {
        let groups = self.rows.as_chunks::<N>().0;
        let words_of = |group: usize| std::array::from_fn(|place| spell(&[(group * N + place) as u32]));
        let log = Log {
            label: "dense queries".into(),
            queries: (0..groups.len()).map(words_of).map(query).collect(),
        };
        let count = |group: &[&[u64]; N]| -> u64 {
            (0..group[0].len())
                .map(|place| u64::from(formula(group.map(|row| row[place])).count_ones()))
                .sum()
        };
        let counts: Vec<u64> = groups.iter().map(count).collect();

        let plain = |streaming_and: streaming::And<N>| -> Pass {
            Box::new(move || {
                let start = Instant::now();
                black_box(groups.iter().fold(0, |any, &group| any | streaming_and(black_box(group))));
                Ok(timing::microseconds_since(start) / groups.len() as f64)
            })
        };
        let mut contenders: Vec<Pass> = streaming::every_width().into_iter().map(plain).collect();
        let entrant = |variant: Variant| Entrant::new(variant.name(), variant.session(self.index), &counts);
        contenders.extend(ENGINES.map(|variant| entrant(variant).pass(Task::Count, &log)));
        let times = self.passes.race(contenders)?;
        let (plain_times, our_times) = times.split_at(times.len() - ENGINES.len());

        let plain_bytes = (N * size_of_val(self.rows[0])) as f64;
        let plain_rate = plain_bytes / plain_times.iter().copied().fold(f64::INFINITY, f64::min) / 1e3;
        let lines = log.queries.iter().map(|query| ours::lines_read(self.index, Variant::Kernel, query));
        // Reading more than the words' own rows earns no credit.
        let bytes = (lines.sum::<Result<u64>>()? as f64 * 64.0 / groups.len() as f64).min(plain_bytes);
        let mut row = Row::default()
            .with("share of rows read", Cell::Share(bytes / plain_bytes))
            .with("plain AND", Cell::Number(plain_rate));
        for (variant, time) in ENGINES.into_iter().zip(our_times) {
            let rate = bytes / time / 1e3;
            row =
                row.with(variant.name(), Cell::Number(rate)).with("vs plain", Cell::Ratio(rate / plain_rate));
        }
        Ok(row)
    }
}
