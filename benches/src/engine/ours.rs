//! funneljit, through its public API.

use std::hint::black_box;
use std::path::Path;

use anyhow::Result;
use clap::ValueEnum;
use funneljit::unstable::{CpuLevel, at_level};
use funneljit::{DocId, Document, Engine, Index, SearchOptions, Searcher, WriterOptions};
use serde::{Deserialize, Serialize};

use super::Session;
use crate::corpus::Record;

/// A way to search our index.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub enum Variant {
    Auto,
    Kernel,
    Jit,
    Candidates,
    JitCandidates,
    /// The kernels and generated code as on a CPU without AVX-512.
    Avx2,
    Avx2Jit,
    /// The same as on a CPU without AVX2.
    Portable,
    PortableJit,
    /// A `Matcher` for each query, from `Index::search`.
    Search,
    /// A `Matcher` for each query, from `Index::compile`.
    Compile,
}

impl Variant {
    pub fn options(self) -> SearchOptions {
        let engine = match self {
            Variant::Auto | Variant::Candidates | Variant::Search => Engine::Auto,
            Variant::Kernel | Variant::Avx2 | Variant::Portable => Engine::Kernel,
            _ => Engine::Jit,
        };
        let level = match self {
            Variant::Avx2 | Variant::Avx2Jit => CpuLevel::V3,
            Variant::Portable | Variant::PortableJit => CpuLevel::V2,
            _ => CpuLevel::host(),
        };
        let options = SearchOptions::new().engine(engine).candidates(!self.is_exact()).threads(1);
        at_level(options, level).expect("this CPU lacks the instructions asked for")
    }

    pub fn is_exact(self) -> bool {
        !matches!(self, Variant::Candidates | Variant::JitCandidates)
    }

    pub fn name(self) -> &'static str {
        match self {
            Variant::Auto => "funneljit",
            Variant::Kernel => "kernel",
            Variant::Jit => "jit",
            Variant::Candidates => "candidates",
            Variant::JitCandidates => "jit candidates",
            Variant::Avx2 => "AVX2 kernel",
            Variant::Avx2Jit => "AVX2 jit",
            Variant::Portable => "portable kernel",
            Variant::PortableJit => "portable jit",
            Variant::Search => "search",
            Variant::Compile => "compile",
        }
    }

    pub fn session(self, index: &Index) -> Box<dyn Session + '_> {
        let (options, matches) = (self.options(), Vec::new());
        match self {
            Variant::Search | Variant::Compile => Box::new(MatcherSession { index, options, matches }),
            _ => Box::new(SearcherSession { searcher: index.searcher(&options), matches }),
        }
    }
}

struct MatcherSession<'a> {
    index: &'a Index,
    options: SearchOptions,
    matches: Vec<DocId>,
}

impl Session for MatcherSession<'_> {
    fn count(&mut self, query: &str) -> Result<u64> {
        Ok(self.index.matcher(query, &self.options)?.count())
    }

    fn list(&mut self, query: &str) -> Result<u64> {
        self.index.matcher(query, &self.options)?.fill(&mut self.matches);
        Ok(black_box(&self.matches).len() as u64)
    }
}

struct SearcherSession<'a> {
    searcher: Searcher<'a>,
    matches: Vec<DocId>,
}

impl Session for SearcherSession<'_> {
    fn count(&mut self, query: &str) -> Result<u64> {
        Ok(self.searcher.count(query)?)
    }

    fn list(&mut self, query: &str) -> Result<u64> {
        self.searcher.fill(query, &mut self.matches)?;
        Ok(black_box(&self.matches).len() as u64)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, ValueEnum)]
pub enum Treatment {
    Classic,
    Frequency,
    Optimal,
}

/// How our index is built. What is not given keeps the library's default.
#[derive(Clone, Copy, Default, Deserialize, Serialize, clap::Args)]
#[command(next_help_heading = "funneljit's index")]
pub struct Settings {
    /// The share of a shared row's bits that are set
    #[arg(long)]
    pub density: Option<f64>,
    /// The floor on each term's signal-to-noise ratio
    #[arg(long)]
    pub snr: Option<f64>,
    /// How terms are mapped to rows
    #[arg(long)]
    pub treatment: Option<Treatment>,
    /// The number of length shards
    #[arg(long)]
    pub shards: Option<usize>,
    /// Do not store the text
    #[arg(long)]
    pub no_store: bool,
}

impl Settings {
    pub fn without_store() -> Settings {
        Settings { no_store: true, ..Settings::default() }
    }

    pub fn writer_options(self) -> WriterOptions {
        let mut options = WriterOptions::new().store(!self.no_store);
        if let Some(density) = self.density {
            options = options.density(density);
        }
        if let Some(snr) = self.snr {
            options = options.snr(snr);
        }
        if let Some(shards) = self.shards {
            options = options.shards(shards);
        }
        match self.treatment {
            Some(Treatment::Classic) => options.treatment(funneljit::Treatment::Classic),
            Some(Treatment::Frequency) => options.treatment(funneljit::Treatment::Frequency),
            Some(Treatment::Optimal) => options.treatment(funneljit::Treatment::Optimal),
            None => options,
        }
    }

    /// Differs wherever the settings do, and suits a file name.
    pub fn label(self) -> String {
        let parts = [
            Some("funneljit".to_owned()),
            self.treatment.map(Treatment::name),
            self.density.map(|density| format!("density{density}")),
            self.snr.map(|snr| format!("snr{snr}")),
            self.shards.map(|shards| format!("shards{shards}")),
            self.no_store.then(|| "nostore".to_owned()),
        ];
        parts.into_iter().flatten().collect::<Vec<_>>().join("-")
    }
}

impl Treatment {
    pub fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }
}

pub fn document(record: &Record) -> Document {
    Document::new(record.id.as_str()).text("text", &record.text)
}

/// Builds an index in one commit.
pub fn build(
    folder: &Path,
    options: WriterOptions,
    documents: impl Iterator<Item = Result<Document>>,
) -> Result<Index> {
    let mut writer = options.create(folder)?;
    for document in documents {
        writer.add(document?)?;
    }
    Ok(writer.commit()?)
}

/// The cache lines of rows that are read for a query.
pub fn lines_read(index: &Index, variant: Variant, query: &str) -> Result<u64> {
    Ok(index.matcher(query, &variant.options())?.explain().lines_read())
}
