//! `operators`: ranges, k of n, prefixes and near spellings, against tantivy.

mod ranges;
mod words;

use std::num::NonZeroUsize;
use std::time::Instant;

use anyhow::Result;
use funneljit::Index;
use tantivy::Searcher;
use tantivy::query::Query;

use crate::corpus::{Corpus, Log};
use crate::engine::Task;
use crate::engine::ours::Variant;
use crate::engine::tantivy::Content;
use crate::report::{self, Cell, Row, Table};
use crate::timing::{Entrant, Pass, Passes, microseconds_since};
use crate::truth::check_counts;

#[derive(clap::Args)]
#[command(mut_arg("passes", |passes| passes.default_value("3")))]
pub struct Options {
    /// For all but the ranges, which run on the synthetic log unless --lines is 0
    #[arg(value_name = "CORPUS", value_parser = Corpus::parse)]
    corpora: Vec<Corpus>,
    /// Queries of each kind
    #[arg(long, default_value = "100")]
    queries: NonZeroUsize,
    #[command(flatten)]
    log: super::weblog::Options,
    #[command(flatten)]
    rig: super::Rig,
}

/// A query as our text, and as tantivy's objects, which are made before the clock starts.
type Case = (String, Box<dyn Query>);

/// The cases of one row of a table.
type Kind = (String, Vec<Case>);

pub fn run(options: &Options) -> Result<()> {
    println!("{}", report::conditions());
    let (rng, count) = (&mut fastrand::Rng::with_seed(options.log.seed), options.queries.get());
    if options.log.lines > 0 {
        let (index, searcher) = ranges::indexes(options)?;
        for (title, has_words) in [("Ranges beside words", true), ("Bare ranges", false)] {
            let mut table = table(&format!("{title}, on {} synthetic log lines", options.log.lines));
            for kind in ranges::kinds(searcher.schema(), has_words, count, rng)? {
                race(kind, &index, &searcher, options.rig.passes, &mut table)?;
            }
            println!("{}", table.with_means());
        }
    }
    let mut tables = ["At least k of n", "Prefixes", "Near spellings"].map(table);
    for corpus in &options.corpora {
        let (index, tantivy) = (
            options.rig.work.ours(corpus, options.rig.settings)?,
            options.rig.work.tantivy(corpus, Content::Words)?,
        );
        for (kinds, table) in words::kinds(corpus, tantivy.text, count, rng)?.into_iter().zip(&mut tables) {
            kinds
                .into_iter()
                .try_for_each(|kind| race(kind, &index, &tantivy.searcher, options.rig.passes, table))?;
        }
    }
    tables
        .into_iter()
        .filter(|_| !options.corpora.is_empty())
        .for_each(|table| println!("{}", table.with_means()));
    Ok(())
}

fn table(title: &str) -> Table {
    Table::new(format!("{title}: counting, one thread, warm (µs per query)"), "queries")
}

fn race(
    (label, cases): Kind,
    index: &Index,
    searcher: &Searcher,
    passes: Passes,
    table: &mut Table,
) -> Result<()> {
    eprintln!("{label}");
    let (queries, theirs): (Vec<String>, Vec<_>) = cases.into_iter().unzip();
    let count_all =
        || theirs.iter().map(|query| Ok(query.count(searcher)? as u64)).collect::<Result<Vec<u64>>>();
    let (log, counts) = (Log { label, queries }, count_all()?);
    let tantivy: Pass = Box::new(|| {
        let start = Instant::now();
        let (again, time) = (count_all()?, microseconds_since(start));
        check_counts("tantivy", &log, &again, &counts).map(|()| time / counts.len() as f64)
    });
    let ours = |variant: Variant| {
        Entrant::new(variant.name(), variant.session(index), &counts).pass(Task::Count, &log)
    };
    let times = passes.race(vec![ours(Variant::Auto), ours(Variant::Kernel), tantivy])?;
    let row = Row::default()
        .with("matches per query", Cell::Count(counts.iter().sum::<u64>() / counts.len() as u64))
        .with("funneljit", Cell::Number(times[0]))
        .with("kernel", Cell::Number(times[1]))
        .with("tantivy", Cell::Number(times[2]))
        .with("funneljit vs tantivy", Cell::Ratio(times[2] / times[0]));
    table.push(&log.label, row);
    Ok(())
}
