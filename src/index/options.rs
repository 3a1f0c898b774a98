//! The choices made when an index is opened for writing.

use std::path::Path;

use super::folder::{Folder, Intent};
use super::workers::Workers;
use super::writer::Writer;
use crate::error::{Error, Result};
use crate::rows::treatment::{Treatment, Tuning};
use crate::segment::Settings;
use crate::text::Tokenizer;

const DEFAULT_MEMORY: usize = 2 << 30;
const LEAST_MEMORY: usize = 16 << 20;
const MOST_THREADS: usize = 1024;

/// How to build and change an index. The defaults suit most uses.
///
/// The index records its density, signal-to-noise ratio, treatment, shards, store and tokenizer, and
/// keeps those that a later writer leaves unset. A change to the first four applies to new segments,
/// and to all after [`Writer::compact`]. The store and the tokenizer cannot be changed.
///
/// ```
/// use funneljit::{Document, WriterOptions};
///
/// # let scratch = tempfile::tempdir()?;
/// # let path = scratch.path().join("index");
/// let mut writer = WriterOptions::new().store(false).memory(256 << 20).create(&path)?;
/// writer.add(Document::new("a").text("body", "rows and ranks"))?;
/// assert!(!writer.commit()?.has_store());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct WriterOptions {
    density: Option<f64>,
    snr: Option<f64>,
    treatment: Option<Treatment>,
    shards: Option<usize>,
    store: Option<bool>,
    tokenizer: Option<Tokenizer>,
    threads: usize,
    pub(super) memory: usize,
    pub(super) auto_compact: bool,
}

impl WriterOptions {
    /// The defaults.
    pub fn new() -> Self {
        WriterOptions {
            density: None,
            snr: None,
            treatment: None,
            shards: None,
            store: None,
            tokenizer: None,
            threads: 0,
            memory: DEFAULT_MEMORY,
            auto_compact: true,
        }
    }

    /// The most of a shared row's bits that should be set, from 0.01 to 0.9. The default is 0.2.
    pub fn density(self, density: f64) -> Self {
        WriterOptions { density: Some(density), ..self }
    }

    /// The lowest signal-to-noise ratio that the cost model may give a term. The default is 10.
    pub fn snr(self, snr: f64) -> Self {
        WriterOptions { snr: Some(snr), ..self }
    }

    /// How terms are mapped to rows.
    pub fn treatment(self, treatment: Treatment) -> Self {
        WriterOptions { treatment: Some(treatment), ..self }
    }

    /// The number of length shards in a segment, from 1 to 32. By default the lengths decide it.
    pub fn shards(self, shards: usize) -> Self {
        WriterOptions { shards: Some(shards), ..self }
    }

    /// Whether to keep the documents, as phrases and excerpts need. The default is to keep them.
    pub fn store(self, store: bool) -> Self {
        WriterOptions { store: Some(store), ..self }
    }

    /// How text is split into tokens, in documents and in queries. An existing index keeps its own
    /// revision, so [`Tokenizer::Unicode`] and [`Tokenizer::Unicode2`] each open an index of the other.
    pub fn tokenizer(self, tokenizer: Tokenizer) -> Self {
        WriterOptions { tokenizer: Some(tokenizer), ..self }
    }

    /// The number of threads that build segments. The default, 0, is one for each core.
    pub fn threads(self, threads: usize) -> Self {
        WriterOptions { threads, ..self }
    }

    /// The bytes of memory that building and compacting may use: 2 GiB by default, and at least 16 MiB.
    /// Larger input becomes several segments.
    pub fn memory(self, bytes: usize) -> Self {
        WriterOptions { memory: bytes, ..self }
    }

    /// Whether a commit merges small segments and rewrites those with many deletions. It does by
    /// default. Without it, queries slow down with each commit until [`Writer::compact`] is called.
    pub fn auto_compact(self, auto_compact: bool) -> Self {
        WriterOptions { auto_compact, ..self }
    }

    /// Starts a new index where there is nothing, an empty folder, or what an interrupted `create`
    /// left. If the writer is dropped before a commit succeeds, nothing is left behind.
    pub fn create(&self, path: impl AsRef<Path>) -> Result<Writer> {
        self.claim(path.as_ref(), Intent::Create)
    }

    /// Like [`create`](Self::create), but an index may be there already, even a damaged one. The first
    /// commit takes its place, and its open snapshots go on working.
    pub fn replace(&self, path: impl AsRef<Path>) -> Result<Writer> {
        self.claim(path.as_ref(), Intent::Replace)
    }

    /// Opens an index to change it.
    pub fn open(&self, path: impl AsRef<Path>) -> Result<Writer> {
        self.claim(path.as_ref(), Intent::Open)
    }

    /// Opens an index to change it, or starts one if there is none.
    pub fn open_or_create(&self, path: impl AsRef<Path>) -> Result<Writer> {
        self.claim(path.as_ref(), Intent::OpenOrCreate)
    }

    /// Starts an index that has no files.
    pub fn in_memory(&self) -> Result<Writer> {
        Ok(Writer::start(self, self.validate()?, None))
    }

    fn claim(&self, path: &Path, intent: Intent) -> Result<Writer> {
        let settings = self.validate()?;
        let folder = Folder::claim(path, intent)?;
        if folder.is_new() || intent == Intent::Replace {
            Ok(Writer::start(self, settings, Some(folder)))
        } else {
            Writer::resume(self, folder)
        }
    }

    /// The settings of a new index, if every option is in range.
    fn validate(&self) -> Result<Settings> {
        if self.memory < LEAST_MEMORY {
            return Err(Error::InvalidOption { name: "memory", expected: "at least 16 MiB" });
        }
        if self.threads > MOST_THREADS {
            return Err(Error::InvalidOption { name: "threads", expected: "at most 1024" });
        }
        let tokenizer = self.tokenizer.unwrap_or_default();
        let settings = self.over(Settings { tokenizer, ..Settings::default() });
        settings.tuning.validate()?;
        Ok(settings)
    }

    /// `base`, with the options that were set.
    pub(super) fn over(&self, base: Settings) -> Settings {
        Settings {
            tuning: Tuning {
                treatment: self.treatment.unwrap_or(base.tuning.treatment),
                density: self.density.unwrap_or(base.tuning.density),
                snr: self.snr.unwrap_or(base.tuning.snr),
                shards: self.shards.or(base.tuning.shards),
                ..base.tuning
            },
            tokenizer: self
                .tokenizer
                .filter(|asked| !asked.is_revision_of(base.tokenizer))
                .unwrap_or(base.tokenizer),
            store: self.store.unwrap_or(base.store),
        }
    }

    pub(super) fn workers(&self) -> Workers {
        Workers::new(self.threads)
    }
}

impl Default for WriterOptions {
    fn default() -> Self {
        WriterOptions::new()
    }
}
