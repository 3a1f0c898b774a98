//! What `search` writes into a pipe.

use std::collections::HashSet;

use funneljit::{Document, Writer};
use serde_json::{Value, json};

use crate::support::{FRUIT, Outcome, PROGRAM, Scratch};

const HOSTILE: &str = "a\n\r\t\0\x1b[2J\x7f\u{85}\u{9b}\u{2028}\u{202e}\u{2066}z";

#[track_caller]
fn assert_harmless(text: &str) {
    assert!(
        !text.contains(|c| !matches!(c, 'a' | 'z' | '[' | '2' | 'J' | '\n') && HOSTILE.contains(c)),
        "{text:?}"
    );
}

#[test]
fn count_limit_candidates_and_explain() {
    let scratch = Scratch::with_index(FRUIT);
    let search =
        |flags: &str| scratch.run(["search", "idx", "apple"].into_iter().chain(flags.split(' '))).lines();
    assert_eq!(search("--count"), ["2"]);
    assert_eq!(search("--limit 1"), ["1"]);
    assert_eq!(search("--limit 1 --count"), ["1"]);
    assert!(search("--limit 0").is_empty());
    let candidates = search("--candidates");
    assert!(["1", "3"].iter().all(|id| candidates.iter().any(|candidate| candidate == id)));
    let explanation = search("--explain").join("\n");
    assert!(
        ["apple", "engine", "candidates", "matches"].iter().all(|word| explanation.contains(word)),
        "{explanation}"
    );

    let nothing = scratch.run(["search", "idx", "fig"]).succeeds();
    assert_eq!(nothing.stdout + &nothing.stderr, "");
}

#[test]
fn json_has_the_id_and_then_the_fields() {
    let scratch = Scratch::with_index(
        r#"{"b": {"c": 1.50}, "ID": 12345678901234567890123, "a": [true, "x"], "n": null}"#,
    );
    let expected = r#"{"id":"12345678901234567890123","b.c":1.50,"a":[true,"x"]}"#;
    assert_eq!(scratch.run(["search", "idx", "*", "--json"]).lines(), [expected]);
}

#[test]
fn json_is_valid_whatever_the_library_stored() {
    let scratch = Scratch::new();
    let document =
        Document::new("1").text("id", "x").text("_id", "y").literal("n", "007").tokens("t", ["C++"]);
    let mut writer = Writer::create(scratch.path("idx")).unwrap();
    writer.add(document).unwrap();
    writer.commit().unwrap();
    let expected = r#"{"id":"1","__id":"x","_id":"y","n":"007","t":["C++"]}"#;
    assert_eq!(scratch.run(["search", "idx", "*", "--json"]).lines(), [expected]);
}

#[test]
fn any_id_is_one_distinct_line_that_delete_accepts() {
    let ids = [HOSTILE, "a\nb", r"a\nb", r"a\u{a}b", r"a\u{5c}u{a}b"];
    let scratch = Scratch::with_index(&ids.map(|id| json!({ "id": id }).to_string()).join("\n"));
    let printed = scratch.search("idx", "*");
    assert_harmless(&printed.concat());
    assert_eq!(printed.iter().collect::<HashSet<_>>().len(), ids.len());
    for (at, id) in printed.iter().enumerate() {
        scratch.run(["delete", "idx", id]).succeeds();
        assert_eq!(scratch.search("idx", "*"), printed[at + 1..]);
    }
}

#[test]
fn json_escapes_controls_and_loses_nothing() {
    let document = json!({ "id": HOSTILE, HOSTILE: HOSTILE });
    let lines = Scratch::with_index(&document.to_string()).run(["search", "idx", "*", "--json"]).lines();
    assert_harmless(&lines[0]);
    assert_eq!(serde_json::from_str::<Value>(&lines[0]).unwrap(), document);
}

#[test]
fn messages_escape_controls() {
    let scratch = Scratch::with_index(&json!({ HOSTILE: "apple" }).to_string());
    let text = &HOSTILE.replace('\0', "");
    let unclosed = format!("({text}");
    let commands: [&[&str]; 6] = [
        &["search", text, "apple"],
        &["search", "idx", &unclosed],
        &["search", "idx", "absent:apple"],
        &["search", "idx", "apple", "--engine", text],
        &["delete", "idx", text],
        &["search", "-", "apple", "--format", "json"],
    ];
    for args in commands {
        let outcome = scratch.run_with_input(args, "\x1b[2J");
        assert!(!outcome.stderr.is_empty());
        assert_harmless(&outcome.stderr);
    }
}

#[test]
fn a_closed_pipe_ends_the_program_quietly() {
    let scratch = Scratch::with_index(FRUIT);
    scratch.write("queries", "apple");
    let commands =
        ["search idx *", "search idx --queries queries --count", "stats idx", "completions zsh", "--help"];
    for args in commands {
        let (_, closed) = std::io::pipe().unwrap();
        let output = scratch.command(PROGRAM).args(args.split(' ')).stdout(closed).output().unwrap();
        assert_eq!(Outcome::from(output).succeeds().stderr, "", "{args}");
    }
    let (_, closed) = std::io::pipe().unwrap();
    let output = scratch.command(PROGRAM).args(["add", "idx", "docs.jsonl"]).stderr(closed).output().unwrap();
    Outcome::from(output).succeeds();
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error() {
    let scratch = Scratch::with_index(FRUIT);
    let full = std::fs::File::options().write(true).open("/dev/full").unwrap();
    let output = scratch.command(PROGRAM).args(["search", "idx", "*"]).stdout(full).output().unwrap();
    Outcome::from(output).exits(1).says("cannot write the output");
}
