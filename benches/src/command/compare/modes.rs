//! What each mode of `compare` measures on one log.

use std::time::Instant;

use anyhow::{Context, Result};
use funneljit::{Index, Matcher};

use super::{Contender, Mode, Options};
use crate::beside::{self, Beside};
use crate::child::Job;
use crate::corpus::{Corpus, Log};
use crate::engine::Task;
use crate::engine::ours::Variant;
use crate::engine::roaring::Roaring;
use crate::engine::tantivy::Tantivy;
use crate::report::{Cell, Row};
use crate::timing::{self, Entrant, Pass};
use crate::truth;

/// One log, and everyone who may run it.
pub(super) struct Contest<'a> {
    options: &'a Options,
    index: &'a Index,
    corpus: &'a Corpus,
    roaring: &'a Roaring,
    tantivy: Option<&'a Tantivy>,
    log: &'a Log,
    matches: Vec<u64>,
    /// Empty unless a mode runs candidates.
    candidates: Vec<u64>,
}

impl<'a> Contest<'a> {
    pub(super) fn new(
        options: &'a Options,
        index: &'a Index,
        corpus: &'a Corpus,
        roaring: &'a Roaring,
        tantivy: Option<&'a Tantivy>,
        log: &'a Log,
    ) -> Result<Self> {
        let mut candidates = Vec::new();
        if options.modes.contains(&Mode::Engines) || options.engines.contains(&Contender::JitCandidates) {
            candidates = truth::candidate_counts(index, Variant::Candidates, roaring, log)?;
        }
        Ok(Contest {
            options,
            index,
            corpus,
            roaring,
            tantivy,
            log,
            matches: truth::counts(roaring, log)?,
            candidates,
        })
    }

    pub(super) fn warm(&self, task: Task, contenders: &[Contender]) -> Result<Vec<f64>> {
        let passes = contenders.iter().map(|&contender| self.pass(task, contender));
        self.options.setup.rig.passes.race(passes.collect::<Result<_>>()?)
    }

    fn pass(&self, task: Task, contender: Contender) -> Result<Pass<'_>> {
        if contender != Contender::Beside {
            return Ok(self.entrant(contender).pass(task, self.log));
        }
        let mut beside = self.beside()?;
        Ok(Box::new(move || beside.pass(task, &self.matches)))
    }

    fn beside(&self) -> Result<Beside<'_>> {
        let program = self.options.beside.as_ref().context("--beside is missing")?;
        Beside::start(program, &beside::index(program, self.corpus, &self.options.setup.rig.work)?, self.log)
    }

    pub(super) fn first_pass(&self) -> Result<Vec<f64>> {
        let pass = |&contender: &Contender| -> Pass {
            if contender == Contender::Beside {
                return Box::new(|| self.beside()?.pass(Task::Count, &self.matches));
            }
            let Some(variant) = contender.variant() else {
                return self.entrant(contender).pass(Task::Count, self.log);
            };
            Box::new(move || {
                let index = self
                    .options
                    .setup
                    .rig
                    .work
                    .path(self.corpus, &self.options.setup.rig.settings.label())?;
                let job = Job::Count { index, variant, queries: self.log.queries.clone() };
                let outcome = job.run_in_child()?;
                truth::check_counts(variant.name(), self.log, &outcome.counts, self.expected(contender))?;
                Ok(outcome.seconds * 1e6 / self.log.queries.len() as f64)
            })
        };
        self.options.setup.rig.passes.race(self.options.contenders().iter().map(pass).collect())
    }

    /// The chosen engines' times, then how many times as fast each of ours is as each peer.
    pub(super) fn against_peers(&self, times: &[f64]) -> Row {
        let contenders = self.options.contenders();
        let timed = || contenders.iter().zip(times);
        let mut row = times_row(&contenders, times);
        for (ours, our_time) in timed().filter(|(engine, _)| engine.variant().is_some()) {
            for (peer, time) in timed().filter(|(engine, _)| engine.variant().is_none()) {
                row = row.with(format!("{} vs {}", ours.name(), peer.name()), Cell::Ratio(time / our_time));
            }
        }
        if self.options.engines.contains(&Contender::JitCandidates) {
            self.with_false_share(row)
        } else {
            row
        }
    }

    pub(super) fn latency(&self) -> Result<Row> {
        let engines = &self.options.engines;
        let entrants = engines.iter().map(|&engine| self.entrant(engine)).collect();
        let latencies =
            timing::latencies(entrants, Task::Count, self.log, self.options.setup.rig.passes.passes.get())?;
        let mut row = Row::default();
        for (engine, mut times) in engines.iter().zip(latencies) {
            for percent in [50, 99] {
                let time = timing::percentile(&mut times, percent);
                row = row.with(format!("{} p{percent}", engine.name()), Cell::Number(time));
            }
        }
        Ok(row)
    }

    pub(super) fn our_engines(&self) -> Result<Row> {
        let mut contenders =
            vec![Contender::Auto, Contender::Kernel, Contender::Jit, Contender::JitCandidates];
        contenders.extend(self.tantivy.map(|_| Contender::Tantivy));
        let times = self.warm(Task::Count, &contenders)?;
        let (auto, kernel, jit, candidates) = (times[0], times[1], times[2], times[3]);
        let mut row = times_row(&contenders, &times)
            .with("jit vs kernel", Cell::Ratio(kernel / jit))
            .with("auto vs the better", Cell::Ratio(kernel.min(jit) / auto));
        if let Some(tantivy) = times.get(4) {
            row = row.with("jit candidates vs tantivy", Cell::Ratio(tantivy / candidates));
        }
        Ok(self.with_false_share(row))
    }

    pub(super) fn widths(&self) -> Result<Row> {
        let contenders = [Contender::Avx2, Contender::Avx2Jit, Contender::Portable, Contender::PortableJit];
        let times = self.warm(Task::Count, &contenders)?;
        Ok(times_row(&contenders, &times)
            .with("AVX2 jit vs kernel", Cell::Ratio(times[0] / times[1]))
            .with("portable jit vs kernel", Cell::Ratio(times[2] / times[3])))
    }

    pub(super) fn matchers(&self) -> Result<Row> {
        let matchers = self.log.queries.iter().map(|query| self.index.compile(query));
        let matchers = matchers.collect::<Result<Vec<_>, _>>()?;
        let contenders = [Contender::Auto, Contender::Search, Contender::Compile];
        let mut passes = contenders
            .map(|one| self.entrant(one).pass(Task::Count, self.log))
            .into_iter()
            .collect::<Vec<_>>();
        passes.push(Box::new(|| {
            let start = Instant::now();
            let counts: Vec<u64> = matchers.iter().map(Matcher::count).collect();
            let time = timing::microseconds_since(start);
            truth::check_counts("a kept matcher", self.log, &counts, &self.matches)?;
            Ok(time / counts.len() as f64)
        }));
        let times = self.options.setup.rig.passes.race(passes)?;
        Ok(times_row(&contenders, &times)
            .with("kept matcher", Cell::Number(times[3]))
            .with("search vs searcher", Cell::Ratio(times[0] / times[1]))
            .with("compile vs searcher", Cell::Ratio(times[0] / times[2]))
            .with("kept vs searcher", Cell::Ratio(times[0] / times[3])))
    }

    pub(super) fn threads(&self) -> Result<Row> {
        let batch = |threads: usize| -> Pass {
            let options = Variant::Auto.options().threads(threads);
            Box::new(move || {
                let start = Instant::now();
                let counts = self.index.count_batch(&self.log.queries, &options);
                let time = timing::microseconds_since(start);
                let counts = counts.into_iter().collect::<Result<Vec<_>, _>>()?;
                truth::check_counts("a batch", self.log, &counts, &self.matches)?;
                Ok(time / counts.len() as f64)
            })
        };
        let threads = self.options.threads.get();
        let times = self.options.setup.rig.passes.race(vec![batch(1), batch(threads)])?;
        Ok(Row::default()
            .with("1 thread", Cell::Number(times[0]))
            .with(format!("{threads} threads"), Cell::Number(times[1]))
            .with("speed-up", Cell::Ratio(times[0] / times[1])))
    }

    fn entrant(&self, contender: Contender) -> Entrant<'_> {
        let session = match contender.variant() {
            Some(variant) => variant.session(self.index),
            None if contender == Contender::Croaring => Box::new(self.roaring.session()),
            None => self.tantivy.expect("tantivy is opened whenever it is chosen").session(),
        };
        Entrant::new(contender.name(), session, self.expected(contender))
    }

    fn expected(&self, contender: Contender) -> &[u64] {
        if contender.variant().is_none_or(Variant::is_exact) { &self.matches } else { &self.candidates }
    }

    fn with_false_share(&self, row: Row) -> Row {
        row.with("false candidates", Cell::Share(truth::false_share(&self.candidates, &self.matches)))
    }
}

fn times_row(contenders: &[Contender], times: &[f64]) -> Row {
    let cells = contenders.iter().zip(times);
    cells.fold(Row::default(), |row, (contender, &time)| row.with(contender.name(), Cell::Number(time)))
}
