//! `phrases`: adjacent words from the documents, against tantivy with positions.

use std::num::NonZeroUsize;

use anyhow::Result;

use crate::corpus::{Corpus, Log, Reservoir};
use crate::engine::Task;
use crate::engine::ours::Variant;
use crate::engine::tantivy::Content;
use crate::report::{self, Cell, Row, Table};
use crate::timing::Entrant;

#[derive(clap::Args)]
#[command(mut_arg("passes", |passes| passes.default_value("3")))]
pub struct Options {
    #[arg(value_name = "CORPUS", required = true, value_parser = Corpus::parse)]
    corpora: Vec<Corpus>,
    /// Phrases of each length
    #[arg(long, default_value = "300")]
    queries: NonZeroUsize,
    /// Decides which phrases are drawn
    #[arg(long, default_value_t = 1)]
    seed: u64,
    #[command(flatten)]
    rig: super::Rig,
}

pub fn run(options: &Options) -> Result<()> {
    let mut table = Table::new("Counting phrases, one thread, warm (µs per query)", "phrases");
    for corpus in &options.corpora {
        let index = options.rig.work.ours(corpus, options.rig.settings)?;
        let tantivy = options.rig.work.tantivy(corpus, Content::Positions)?;
        for log in sample_phrases(corpus, options)?.iter().filter(|log| !log.queries.is_empty()) {
            eprintln!("{}: {} queries", log.label, log.queries.len());
            let mut session = tantivy.session();
            let counts =
                log.queries.iter().map(|query| session.count(query)).collect::<Result<Vec<u64>>>()?;
            let times = options.rig.passes.race(vec![
                Entrant::new("funneljit", Variant::Auto.session(&index), &counts).pass(Task::Count, log),
                Entrant::new("tantivy", session, &counts).pass(Task::Count, log),
            ])?;
            let row = Row::default()
                .with("matches per query", Cell::Count(counts.iter().sum::<u64>() / counts.len() as u64))
                .with("funneljit", Cell::Number(times[0]))
                .with("tantivy", Cell::Number(times[1]))
                .with("funneljit vs tantivy", Cell::Ratio(times[1] / times[0]));
            table.push(&log.label, row);
        }
    }
    println!("{}\n{}", report::conditions(), table.with_means());
    Ok(())
}

/// A log for each length. Every document that is long enough is as likely as any other to give a phrase.
fn sample_phrases(corpus: &Corpus, options: &Options) -> Result<[Log; 3]> {
    let rng = &mut fastrand::Rng::with_seed(options.seed);
    let mut samples = [2, 3, 4].map(|length| (length, Reservoir::new(options.queries.get())));
    for record in corpus.records()? {
        let text = record?.text;
        for (length, sample) in &mut samples {
            if text.split(' ').nth(*length - 1).is_some() {
                sample.offer(rng, |rng| {
                    let words: Vec<&str> = text.split(' ').collect();
                    format!("\"{}\"", words[rng.usize(..=words.len() - *length)..][..*length].join(" "))
                });
            }
        }
    }
    Ok(samples.map(|(length, sample)| Log {
        label: format!("{}, {length} words", corpus.name),
        queries: sample.items,
    }))
}
