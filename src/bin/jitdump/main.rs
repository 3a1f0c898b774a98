//! The `jitdump` command: prints each stage of a query's compilation.

mod assembly;

use std::io::{self, BufWriter, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Parser, ValueEnum};
use funneljit::stages::{CpuLevel, Listing, Stages};
use funneljit::{Dialect, Error, Index, SearchOptions};

const EXAMPLES: &str = "\
Examples:
  jitdump                                   every stage of an example query
  jitdump --stage asm 'a (b | c) -d'        the machine code, over made-up rows
  jitdump --cpu baseline 'a b'              for a CPU with only SSE2
  jitdump --index idx --stage plan 'a b'    the rows that a real index reads";

/// Show how funneljit compiles a query: the tree, the plan, the Cranelift IR and the machine code
#[derive(Parser)]
#[command(name = "jitdump", version, after_help = EXAMPLES)]
struct Args {
    /// The query, as for `funneljit search`
    #[arg(allow_hyphen_values = true, default_value = "rank (row | rows) -cluster")]
    query: String,

    /// Plan over this index. Without one, each word gets made-up rows of ranks 6, 3 and 0
    #[arg(long, value_name = "INDEX", requires = "query")]
    index: Option<PathBuf>,

    /// Print only these stages
    #[arg(long, value_delimiter = ',')]
    stage: Vec<Stage>,

    /// The x86-64 level to compile for
    #[arg(long, value_name = "LEVEL", default_value = "host", value_parser = cpu_level())]
    cpu: CpuLevel,

    /// Plan the filter alone, which may pass documents that do not match
    #[arg(long)]
    candidates: bool,

    /// How to read the query
    #[arg(long, default_value = "standard")]
    dialect: DialectName,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Stage {
    Tree,
    Plan,
    Clif,
    Asm,
}

#[derive(Clone, Copy, ValueEnum)]
enum DialectName {
    Standard,
    Lucene,
}

fn cpu_level() -> impl TypedValueParser<Value = CpuLevel> {
    PossibleValuesParser::new(CpuLevel::ALL.map(CpuLevel::name))
        .try_map(|name| CpuLevel::ALL.into_iter().find(|level| level.name() == name).ok_or("no such level"))
}

#[derive(Debug, thiserror::Error)]
enum Failure {
    #[error(transparent)]
    Library(#[from] Error),
    #[error("the built-in example has only single words; give --index for a phrase or an id")]
    NeedsIndex,
    #[error("{0}")]
    Compiler(String),
    #[error("cannot write the output: {0}")]
    Output(#[from] io::Error),
}

fn main() -> ExitCode {
    let failure = match run(&Args::parse(), &mut BufWriter::new(io::stdout().lock())) {
        Ok(()) => return ExitCode::SUCCESS,
        Err(Failure::Output(error)) if error.kind() == io::ErrorKind::BrokenPipe => return ExitCode::SUCCESS,
        Err(failure) => failure,
    };
    // With standard error closed too, the status is all that is left to say.
    let _ = writeln!(io::stderr(), "error: {}", printable(&failure.to_string()));
    let is_bad_query =
        matches!(failure, Failure::Library(Error::Query(_) | Error::NoStore) | Failure::NeedsIndex);
    ExitCode::from(if is_bad_query { 2 } else { 1 })
}

fn run(args: &Args, out: &mut dyn Write) -> Result<(), Failure> {
    let stages = plan(args)?;
    if args.shows(Stage::Tree) {
        writeln!(out, "== tree (parsed in {:.1?})\n{}\n", stages.parse_time, printable(&stages.tree))?;
    }
    if args.shows(Stage::Plan) {
        let source = if args.index.is_some() { "" } else { ", over made-up rows" };
        writeln!(out, "== plan (planned in {:.1?}{source})\n{}", stages.plan_time, printable(&stages.plan))?;
    }
    if args.shows(Stage::Clif) || args.shows(Stage::Asm) {
        let mut listings = stages.listings(args.cpu).peekable();
        if listings.peek().is_none() {
            writeln!(out, "== no code: planning left no rows to match")?;
        }
        for listing in listings {
            write_code(args, &listing.map_err(|error| Failure::Compiler(error.to_string()))?, out)?;
        }
    }
    Ok(out.flush()?)
}

fn plan(args: &Args) -> Result<Stages, Failure> {
    let dialect = match args.dialect {
        DialectName::Standard => Dialect::Standard,
        DialectName::Lucene => Dialect::Lucene,
    };
    let options = SearchOptions::new().dialect(dialect).candidates(args.candidates);
    match &args.index {
        Some(path) => Ok(Stages::on_index(&Index::open(path)?, &args.query, &options)?),
        None => Stages::on_example(&args.query, dialect, &options)?.ok_or(Failure::NeedsIndex),
    }
}

fn write_code(args: &Args, listing: &Listing, out: &mut dyn Write) -> io::Result<()> {
    let Listing { shape, clif, machine_code, parts, emit_time, compile_time } = listing;
    if args.shows(Stage::Clif) {
        writeln!(out, "== clif for {shape} (built in {emit_time:.1?})\n{clif}")?;
    }
    if args.shows(Stage::Asm) {
        let (bytes, level) = (machine_code.len(), args.cpu);
        writeln!(out, "== asm for {shape} ({bytes} bytes at level {level}, compiled in {compile_time:.1?})")?;
        assembly::write(out, machine_code, parts)?;
        writeln!(out)?;
    }
    Ok(())
}

impl Args {
    fn shows(&self, stage: Stage) -> bool {
        self.stage.is_empty() || self.stage.contains(&stage)
    }
}

/// Escapes the control characters that a word or a path could bring to a terminal.
fn printable(text: &str) -> String {
    let escape =
        |c: char| if c.is_control() && c != '\n' { c.escape_default().collect() } else { String::from(c) };
    text.chars().map(escape).collect()
}
