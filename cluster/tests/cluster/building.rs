//! However the input is divided, a build gives the documents that one writer gives.

use std::path::{Path, PathBuf};

use funneljit::{Document, Index};
use funneljit_cluster::{BuildOptions, Session};
use tempfile::TempDir;

use crate::support::{assert_fails, contents, index_alone, leftovers, save, write};

fn lines(record: impl Fn(usize) -> String) -> String {
    (0..8).map(record).collect()
}

fn record(number: usize) -> String {
    format!("{{\"id\": {}, \"text\": \"word{number}\"}}\n", number % 5)
}

/// Returns the number of segments.
async fn assert_as_alone(folder: &Path, inputs: &[PathBuf], piece_bytes: u64) -> usize {
    let options = BuildOptions::new().piece_bytes(piece_bytes).replace(true);
    let built = Session::embedded().build(folder.join("index"), inputs, &options).await.unwrap();
    assert_eq!(
        contents(&built.index),
        contents(&index_alone(inputs)),
        "{inputs:?} in pieces of {piece_bytes}"
    );
    assert!(leftovers(&folder.join("index")).is_empty());
    built.index.partitions().len()
}

#[tokio::test]
async fn json_lines_can_be_cut_anywhere() {
    let folder = TempDir::new().unwrap();
    let plain = lines(record);
    for text in [plain.clone(), format!("\u{feff}{}", plain.trim_end().replace('\n', "\r\n\r\n"))] {
        let input = [write(folder.path(), "input.jsonl", text)];
        let line_bytes = record(0).len() as u64;
        for piece_bytes in [9, line_bytes - 1, line_bytes, 100] {
            assert!(assert_as_alone(folder.path(), &input, piece_bytes).await > 1);
        }
    }
}

#[tokio::test]
async fn files_that_cannot_be_cut_are_read_whole() {
    let folder = TempDir::new().unwrap();
    let texts: [Vec<u8>; 5] = [
        (lines(record) + "{\"text\": \"its id is its number\"}\n").into(),
        lines(|at| format!("{{\"id\": {at}, \"inner\":\n{{\"id\": \"inner{at}\"}}\n}}\n")).into(),
        format!("[\n{}{}]", lines(|at| record(at) + ",\n"), record(9)).into(),
        [lines(record).as_bytes(), b"{\"id\": 9, \"text\": \"caf\xe9\"}\n"].concat(),
        lines(record).bytes().flat_map(|byte| [byte, 0]).collect(),
    ];
    for text in texts {
        assert_eq!(assert_as_alone(folder.path(), &[write(folder.path(), "input.json", text)], 25).await, 1);
    }
}

#[tokio::test]
async fn inputs_with_one_name_keep_their_default_ids_apart() {
    let folder = TempDir::new().unwrap();
    let file = |name, text: &str| write(folder.path(), name, text);
    let inputs = [
        file("first.csv", "id,text\n1,early\n9,kept\n"),
        file("a/notes.txt", "one\ntwo\n"),
        file("b/notes.txt", "three\n"),
        file("a/part.jsonl", &lines(record)),
        file("b/part.jsonl", "{\"text\": \"no id\"}\n"),
        folder.path().join("a"),
        folder.path().join("b"),
        file("last.jsonl", &lines(record)),
    ];
    assert!(assert_as_alone(folder.path(), &inputs, 100).await > 4);
}

#[tokio::test]
async fn a_bad_record_names_its_line_and_changes_nothing() {
    let (session, folder) = (Session::embedded(), TempDir::new().unwrap());
    let input = [write(folder.path(), "input.jsonl", lines(record) + "{\"id\": oops}\n" + &record(1))];
    let (new, old) = (folder.path().join("new"), folder.path().join("old"));
    let options = BuildOptions::new().piece_bytes(60);
    assert_fails(session.build(&new, &input, &options).await, "input.jsonl:9");
    assert!(!new.exists());

    let before = [Document::new("before").text("text", "word")];
    save(&old, before.clone());
    assert_fails(session.build(&old, &input, &options).await, "already");
    assert_fails(session.build(&old, &input, &options.clone().replace(true)).await, "input.jsonl:9");
    assert_eq!(contents(&Index::open(&old).unwrap()), before);
    assert!(leftovers(&old).is_empty());

    let built = session.build(&new, &input, &options.skip_bad(true)).await.unwrap();
    assert_eq!((built.index.len(), built.skipped), (5, 1));
}
