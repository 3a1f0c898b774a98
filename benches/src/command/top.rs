//! `top`: the best documents by BM25, against tantivy with its block-max pruning.

use std::hint::black_box;
use std::time::Instant;

use anyhow::{Result, ensure};
use funneljit::{Engine, Index, SearchOptions};
use tantivy::Term;
use tantivy::collector::TopDocs;
use tantivy::query::{BooleanQuery, Occur, Query, TermQuery};
use tantivy::schema::IndexRecordOption;

use crate::corpus::{Corpus, LogChoice};
use crate::engine::tantivy::{Content, Tantivy};
use crate::report::{self, Cell, Row, Table};
use crate::timing::{Pass, Passes, microseconds_since};

/// One query in this many is checked, since scoring every match of an OR is slow.
const CHECKED: usize = 10;

#[derive(clap::Args)]
#[command(mut_arg("passes", |passes| passes.default_value("3")))]
pub struct Options {
    #[arg(value_name = "CORPUS", required = true, value_parser = Corpus::parse)]
    corpora: Vec<Corpus>,
    /// How many documents to ask for
    #[arg(long, value_delimiter = ',', default_value = "10,100", value_parser = clap::value_parser!(u32).range(1..))]
    top: Vec<u32>,
    /// Take only this many queries of each hits log
    #[arg(long, default_value = "2000")]
    queries: usize,
    #[command(flatten)]
    rig: super::Rig,
}

pub fn run(options: &Options) -> Result<()> {
    let table = |k: &u32| Table::new(format!("Top {k} by BM25, one thread, warm (µs per query)"), "hits log");
    let mut tables: Vec<Table> = options.top.iter().map(table).collect();
    for corpus in &options.corpora {
        let index = options.rig.work.ours(corpus, options.rig.settings)?;
        let tantivy = options.rig.work.tantivy(corpus, Content::Frequencies)?;
        let logs = corpus.logs(&LogChoice { logs: vec!["hits".to_owned()], queries: None })?;
        let words: Vec<&String> = logs.iter().flat_map(|log| &log.queries).take(options.queries).collect();
        for (&k, table) in options.top.iter().zip(&mut tables) {
            for (name, occur) in [("AND", Occur::Must), ("OR", Occur::Should)] {
                eprintln!("{} as {name}, top {k}", corpus.name);
                let row = race(&words, occur, k as usize, (&index, &tantivy), options.rig.passes)?;
                table.push(format!("{} as {name}", corpus.name), row);
            }
        }
    }
    println!("{}", report::conditions());
    tables.into_iter().for_each(|table| println!("{}", table.with_means()));
    Ok(())
}

fn race(
    words: &[&String],
    occur: Occur,
    k: usize,
    (index, tantivy): (&Index, &Tantivy),
    passes: Passes,
) -> Result<Row> {
    let texts: Vec<String> = words
        .iter()
        .map(|words| words.replace(' ', if occur == Occur::Must { " " } else { " | " }))
        .collect();
    let clause = |word: &str| -> (Occur, Box<dyn Query>) {
        (
            occur,
            Box::new(TermQuery::new(Term::from_field_text(tantivy.text, word), IndexRecordOption::WithFreqs)),
        )
    };
    let theirs: Vec<BooleanQuery> =
        words.iter().map(|words| BooleanQuery::new(words.split(' ').map(clause).collect())).collect();
    let collector = TopDocs::with_limit(k).order_by_score();

    // tantivy rounds lengths, so its order may differ. Ours is held to scoring every match.
    let (mut matches, mut scored) = (0, 0);
    for (text, query) in texts.iter().zip(&theirs).step_by(CHECKED) {
        let matcher = index.search(text)?;
        let best = matcher.top(k)?;
        ensure!(best == matcher.top_by(k, |found| found.bm25)?, "pruning changed the top {k} of `{text}`");
        ensure!(
            best.len() == tantivy.searcher.search(query, &collector)?.len(),
            "tantivy finds more or fewer for `{text}`"
        );
        (matches, scored) =
            (matches + matcher.count(), scored + matcher.explain_top(k)?.scored().unwrap_or(0));
    }

    let ours = |engine: Engine| {
        let (mut searcher, texts) = (index.searcher(&SearchOptions::new().engine(engine)), &texts);
        timed(texts.len(), move |at| Ok(searcher.top(&texts[at], k)?.len()))
    };
    let peer = timed(theirs.len(), |at| Ok(tantivy.searcher.search(&theirs[at], &collector)?.len()));
    let (times, checked) = (
        passes.race(vec![ours(Engine::Auto), ours(Engine::Kernel), peer])?,
        texts.len().div_ceil(CHECKED).max(1) as u64,
    );
    Ok(Row::default()
        .with("matches", Cell::Count(matches / checked))
        .with("scored", Cell::Count(scored / checked))
        .with("funneljit", Cell::Number(times[0]))
        .with("kernel", Cell::Number(times[1]))
        .with("tantivy", Cell::Number(times[2]))
        .with("funneljit vs tantivy", Cell::Ratio(times[2] / times[0])))
}

fn timed<'a>(queries: usize, mut answer: impl FnMut(usize) -> Result<usize> + 'a) -> Pass<'a> {
    Box::new(move || {
        let start = Instant::now();
        black_box((0..queries).map(&mut answer).sum::<Result<usize>>()?);
        Ok(microseconds_since(start) / queries as f64)
    })
}
