//! Signatures of format version 1 that span several windows, which a small whole index cannot.
//!
//! They are never regenerated once released. `FUNNELJIT_WRITE_FORMAT_1=1` writes them, if they are absent.

use std::fs;
use std::path::Path;

use super::*;
use crate::bytes::{Put, Reader};
use crate::geometry::{Level, Line};
use crate::treatment::Tuning;

const DOCUMENTS: u32 = 100_000;

/// A term that needs a wide count, some for sparse rows, and many for shared ones.
fn postings() -> Vec<(String, Vec<u32>)> {
    let every = |step: u32, first: u32| (first..DOCUMENTS).step_by(step as usize).collect();
    let common = [300, 3_001].map(|step| (format!("by{step}"), every(step, 0)));
    let wide = ("most".to_owned(), (0..DOCUMENTS).filter(|ordinal| ordinal % 20 > 0).collect());
    let burst = |number: u32| (0..1 + number % 30).map(|offset| number * 49 + offset).collect();
    let rare = (0..2_000).map(|number| (format!("r{number}"), burst(number)));
    common.into_iter().chain([wide]).chain(rare).collect()
}

fn generate() -> Vec<u8> {
    let postings = postings();
    let terms: Vec<_> = postings
        .iter()
        .map(|(key, ordinals)| TermPostings { key: key.as_bytes(), note: &[], ordinals })
        .collect();
    let built =
        build(DOCUMENTS, &terms, &Tuning { density: 0.6, snr: 0.1, shards: Some(1), ..Tuning::default() })
            .unwrap();
    let Sections { directory, rows, exceptions, terms, .. } = built.sections();
    let mut file = Vec::new();
    [directory, rows, exceptions, terms].iter().for_each(|section| file.put_bytes(section));
    file
}

#[test]
fn they_give_their_postings_back() {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/store/format-1-windows.bin");
    if std::env::var_os("FUNNELJIT_WRITE_FORMAT_1").is_some() && !path.exists() {
        fs::write(&path, generate()).unwrap();
    }
    let file = fs::read(path).unwrap();
    let mut reader = Reader::new(&file);
    let aligned = [(); 4].map(|()| {
        let bytes = reader.bytes().unwrap();
        let mut lines = vec![Line::ZERO; bytes.len().div_ceil(64)];
        bytemuck::cast_slice_mut(&mut lines)[..bytes.len()].copy_from_slice(bytes);
        (lines, bytes.len())
    });
    let [directory, rows, exceptions, terms] =
        aligned.each_ref().map(|(lines, len)| &bytemuck::cast_slice(lines)[..*len]);
    let sections = Sections { directory, rows, exceptions, terms, ordinals: &[] };
    let directory = Directory::parse(sections).unwrap();
    let signatures = Signatures::new(&directory, sections);

    let mut found = Vec::new();
    for (key, expected) in postings() {
        signatures.postings(&signatures.find(key.as_bytes()).unwrap().unwrap(), &mut found).unwrap();
        assert_eq!(found, expected, "{key}");
    }
    // What they must have for this test to cover the format.
    let shard = signatures.shard(0);
    let spans_windows = |record: Result<TermRecord<'_>, Damage>| {
        let list = record.unwrap().entry(0).unwrap().unwrap().exceptions;
        list.is_some_and(|list| (0..2).all(|window| !shard.exceptions(list, window).0.is_empty()))
    };
    assert!(shard.layout.sparse_rows > 0 && shard.layout.levels[Level::SUMMARY.index()].shared > 0);
    assert!(signatures.records().any(spans_windows));
}
