//! `verify`: document by document, generated code against the interpreter, and every engine against CRoaring.

use std::fs;
use std::num::NonZeroUsize;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use funneljit::{DocId, Engine, Index, SearchOptions, Searcher, WriterOptions};
use rayon::prelude::*;

use crate::corpus::{Corpus, Log, LogChoice};
use crate::engine::ours::{Settings, Variant};
use crate::engine::roaring::Roaring;
use crate::report::{Cell, Row, Table};
use crate::truth::{self, Numbering};
use crate::work::Work;

#[derive(clap::Args)]
pub struct Options {
    #[arg(value_name = "CORPUS", required = true, value_parser = Corpus::parse)]
    corpora: Vec<Corpus>,
    /// Run the interpreter, which is slow, only on every Nth query. The other checks see every query
    #[arg(long, value_name = "N", default_value = "1")]
    every: NonZeroUsize,
    /// Delete every Nth document from a copy of the index, and verify that
    #[arg(long, value_name = "N")]
    delete: Option<NonZeroUsize>,
    #[command(flatten)]
    choice: LogChoice,
    #[command(flatten)]
    work: Work,
    #[command(flatten)]
    settings: Settings,
}

pub fn run(options: &Options) -> Result<()> {
    let mut table = Table::new("Verified: no match lost, and no engine differs", "log");
    for corpus in &options.corpora {
        let logs = corpus.logs(&options.choice)?;
        let index = options.work.ours(corpus, options.settings)?;
        let roaring = options.work.roaring(corpus)?;
        let numbering = Numbering::new(&index, &roaring)?;
        for (record, &doc) in corpus.records()?.zip(&numbering.doc_ids) {
            let (expected, found) = (record?.id, index.id(doc)?);
            ensure!(found == expected, "{}: the id {found:?} is in the place of {expected:?}", corpus.name);
        }
        let scratch = options.work.scratch()?;
        let index = match options.delete {
            Some(step) => {
                let deleted = numbering.doc_ids.iter().step_by(step.get()).map(|&doc| index.id(doc));
                let original = options.work.path(corpus, &options.settings.label())?;
                without(deleted, &original, scratch.path())?
            }
            None => index,
        };
        for log in &logs {
            eprintln!("{}: {} queries", log.label, log.queries.len());
            let row = verify(&index, &roaring, &numbering, log, options);
            table.push(&log.label, row.with_context(|| log.label.clone())?);
        }
    }
    println!("{table}");
    Ok(())
}

/// A copy of an index without some ids. It is not compacted, so the other documents keep their numbers.
fn without<'a>(
    ids: impl Iterator<Item = funneljit::Result<&'a str>>,
    original: &Path,
    copy: &Path,
) -> Result<Index> {
    for file in fs::read_dir(original)? {
        let file = file?;
        fs::copy(file.path(), copy.join(file.file_name()))?;
    }
    let mut writer = WriterOptions::new().auto_compact(false).open(copy)?;
    for id in ids {
        writer.delete(id?)?;
    }
    Ok(writer.commit()?)
}

/// A searcher with its last result.
struct Lister<'a> {
    searcher: Searcher<'a>,
    found: Vec<DocId>,
}

impl<'a> Lister<'a> {
    fn new(index: &'a Index, options: &SearchOptions) -> Self {
        Lister { searcher: index.searcher(options), found: Vec::new() }
    }

    fn list(&mut self, query: &str) -> Result<&[DocId]> {
        self.searcher.fill(query, &mut self.found)?;
        Ok(&self.found)
    }
}

fn verify(
    index: &Index,
    roaring: &Roaring,
    numbering: &Numbering,
    log: &Log,
    options: &Options,
) -> Result<Row> {
    let every = options.every.get();
    let filter =
        |engine| Lister::new(index, &SearchOptions::new().engine(engine).candidates(true).threads(1));
    let start = || {
        let exact =
            [Variant::Auto, Variant::Kernel, Variant::Jit].map(|one| Lister::new(index, &one.options()));
        (roaring.session(), exact, [Engine::Jit, Engine::Kernel, Engine::Interpreter].map(filter))
    };
    let queries = log.queries.par_iter().enumerate();
    let counts = queries.map_init(start, |(roaring, exact, filters), (place, query)| {
        let mut matches = roaring.matches(query)?;
        matches.retain(|&number| options.delete.is_none_or(|step| number as usize % step != 0));

        let [auto, kernel, jit] = exact;
        let found = auto.list(query)?;
        numbering.check_superset(query, found, &matches)?;
        ensure!(found.len() == matches.len(), "`{query}` finds {}, not {}", found.len(), matches.len());
        ensure!(kernel.list(query)? == found, "the kernels' matches for `{query}` are wrong");
        ensure!(jit.list(query)? == found, "generated code's matches for `{query}` are wrong");
        for lister in [kernel, jit] {
            ensure!(lister.searcher.count(query)? == found.len() as u64, "the count of `{query}` is wrong");
        }

        let [jit, kernel, interpreter] = filters;
        let candidates = jit.list(query)?;
        numbering.check_superset(query, candidates, &matches).context("generated code's candidates")?;
        ensure!(kernel.list(query)? == candidates, "the kernels' candidates for `{query}` differ");
        if place % every == 0 {
            ensure!(
                interpreter.list(query)? == candidates,
                "the interpreter's candidates for `{query}` differ"
            );
        }
        Ok((matches.len() as u64, candidates.len() as u64))
    });
    let (matches, candidates): (Vec<u64>, Vec<u64>) = counts.collect::<Result<_>>()?;
    Ok(Row::default()
        .with("queries", Cell::Count(log.queries.len() as u64))
        .with("interpreted", Cell::Count(log.queries.len().div_ceil(every) as u64))
        .with("matches", Cell::Count(matches.iter().sum()))
        .with("candidates", Cell::Count(candidates.iter().sum()))
        .with("false candidates", Cell::Share(truth::false_share(&candidates, &matches))))
}
