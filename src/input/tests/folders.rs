use std::fs;
use std::path::Path;

use tempfile::TempDir;

use super::*;

fn folder(files: &[(&str, &[u8])]) -> TempDir {
    let root = TempDir::new().unwrap();
    for (path, bytes) in files {
        let path = root.path().join(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }
    root
}

fn ids(options: &InputOptions, path: &Path) -> Vec<String> {
    options.open([path]).unwrap().map(|document| document.unwrap().id().to_owned()).collect()
}

#[test]
fn each_text_file_is_a_document_in_order_of_name() {
    let (wide, packed) = (utf16("wide", u16::to_le_bytes), gzip("packed"));
    let root =
        folder(&[("z", b""), ("b/c.json", b"{\n}"), ("a", b"caf\xe9"), ("w", &wide), ("p.gz", &packed)]);
    let mut documents = InputOptions::new().open([root.path()]).unwrap();
    let expected = ["a|text=café", "b/c.json|text={\n}", "p.gz|text=packed", "w|text=wide", "z|text="];
    assert_eq!(show(&mut documents), expected);
    assert_eq!(Some(documents.bytes_read()), documents.total_bytes());
}

#[test]
fn ignore_files_apply_outside_a_repository() {
    let rules = utf16("\u{feff}!keep.o\r\n/local\r\n", u16::to_le_bytes);
    let names =
        ["a.o", "build/x", "local", "s/b.o", "s/keep.o", "s/local", "t/keep.o", "x.tmp", ".env", ".git/HEAD"];
    let mut files = names.map(|name| (name, &b"x"[..])).to_vec();
    files.extend([(".gitignore", &b"*.o\nbuild/\n"[..]), (".ignore", b"*.tmp"), ("s/.gitignore", &rules)]);
    let root = folder(&files);
    let options = InputOptions::new();
    assert_eq!(ids(&options, root.path()), ["local", "s/keep.o"]);
    assert_eq!(ids(&options, &root.path().join("s")), ["keep.o"]);
    assert_eq!(ids(&options.clone().ignore_files(false), root.path()).len(), 8);
    assert_eq!(ids(&options.clone().hidden(true), root.path())[..3], [".env", ".gitignore", ".ignore"]);

    fs::remove_dir_all(root.path().join(".git")).unwrap();
    assert_eq!(ids(&options, root.path()), ["local", "s/keep.o"]);
    assert_eq!(ids(&options, &root.path().join("s")), ["b.o", "keep.o"]);
}

#[test]
fn a_rule_that_leaves_nothing_is_dropped() {
    let root = folder(&[(".gitignore", b"*.o\n/*\n!/debian/\n"), ("a.c", b"x"), ("a.o", b"x")]);
    assert_eq!(ids(&InputOptions::new(), root.path()), ["a.c"]);
    assert!(notices(&mut InputOptions::new().open([root.path()]).unwrap())[0].contains("is not applied"));

    let allow_list = folder(&[(".gitignore", b"/*\n!/a.c\n"), ("a.c", b"x"), ("b.c", b"x")]);
    assert_eq!(ids(&InputOptions::new(), allow_list.path()), ["a.c"]);
}

#[test]
fn whatever_is_skipped_is_counted() {
    let late_zero = [&b"x".repeat(20_000)[..], b"\0"].concat();
    let root = folder(&[
        ("a.bin", b"\0\x01\x02"),
        ("b.bin", &late_zero),
        ("c.bin", b"\x1f\x8b\0"),
        (".ignore", b"old"),
        ("old", b"x"),
        ("index/manifest", b"x"),
        ("russian", b"mir \xef\xf0\xe8\xe2\xe5\xf2"),
    ]);
    let options = InputOptions::new().exclude(root.path().join("index"));
    assert_eq!(ids(&options, root.path()), ["russian"]);
    let notices = notices(&mut options.open([root.path()]).unwrap());
    let remarks = notices.iter().map(|notice| notice.split_once(": ").unwrap().1.to_owned());
    let expected = [
        "the encoding is unknown…",
        "skipped as binary: a.bin and 2 more",
        "skipped as hidden (see --hidden): .ignore",
        "skipped as ignored (see --no-ignore): old",
    ];
    assert_records(remarks.collect(), &expected);
}

#[test]
fn a_damaged_file_is_a_bad_record() {
    let root = folder(&[("a.gz", &gzip("text")[..12]), ("b", b"x")]);
    assert_records(show(&mut InputOptions::new().open([root.path()]).unwrap()), &["bad: …", "b|text=x"]);
}

#[cfg(target_os = "linux")]
#[test]
fn links_are_not_followed_and_any_name_is_an_id() {
    use std::os::unix::ffi::OsStrExt;

    let root = folder(&[]);
    std::os::unix::fs::symlink(root.path(), root.path().join("loop")).unwrap();
    for name in [b"a\xfe", b"a\xff"] {
        fs::write(root.path().join(std::ffi::OsStr::from_bytes(name)), "x").unwrap();
    }
    assert_eq!(ids(&InputOptions::new(), root.path()), [r"a\xfe", r"a\xff"]);
    assert!(
        notices(&mut InputOptions::new().open([root.path()]).unwrap())[0].ends_with("symbolic link: loop")
    );
}

#[test]
fn inputs_with_the_same_names_get_different_ids() {
    let root = folder(&[("a/log", b"x"), ("b/log", b"y"), ("c/other", b"z")]);
    let ids = |paths: [&str; 3]| -> Vec<String> {
        let documents = InputOptions::new().open(paths.map(|path| root.path().join(path))).unwrap();
        let root = crate::input::folder::path_id(root.path());
        documents.map(|document| document.unwrap().id().replace(&root, "ROOT")).collect()
    };
    assert_eq!(ids(["a/log", "b/log", "c/other"]), ["ROOT/a/log:1", "ROOT/b/log:1", "other:1"]);
    assert_eq!(ids(["a", "b", "c"]), ["ROOT/a/log", "ROOT/b/log", "ROOT/c/other"]);
    assert_eq!(ids(["a", "b/log", "c"]), ["log", "log:1", "other"]);
}
