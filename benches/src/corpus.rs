//! A corpus on disk: `docs.jsonl`, and query logs named `*.txt` beside it.

use std::fs::{self, File};
use std::io::{BufRead, BufReader};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};

/// One line of `docs.jsonl`. The text is lower-case ASCII words joined by single spaces.
#[derive(Clone, Deserialize, Serialize)]
pub struct Record {
    pub id: String,
    pub text: String,
}

#[derive(Clone, Deserialize, Serialize)]
pub struct Corpus {
    pub name: String,
    folder: PathBuf,
}

pub struct Log {
    /// Such as `passages/hits`.
    pub label: String,
    pub queries: Vec<String>,
}

/// Which queries to run.
#[derive(clap::Args, Default)]
pub struct LogChoice {
    /// The logs to run, such as trec,hits [default: all]
    #[arg(long, value_delimiter = ',')]
    pub logs: Vec<String>,
    /// Run at most this many queries of each log, evenly spaced
    #[arg(long)]
    pub queries: Option<NonZeroUsize>,
}

impl Corpus {
    pub const DOCUMENTS_FILE: &str = "docs.jsonl";

    pub fn open(folder: &Path) -> Result<Corpus> {
        ensure!(
            folder.join(Self::DOCUMENTS_FILE).is_file(),
            "{} has no {}; make-corpora writes corpora",
            folder.display(),
            Self::DOCUMENTS_FILE
        );
        let folder = folder.canonicalize()?;
        let name = folder.file_name().context("a corpus needs a folder of its own")?.to_string_lossy().into();
        Ok(Corpus { name, folder })
    }

    /// For clap, so that a mistyped corpus is refused before any long work.
    pub fn parse(folder: &str) -> Result<Corpus> {
        Corpus::open(Path::new(folder))
    }

    pub fn documents_file(&self) -> PathBuf {
        self.folder.join(Self::DOCUMENTS_FILE)
    }

    /// Streams the documents. A document's place in this order is its *number*.
    pub fn records(&self) -> Result<impl Iterator<Item = Result<Record>> + use<>> {
        let path = self.documents_file();
        let lines = BufReader::with_capacity(1 << 20, File::open(&path)?).lines();
        Ok(lines.zip(1..).map(move |(line, number)| {
            serde_json::from_str(&line?).with_context(|| format!("{}, line {number}", path.display()))
        }))
    }

    pub fn logs(&self, choice: &LogChoice) -> Result<Vec<Log>> {
        let names = if choice.logs.is_empty() { self.log_names()? } else { choice.logs.clone() };
        ensure!(!names.is_empty(), "{} has no query logs", self.folder.display());
        let most = choice.queries.map_or(usize::MAX, NonZeroUsize::get);
        names.iter().map(|name| Ok(self.log(name)?.sample(most))).collect()
    }

    /// The logs without OR or NOT, which are all that the paper and the older schemes ask.
    pub fn conjunctive_logs(&self, choice: &LogChoice) -> Result<Vec<Log>> {
        let mut logs = self.logs(choice)?;
        logs.retain(|log| !log.queries.iter().any(|query| query.contains(['|', '-', '(', '"'])));
        ensure!(!logs.is_empty(), "no chosen log of {} holds only conjunctions", self.name);
        Ok(logs)
    }

    fn log(&self, name: &str) -> Result<Log> {
        let path = self.folder.join(format!("{name}.txt"));
        let text = fs::read_to_string(&path).with_context(|| path.display().to_string())?;
        ensure!(!text.is_empty(), "{} has no queries", path.display());
        Ok(Log { label: format!("{}/{name}", self.name), queries: text.lines().map(String::from).collect() })
    }

    fn log_names(&self) -> Result<Vec<String>> {
        let mut names = Vec::new();
        for entry in fs::read_dir(&self.folder)? {
            names.extend(entry?.file_name().to_string_lossy().strip_suffix(".txt").map(String::from));
        }
        names.sort_by(|a, b| b.cmp(a)); // trec, hits, boolean: from the lightest to the heaviest
        Ok(names)
    }
}

impl Log {
    /// At most `most` queries, evenly spaced.
    pub fn sample(&self, most: usize) -> Log {
        let (all, kept) = (self.queries.len(), most.min(self.queries.len()));
        let queries = (0..kept).map(|place| self.queries[place * all / kept].clone()).collect();
        Log { label: self.label.clone(), queries }
    }
}

/// Keeps a uniform sample of a stream.
pub struct Reservoir<T> {
    pub items: Vec<T>,
    capacity: usize,
    seen: usize,
}

impl<T> Reservoir<T> {
    pub fn new(capacity: usize) -> Self {
        Reservoir { items: Vec::new(), capacity, seen: 0 }
    }

    /// Calls `make` only if the stream's next item is kept.
    pub fn offer(&mut self, rng: &mut fastrand::Rng, make: impl FnOnce(&mut fastrand::Rng) -> T) {
        self.seen += 1;
        if self.items.len() < self.capacity {
            self.items.push(make(rng));
        } else if let Some(slot) = self.items.get_mut(rng.usize(..self.seen)) {
            *slot = make(rng);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sample_spans_the_log() {
        let log = Log { label: String::new(), queries: (0..10).map(|n| n.to_string()).collect() };
        assert_eq!(log.sample(3).queries, ["0", "3", "6"]);
        assert_eq!(log.sample(usize::MAX).queries, log.queries);
    }
}
