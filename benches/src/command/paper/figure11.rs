//! Figure 11: whether the rows that a query reads predict its time.

use anyhow::Result;

use super::{Counts, Options, Results};
use crate::corpus::{Corpus, Log};
use crate::engine::Task;
use crate::engine::ours::{self, Variant};
use crate::plot::{self, Marks, Series};
use crate::report::{Cell, Row, Table};
use crate::{timing, truth};

/// As in the paper, the time is the median of ten runs, and queries have an IDF over 3.
const RUNS: usize = 10;
const LEAST_IDF: f64 = 3.0;

pub(super) fn run(options: &Options, corpora: &[Corpus], results: &mut Results) -> Result<()> {
    results.write("## Figure 11: time against reads\n")?;
    let mut fits = Table::new("A least-squares line through the filter's time to list", "log");
    for corpus in corpora {
        let (index, roaring) = (options.default_index(corpus)?, options.work.roaring(corpus)?);
        let idf = |matches: u64| (index.len() as f64 / matches as f64).log10();
        let mut series = Vec::new();
        for log in options.logs(corpus)? {
            let matches = truth::counts(&roaring, &log)?;
            let selective =
                log.queries.into_iter().zip(matches).filter(|&(_, matches)| idf(matches) > LEAST_IDF);
            let log = Log { label: log.label, queries: selective.map(|(query, _)| query).collect() };
            if log.queries.is_empty() {
                continue;
            }
            let counts = Counts::new(&index, &roaring, &log)?;
            let times = timing::latencies(
                vec![counts.entrant(&index, Variant::JitCandidates)],
                Task::List,
                &log,
                RUNS,
            )?
            .remove(0);
            let point = |(query, time): (&String, f64)| {
                Ok((ours::lines_read(&index, Variant::JitCandidates, query)? as f64, time))
            };
            let points = log.queries.iter().zip(times).map(point).collect::<Result<Vec<_>>>()?;

            let fit = Fit::through(&points);
            let row = Row::default()
                .with("queries", Cell::Count(points.len() as u64))
                .with("ns with no reads", Cell::Timed(fit.intercept * 1e3))
                .with("ns per cache line", Cell::Timed(fit.slope * 1e3))
                .with("correlation", Cell::Timed(fit.correlation));
            fits.push(&log.label, row);
            series.push(Series { name: log.label, points });
        }
        let axes = ["cache lines of rows read", "µs, from query text to list"];
        let svg = plot::points("Time against reads, for queries with IDF over 3", axes, Marks::Dots, &series);
        results.plot(&format!("figure11-{}", corpus.name), &svg)?;
    }
    results.write(fits)
}

#[derive(Debug, PartialEq)]
struct Fit {
    intercept: f64,
    slope: f64,
    /// Pearson's.
    correlation: f64,
}

impl Fit {
    fn through(points: &[(f64, f64)]) -> Fit {
        let mean = |of: &dyn Fn(f64, f64) -> f64| {
            points.iter().map(|&(x, y)| of(x, y)).sum::<f64>() / points.len() as f64
        };
        let (mean_x, mean_y) = (mean(&|x, _| x), mean(&|_, y| y));
        let covariance = mean(&|x, y| (x - mean_x) * (y - mean_y));
        let (variance_x, variance_y) =
            (mean(&|x, _| (x - mean_x).powi(2)), mean(&|_, y| (y - mean_y).powi(2)));
        let slope = covariance / variance_x;
        Fit {
            intercept: mean_y - slope * mean_x,
            slope,
            correlation: covariance / (variance_x * variance_y).sqrt(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn points_on_a_line_give_that_line() {
        let fit = Fit::through(&[(0.0, 3.0), (2.0, 7.0)]);
        assert_eq!(fit, Fit { intercept: 3.0, slope: 2.0, correlation: 1.0 });
    }
}
