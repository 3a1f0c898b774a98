//! `compare`: the query logs on funneljit, CRoaring and tantivy.

mod modes;

use std::fs;
use std::num::NonZeroUsize;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::ValueEnum;

use self::modes::Contest;
use super::{Rig, Setup};
use crate::corpus::Corpus;
use crate::engine::Task;
use crate::engine::ours::Variant;
use crate::engine::tantivy::Content;
use crate::plot::{self, BarGroup};
use crate::report::{self, Cell, Row, Table};

#[derive(clap::Args)]
pub struct Options {
    #[arg(value_name = "CORPUS", required = true, value_parser = Corpus::parse)]
    corpora: Vec<Corpus>,
    /// What to measure
    #[arg(long, value_delimiter = ',', default_value = "count,list,first,latency,engines,matchers,threads")]
    modes: Vec<Mode>,
    /// Whom to measure. CRoaring checks the counts even when it is not timed
    #[arg(long, value_delimiter = ',', default_value = "auto,croaring,tantivy")]
    engines: Vec<Contender>,
    /// Also measure another build of funneljit: the program that build-beside printed
    #[arg(long, value_name = "PROGRAM")]
    beside: Option<PathBuf>,
    /// The threads that the mode `threads` sets against one
    #[arg(long, default_value = "2")]
    threads: NonZeroUsize,
    /// Draw the mode `count` in this SVG file
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    setup: Setup,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Mode {
    /// Count the matches, warm
    Count,
    /// List the matches' document numbers, warm
    List,
    /// Our first pass in a fresh process, against the peers' warm passes
    First,
    /// The median and 99th percentile of the time to count
    Latency,
    /// All our engines side by side
    Engines,
    /// Generated code against the kernels, as on CPUs with narrower vectors
    Widths,
    /// A `Matcher` for each query, made from its text or kept, against a `Searcher`
    Matchers,
    /// A batch on several threads, against one
    Threads,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Contender {
    Auto,
    Kernel,
    Jit,
    JitCandidates,
    Avx2,
    Avx2Jit,
    Portable,
    PortableJit,
    Search,
    Compile,
    #[value(skip)]
    Beside,
    Croaring,
    Tantivy,
}

impl Contender {
    fn variant(self) -> Option<Variant> {
        match self {
            Contender::Auto => Some(Variant::Auto),
            Contender::Kernel => Some(Variant::Kernel),
            Contender::Jit => Some(Variant::Jit),
            Contender::JitCandidates => Some(Variant::JitCandidates),
            Contender::Avx2 => Some(Variant::Avx2),
            Contender::Avx2Jit => Some(Variant::Avx2Jit),
            Contender::Search => Some(Variant::Search),
            Contender::Compile => Some(Variant::Compile),
            Contender::Portable => Some(Variant::Portable),
            Contender::PortableJit => Some(Variant::PortableJit),
            Contender::Beside | Contender::Croaring | Contender::Tantivy => None,
        }
    }

    fn name(self) -> &'static str {
        let peer = match self {
            Contender::Beside => crate::beside::NAME,
            Contender::Croaring => "CRoaring",
            _ => "tantivy",
        };
        self.variant().map_or(peer, Variant::name)
    }
}

impl Mode {
    fn title(self) -> &'static str {
        match self {
            Mode::Count => "Counting, one thread, warm (µs per query)",
            Mode::List => "Listing document numbers, one thread, warm (µs per query)",
            Mode::First => {
                "Our first pass, opening and compiling included, against warm peers (µs per query)"
            }
            Mode::Latency => "Latency of counting, one thread, warm (µs)",
            Mode::Engines => "Our engines, counting, one thread, warm (µs per query)",
            Mode::Widths => "Narrower vectors, counting, one thread, warm (µs per query)",
            Mode::Matchers => "Matchers, counting, one thread, warm (µs per query)",
            Mode::Threads => "Counting a batch, warm (µs per query)",
        }
    }
}

impl Options {
    fn contenders(&self) -> Vec<Contender> {
        self.engines.iter().copied().chain(self.beside.is_some().then_some(Contender::Beside)).collect()
    }
}

pub fn run(options: &Options) -> Result<()> {
    let Options { modes, setup: Setup { rig: Rig { work, .. }, .. }, .. } = options;
    let engines = &options.contenders();
    ensure!(options.plot.is_none() || modes.contains(&Mode::Count), "--plot needs the mode `count`");
    let mut indexes = Table::new(format!("Indexes ({})", options.setup.rig.settings.label()), "corpus");
    let mut tables: Vec<Table> = modes.iter().map(|mode| Table::new(mode.title(), "log")).collect();
    let mut bars = Vec::new();

    for corpus in &options.corpora {
        let logs = corpus.logs(&options.setup.choice)?;
        let index = work.ours(corpus, options.setup.rig.settings)?;
        let roaring = work.roaring(corpus)?;
        let tantivy = engines.contains(&Contender::Tantivy).then(|| work.tantivy(corpus, Content::Words));
        let tantivy = tantivy.transpose()?;
        indexes.push(&corpus.name, describe(&index)?);

        for log in &logs {
            eprintln!("{}: {} queries", log.label, log.queries.len());
            let contest = Contest::new(options, &index, corpus, &roaring, tantivy.as_ref(), log)?;
            for (mode, table) in modes.iter().zip(&mut tables) {
                let row = match mode {
                    Mode::Count => {
                        let times = contest.warm(Task::Count, engines)?;
                        bars.push(BarGroup::of_rates(&log.label, &times));
                        contest.against_peers(&times)
                    }
                    Mode::List => contest.against_peers(&contest.warm(Task::List, engines)?),
                    Mode::First => contest.against_peers(&contest.first_pass()?),
                    Mode::Latency => contest.latency()?,
                    Mode::Engines => contest.our_engines()?,
                    Mode::Widths => contest.widths()?,
                    Mode::Matchers => contest.matchers()?,
                    Mode::Threads => contest.threads()?,
                };
                table.push(&log.label, row);
            }
        }
    }

    println!("{}\n{indexes}", report::conditions());
    for table in tables {
        println!("{}", table.with_means());
    }
    if let Some(path) = &options.plot {
        let names: Vec<&str> = engines.iter().map(|engine| engine.name()).collect();
        let title = "Queries per second on one thread, counting, each log to its own scale";
        fs::write(path, plot::bars(title, &names, &bars))?;
    }
    Ok(())
}

fn describe(index: &funneljit::Index) -> Result<Row> {
    let stats = index.stats()?;
    Ok(Row::default()
        .with("documents", Cell::Count(index.len()))
        .with("postings", Cell::Count(stats.postings))
        .with("segments", Cell::Count(index.partitions().len() as u64))
        .with("shards", Cell::Count(stats.shards.len() as u64))
        .with("bits per posting", Cell::Number(stats.bits_per_posting())))
}
