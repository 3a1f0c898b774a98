//! Ranges over the synthetic log. tantivy has each number and time both indexed and in a fast field.

use std::fs;
use std::ops::Bound::{Excluded, Included, Unbounded};
use std::path::Path;

use anyhow::Result;
use fastrand::Rng;
use funneljit::Index;
use tantivy::query::{BooleanQuery, Query, RangeQuery, TermQuery};
use tantivy::schema::{FAST, INDEXED, IndexRecordOption, Schema, TextFieldIndexing, TextOptions};
use tantivy::{IndexWriter, Searcher, Term, doc};

use super::{Case, Kind, Options};
use crate::engine::tantivy::{MEMORY_PER_THREAD, merge_segments, open_searcher};
use crate::weblog::{self, DAY, FAULTS, HOUR, LENGTH, RESOURCES, Request, START};

pub(super) fn indexes(options: &Options) -> Result<(Index, Searcher)> {
    let (work, log) = (&options.rig.work, options.log);
    let requests = || weblog::requests(log.lines, log.seed);
    let folder = work.folder.join(format!("synthetic-weblog-{}-{}", log.lines, log.seed));
    let documents = || requests().zip(0..).map(|(request, number)| Ok(request.document(number)));
    let index =
        work.ours_at(&folder.join(options.rig.settings.label()), options.rig.settings, || Ok(documents()))?;
    work.make(&folder.join("tantivy"), |path| build_tantivy(path, requests()))?;
    Ok((index, open_searcher(&folder.join("tantivy"))?))
}

fn build_tantivy(folder: &Path, requests: impl Iterator<Item = Request>) -> Result<()> {
    let mut schema = Schema::builder();
    let words =
        TextOptions::default().set_indexing_options(TextFieldIndexing::default().set_fieldnorms(false));
    let [ip, trace, message] =
        ["ip", "trace", "message"].map(|name| schema.add_text_field(name, words.clone()));
    let [ts, status, bytes] =
        ["ts", "status", "bytes"].map(|name| schema.add_u64_field(name, INDEXED | FAST));
    let latency = schema.add_f64_field("latency", INDEXED | FAST);
    fs::create_dir_all(folder)?;
    let index = tantivy::Index::create_in_dir(folder, schema.build())?;
    let mut writer: IndexWriter = index.writer_with_num_threads(1, MEMORY_PER_THREAD)?;
    for it in requests {
        writer.add_document(doc!(
            ts => it.milliseconds, status => it.status, bytes => it.bytes, latency => it.latency,
            ip => it.ip, trace => it.trace, message => it.message,
        ))?;
    }
    writer.commit()?;
    writer.wait_merging_threads()?;
    merge_segments(folder)
}

pub(super) fn kinds(schema: &Schema, has_words: bool, count: usize, rng: &mut Rng) -> Result<Vec<Kind>> {
    let kind = |(field, label): (&str, &str)| {
        let cases = (0..count).map(|_| {
            let range = range(schema, field, rng)?;
            if has_words { beside_words(range, schema, rng) } else { Ok(range) }
        });
        Ok((label.to_owned(), cases.collect::<Result<_>>()?))
    };
    let fields = [
        ("ts", "a span of time"),
        ("status", "statuses"),
        ("latency", "latency above a bound"),
        ("bytes", "sizes between two"),
    ];
    fields.into_iter().map(kind).collect()
}

fn range(schema: &Schema, name: &str, rng: &mut Rng) -> Result<Case> {
    let field = schema.get_field(name)?;
    let between =
        |low, high| (Included(Term::from_field_u64(field, low)), Excluded(Term::from_field_u64(field, high)));
    let (text, (low, high)) = match name {
        "ts" => {
            let span = [HOUR / 12, HOUR, DAY, 7 * DAY][rng.usize(..4)];
            let start = START + rng.u64(..LENGTH - span);
            (
                format!("[{} TO {}}}", weblog::timestamp(start), weblog::timestamp(start + span)),
                between(start, start + span),
            )
        }
        "status" => {
            let (low, high) = [(500, 600), (400, 500), (400, 600), (300, 400)][rng.usize(..4)];
            (format!("[{low} TO {high}}}"), between(low, high))
        }
        "latency" => {
            let low = f64::from(rng.u32(20..1_000));
            (format!(">{low}"), (Excluded(Term::from_field_f64(field, low)), Unbounded))
        }
        _ => {
            let low = rng.u64(100..20_000);
            let high = low + rng.u64(1..4 * low);
            (format!("[{low} TO {high}}}"), between(low, high))
        }
    };
    Ok((format!("{name}:{text}"), Box::new(RangeQuery::new(low, high))))
}

/// A fault, a resource, or a method and a resource.
fn beside_words((text, range): Case, schema: &Schema, rng: &mut Rng) -> Result<Case> {
    let (message, resource) = (schema.get_field("message")?, RESOURCES[rng.usize(..RESOURCES.len())]);
    let words = [vec![FAULTS[rng.usize(..FAULTS.len())]], vec![resource], vec!["post", resource]];
    let words = &words[rng.usize(..words.len())];
    let term = |word: &&str| -> Box<dyn Query> {
        Box::new(TermQuery::new(Term::from_field_text(message, word), IndexRecordOption::Basic))
    };
    Ok((
        format!("{} {text}", words.join(" ")),
        Box::new(BooleanQuery::intersection(words.iter().map(term).chain([range]).collect())),
    ))
}
