//! Table 2: three treatments at five densities.

use std::ops::Range;
use std::time::Instant;

use anyhow::Result;
use funneljit::{Document, Index};
use hashbrown::HashSet;

use super::published::{self, DENSITIES};
use super::{Counts, Options, Results, dq};
use crate::corpus::{Corpus, Log};
use crate::engine::Task;
use crate::engine::ours::{self, Settings, Treatment, Variant};
use crate::engine::roaring::Roaring;
use crate::plot::{self, Marks, Series};
use crate::report::{Cell, Row, Table, bits_per_posting};

const TREATMENTS: [Treatment; 3] = [Treatment::Classic, Treatment::Frequency, Treatment::Optimal];
/// The place in `DENSITIES` of 0.15, at which the paper compares the treatments.
const QUOTED: usize = 2;

/// One index on one log. Each pair is the filter, then exact results.
struct Point {
    /// A place in `DENSITIES`.
    density: usize,
    bits: [f64; 2],
    microseconds: [f64; 2],
    false_share: f64,
}

impl Point {
    fn dq(&self) -> [f64; 2] {
        [0, 1].map(|kind| dq(self.microseconds[kind], self.bits[kind]))
    }
}

/// For each treatment, a point at each density.
type Sweep = [Vec<Point>; 3];

pub(super) fn run(options: &Options, corpora: &[Corpus], results: &mut Results) -> Result<()> {
    results.write("## Table 2: treatments and densities\n")?;
    results.write("Listing on one thread. The paper's columns are its corpus D on eight threads.\n")?;
    let mut gains = Table::new("DQ at density 0.15, as a multiple of classic's", "log");
    let paper = TREATMENTS.map(|treatment| published::table2(treatment)[QUOTED].2 as f64);
    gains.push("the paper's D", gains_row(paper, None));

    let densities = if options.one_density { QUOTED..QUOTED + 1 } else { 0..DENSITIES.len() };
    for corpus in corpora {
        let logs = options.logs(corpus)?;
        for (log, sweep) in logs.iter().zip(sweep(options, corpus, &logs, &densities)?) {
            results.write(table(&log.label, &sweep))?;
            results.plot(&format!("table2-{}", log.label), &plot(&log.label, &sweep))?;
            let quoted =
                |kind: usize| sweep.each_ref().map(|points| points[QUOTED - densities.start].dq()[kind]);
            gains.push(&log.label, gains_row(quoted(0), Some(quoted(1))));
        }
    }
    results.write(gains)
}

fn sweep(options: &Options, corpus: &Corpus, logs: &[Log], densities: &Range<usize>) -> Result<Vec<Sweep>> {
    let roaring = options.work.roaring(corpus)?;
    let documents = distinct_words(corpus)?;
    let mut sweeps: Vec<Sweep> = logs.iter().map(|_| Sweep::default()).collect();
    for (place, treatment) in TREATMENTS.into_iter().enumerate() {
        for density in densities.clone() {
            let (scratch, start) = (options.work.scratch()?, Instant::now());
            let settings = Settings {
                treatment: Some(treatment),
                density: Some(DENSITIES[density]),
                ..Settings::without_store()
            };
            let folder = scratch.path().join("index");
            let index = ours::build(&folder, settings.writer_options(), documents.iter().cloned().map(Ok))?;
            for (log, sweep) in logs.iter().zip(&mut sweeps) {
                sweep[place].push(measure(options, &index, &roaring, log, density)?);
            }
            eprintln!("{}: {} took {:.1?}", corpus.name, settings.label(), start.elapsed());
        }
    }
    Ok(sweeps)
}

/// The documents without their repeated words. They give the same rows, and fifteen builds go faster.
fn distinct_words(corpus: &Corpus) -> Result<Vec<Document>> {
    let documents = corpus.records()?.map(|record| {
        let record = record?;
        let mut seen = HashSet::with_capacity_and_hasher(256, foldhash::fast::RandomState::default());
        let words: Vec<&str> =
            record.text.split_ascii_whitespace().filter(|&word| seen.insert(word)).collect();
        Ok(Document::new(record.id.as_str()).text("text", &words.join(" ")))
    });
    documents.collect()
}

fn measure(options: &Options, index: &Index, roaring: &Roaring, log: &Log, density: usize) -> Result<Point> {
    let (counts, stats) = (Counts::new(index, roaring, log)?, index.stats()?);
    let passes =
        [Variant::Candidates, Variant::Auto].map(|one| counts.entrant(index, one).pass(Task::List, log));
    let times = options.passes.race(passes.into())?;
    Ok(Point {
        density,
        bits: [bits_per_posting(stats.bytes.rows, stats.postings), stats.bits_per_posting()],
        microseconds: [times[0], times[1]],
        false_share: counts.false_share(),
    })
}

fn table(label: &str, sweep: &Sweep) -> Table {
    let mut table = Table::new(label, "treatment, density");
    for (treatment, points) in TREATMENTS.into_iter().zip(sweep) {
        for point in points {
            let (density, paper) = (DENSITIES[point.density], published::table2(treatment)[point.density]);
            let mut row = Row::default().with("false", Cell::Share(point.false_share));
            for (kind, name) in ["filter", "exact"].into_iter().enumerate() {
                row = row
                    .with(format!("{name} bits"), Cell::Number(point.bits[kind]))
                    .with("kQPS", Cell::Timed(1e3 / point.microseconds[kind]))
                    .with("DQ", Cell::Timed(point.dq()[kind]));
            }
            let row = row
                .with("paper bits", Cell::Number(paper.0))
                .with("kQPS", Cell::Number(paper.1))
                .with("DQ", Cell::Count(paper.2));
            table.push(format!("{}, {density:.2}", treatment.name()), row);
        }
    }
    table
}

fn plot(label: &str, sweep: &Sweep) -> String {
    let series = TREATMENTS.into_iter().zip(sweep).map(|(treatment, points)| Series {
        name: treatment.name(),
        points: points.iter().map(|point| (DENSITIES[point.density], point.dq()[0])).collect(),
    });
    let axes = ["density", "DQ: queries per second / bits per posting"];
    plot::points(&format!("The filter's DQ on {label}"), axes, Marks::Lines, &series.collect::<Vec<_>>())
}

fn gains_row(filter: [f64; 3], exact: Option<[f64; 3]>) -> Row {
    let gain =
        |dq: Option<[f64; 3]>, place: usize| dq.map_or(Cell::Blank, |dq| Cell::Ratio(dq[place] / dq[0]));
    Row::default()
        .with("filter, frequency", gain(Some(filter), 1))
        .with("filter, optimal", gain(Some(filter), 2))
        .with("exact, frequency", gain(exact, 1))
        .with("exact, optimal", gain(exact, 2))
}
