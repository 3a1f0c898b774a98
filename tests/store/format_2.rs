//! An index of format version 2, kept in `format-2/`, that every later release must read and extend.
//!
//! It is never regenerated once released. `FUNNELJIT_WRITE_FORMAT_2=1` writes it, if it is absent.

use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use funneljit::{Document, Index, Writer, WriterOptions};

use crate::support::{copy_folder, document, matches, scratch};

const NUMBERS: u32 = 3000;
const DELETED: u32 = 77;
const LONG_WORDS: u32 = 40_000;

static FIXTURE: LazyLock<PathBuf> = LazyLock::new(|| {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/store/format-2");
    if std::env::var_os("FUNNELJIT_WRITE_FORMAT_2").is_some() {
        generate(&path).unwrap();
    }
    path
});

fn numbered(n: u32) -> Document {
    let divisors = (2..=9).filter(|&divisor| n.is_multiple_of(divisor));
    let words: String =
        divisors.map(|divisor| format!("by{divisor} ").repeat(1 + (n % 4) as usize)).collect();
    let document = Document::new(format!("folder/{n}")).text("body", &format!("{words}rare{} all", n % 700));
    let document = document.literal("size", &(n * 7 % 1000).to_string());
    let document = if n < 400 { document.text("body", &format!("run{}", n / 40)) } else { document };
    let document = if n % 100 == 1 { document.text("trace", &trace(n)) } else { document };
    let document =
        if n % 200 == 7 { document.text("body", "All, ALL  or aLl: ½ É 東京") } else { document };
    let document = if n.is_multiple_of(5) {
        document.text("tag", &"fifth ".repeat(1 + usize::from(n.is_multiple_of(900))))
    } else {
        document
    };
    match n % 500 {
        0 => document.text("title", "all C++ 👍🏽").text("ts", &format!("2024-05-0{}T10:15:00Z", 1 + n / 500)),
        _ => document,
    }
}

fn trace(n: u32) -> String {
    format!("{:019x}", u64::from(n).wrapping_mul(0x9e37_79b9_7f4a_7c15))
}

fn long_word(position: u32) -> String {
    format!("w{}", (position * 31 + position * position / 1009) % 211)
}

fn generate(path: &Path) -> funneljit::Result<()> {
    let mut writer = WriterOptions::new().auto_compact(false).shards(2).density(0.5).snr(0.5).create(path)?;
    (0..NUMBERS).try_for_each(|n| writer.add(numbered(n)))?;
    writer.add(document("long", &(0..LONG_WORDS).map(long_word).collect::<Vec<_>>().join(" ")))?;
    writer.commit()?;
    writer.add(Document::new("fig").literal("price", "1.50").tokens("tags", ["C#", ""]))?;
    writer.add(Document::new("plum").literal("price", "12").text("price", "from 1"))?;
    writer.delete(&format!("folder/{DELETED}"))?;
    writer.commit().map(drop)
}

fn assert_answers(index: &Index) {
    index.check().unwrap();
    let numbers = |keep: &dyn Fn(u32) -> bool| -> Vec<String> {
        (0..NUMBERS).filter(|&n| n != DELETED && keep(n)).map(|n| format!("folder/{n}")).collect()
    };
    for rare in 0..700 {
        assert_eq!(matches(index, &format!("rare{rare}")), numbers(&|n| n % 700 == rare));
    }
    assert_eq!(matches(index, "rare1*"), numbers(&|n| (n % 700).to_string().starts_with('1')));
    assert_eq!(
        matches(index, "by7 size:[100 TO 300}"),
        numbers(&|n| n % 7 == 0 && (100..300).contains(&(n * 7 % 1000)))
    );
    assert_eq!(matches(index, "title:\"c++ 👍\" ts:>2024-05-03"), numbers(&|n| n % 500 == 0 && n >= 1500));
    for n in (1..NUMBERS).step_by(100) {
        assert_eq!(matches(index, &format!("{} {}*", trace(n), &trace(n)[..15])), [format!("folder/{n}")]);
    }
    assert_eq!(matches(index, "run1 | run9"), numbers(&|n| [1, 9].contains(&(n / 40))));
    assert_eq!(matches(index, "price:<2"), ["fig"]);
    for start in (0..LONG_WORDS - 3).step_by(97) {
        let words: Vec<String> = (start..start + 3).map(long_word).collect();
        assert_eq!(matches(index, &format!("\"{}\"", words.join(" "))), ["long"]);
    }
    for stored in (0..NUMBERS).filter(|&n| n != DELETED).map(numbered) {
        assert_eq!(index.document(index.find(stored.id()).unwrap().unwrap()).unwrap(), Some(stored));
    }
    assert_eq!(matches(index, "price:1"), ["plum"]);

    for query in ["by3", "by9 | rare5 | title:all", "body:all by5", "fifth by2", "fifth | by9"] {
        let matcher = index.search(query).unwrap();
        let all = matcher.top_by(usize::MAX, |found| {
            let stored = index.document(found.document).unwrap().unwrap();
            for word in found.words {
                let values = stored
                    .values()
                    .filter(|value| word.field.as_deref().is_none_or(|field| field == value.field()));
                let tokens =
                    values.flat_map(|value| value.parts()).flat_map(|part| index.tokenizer().tokens(part));
                let tokens: Vec<_> = tokens.collect();
                let frequency = tokens.iter().filter(|token| token.text() == word.token).count();
                assert_eq!([word.frequency, word.length], [frequency as u32, tokens.len() as u32]);
            }
            found.bm25
        });
        assert_eq!(matcher.top(7).unwrap(), all.unwrap()[..7]);
    }
}

#[test]
fn it_opens_and_answers() {
    let index = Index::open(&*FIXTURE).unwrap();
    assert_eq!((index.len(), index.partitions().len()), (3002, 2));
    assert_answers(&index);
    assert!(index.stats().unwrap().shards.iter().any(|shard| shard.exceptions > 0 && shard.sparse_rows > 0));
}

#[test]
fn a_copy_takes_new_documents_and_compacts() {
    let (_scratch, path) = scratch();
    copy_folder(&FIXTURE, &path);
    let mut writer = Writer::open(&path).unwrap();
    writer.add(document("new", "fresh words")).unwrap();
    assert_answers(&writer.compact().unwrap());
}
