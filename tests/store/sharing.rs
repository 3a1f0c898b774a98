//! Dividing an index among processes, and putting one together from several.

use funneljit::{Document, Error, Index, Tokenizer, Writer, WriterOptions};

use crate::support::{assert_no_leftovers, commit_ids, document, ids, matches, scratch};

fn by_hand() -> WriterOptions {
    WriterOptions::new().auto_compact(false)
}

#[test]
fn partitions_and_their_pins_keep_the_fields_and_numbers() {
    let (_scratch, path) = scratch();
    let mut writer = by_hand().create(&path).unwrap();
    writer.add(Document::new("t").text("title", "b")).unwrap();
    commit_ids(&mut writer, "a b");
    let index = commit_ids(&mut writer, "a c");
    let pinned =
        index.partitions().iter().map(|part| Index::open_pinned(&path, &part.pin()).unwrap()).collect();
    for partitions in [index.partitions(), pinned] {
        assert_eq!(partitions.iter().map(ids).collect::<Vec<_>>(), ["t b", "a c"]);
        assert_eq!(partitions[1].find("c").unwrap(), index.find("c").unwrap());
        assert!(partitions[1].id(index.find("b").unwrap().unwrap()).is_err());
        assert_eq!(matches(&partitions[1], "c | title:b"), ["c"]);
        assert_eq!(ids(&partitions[1].refresh().unwrap()), "t b a c");
    }
}

#[test]
fn a_pin_opens_its_own_snapshot_or_none() {
    let (_scratch, path) = scratch();
    let mut writer = by_hand().create(&path).unwrap();
    let pin = commit_ids(&mut writer, "a b").pin();
    commit_ids(&mut writer, "a c");
    assert_eq!(ids(&Index::open_pinned(&path, &pin).unwrap()), "a b");
    writer.compact().unwrap();
    assert!(matches!(Index::open_pinned(&path, &pin), Err(Error::SnapshotGone { generation: 1, .. })));

    let (_other, other) = scratch();
    commit_ids(&mut Writer::create(&other).unwrap(), "x y");
    assert!(matches!(Index::open_pinned(&other, &pin), Err(Error::SnapshotGone { .. })));

    let in_memory = Index::from_documents([document("a", "a")]).unwrap().pin();
    for invalid in [&in_memory[..], &pin[1..], &pin[..pin.len() - 1]] {
        assert!(matches!(Index::open_pinned(&path, invalid), Err(Error::InvalidOption { .. })));
    }
}

#[test]
fn append_is_like_adding_the_documents_now() {
    let (source_folder, source_path) = scratch();
    let mut source = by_hand().create(&source_path).unwrap();
    source.add(Document::new("b").text("title", "appended")).unwrap();
    commit_ids(&mut source, "c x y");
    source.delete("c").unwrap();
    let source = source.commit().unwrap();

    let (_scratch, path) = scratch();
    let mut writer = by_hand().create(&path).unwrap();
    commit_ids(&mut writer, "a b c");
    writer.add(document("x", "pending")).unwrap();
    writer.append(&source).unwrap();
    commit_ids(&mut writer, "y");
    #[cfg(unix)]
    assert_eq!(
        std::os::unix::fs::MetadataExt::nlink(&source_path.join("00000001.fjseg").metadata().unwrap()),
        2
    );
    drop(source_folder);

    let index = Index::open(&path).unwrap();
    assert_eq!(ids(&index), "a c b x y");
    assert_eq!(matches(&index, "title:appended | pending"), ["b"]);

    // Its files are gone now, so it is copied from its mapping. A second time adds no duplicate.
    writer.append(&source).unwrap();
    assert_eq!(ids(&writer.commit().unwrap()), "a c b x y");
    index.check().unwrap();
    assert_no_leftovers(&path);
}

#[test]
fn append_refuses_another_tokenizer_or_store() {
    let mut writer = WriterOptions::new().in_memory().unwrap();
    for options in [WriterOptions::new().store(false), WriterOptions::new().tokenizer(Tokenizer::Whitespace)]
    {
        let other = commit_ids(&mut options.in_memory().unwrap(), "a");
        assert!(matches!(writer.append(&other), Err(Error::Incompatible { .. })));
    }
    assert!(writer.commit().unwrap().is_empty());
}
