use super::*;
use crate::Document;
use crate::input::Format;

#[test]
fn lines_keep_their_numbers() {
    assert_eq!(read("a", "x\r\n\n  \r y\n\0\0z\0!"), ["a:1|text=x", "a:4|text= y", "a:5|text=z\0!"]);
}

#[test]
fn compression_is_found_by_content_and_every_member_is_read() {
    let zstd = |text: &str| zstd::encode_all(text.as_bytes(), 1).unwrap();
    let skippable = b"\x50\x2a\x4d\x18\x01\0\0\0x".to_vec();
    let (first, second) = ("name\nfig\n", "kiwi\n");
    for packed in [[gzip(first), gzip(second)].concat(), [skippable, zstd(first), zstd(second)].concat()] {
        assert_eq!(read("t.csv.gz", &packed), ["t.csv.gz:1|name=fig", "t.csv.gz:2|name=kiwi"]);
        let cut = read("t.csv", &packed[..packed.len() - 3]);
        assert!(cut[0].starts_with("fatal: ") && cut[0].contains("damaged or cut short"), "{cut:?}");
    }
    assert_eq!(read("a.gz", gzip(utf16("\u{feff}é", u16::to_le_bytes))), ["a.gz:1|text=é"]);
}

#[test]
fn binary_files_are_refused_by_name() {
    assert_records(read("t.csv", b"PK\x03\x04..."), &["fatal: t.csv: this is a zip archive…"]);
    assert_records(read("a", gzip(gzip("x"))), &["fatal: a: this is gzip data compressed again…"]);
    assert_records(read("a", (0..=255).collect::<Vec<u8>>()), &["fatal: a: this is binary data…"]);
}

#[test]
fn an_endless_record_is_refused_at_the_limit() {
    for start in ["", "{\"a\":\"", "id,a\n1,\""] {
        let mut documents = InputOptions::new().read("a", start.as_bytes().chain(io::repeat(b'x'))).unwrap();
        let error = documents.next().unwrap().unwrap_err();
        assert!(error.to_string().ends_with("over the limit of 256 MiB"), "{error}");
        assert!(documents.bytes_read() < Document::MAX_BYTES as u64 + (1 << 20));
    }
}

#[test]
fn reading_goes_on_after_an_oversized_record() {
    let filler = io::repeat(b'x').take(Document::MAX_BYTES as u64 + (1 << 20));
    let stream = b"[{\"a\":\"".chain(filler).chain(&b"\"},\n{\"id\":2}]"[..]);
    assert_records(
        show(&mut InputOptions::new().read("a", stream).unwrap()),
        &["bad: a:1: the document is over…", "2"],
    );
}

#[test]
fn long_field_names_count_towards_the_limit() {
    let text = format!("{{\"{}\":[{}1]}}", "k".repeat(1 << 20), "1,".repeat(300));
    let records = show(&mut InputOptions::new().read("a.json", text.as_bytes()).unwrap());
    assert_records(records, &["bad: a.json:1: the document is over…"]);
}

/// Set `FUNNELJIT_ROUNDS` for a longer run.
#[test]
fn any_bytes_are_read_to_an_end() {
    let pieces: [&[u8]; 22] = [
        b"{",
        b"}",
        b"[",
        b"]",
        b"\"",
        b"\\",
        b"\\ud800",
        b":",
        b",",
        b";",
        b"\t",
        b"\n",
        b"\r",
        b" ",
        b"id",
        b"1",
        b"\0",
        b"\xe9",
        b"\xc3\xa9",
        b"\xef\xbb\xbf",
        b"\xff\xfe",
        b"sep=",
    ];
    let rounds = std::env::var("FUNNELJIT_ROUNDS").map_or(1500, |rounds| rounds.parse().unwrap());
    let mut random = fastrand::Rng::with_seed(9);
    for _ in 0..rounds {
        let bytes: Vec<u8> =
            (0..random.usize(..30)).flat_map(|_| pieces[random.usize(..22)]).copied().collect();
        let options = match random.choice([None, Some(Format::Json), Some(Format::Csv), Some(Format::Tsv)]) {
            Some(Some(format)) => InputOptions::new().format(format),
            _ => InputOptions::new(),
        };
        assert!(options.read("a", &bytes[..]).unwrap().take(200).count() <= bytes.len() + 1, "{bytes:?}");
    }
}

#[test]
fn records_straddle_reads_anywhere() {
    // The padding takes the records past the sample, which is buffered whole.
    let padding = "\n".repeat(crate::input::source::SAMPLE_BYTES);
    let json = format!("{padding}{{\"id\":1,\r\n\"a\":\"\\\\\\\"é\"}}\r\n\u{feff}oops\r\n{{\"id\":2}}");
    assert_records(read("a.json", json), &["1|a=\\\"é", "bad: a.json:65539: …", "2"]);
    let csv = format!("id,a{padding}1,\"x\"\"\r\ny\"\r\n2,x,y\r\n3,z");
    assert_records(read("a.csv", csv), &["1|a=x\"\ny", "bad: a.csv:65539: …", "3|a=z"]);
}

#[test]
fn colour_codes_do_not_hide_words() {
    assert_eq!(
        read("a.log", "\x1b[1;31m\x1b[KERROR\x1b[m: \x1b[2Jé\x1b"),
        ["a.log:1|text=ERROR: \x1b[2Jé\x1b"]
    );
}
