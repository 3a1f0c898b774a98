//! `search --queries`.

use crate::support::{FRUIT, Scratch};

const COUNT: [&str; 5] = ["search", "idx", "--queries", "-", "--count"];

#[test]
fn each_line_gets_one_answer() {
    let scratch = Scratch::with_index(FRUIT);
    let queries = b"apple\n\n(banana\n\xef\xf0\xe8\xe2\xe5\xf2\n-apple\n \n";
    let outcome = scratch.run_with_input(&COUNT, queries).exits(2);
    assert_eq!(outcome.stdout, "2\nerror\nerror\nerror\n1\nerror\n");
    outcome.says("stdin:2: ").says("stdin:3: ").says("stdin:4: ").says("stdin:6: ");
}

#[test]
fn query_files_are_decoded_as_documents_are() {
    let scratch = Scratch::with_index("{\"text\": \"café\"}");
    let wide: Vec<u8> = "\u{feff}café\r\ntea\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
    for queries in ["\u{feff}café\r\ntea\r\n".as_bytes(), b"caf\xe9\rtea", &wide] {
        assert_eq!(scratch.run_with_input(&COUNT, queries).lines(), ["1", "0"]);
    }
    assert_eq!(scratch.run_with_input(&COUNT, "").succeeds().stdout, "");
}

#[test]
fn order_and_line_numbers_hold_across_batches_and_threads() {
    let scratch = Scratch::with_index(FRUIT);
    let queries = "apple\nh\nfig\n".repeat(6000) + "(\n*";
    for threads in ["1", "3"] {
        let outcome = scratch.run_with_input(&[&COUNT[..], &["--threads", threads]].concat(), &queries);
        assert!(outcome.exits(2).says("stdin:18001: ").stdout == "2\n1\n0\n".repeat(6000) + "error\n3\n");
    }
}

#[test]
fn queries_past_a_limit_are_refused_by_name() {
    let scratch = Scratch::with_index(FRUIT);
    let queries = format!("{}\n{}\napple", "(".repeat(200_000), "a".repeat((1 << 20) + 1));
    let outcome = scratch.run_with_input(&COUNT, queries).exits(2).says("256").says("1 MiB");
    assert_eq!(outcome.stdout, "error\nerror\n2\n");
    assert!(outcome.stderr.len() < 2000);
}
