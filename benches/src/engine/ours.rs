//! funneljit, through its public API.

use std::hint::black_box;
use std::path::Path;

use anyhow::Result;
use clap::ValueEnum;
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
    /// As on a CPU without AVX-512.
    Avx2,
    /// The kernels and generated code as on a CPU without AVX2.
    Portable,
    PortableJit,
}

impl Variant {
    pub fn options(self) -> SearchOptions {
        let engine = match self {
            Variant::Auto | Variant::Candidates => Engine::Auto,
            Variant::Kernel | Variant::Avx2 | Variant::Portable => Engine::Kernel,
            Variant::Jit | Variant::JitCandidates | Variant::PortableJit => Engine::Jit,
        };
        let options = SearchOptions::new().engine(engine).candidates(!self.is_exact()).threads(1);
        let kernels = match self {
            Variant::Avx2 => "avx2",
            Variant::Portable | Variant::PortableJit => "portable",
            _ => return options,
        };
        funneljit::unstable::with_kernels(options, kernels).expect("this CPU lacks the kernels asked for")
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
            Variant::Avx2 => "AVX2",
            Variant::Portable => "portable",
            Variant::PortableJit => "portable jit",
        }
    }

    pub fn session(self, index: &Index) -> Box<dyn Session + '_> {
        Box::new(OurSession { searcher: index.searcher(&self.options()), matches: Vec::new() })
    }
}

struct OurSession<'a> {
    searcher: Searcher<'a>,
    matches: Vec<DocId>,
}

impl Session for OurSession<'_> {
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

/// The cache lines of rows that the kernels read for a query.
pub fn lines_read(index: &Index, variant: Variant, query: &str) -> Result<u64> {
    Ok(index.matcher(query, &variant.options())?.explain().lines_read())
}
