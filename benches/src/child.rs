//! Work that needs a fresh process: this program starts itself, and the two exchange JSON.

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use funneljit::Index;
use serde::{Deserialize, Serialize};

use crate::corpus::Corpus;
use crate::engine::ours::{self, Settings, Variant};

#[derive(Deserialize, Serialize)]
pub enum Job {
    /// Opens an index and counts each query once.
    Count { index: PathBuf, variant: Variant, queries: Vec<String> },
    /// Indexes `copies` of each document, within `memory` bytes.
    Build { index: PathBuf, corpus: Corpus, copies: usize, settings: Settings, memory: usize },
}

#[derive(Deserialize, Serialize)]
pub struct Outcome {
    /// For the job itself, without starting the process.
    pub seconds: f64,
    pub counts: Vec<u64>,
    /// Known on Linux.
    pub peak_resident_bytes: Option<u64>,
}

impl Job {
    pub fn run_in_child(&self) -> Result<Outcome> {
        let mut command = Command::new(std::env::current_exe()?);
        let mut child = command.arg("child").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
        child.stdin.take().context("the child has no input")?.write_all(&serde_json::to_vec(self)?)?;
        let output = child.wait_with_output()?;
        ensure!(output.status.success(), "the child process failed: {}", output.status);
        Ok(serde_json::from_slice(&output.stdout)?)
    }

    fn run(&self) -> Result<Vec<u64>> {
        match self {
            Job::Count { index, variant, queries } => {
                // Unmapping it is no part of the pass.
                let mut session = variant.session(Box::leak(Box::new(Index::open(index)?)));
                queries.iter().map(|query| session.count(query)).collect()
            }
            Job::Build { index, corpus, copies, settings, memory } => {
                let readings = (0..*copies).map(|_| corpus.records()).collect::<Result<Vec<_>>>()?;
                let documents = readings.into_iter().enumerate().flat_map(|(copy, records)| {
                    records.map(move |record| {
                        let mut record = record?;
                        record.id = format!("{copy}/{}", record.id);
                        Ok(ours::document(&record))
                    })
                });
                Ok(vec![ours::build(index, settings.writer_options().memory(*memory), documents)?.len()])
            }
        }
    }
}

/// The child's side.
pub fn serve() -> Result<()> {
    let job: Job = serde_json::from_str(&io::read_to_string(io::stdin())?)?;
    let start = Instant::now();
    let counts = job.run()?;
    let seconds = start.elapsed().as_secs_f64();
    let outcome = Outcome { seconds, counts, peak_resident_bytes: peak_resident_bytes() };
    Ok(io::stdout().write_all(&serde_json::to_vec(&outcome)?)?)
}

fn peak_resident_bytes() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(line.trim_end_matches("kB").trim().parse::<u64>().ok()? << 10)
}
