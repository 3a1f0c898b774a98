//! `baselines`: the older signature schemes beside funneljit, listing the results of conjunctions.

use std::hint::black_box;

use anyhow::{Result, ensure};

use super::Setup;
use crate::baseline::{SCHEMES, Scheme};
use crate::corpus::{Corpus, Log};
use crate::engine::ours::Variant;
use crate::engine::roaring::Roaring;
use crate::engine::{Session, Task};
use crate::report::{self, Cell, Row, Table, bits_per_posting};
use crate::timing::{Entrant, Passes};
use crate::truth;

#[derive(clap::Args)]
pub struct Options {
    #[arg(value_name = "CORPUS", required = true, value_parser = Corpus::parse)]
    corpora: Vec<Corpus>,
    /// The bit-string scan, which is slow, runs at most this many queries of each log
    #[arg(long, value_name = "QUERIES", default_value = "100")]
    scanned: std::num::NonZeroUsize,
    #[command(flatten)]
    setup: Setup,
}

/// Enough to keep the rows out of the cache, and few enough for the schemes that read whole rows.
const DEFAULT_QUERIES: usize = 2000;

pub fn run(options: &Options) -> Result<()> {
    println!("{}", report::conditions());
    for corpus in &options.corpora {
        let logs = corpus.conjunctive_logs(&options.setup.choice)?;
        let index = options.setup.rig.work.ours(corpus, options.setup.rig.settings)?;
        let roaring = options.setup.rig.work.roaring(corpus)?;
        let schemes = SCHEMES.map(|(name, build)| (name, build(&roaring)));
        let bytes = index.stats()?.bytes;

        for log in logs {
            let log = if options.setup.choice.queries.is_some() { log } else { log.sample(DEFAULT_QUERIES) };
            let short_log = log.sample(options.scanned.get());
            let mut lines = Vec::new();
            for (place, (name, scheme)) in schemes.iter().enumerate() {
                let log = if place == 0 { &short_log } else { &log };
                let counts = candidate_counts(name, &**scheme, &roaring, log)?;
                let session = Box::new(SchemeSession { scheme: &**scheme, found: Vec::new() });
                lines.push((Line { name, log, counts, bytes: scheme.bytes() as u64 }, session as _));
            }
            let counts = truth::candidate_counts(&index, Variant::Candidates, &roaring, &log)?;
            let line = Line { name: "funneljit, candidates", log: &log, counts, bytes: bytes.rows };
            lines.push((line, Variant::Candidates.session(&index)));
            let counts = truth::counts(&roaring, &log)?;
            let line =
                Line { name: "funneljit, exact", log: &log, counts, bytes: bytes.rows + bytes.exceptions };
            lines.push((line, Variant::Auto.session(&index)));
            println!("{}", measure(&log.label, lines, &roaring, options.setup.rig.passes)?);
        }
    }
    Ok(())
}

struct Line<'a> {
    name: &'a str,
    log: &'a Log,
    counts: Vec<u64>,
    bytes: u64,
}

fn measure(
    label: &str,
    lines: Vec<(Line, Box<dyn Session + '_>)>,
    roaring: &Roaring,
    passes: Passes,
) -> Result<Table> {
    let (lines, sessions): (Vec<_>, Vec<_>) = lines.into_iter().unzip();
    let entrants = lines.iter().zip(sessions);
    let entrants =
        entrants.map(|(line, one)| Entrant::new(line.name, one, &line.counts).pass(Task::List, line.log));
    let times = passes.race(entrants.collect())?;

    let mut table = Table::new(format!("{label}: listing, one thread, warm"), "scheme");
    for (line, time) in lines.iter().zip(times) {
        let false_share = truth::false_share(&line.counts, &truth::counts(roaring, line.log)?);
        let row = Row::default()
            .with("queries", Cell::Count(line.counts.len() as u64))
            .with("bits per posting", Cell::Number(bits_per_posting(line.bytes, roaring.postings())))
            .with("µs per query", Cell::Timed(time))
            .with("false candidates", Cell::Share(false_share));
        table.push(line.name, row);
    }
    Ok(table)
}

/// The number of candidates for each query, once they are known to include every match.
fn candidate_counts(name: &str, scheme: &dyn Scheme, roaring: &Roaring, log: &Log) -> Result<Vec<u64>> {
    let (mut session, mut roaring) = (SchemeSession { scheme, found: Vec::new() }, roaring.session());
    let count = |query: &String| {
        let count = session.list(query)?;
        let found = croaring::Bitmap::of(&session.found);
        ensure!(
            roaring.matches(query)?.iter().all(|&one| found.contains(one)),
            "{name} loses a match of `{query}`"
        );
        Ok(count)
    };
    log.queries.iter().map(count).collect()
}

struct SchemeSession<'a> {
    scheme: &'a dyn Scheme,
    found: Vec<u32>,
}

impl Session for SchemeSession<'_> {
    fn count(&mut self, query: &str) -> Result<u64> {
        self.list(query)
    }

    fn list(&mut self, query: &str) -> Result<u64> {
        self.found.clear();
        self.scheme.candidates(&query.split_ascii_whitespace().collect::<Vec<_>>(), &mut self.found);
        Ok(black_box(&self.found).len() as u64)
    }
}
