//! Adding, replacing and deleting, case by case.

use funneljit::{DocId, Document, Error, Index, Writer, WriterOptions};

use crate::support::{assert_no_leftovers, commit_ids, document, files, ids, matches, scratch};

#[test]
fn operations_apply_in_order() {
    let mut writer = WriterOptions::new().in_memory().unwrap();
    commit_ids(&mut writer, "a b c");
    writer.add(document("d", "gone")).unwrap();
    assert!(writer.delete("d").unwrap());
    assert!(!writer.delete("d").unwrap());
    assert!(writer.delete("b").unwrap());
    writer.add(document("b", "gone")).unwrap();
    writer.add(document("a", "kept")).unwrap();
    writer.add(document("b", "kept")).unwrap();
    writer.add(document("c", "gone")).unwrap();
    assert!(writer.delete("c").unwrap());
    let index = writer.commit().unwrap();
    assert_eq!((ids(&index), index.len()), ("a b".into(), 2));
    assert_eq!(matches(&index, "kept -gone"), ["a", "b"]);
}

#[test]
fn ids_are_compared_exactly() {
    let ids = ["", "a", "A", "a ", "007", "7", "é", "e\u{301}", "../x", "a\nb\0"];
    let index = Index::from_documents(ids.map(Document::new)).unwrap();
    assert_eq!(matches(&index, "*"), ids);
    assert!(ids.iter().all(|&id| index.id(index.find(id).unwrap().unwrap()).unwrap() == id));
}

#[test]
fn a_commit_with_no_change_writes_nothing() {
    let (_scratch, path) = scratch();
    commit_ids(&mut Writer::create(&path).unwrap(), "a");
    let before = files(&path);
    let mut writer = Writer::open(&path).unwrap();
    assert!(!writer.delete("unknown").unwrap());
    assert_eq!((writer.commit().unwrap().generation(), writer.compact().unwrap().generation()), (1, 1));
    assert_eq!(files(&path), before);
}

#[test]
fn a_number_that_is_no_live_document_is_an_error() {
    let mut writer = WriterOptions::new().auto_compact(false).in_memory().unwrap();
    let deleted = commit_ids(&mut writer, "a b").find("a").unwrap().unwrap();
    writer.delete("a").unwrap();
    let index = writer.commit().unwrap();
    for unknown in [deleted, DocId::new(2), DocId::new(511), DocId::new(512), DocId::new(u32::MAX)] {
        assert!(matches!(index.id(unknown), Err(Error::UnknownDocId { .. })), "{unknown:?}");
        assert!(matches!(index.document(unknown), Err(Error::UnknownDocId { .. })));
    }
}

#[test]
fn a_document_that_is_too_large_changes_nothing() {
    let mut writer = WriterOptions::new().in_memory().unwrap();
    writer.add(document("a", "small")).unwrap();
    let piece = " ".repeat(Document::MAX_BYTES / 256);
    let large = (0..256).fold(Document::new("a"), |large, _| large.text("body", &piece));
    assert!(matches!(writer.add(large), Err(Error::Limit { .. })));
    assert_eq!(matches(&commit_ids(&mut writer, "b"), "small | b"), ["a", "b"]);
}

#[test]
fn input_over_the_budget_becomes_several_segments_and_one_commit() {
    let (_scratch, path) = scratch();
    let options = WriterOptions::new().memory(16 << 20);
    let mut writer = options.create(&path).unwrap();
    writer.commit().unwrap();
    // Long ids fill the budget quickly, and only if the table of ids is counted.
    let id = |n: usize| format!("{n:04}{}", "x".repeat(20_000));
    for n in (0..1200).chain(0..10) {
        writer.add(document(&id(n), &format!("w{}", n % 600))).unwrap();
    }
    assert!(writer.delete(&id(5)).unwrap());
    assert!(files(&path).len() > 3 && Index::open(&path).unwrap().is_empty());

    let index = writer.commit().unwrap();
    assert!(index.partitions().len() > 2);
    assert_eq!(index.len(), 1199);
    assert!(matches(&index, "w4 | w5") == [604, 605, 4].map(id));
    assert_no_leftovers(&path);
}
