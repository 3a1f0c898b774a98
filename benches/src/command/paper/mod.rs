//! `paper`: the experiments of section 6 of the BitFunnel paper, on our corpora.

mod figure11;
mod published;
mod table2;
mod table3;

use std::fmt::Display;
use std::fs::{self, File};
use std::io::Write;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Instant;

use anyhow::Result;
use clap::ValueEnum;
use funneljit::Index;

use crate::corpus::{Corpus, Log, LogChoice};
use crate::engine::ours::{Settings, Variant};
use crate::engine::roaring::Roaring;
use crate::synthetic::{Recipe, Shape};
use crate::timing::{Entrant, Passes};
use crate::work::Work;
use crate::{report, truth};

#[derive(clap::Args)]
#[command(mut_arg("passes", |passes| passes.default_value("3")))]
pub struct Options {
    /// Real corpora for Table 3, beside the synthetic A to E
    #[arg(value_name = "CORPUS", value_parser = Corpus::parse)]
    corpora: Vec<Corpus>,
    /// A real corpus for Table 2 and Figure 11, beside the synthetic D
    #[arg(long, value_name = "CORPUS", value_parser = Corpus::parse)]
    sweep: Vec<Corpus>,
    /// Where results.md and the plots go
    #[arg(long, value_name = "FOLDER", default_value = "work/paper")]
    out: PathBuf,
    /// The experiments to repeat
    #[arg(long, value_delimiter = ',', default_value = "table2,table3,figure11")]
    only: Vec<Experiment>,
    /// The size of A to E in Table 3, as a share of the paper's
    #[arg(long, default_value_t = 0.01)]
    scale: f64,
    /// The size of D in Table 2 and Figure 11. Higher ranks pay only when rows are long
    #[arg(long, default_value_t = 0.03)]
    sweep_scale: f64,
    /// Repeat Table 2 only at density 0.15, which leaves time for a larger --sweep-scale
    #[arg(long)]
    one_density: bool,
    /// Run at most this many queries of each log, evenly spaced
    #[arg(long, default_value = "3000")]
    queries: NonZeroUsize,
    #[command(flatten)]
    passes: Passes,
    #[command(flatten)]
    work: Work,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Experiment {
    Table2,
    Table3,
    Figure11,
}

pub fn run(options: &Options) -> Result<()> {
    let start = Instant::now();
    let mut results = Results::create(options.out.clone())?;
    results
        .write("# The paper's experiments, repeated\n\nWritten by the `paper` command of `benches/`.\n")?;
    results.write(report::conditions())?;
    let swept = || -> Result<Vec<Corpus>> {
        Ok([vec![options.synthetic(Shape::D, options.sweep_scale)?], options.sweep.clone()].concat())
    };
    for experiment in &options.only {
        match experiment {
            Experiment::Table2 => table2::run(options, &swept()?, &mut results)?,
            Experiment::Table3 => table3::run(options, &mut results)?,
            Experiment::Figure11 => figure11::run(options, &swept()?, &mut results)?,
        }
    }
    eprintln!("wrote {} in {:.0?}", options.out.display(), start.elapsed());
    Ok(())
}

impl Options {
    fn synthetic(&self, shape: Shape, scale: f64) -> Result<Corpus> {
        let recipe = Recipe { shape, scale, seed: 1 };
        let folder = self.work.folder.join("corpora").join(recipe.name());
        self.work.make(&folder, |folder| recipe.write(folder))?;
        Corpus::open(&folder)
    }

    fn logs(&self, corpus: &Corpus) -> Result<Vec<Log>> {
        corpus.conjunctive_logs(&LogChoice { logs: Vec::new(), queries: Some(self.queries) })
    }

    fn default_index(&self, corpus: &Corpus) -> Result<Index> {
        self.work.ours(corpus, Settings::without_store())
    }
}

/// How many results each query of a log has, exactly and from the filter.
struct Counts {
    matches: Vec<u64>,
    candidates: Vec<u64>,
}

impl Counts {
    fn new(index: &Index, roaring: &Roaring, log: &Log) -> Result<Counts> {
        let candidates = truth::candidate_counts(index, Variant::Candidates, roaring, log)?;
        Ok(Counts { matches: truth::counts(roaring, log)?, candidates })
    }

    fn entrant<'a>(&'a self, index: &'a Index, variant: Variant) -> Entrant<'a> {
        let expected = if variant.is_exact() { &self.matches } else { &self.candidates };
        Entrant::new(variant.name(), variant.session(index), expected)
    }

    fn false_share(&self) -> f64 {
        truth::false_share(&self.candidates, &self.matches)
    }
}

/// The paper's measure of efficiency: queries per second, over bits per posting.
fn dq(microseconds_per_query: f64, bits_per_posting: f64) -> f64 {
    1e6 / microseconds_per_query / bits_per_posting
}

/// The output folder. Markdown goes to standard output too, as it is measured.
struct Results {
    folder: PathBuf,
    markdown: File,
}

impl Results {
    fn create(folder: PathBuf) -> Result<Results> {
        fs::create_dir_all(&folder)?;
        Ok(Results { markdown: File::create(folder.join("results.md"))?, folder })
    }

    fn write(&mut self, block: impl Display) -> Result<()> {
        println!("{block}");
        Ok(writeln!(self.markdown, "{block}")?)
    }

    fn plot(&mut self, name: &str, svg: &str) -> Result<()> {
        let name = name.replace(|c: char| !c.is_alphanumeric() && c != '.', "-");
        fs::write(self.folder.join(format!("{name}.svg")), svg)?;
        self.write(format!("![{name}]({name}.svg)\n"))
    }
}
