//! An index of format version 1, kept in `format-1/`, that every later release must read and extend.
//!
//! It is never regenerated once released. `FUNNELJIT_WRITE_FORMAT_1=1` writes it, if it is absent.

use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use funneljit::{Document, Engine, Error, Index, SearchOptions, Tokenizer, Writer, WriterOptions};

use crate::support::{copy_folder, document, matches, scratch};

const NUMBERS: u32 = 5000;
const DELETED: [u32; 3] = [0, 2310, 4999];

static FIXTURE: LazyLock<PathBuf> = LazyLock::new(|| {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/store/format-1");
    if std::env::var_os("FUNNELJIT_WRITE_FORMAT_1").is_some() {
        generate(&path).unwrap();
    }
    path
});

/// The words of document `n`: one for each divisor up to 12, and one or two rare ones. Every sixteenth
/// has more.
fn words(n: u32) -> Vec<String> {
    let divisors =
        (2..=12).filter(|&divisor| n.is_multiple_of(divisor)).map(|divisor| format!("by{divisor}"));
    let more =
        (0..if n.is_multiple_of(16) { 12 } else { 0 }).map(|step| format!("x{}", (n / 16 + step * 7) % 90));
    divisors
        .chain([format!("r{}", n % 499)])
        .chain(n.is_multiple_of(3).then(|| format!("u{}", n / 6)))
        .chain(more)
        .collect()
}

fn tokyo() -> Document {
    Document::new("東京")
        .text("Title", "Größe der Straße")
        .text("body", "東京タワー ＦＵＬＬ width")
        .text("body", "second value")
        .literal("year", "1958")
        .tokens("tags", ["C++", "x86-64"])
}

fn generate(path: &Path) -> funneljit::Result<()> {
    // A low signal-to-noise ratio leaves the shared rows with many exceptions.
    let mut writer = WriterOptions::new().auto_compact(false).shards(2).density(0.6).snr(0.1).create(path)?;
    for n in 0..NUMBERS {
        writer.add(document(&n.to_string(), &words(n).join(" ")))?;
    }
    writer.commit()?;
    writer.add(tokyo())?;
    writer.add(Document::new("007").text("title", "old row").text("body", "withdrawn"))?;
    writer
        .add(Document::new("rows").text("title", "bit-sliced rows").text("body", "a row of higher rank"))?;
    writer.commit()?;
    for n in DELETED {
        writer.delete(&n.to_string())?;
    }
    writer.add(Document::new("007").text("title", "rank higher").text("body", "café by7"))?;
    writer.commit().map(drop)
}

fn assert_answers(index: &Index) {
    index.check().unwrap();
    let cases: [(&str, &[&str]); 20] = [
        ("r5 by3", &["504", "2001", "3498", "4995"]),
        ("by2 by3 by5 by7 by11", &["4620"]),
        ("r0 by4 | r9 -by2 by3", &["9", "1996", "3003", "3992"]),
        ("\"by10 by11 r110\"", &["110"]),
        ("higher rank", &["rows", "007"]),
        ("\"higher rank\"", &["rows"]),
        ("title:rank", &["007"]),
        ("bit-sliced -body:rows", &["rows"]),
        ("withdrawn | title:old", &[]),
        ("title:\"GRÖSSE der strasse\"", &["東京"]),
        ("東京 full", &["東京"]),
        ("京東 | \"width second\"", &[]),
        ("CAFE\u{301} by7", &["007"]),
        ("year:1958", &["東京"]),
        ("id:007", &["007"]),
        ("id:2310", &[]),
        ("year:[1900 TO 2000] tags:*", &["東京"]),
        ("title:sli* | withdr*", &["rows"]),
        ("hihger~1 -id:0*", &["rows"]),
        ("(rank café bit)@2", &["rows", "007"]),
    ];
    for engine in [Engine::Jit, Engine::Kernel, Engine::Interpreter] {
        for (query, expected) in cases {
            let matcher = index.matcher(query, &SearchOptions::new().engine(engine)).unwrap();
            let found: Vec<&str> = matcher.iter().map(|found| index.id(found).unwrap()).collect();
            assert_eq!(found, expected, "{query} on {engine:?}");
        }
    }
    let mut postings = std::collections::BTreeMap::<String, Vec<String>>::new();
    for n in (0..NUMBERS).filter(|n| !DELETED.contains(n)) {
        words(n).into_iter().for_each(|word| postings.entry(word).or_default().push(n.to_string()));
    }
    postings.get_mut("by7").unwrap().push("007".into());
    for (word, expected) in postings {
        assert_eq!(matches(index, &word), expected, "{word}");
    }
    assert_eq!(index.document(index.find("東京").unwrap().unwrap()).unwrap(), Some(tokyo()));
}

#[test]
fn it_opens_and_answers() {
    let index = Index::open(&*FIXTURE).unwrap();
    assert_eq!((index.len(), index.generation(), index.partitions().len()), (5000, 3, 3));
    assert_eq!((index.tokenizer(), index.has_store()), (Tokenizer::Unicode, true));
    assert!(index.fields().eq(["body", "tags", "title", "year"]));
    assert_answers(&index);

    // What the index must have for these tests to cover the format.
    let stats = index.stats().unwrap();
    assert_eq!(stats.deleted, 4);
    assert!(stats.shards.len() > 3 && stats.shards.iter().any(|shard| shard.exceptions > 0));
    assert!(stats.shards.iter().any(|shard| shard.sparse_rows > 0));
    let rows = || stats.shards.iter().flat_map(|shard| &shard.rows);
    assert!(rows().any(|rows| rows.shared > 0 && rows.rank > Some(0)) && rows().any(|rows| rows.private > 0));
}

#[test]
fn a_copy_takes_new_documents_and_compacts() {
    let (_scratch, path) = scratch();
    copy_folder(&FIXTURE, &path);
    let mut writer = Writer::open(&path).unwrap();
    writer.add(document("new", "fresh words")).unwrap();
    assert_eq!(matches(&writer.commit().unwrap(), "fresh | café"), ["007", "new"]);
    let index = writer.compact().unwrap();
    assert_eq!((index.len(), index.partitions().len()), (5001, 1));
    assert_answers(&index);
}

#[test]
fn it_ranks_once_it_is_compacted() {
    let (_scratch, path) = scratch();
    copy_folder(&FIXTURE, &path);
    let top = |index: &Index| index.search("rank | higher").unwrap().top(5);
    let refusal = top(&Index::open(&path).unwrap()).unwrap_err();
    assert!(matches!(refusal, Error::CannotRank { .. }) && refusal.to_string().contains("funneljit compact"));
    assert!(Index::open(&path).unwrap().stats().unwrap().outdated_segments > 0);
    let index = Writer::open(&path).unwrap().compact().unwrap();
    assert_eq!(index.stats().unwrap().outdated_segments, 0);
    assert!(top(&index).unwrap().iter().map(|best| index.id(best.document).unwrap()).eq(["007", "rows"]));
}

#[test]
fn it_keeps_the_first_revision_of_the_tokenizer() {
    let (_scratch, path) = scratch();
    copy_folder(&FIXTURE, &path);
    for tokenizer in [Tokenizer::Unicode, Tokenizer::default()] {
        let mut writer = WriterOptions::new().tokenizer(tokenizer).open(&path).unwrap();
        writer.add(document("new", "Acme™ 1½")).unwrap();
        writer.commit().unwrap();
    }
    let folding = WriterOptions::new().tokenizer(Tokenizer::Unicode2FoldAccents).open(&path);
    assert!(matches!(folding, Err(Error::Incompatible { setting: "tokenizer", .. })));

    let mut writer = Writer::open(&path).unwrap();
    let refusal = writer.append(&Index::from_documents([document("later", "C#")]).unwrap());
    assert!(matches!(refusal, Err(Error::Incompatible { setting: "tokenizer revision", .. })));
    let mut alike = WriterOptions::new().tokenizer(Tokenizer::Unicode).in_memory().unwrap();
    alike.add(document("alike", "C#")).unwrap();
    writer.append(&alike.commit().unwrap()).unwrap();
    writer.compact().unwrap();

    let index = Index::open(&path).unwrap();
    assert_eq!(index.tokenizer(), Tokenizer::Unicode);
    assert_eq!(matches(&index, "acmetm 11 -acme ✅ | C++"), ["new", "alike"]);
}
