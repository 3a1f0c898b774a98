//! Compaction, automatic and on request.

use funneljit::{Document, Error, Index, Treatment, Writer, WriterOptions};

use crate::support::{commit_ids, document, files, ids, matches, scratch};

fn numbers(range: std::ops::Range<u32>) -> String {
    range.map(|n| n.to_string()).collect::<Vec<_>>().join(" ")
}

#[test]
fn small_commits_leave_few_segments_and_do_not_rewrite_a_large_one() {
    let (_scratch, path) = scratch();
    let mut writer = Writer::create(&path).unwrap();
    commit_ids(&mut writer, &numbers(0..3000));
    for n in 3000..3040 {
        assert_eq!(commit_ids(&mut writer, &n.to_string()).partitions().len(), 2);
    }
    assert!(path.join("00000001.fjseg").exists());
    assert_eq!(ids(&Index::open(&path).unwrap()), numbers(0..3040));
}

#[test]
fn a_segment_is_rewritten_once_a_quarter_of_it_is_deleted() {
    let mut writer = WriterOptions::new().in_memory().unwrap();
    commit_ids(&mut writer, &numbers(0..12));
    let deleted_after = |n: u32| {
        writer.delete(&n.to_string()).unwrap();
        writer.commit().unwrap().stats().unwrap().deleted
    };
    assert_eq!((0..4).map(deleted_after).collect::<Vec<_>>(), [1, 2, 0, 1]);
}

#[test]
fn compact_leaves_no_trace_of_a_deleted_document() {
    for store in [true, false] {
        let (_scratch, path) = scratch();
        let mut writer = WriterOptions::new().store(store).auto_compact(false).create(&path).unwrap();
        commit_ids(&mut writer, "a confidential b");
        writer.delete("confidential").unwrap();
        commit_ids(&mut writer, "c");
        let has_trace =
            || files(&path).values().any(|bytes| bytes.windows(12).any(|at| at == b"confidential"));
        assert!(has_trace());
        let index = writer.compact().unwrap();
        assert!(!has_trace());
        assert_eq!((ids(&index), index.partitions().len()), ("a b c".into(), 1));
    }
}

#[test]
fn a_field_stays_known_when_its_documents_are_gone() {
    let mut writer = WriterOptions::new().in_memory().unwrap();
    writer.add(Document::new("a").text("Title", "one").text("empty", "")).unwrap();
    commit_ids(&mut writer, "b c d e f");
    writer.delete("a").unwrap();
    for index in [writer.commit().unwrap(), writer.compact().unwrap()] {
        assert!(index.fields().eq(["body", "empty", "title"]));
        assert!(matches(&index, "title:one").is_empty());
    }
}

#[test]
fn compact_applies_new_tuning_as_a_fresh_build_would() {
    let tuned = WriterOptions::new().treatment(Treatment::Classic).density(0.3);
    let ((_first, changed), (_second, fresh)) = (scratch(), scratch());
    commit_ids(&mut Writer::create(&changed).unwrap(), &numbers(0..600));
    tuned.open(&changed).unwrap().commit().unwrap();
    let rows = |index: Index| format!("{:?}", index.stats().unwrap().shards);
    let before = rows(Index::open(&changed).unwrap());
    let after = rows(Writer::open(&changed).unwrap().compact().unwrap());
    assert_eq!(after, rows(commit_ids(&mut tuned.create(&fresh).unwrap(), &numbers(0..600))));
    assert_ne!(after, before);
}

#[test]
fn compact_refuses_a_segment_that_the_budget_cannot_hold() {
    let (_scratch, path) = scratch();
    let mut writer = Writer::create(&path).unwrap();
    let id = |n: usize| format!("{n}{}", "x".repeat(1 << 20));
    (0..24).for_each(|n| writer.add(document(&id(n), "word")).unwrap());
    writer.commit().unwrap();
    drop(writer);

    let mut writer = WriterOptions::new().memory(16 << 20).open(&path).unwrap();
    (0..12).for_each(|n| assert!(writer.delete(&id(n)).unwrap()));
    assert!(matches!(writer.compact(), Err(Error::MemoryBudget { .. })));
    assert_eq!(writer.commit().unwrap().len(), 12);
}
