//! `commits`: what many small commits cost queries, and what an index's size costs a commit.

use std::num::NonZeroUsize;
use std::path::Path;
use std::time::Instant;

use anyhow::Result;
use funneljit::{Index, Writer};

use super::Setup;
use crate::corpus::{Corpus, Record};
use crate::engine::Task;
use crate::engine::ours::{self, Settings, Variant};
use crate::report::{self, Cell, Row, Table};
use crate::timing::{self, Entrant};
use crate::truth;

const SINGLE_COMMITS: usize = 21;

#[derive(clap::Args)]
pub struct Options {
    #[arg(value_name = "CORPUS", required = true, value_parser = Corpus::parse)]
    corpora: Vec<Corpus>,
    /// Small commits, which add the end of the corpus. What comes before is committed at once
    #[arg(long, default_value = "1000")]
    commits: NonZeroUsize,
    /// Documents in each small commit
    #[arg(long, default_value = "100")]
    batch: NonZeroUsize,
    #[command(flatten)]
    setup: Setup,
}

pub fn run(options: &Options) -> Result<()> {
    let mut queries = Table::new("Counting after small commits, one thread, warm (µs per query)", "log");
    let mut commits = Table::new("Opening, adding one document and committing (ms, median)", "corpus");
    for corpus in &options.corpora {
        let logs = corpus.logs(&options.setup.choice)?;
        let records = corpus.records()?.collect::<Result<Vec<Record>>>()?;
        let roaring = options.setup.rig.work.roaring(corpus)?;
        let scratch = options.setup.rig.work.scratch()?;
        let (fresh_folder, grown_folder) = (scratch.path().join("fresh"), scratch.path().join("grown"));

        let fresh = build(&fresh_folder, options.setup.rig.settings, &records)?;
        let in_small_commits = options.commits.get().saturating_mul(options.batch.get());
        let (early, late) = records.split_at(records.len().saturating_sub(in_small_commits));
        let mut grown = build(&grown_folder, options.setup.rig.settings, early)?;
        let batches = late.chunks(options.batch.get());
        let (made, start) = (batches.len(), Instant::now());
        let mut writer = Writer::open(&grown_folder)?;
        for batch in batches {
            batch.iter().try_for_each(|record| writer.add(ours::document(record)))?;
            grown = writer.commit()?;
        }
        eprintln!("{}: {made} commits in {:.1?}", corpus.name, start.elapsed());

        for log in &logs {
            let counts = truth::counts(&roaring, log)?;
            let pass = |name, index| {
                Entrant::new(name, Variant::Auto.session(index), &counts).pass(Task::Count, log)
            };
            let times = options
                .setup
                .rig
                .passes
                .race(vec![pass("the fresh index", &fresh), pass("the grown index", &grown)])?;
            let row = Row::default()
                .with("commits", Cell::Count(made as u64))
                .with("segments", Cell::Count(grown.partitions().len() as u64))
                .with("fresh build", Cell::Number(times[0]))
                .with("after commits", Cell::Number(times[1]))
                .with("rate vs fresh", Cell::Ratio(times[0] / times[1]));
            queries.push(&log.label, row);
        }
        commits.push(&corpus.name, single_commits(&fresh_folder, &records, options)?);
    }
    println!("{}\n{}\n{commits}", report::conditions(), queries.with_means());
    Ok(())
}

fn build(folder: &Path, settings: Settings, records: &[Record]) -> Result<Index> {
    ours::build(folder, settings.writer_options(), records.iter().map(|record| Ok(ours::document(record))))
}

/// Commits the same documents, one at a time, to the full index and each to a new empty one.
fn single_commits(full: &Path, records: &[Record], options: &Options) -> Result<Row> {
    let scratch = options.setup.rig.work.scratch()?;
    let (mut to_empty, mut to_full) = (Vec::new(), Vec::new());
    for (number, record) in records.iter().step_by(records.len().div_ceil(SINGLE_COMMITS).max(1)).enumerate()
    {
        let empty = scratch.path().join(number.to_string());
        build(&empty, options.setup.rig.settings, &[])?;
        let record = Record { id: format!("again/{}", record.id), text: record.text.clone() };
        for (folder, times) in [(&*empty, &mut to_empty), (full, &mut to_full)] {
            let start = Instant::now();
            let mut writer = Writer::open(folder)?;
            writer.add(ours::document(&record))?;
            writer.commit()?;
            times.push(timing::microseconds_since(start) / 1e3);
        }
    }
    let (to_empty, to_full) = (timing::median(&mut to_empty), timing::median(&mut to_full));
    Ok(Row::default()
        .with("to an empty index", Cell::Number(to_empty))
        .with("to the corpus", Cell::Number(to_full))
        .with("time vs empty", Cell::Ratio(to_full / to_empty)))
}
