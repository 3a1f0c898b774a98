//! Creating, opening, locking and replacing an index, whatever is at its path.

use std::fs;
use std::path::Path;

use funneljit::{Error, Index, Tokenizer, Writer, WriterOptions, unstable};

use crate::support::{assert_no_leftovers, commit_ids, copy_folder, document, files, ids, scratch};

fn replace(path: &Path) -> funneljit::Result<Writer> {
    WriterOptions::new().replace(path)
}

#[test]
fn what_is_not_an_index_is_refused_and_left_alone() {
    let (root, folder) = scratch();
    fs::create_dir(&folder).unwrap();
    for name in ["manifest", "1.fjseg", "notes.txt"] {
        fs::write(folder.join(name), name).unwrap();
    }
    let file = root.path().join("file");
    fs::write(&file, "text").unwrap();
    let before = files(&folder);
    for path in [&folder, &file] {
        assert!(!Index::exists(path));
        assert!(matches!(Writer::create(path), Err(Error::AlreadyExists { .. })));
        assert!(matches!(Index::open(path), Err(Error::NotAnIndex { .. })));
        for writer in [replace(path), Writer::open(path), WriterOptions::new().open_or_create(path)] {
            assert!(matches!(writer, Err(Error::NotAnIndex { .. })), "{writer:?}");
        }
    }
    assert_eq!((files(&folder), fs::read(&file).unwrap()), (before, b"text".to_vec()));
}

#[test]
fn opening_nothing_creates_nothing() {
    let (root, path) = scratch();
    assert!(!Index::exists(&path));
    let message = format!("{} is not an index: there is no such folder", path.display());
    assert_eq!(Index::open(&path).unwrap_err().to_string(), message);
    assert_eq!(Writer::open(&path).unwrap_err().to_string(), message);
    assert!(Writer::create("").is_err());
    assert!(files(root.path()).is_empty());
}

#[test]
fn create_takes_an_empty_folder_and_refuses_an_index() {
    let (root, _) = scratch();
    drop(Writer::create(root.path()).unwrap());
    assert!(files(root.path()).is_empty());

    assert!(Writer::create(root.path()).unwrap().commit().unwrap().is_empty());
    assert!(Index::exists(root.path()));
    assert_eq!(ids(&Index::open(root.path()).unwrap()), "");
    assert!(matches!(Writer::create(root.path()), Err(Error::AlreadyExists { .. })));
}

#[test]
fn an_unfinished_index_says_so_and_is_no_obstacle() {
    let (root, path) = scratch();
    let mut writer = Writer::create(path.join("a/b")).unwrap();
    writer.add(document("a", "one")).unwrap();
    unstable::spill(&mut writer).unwrap();
    let killed = root.path().join("killed");
    copy_folder(&path.join("a/b"), &killed);
    drop(writer);
    assert!(!path.exists());

    assert!(Index::exists(&killed));
    assert!(Index::open(&killed).unwrap_err().to_string().ends_with("or was interrupted"));
    assert_eq!(ids(&commit_ids(&mut Writer::create(&killed).unwrap(), "b")), "b");
    assert_no_leftovers(&killed);
}

#[test]
fn there_is_one_writer_at_a_time() {
    let (_scratch, path) = scratch();
    let mut writer = Writer::create(&path).unwrap();
    assert!(matches!(Writer::create(&path), Err(Error::Locked { .. })));
    commit_ids(&mut writer, "a");
    let message = format!("{} is locked: another writer has it open", path.display());
    assert_eq!(Writer::open(&path).unwrap_err().to_string(), message);
    assert_eq!(replace(&path).unwrap_err().to_string(), message);
    drop(writer);
    assert_eq!(ids(&commit_ids(&mut Writer::open(&path).unwrap(), "b")), "a b");
}

#[cfg(unix)]
#[test]
fn a_writer_whose_folder_was_removed_leaves_its_successor_alone() {
    let (_scratch, path) = scratch();
    let mut first = Writer::create(&path).unwrap();
    first.add(document("a", "one")).unwrap();
    fs::remove_dir_all(&path).unwrap();
    commit_ids(&mut Writer::create(&path).unwrap(), "b");
    assert!(first.commit().unwrap_err().to_string().ends_with("removed while a writer held it"));
    drop(first);
    assert_eq!(ids(&Index::open(&path).unwrap()), "b");
}

#[test]
fn replace_waits_for_its_commit_and_spares_readers_and_strangers() {
    let (_scratch, path) = scratch();
    let old = commit_ids(&mut replace(&path).unwrap(), "a b");
    fs::write(path.join("00000001.fjseg.bak"), "mine").unwrap();
    let before = files(&path);
    let start = || {
        let mut writer = WriterOptions::new().store(false).replace(&path).unwrap();
        writer.add(funneljit::Document::new("x").text("title", "new")).unwrap();
        unstable::spill(&mut writer).unwrap();
        assert_eq!(ids(&Index::open(&path).unwrap()), "a b");
        writer
    };
    drop(start());
    assert_eq!(files(&path), before);

    start().commit().unwrap();
    let new = old.refresh().unwrap();
    assert_eq!((ids(&old), ids(&new)), ("a b".into(), "x".into()));
    assert!(new.generation() > old.generation() && !new.has_store() && new.fields().eq(["title"]));
    assert!(!path.join("00000001.fjseg").exists());
    fs::remove_file(path.join("00000001.fjseg.bak")).expect("a stranger's file is kept");
    assert_no_leftovers(&path);
}

#[test]
fn an_index_with_a_bad_manifest_is_kept_until_it_is_replaced() {
    let damages: [fn(&Path); 2] =
        [|file| fs::remove_file(file).unwrap(), |file| fs::write(file, "?").unwrap()];
    for damage in damages {
        let (_scratch, path) = scratch();
        commit_ids(&mut Writer::create(&path).unwrap(), "a");
        damage(&path.join("funneljit.manifest"));
        let before = files(&path);

        assert!(Index::exists(&path));
        assert!(matches!(Index::open(&path), Err(Error::Damaged { .. })));
        assert!(matches!(WriterOptions::new().open_or_create(&path), Err(Error::Damaged { .. })));
        assert!(matches!(Writer::create(&path), Err(Error::AlreadyExists { .. })));
        let mut abandoned = replace(&path).unwrap();
        abandoned.add(document("x", "new")).unwrap();
        unstable::spill(&mut abandoned).unwrap();
        drop(abandoned);
        assert_eq!(files(&path), before);

        assert_eq!(ids(&commit_ids(&mut replace(&path).unwrap(), "b")), "b");
        assert_no_leftovers(&path);
    }
}

#[test]
fn a_name_that_was_committed_is_never_used_again() {
    let (_scratch, path) = scratch();
    let mut writer = Writer::create(&path).unwrap();
    commit_ids(&mut writer, "a");
    writer.delete("a").unwrap();
    writer.commit().unwrap();
    drop(writer);
    let index = commit_ids(&mut replace(&path).unwrap(), "b");
    assert_eq!(unstable::file_names(&index), ["00000002.fjseg", "funneljit.lock", "funneljit.manifest"]);
}

#[test]
fn bad_options_are_named_before_anything_is_made() {
    let (root, path) = scratch();
    let new = WriterOptions::new;
    for (options, message) in [
        (new().memory(1000), "memory must be at least 16 MiB"),
        (new().threads(usize::MAX), "threads must be at most 1024"),
        (new().density(f64::NAN), "density must be"),
        (new().snr(-1.0), "snr must be"),
        (new().shards(0), "shards must be"),
    ] {
        assert!(options.create(&path).unwrap_err().to_string().starts_with(message));
        assert!(options.in_memory().is_err());
    }
    assert!(files(root.path()).is_empty());
    assert_eq!(ids(&commit_ids(&mut new().memory(usize::MAX).create(&path).unwrap(), "a")), "a");
}

#[test]
fn the_store_and_the_tokenizer_are_kept_and_cannot_change() {
    let (_scratch, path) = scratch();
    WriterOptions::new()
        .store(false)
        .tokenizer(Tokenizer::Whitespace)
        .create(&path)
        .unwrap()
        .commit()
        .unwrap();
    let index = commit_ids(&mut Writer::open(&path).unwrap(), "a");
    assert_eq!((index.has_store(), index.tokenizer()), (false, Tokenizer::Whitespace));
    for options in [WriterOptions::new().store(true), WriterOptions::new().tokenizer(Tokenizer::Unicode)] {
        assert!(matches!(options.open(&path), Err(Error::Incompatible { .. })));
    }
}
