//! Interleaved, checked passes over a log, and their statistics.

use std::num::NonZeroUsize;
use std::time::Instant;

use anyhow::{Context, Result};

use crate::corpus::Log;
use crate::engine::{Session, Task};
use crate::truth::check_counts;

/// Does some work once, checks it, and returns a time.
pub type Pass<'a> = Box<dyn FnMut() -> Result<f64> + 'a>;

#[derive(Clone, Copy, clap::Args)]
pub struct Passes {
    /// Timed passes; the median is reported
    #[arg(long, default_value = "5")]
    pub passes: NonZeroUsize,
}

impl Passes {
    /// Warms each contender with one pass, then times them in turns. Returns the median of each.
    pub fn race(self, mut contenders: Vec<Pass>) -> Result<Vec<f64>> {
        for pass in &mut contenders {
            pass()?;
        }
        self.race_cold(contenders)
    }

    /// As [`Passes::race`], for work that no earlier pass would speed up.
    pub fn race_cold(self, mut contenders: Vec<Pass>) -> Result<Vec<f64>> {
        let mut times = vec![Vec::new(); contenders.len()];
        for _ in 0..self.passes.get() {
            for (pass, times) in contenders.iter_mut().zip(&mut times) {
                times.push(pass()?);
            }
        }
        Ok(times.iter_mut().map(|times| median(times)).collect())
    }
}

/// An engine, and the counts that it must return.
pub struct Entrant<'a> {
    pub name: &'a str,
    pub session: Box<dyn Session + 'a>,
    pub expected: &'a [u64],
}

impl<'a> Entrant<'a> {
    pub fn new(name: &'a str, session: Box<dyn Session + 'a>, expected: &'a [u64]) -> Self {
        Entrant { name, session, expected }
    }

    /// A pass over the log, in microseconds per query. Counts are compared once the clock has stopped.
    pub fn pass(mut self, task: Task, log: &'a Log) -> Pass<'a> {
        let mut counts = vec![0; log.queries.len()];
        Box::new(move || {
            let start = Instant::now();
            for (query, count) in log.queries.iter().zip(&mut counts) {
                *count = self.answer(task, query)?;
            }
            let time = microseconds_since(start);
            check_counts(self.name, log, &counts, self.expected)?;
            Ok(time / counts.len() as f64)
        })
    }

    /// The microseconds that each query takes, in one pass.
    fn time_each(&mut self, task: Task, log: &Log) -> Result<Vec<f64>> {
        let (mut counts, mut times) = (Vec::new(), Vec::new());
        for query in &log.queries {
            let start = Instant::now();
            let count = self.answer(task, query)?;
            times.push(microseconds_since(start));
            counts.push(count);
        }
        check_counts(self.name, log, &counts, self.expected)?;
        Ok(times)
    }

    fn answer(&mut self, task: Task, query: &str) -> Result<u64> {
        task.run(&mut *self.session, query).with_context(|| format!("{} failed on `{query}`", self.name))
    }
}

/// For each entrant and query, the median microseconds over warm, interleaved passes.
pub fn latencies(mut entrants: Vec<Entrant>, task: Task, log: &Log, passes: usize) -> Result<Vec<Vec<f64>>> {
    let mut runs = vec![Vec::new(); entrants.len()];
    for _ in 0..=passes {
        for (entrant, runs) in entrants.iter_mut().zip(&mut runs) {
            runs.push(entrant.time_each(task, log)?);
        }
    }
    let of_query =
        |warm: &[Vec<f64>], query| median(&mut warm.iter().map(|run| run[query]).collect::<Vec<f64>>());
    Ok(runs
        .iter()
        .map(|runs| (0..log.queries.len()).map(|query: usize| of_query(&runs[1..], query)).collect())
        .collect())
}

pub fn microseconds_since(start: Instant) -> f64 {
    start.elapsed().as_secs_f64() * 1e6
}

/// The least value that `percent` of the values do not exceed.
pub fn percentile(values: &mut [f64], percent: usize) -> f64 {
    values.sort_by(f64::total_cmp);
    values[(values.len() * percent).div_ceil(100).max(1) - 1]
}

pub fn median(values: &mut [f64]) -> f64 {
    percentile(values, 50)
}

pub fn geometric_mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    (values.map(f64::ln).sum::<f64>() / count).exp()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn statistics_have_their_textbook_values() {
        let mut values: Vec<f64> = (1..=200).rev().map(f64::from).collect();
        assert_eq!(percentile(&mut values, 99), 198.0);
        assert_eq!(median(&mut [9.0, 1.0, 4.0]), 4.0);
        assert!((geometric_mean([0.5, 8.0].into_iter()) - 2.0).abs() < 1e-12);
    }

    #[test]
    fn a_wrong_count_fails_the_pass() {
        let roaring = crate::engine::roaring::Roaring::build(std::iter::empty()).unwrap();
        let log = Log { label: "tiny".into(), queries: vec!["a".into()] };
        let mut pass = Entrant::new("CRoaring", Box::new(roaring.session()), &[1]).pass(Task::Count, &log);
        assert_eq!(pass().unwrap_err().to_string(), "CRoaring counts 0 for `a` of tiny, not 1");
    }
}
