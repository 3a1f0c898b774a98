//! `scale`: how building and searching grow when a corpus is repeated.

use std::num::NonZeroUsize;
use std::path::Path;
use std::time::Instant;

use anyhow::{Result, ensure};
use funneljit::Index;

use super::{Rig, Setup};
use crate::child::Job;
use crate::corpus::{Corpus, Log};
use crate::engine::Task;
use crate::engine::ours::Variant;
use crate::report::{self, Cell, Row, Table, mebibytes};
use crate::timing::{self, Entrant};
use crate::truth;

const ONE_OFF_SEARCHES: usize = 51;

#[derive(clap::Args)]
#[command(mut_arg("passes", |passes| passes.default_value("3")))]
pub struct Options {
    #[arg(value_parser = Corpus::parse)]
    corpus: Corpus,
    /// How many times the larger index holds the corpus
    #[arg(long, default_value = "10")]
    times: NonZeroUsize,
    /// The budget of both builds
    #[arg(long, value_name = "MIB", default_value_t = 2048)]
    memory: usize,
    #[command(flatten)]
    setup: Setup,
}

pub fn run(options: &Options) -> Result<()> {
    let Options { corpus, setup: Setup { rig: Rig { settings, .. }, .. }, .. } = options;
    let logs = corpus.logs(&options.setup.choice)?;
    let roaring = options.setup.rig.work.roaring(corpus)?;
    let scratch = options.setup.rig.work.scratch()?;
    let copies = [1, options.times.get()];
    let folders = ["small", "large"].map(|name| scratch.path().join(name));
    println!("{}", report::conditions());

    let mut builds = Table::new(format!("Building {} within {} MiB", corpus.name, options.memory), "size");
    let (mut indexes, mut seconds) = (Vec::new(), Vec::new());
    for (folder, copies) in folders.iter().zip(copies) {
        eprintln!("building {copies} times {}", corpus.name);
        let (index, memory) = (folder.clone(), options.memory << 20);
        let job = Job::Build { index, corpus: corpus.clone(), copies, settings: *settings, memory };
        let outcome = job.run_in_child()?;
        let index = Index::open(folder)?;
        ensure!(index.len() == u64::from(roaring.documents()) * copies as u64, "documents were lost");
        seconds.push(outcome.seconds);
        let row = Row::default()
            .with("documents", Cell::Count(index.len()))
            .with("segments", Cell::Count(index.partitions().len() as u64))
            .with("peak RSS, MiB", outcome.peak_resident_bytes.map_or(Cell::Blank, mebibytes))
            .with("seconds", Cell::Number(outcome.seconds))
            .with("growth", Cell::Ratio(outcome.seconds / seconds[0]));
        builds.push(format!("{copies}×"), row);
        indexes.push(index);
    }
    println!("{builds}");

    let mut warm = Table::new("Counting, one thread, warm (µs per query)", "log");
    let mut one_off = Table::new("One count in a fresh process, from start to exit (ms, median)", "log");
    let growth = |times: &[f64]| {
        Row::default()
            .with("1×", Cell::Number(times[0]))
            .with(format!("{}×", options.times), Cell::Number(times[1]))
            .with("growth", Cell::Ratio(times[1] / times[0]))
    };
    let expected = |log: &Log| -> Result<[Vec<u64>; 2]> {
        let counts = truth::counts(&roaring, log)?;
        Ok(copies.map(|copies| counts.iter().map(|count| count * copies as u64).collect()))
    };
    for log in &logs {
        let counts = expected(log)?;
        let entrants = indexes.iter().zip(&counts).map(|(index, counts)| {
            Entrant::new("funneljit", Variant::Auto.session(index), counts).pass(Task::Count, log)
        });
        warm.push(&log.label, growth(&options.setup.rig.passes.race(entrants.collect())?));

        let few = log.sample(ONE_OFF_SEARCHES);
        let times =
            folders.iter().zip(expected(&few)?).map(|(folder, counts)| one_off_time(folder, &few, &counts));
        one_off.push(&log.label, growth(&times.collect::<Result<Vec<f64>>>()?));
    }
    println!("{}\n{}", warm.with_means(), one_off.with_means());
    Ok(())
}

/// The median milliseconds of a process that answers one query.
fn one_off_time(index: &Path, log: &Log, expected: &[u64]) -> Result<f64> {
    let (mut times, mut counts) = (Vec::new(), Vec::new());
    for query in &log.queries {
        let job =
            Job::Count { index: index.to_owned(), variant: Variant::Auto, queries: vec![query.clone()] };
        let start = Instant::now();
        counts.extend(job.run_in_child()?.counts);
        times.push(timing::microseconds_since(start) / 1e3);
    }
    truth::check_counts("a one-off search", log, &counts, expected)?;
    Ok(timing::median(&mut times))
}
