//! The commands, their flags and their help.

use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum, ValueHint};
use funneljit::{Dialect, Engine, Treatment};

use crate::reading::Reading;
use crate::units;

const EXAMPLES: &str = "\
Examples:
  funneljit search notes/ 'rank (row | rows) -cluster'   search a folder, with no index
  funneljit index papers.idx papers.jsonl                index once...
  funneljit search papers.idx 'title:\"bloom filter\"'     ...and search many times

Exit status: 0 done, with or without matches; 2 bad usage or a bad query; 1 any other failure.";

const INDEX_EXAMPLES: &str = "\
Examples:
  funneljit index papers.idx papers.jsonl.gz
  funneljit index source.idx ~/src/linux
  funneljit index --id-field sku --force shop.idx products.csv
  journalctl -o json | funneljit index journal.idx -";

const SEARCH_EXAMPLES: &str = "\
Queries:
  a b     a AND b     both               \"a b\"      adjacent words
  a | b   a OR b      either             title:a    in one field
  -a      NOT a       without            *          every document
  (a | b) c           brackets group     \\          the next character as it is
  time*   *out        any token so       word~1     within one edit
  n:>=5   n:1..5      numbers            (a b c)@2  at least two of them
  ts:>=2024-05-01     times              title:*    any value in the field

Examples:
  funneljit search papers.idx 'rank (row | rows) -cluster'
  funneljit search server.log 'timeout -retry' --count
  funneljit search app.jsonl 'status:>=500 ts:[2024-05-01T10:00 TO 2024-05-01T11:00]'
  funneljit search papers.idx 'title:bloom^2 | filter' --top 10
  funneljit search src/ 'unsafe transmute' -n
  funneljit search papers.idx 'title:\"bloom filter\"' --json --limit 10
  funneljit search papers.idx --queries log.txt --count";

/// Exact boolean keyword search, with queries compiled to native code
#[derive(Parser)]
#[command(name = "funneljit", version, after_help = EXAMPLES, max_term_width = 100)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
    /// Show only warnings and errors: no progress, notes or summary
    #[arg(short, long, global = true, display_order = 900)]
    pub quiet: bool,
}

#[derive(Subcommand)]
pub enum Command {
    /// Print the documents that match a query
    #[command(after_help = SEARCH_EXAMPLES)]
    #[command(override_usage = "funneljit search [OPTIONS] <INDEX> <QUERY>\n       \
                                funneljit search [OPTIONS] <INDEX> --queries <FILE> (--count | --top <K>)")]
    Search(SearchArgs),
    /// Create an index
    #[command(after_help = INDEX_EXAMPLES)]
    Index(IndexArgs),
    /// Add documents to an index; a known id replaces that document
    #[command(after_help = "Example:\n  funneljit add papers.idx new.jsonl")]
    Add(AddArgs),
    /// Read again what has changed in an index's files and folders
    #[command(
        after_help = "Examples:\n  funneljit sync notes.idx\n  funneljit sync notes.idx --forget old-notes/"
    )]
    Sync(SyncArgs),
    /// Delete documents by id
    #[command(
        after_help = "Example:\n  funneljit search papers.idx retracted | xargs -rd '\\n' funneljit delete papers.idx --"
    )]
    Delete(DeleteArgs),
    /// Merge an index's segments and drop its deleted documents
    #[command(after_help = "Example:\n  funneljit compact papers.idx --memory 2GiB")]
    Compact(CompactArgs),
    /// Show an index's size, shards, rows and noise
    #[command(after_help = "Example:\n  funneljit stats papers.idx --json | jq .bytes")]
    Stats(StatsArgs),
    /// Verify every checksum of an index
    #[command(after_help = "Example:\n  funneljit check papers.idx && cp -r papers.idx backup/")]
    Check {
        /// The index's folder
        #[arg(value_hint = ValueHint::DirPath)]
        index: PathBuf,
    },
    /// Print a completion script for a shell
    #[command(after_help = "Example:\n  source <(funneljit completions bash)")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

#[derive(Args)]
pub struct SearchArgs {
    /// An index, or any file or folder to index in memory (- for standard input)
    pub index: PathBuf,
    /// The query, as one argument; it may start with -
    #[arg(required_unless_present = "queries", value_hint = ValueHint::Other)]
    pub query: Option<OsString>,
    /// Print only the number of matches
    #[arg(short, long, group = "summary")]
    pub count: bool,
    /// Print the path of each file that has a match, once
    #[arg(short = 'l', long, conflicts_with_all = ["count", "json", "explain"])]
    pub files_with_matches: bool,
    /// Print path:line:text for each line of a match that holds a word of the query
    #[arg(short = 'n', long, conflicts_with_all = ["count", "json", "explain"])]
    pub line_number: bool,
    /// Print each match as a line of JSON, with its stored fields
    #[arg(long)]
    pub json: bool,
    /// Stop after the first N matches
    #[arg(short = 'm', long, alias = "max-count", value_name = "N")]
    pub limit: Option<usize>,
    /// Print the K best matches by BM25, best first
    #[arg(
        long,
        value_name = "K",
        group = "summary",
        conflicts_with = "candidates",
        help_heading = "Ranking"
    )]
    pub top: Option<usize>,
    /// How much a word's repeats count [default: 1.2]
    #[arg(long, value_name = "NUMBER", requires = "top", help_heading = "Ranking")]
    pub k1: Option<f64>,
    /// How much a document's length counts against it, from 0 to 1 [default: 0.75]
    #[arg(long, value_name = "NUMBER", requires = "top", help_heading = "Ranking")]
    pub b: Option<f64>,
    /// With --count or --top, answer each line of FILE (- for standard input)
    #[arg(long, value_name = "FILE", requires = "summary", conflicts_with_all = ["query", "explain", "json"])]
    pub queries: Option<PathBuf>,
    /// The query syntax
    #[arg(long, value_enum, default_value = "standard")]
    pub dialect: DialectName,
    /// Ignore accents and optional vowel marks; an index must have been built with this flag
    #[arg(long)]
    pub fold_accents: bool,
    /// Print the plan, what ran it and the work it did, instead of the matches
    #[arg(long, help_heading = "Engine")]
    pub explain: bool,
    /// Give the rows' own answer: every match, and a few false ones
    #[arg(long, help_heading = "Engine")]
    pub candidates: bool,
    /// What runs the query
    #[arg(long, value_enum, default_value = "auto", help_heading = "Engine")]
    pub engine: EngineName,
    /// The most threads to use [default: one per core]
    #[arg(long, value_name = "N", help_heading = "Engine")]
    pub threads: Option<NonZeroUsize>,
    #[command(flatten)]
    pub reading: Reading,
}

#[derive(Args)]
pub struct IndexArgs {
    /// Replace INDEX if it is an index already, once the new one is whole
    #[arg(long)]
    pub force: bool,
    /// Keep no copy of the text: smaller, but with no phrases, ranking, excerpts or fields in --json
    #[arg(long)]
    pub no_store: bool,
    /// Ignore accents and optional vowel marks, in documents and in queries: cafe finds café
    #[arg(long)]
    pub fold_accents: bool,
    #[command(flatten)]
    pub add: AddArgs,
    /// How terms are mapped to rows [default: optimal]
    #[arg(long, value_enum, help_heading = "Rows")]
    pub treatment: Option<TreatmentName>,
    /// The most of a shared row's bits that should be set, from 0.01 to 0.9 [default: 0.2]
    #[arg(long, value_name = "FRACTION", help_heading = "Rows")]
    pub density: Option<f64>,
    /// The lowest signal-to-noise ratio that the cost model may give a term [default: 10]
    #[arg(long, value_name = "RATIO", help_heading = "Rows")]
    pub snr: Option<f64>,
    /// The number of shards by document length, from 1 to 32 [default: chosen from the lengths]
    #[arg(long, value_name = "N", help_heading = "Rows")]
    pub shards: Option<usize>,
}

#[derive(Args)]
pub struct AddArgs {
    /// The index's folder
    #[arg(value_hint = ValueHint::DirPath)]
    pub index: PathBuf,
    /// JSON Lines, JSON, CSV, TSV or text (plain or compressed), a folder, or - for standard input
    #[arg(required = true, value_name = "INPUT")]
    pub inputs: Vec<PathBuf>,
    #[command(flatten)]
    pub resources: Resources,
    #[command(flatten)]
    pub reading: Reading,
}

#[derive(Args)]
pub struct SyncArgs {
    /// The index's folder
    #[arg(value_hint = ValueHint::DirPath)]
    pub index: PathBuf,
    /// Drop this input and its documents from the index
    #[arg(long, value_name = "INPUT")]
    pub forget: Vec<PathBuf>,
    /// Report and count bad records and unreadable files, instead of stopping at the first
    #[arg(long)]
    pub skip_bad: bool,
    #[command(flatten)]
    pub resources: Resources,
}

#[derive(Args)]
pub struct DeleteArgs {
    /// The index's folder
    #[arg(value_hint = ValueHint::DirPath)]
    pub index: PathBuf,
    /// The ids, as search prints them
    #[arg(required = true, value_name = "ID", allow_negative_numbers = true)]
    pub ids: Vec<String>,
    #[command(flatten)]
    pub resources: Resources,
}

#[derive(Args)]
pub struct CompactArgs {
    /// The index's folder
    #[arg(value_hint = ValueHint::DirPath)]
    pub index: PathBuf,
    #[command(flatten)]
    pub resources: Resources,
}

#[derive(Args)]
pub struct StatsArgs {
    /// The index's folder
    #[arg(value_hint = ValueHint::DirPath)]
    pub index: PathBuf,
    /// Print one JSON object instead of tables
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct Resources {
    /// The most threads to use [default: one per core]
    #[arg(long, value_name = "N")]
    pub threads: Option<NonZeroUsize>,
    /// The memory to build within, such as 512MiB [default: 2GiB]
    #[arg(long, value_name = "SIZE", value_parser = units::parse_size)]
    pub memory: Option<usize>,
}

// The library's API holds no types of clap's, so its choices are named again here.

#[derive(Clone, Copy, ValueEnum)]
pub enum TreatmentName {
    Classic,
    Frequency,
    Optimal,
}

impl From<TreatmentName> for Treatment {
    fn from(name: TreatmentName) -> Self {
        match name {
            TreatmentName::Classic => Treatment::Classic,
            TreatmentName::Frequency => Treatment::Frequency,
            TreatmentName::Optimal => Treatment::Optimal,
        }
    }
}

#[derive(Clone, Copy, ValueEnum)]
pub enum EngineName {
    Auto,
    Jit,
    Kernel,
    Interpreter,
}

impl From<EngineName> for Engine {
    fn from(name: EngineName) -> Self {
        match name {
            EngineName::Auto => Engine::Auto,
            EngineName::Jit => Engine::Jit,
            EngineName::Kernel => Engine::Kernel,
            EngineName::Interpreter => Engine::Interpreter,
        }
    }
}

#[derive(Clone, Copy, ValueEnum)]
pub enum DialectName {
    Standard,
    Lucene,
}

impl From<DialectName> for Dialect {
    fn from(name: DialectName) -> Self {
        match name {
            DialectName::Standard => Dialect::default(),
            DialectName::Lucene => Dialect::Lucene,
        }
    }
}

/// Passes a flag to a builder only if it was given, so that the defaults live in the library alone.
pub trait Apply: Sized {
    fn apply<T>(self, flag: Option<T>, set: impl FnOnce(Self, T) -> Self) -> Self {
        match flag {
            Some(value) => set(self, value),
            None => self,
        }
    }
}

impl<Builder> Apply for Builder {}
