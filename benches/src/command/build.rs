//! `build`: the time to index beside tantivy's, and the size beside both peers'.

use std::fs;
use std::num::NonZeroUsize;
use std::path::Path;
use std::time::Instant;

use anyhow::{Result, ensure};
use funneljit::Index;

use crate::corpus::{Corpus, Record};
use crate::engine::ours::{self, Settings};
use crate::engine::roaring::Roaring;
use crate::engine::tantivy::{self, Content, Tantivy};
use crate::report::{self, Cell, Row, Table, bits_per_posting, mebibytes};
use crate::timing::{Pass, Passes};
use crate::work::Work;

#[derive(clap::Args)]
#[command(mut_arg("passes", |passes| passes.default_value("1")))]
pub struct Options {
    #[arg(value_name = "CORPUS", required = true, value_parser = Corpus::parse)]
    corpora: Vec<Corpus>,
    /// Indexing threads, for both engines
    #[arg(long, default_value = "2")]
    threads: NonZeroUsize,
    #[command(flatten)]
    passes: Passes,
    #[command(flatten)]
    work: Work,
}

pub fn run(options: &Options) -> Result<()> {
    let threads = options.threads.get();
    let mut builds = Table::new(format!("Building on {threads} threads"), "corpus, content");
    let mut parts = Table::new("funneljit's bits per posting, by part", "corpus");
    let mut peers = Table::new("Bits per posting, without text or positions", "corpus");

    for corpus in &options.corpora {
        let records = corpus.records()?.collect::<Result<Vec<Record>>>()?;
        let roaring = options.work.roaring(corpus)?;
        for (content, label) in
            [(Content::PositionsAndText, "text and phrases"), (Content::Words, "words only")]
        {
            eprintln!("{}: {label}", corpus.name);
            let scratch = options.work.scratch()?;
            let (our_folder, their_folder) =
                (scratch.path().join("funneljit"), scratch.path().join("tantivy"));
            let settings = Settings { no_store: content == Content::Words, ..Settings::default() };
            let times = options.passes.race_cold(vec![
                timed_build(&our_folder, |folder| {
                    let documents = records.iter().map(|record| Ok(ours::document(record)));
                    ours::build(folder, settings.writer_options().threads(threads), documents).map(drop)
                }),
                timed_build(&their_folder, |folder| {
                    tantivy::build(folder, content, threads, records.iter().map(Ok))
                }),
            ])?;

            tantivy::merge_segments(&their_folder)?;
            let (stats, theirs) =
                (Index::open(&our_folder)?.stats()?, Tantivy::open(&their_folder)?.sizes()?);
            ensure!(stats.postings == roaring.postings(), "funneljit and CRoaring differ in their postings");
            let bytes = &stats.bytes;
            let total = bytes.rows + bytes.exceptions + bytes.terms + bytes.ids + bytes.store + bytes.other;
            let row = Row::default()
                .with("funneljit s", Cell::Number(times[0]))
                .with("tantivy s", Cell::Number(times[1]))
                .with("funneljit vs tantivy", Cell::Ratio(times[1] / times[0]))
                .with("funneljit MiB", mebibytes(total))
                .with("tantivy MiB", mebibytes(theirs.total));
            builds.push(format!("{}, {label}", corpus.name), row);

            if content == Content::Words {
                peers.push(
                    &corpus.name,
                    beside_peers(&stats, &options.work.tantivy(corpus, content)?, &roaring)?,
                );
            } else {
                parts.push(&corpus.name, by_part(&stats));
            }
        }
    }
    println!("{}\n{}\n{parts}\n{peers}", report::conditions(), builds.with_means());
    Ok(())
}

/// The seconds to fill `folder`, which is emptied first.
fn timed_build<'a>(folder: &'a Path, build: impl Fn(&Path) -> Result<()> + 'a) -> Pass<'a> {
    Box::new(move || {
        if folder.exists() {
            fs::remove_dir_all(folder)?;
        }
        let start = Instant::now();
        build(folder)?;
        Ok(start.elapsed().as_secs_f64())
    })
}

fn bits_row<const N: usize>(postings: u64, parts: [(&str, u64); N]) -> Row {
    let cell = |bytes| Cell::Number(bits_per_posting(bytes, postings));
    parts.into_iter().fold(Row::default(), |row, (name, bytes)| row.with(name, cell(bytes)))
}

fn by_part(stats: &funneljit::Stats) -> Row {
    let bytes = &stats.bytes;
    let parts = [
        ("rows", bytes.rows),
        ("exceptions", bytes.exceptions),
        ("terms", bytes.terms),
        ("ids", bytes.ids),
        ("store", bytes.store),
        ("other", bytes.other),
    ];
    bits_row(stats.postings, parts)
}

fn beside_peers(stats: &funneljit::Stats, tantivy: &Tantivy, roaring: &Roaring) -> Result<Row> {
    let tantivy = tantivy.sizes()?;
    let parts = [
        ("funneljit rows and exceptions", stats.bytes.rows + stats.bytes.exceptions),
        ("funneljit terms", stats.bytes.terms),
        ("tantivy postings", tantivy.postings),
        ("tantivy terms", tantivy.terms),
        ("CRoaring bitmaps", roaring.bitmap_bytes()),
        ("CRoaring words", roaring.words().map(|(word, _)| word.len() as u64).sum()),
    ];
    Ok(bits_row(stats.postings, parts))
}
