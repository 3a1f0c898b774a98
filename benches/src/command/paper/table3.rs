//! Table 3: the filter and exact results beside other engines.

use anyhow::Result;
use clap::ValueEnum;

use super::{Counts, Options, Results, dq, published};
use crate::engine::Task;
use crate::engine::ours::Variant;
use crate::engine::tantivy::Content;
use crate::plot::{self, BarGroup};
use crate::report::{Cell, Row, Table, bits_per_posting};
use crate::synthetic::Shape;
use crate::timing::Entrant;

const ENGINES: [&str; 4] = ["filter", "exact", "CRoaring", "tantivy"];

pub(super) fn run(options: &Options, results: &mut Results) -> Result<()> {
    let synthetic = Shape::value_variants().iter().map(|&shape| options.synthetic(shape, options.scale));
    let corpora = [synthetic.collect::<Result<_>>()?, options.corpora.clone()].concat();
    let mut sizes = Table::new("Bits per posting, without term tables", "corpus");
    let mut rates = Table::new("Thousands of queries a second, listing, one thread", "log");
    let mut efficiency = Table::new("DQ", "log");
    let mut bars = Vec::new();

    for corpus in &corpora {
        let (index, roaring) = (options.default_index(corpus)?, options.work.roaring(corpus)?);
        let tantivy = options.work.tantivy(corpus, Content::Words)?;
        let stats = index.stats()?;
        let ours = &stats.bytes;
        let bytes =
            [ours.rows, ours.rows + ours.exceptions, roaring.bitmap_bytes(), tantivy.sizes()?.postings];
        let bits = bytes.map(|bytes| bits_per_posting(bytes, stats.postings));
        let totals = Row::default()
            .with("documents", Cell::Count(index.len()))
            .with("terms", Cell::Count(roaring.words().count() as u64))
            .with("postings", Cell::Count(stats.postings));
        sizes.push(&corpus.name, by_engine(totals, |engine| Cell::Number(bits[engine])));

        for log in &options.logs(corpus)? {
            let counts = Counts::new(&index, &roaring, log)?;
            let entrants = [
                counts.entrant(&index, Variant::Candidates),
                counts.entrant(&index, Variant::Auto),
                Entrant::new("CRoaring", Box::new(roaring.session()), &counts.matches),
                Entrant::new("tantivy", tantivy.session(), &counts.matches),
            ];
            let times = options.passes.race(entrants.map(|entrant| entrant.pass(Task::List, log)).into())?;
            let matches = counts.matches.iter().sum::<u64>() as f64 / log.queries.len() as f64;
            let found = Row::default()
                .with("matches per query", Cell::Number(matches))
                .with("false candidates", Cell::Share(counts.false_share()));
            rates.push(&log.label, by_engine(found, |engine| Cell::Timed(1e3 / times[engine])));
            efficiency.push(
                &log.label,
                by_engine(Row::default(), |engine| Cell::Timed(dq(times[engine], bits[engine]))),
            );
            bars.push(BarGroup::of_rates(&log.label, &times));
        }
    }

    results.write("## Table 3: beside other engines\n")?;
    [sizes, rates, efficiency, as_published()].into_iter().try_for_each(|table| results.write(table))?;
    let title = "Queries per second on one thread, listing, each log to its own scale";
    results.plot("table3", &plot::bars(title, &ENGINES, &bars))
}

fn by_engine(row: Row, value: impl Fn(usize) -> Cell) -> Row {
    ENGINES.into_iter().enumerate().fold(row, |row, (engine, name)| row.with(name, value(engine)))
}

fn as_published() -> Table {
    let mut table = Table::new("The paper's figures: Gov2 at full size, eight threads", "corpus");
    for &shape in Shape::value_variants() {
        let published::Comparison { rates, bits, false_percent } = published::table3(shape);
        let row = Row::default()
            .with("false candidates", Cell::Share(false_percent / 100.0))
            .with("BitFunnel kQPS", Cell::Number(rates[0] / 1e3))
            .with("PEF kQPS", Cell::Number(rates[1] / 1e3))
            .with("Lucene kQPS", Cell::Number(rates[2] / 1e3))
            .with("BitFunnel bits", Cell::Number(bits[0]))
            .with("PEF bits", Cell::Number(bits[1]))
            .with("BitFunnel DQ", Cell::Number(rates[0] / bits[0]))
            .with("PEF DQ", Cell::Number(rates[1] / bits[1]));
        table.push(format!("{shape:?}"), row);
    }
    table
}
