//! Arguments, help and exit status.

use crate::support::{FRUIT, Scratch};

#[test]
fn a_query_may_start_with_a_dash() {
    let scratch = Scratch::with_index(FRUIT);
    let cases: [(&[&str], &[&str]); 10] = [
        (&["idx", "-apple"], &["2"]),
        (&["idx", "-h"], &["1", "3"]),
        (&["idx", "-help"], &["1", "2", "3"]),
        (&["idx", "--apple"], &["1", "3"]),
        (&["idx", "-apple", "--count"], &["1"]),
        (&["--limit", "1", "idx", "-h", "--engine=jit"], &["1"]),
        (&["idx", "--threads", "2", "-title:both"], &["1", "2"]),
        (&["idx", "--", "--count"], &[]),
        (&["--count", "--", "idx", "-h"], &["2"]),
        (&["idx", "apple banana", "--dialect", "lucene"], &["1", "2", "3"]),
    ];
    for (args, expected) in cases {
        assert_eq!(scratch.run([&["search"], args].concat()).lines(), expected, "{args:?}");
    }
    assert_eq!(scratch.run(["--quiet", "search", "idx", "-apple"]).lines(), ["2"]);
}

#[test]
fn a_query_that_seems_to_mean_something_else_gets_a_note() {
    let record = r#"{"status": 500, "Größe": 7, "first name": 9, "http": {"ms": 3}, "ts": "2024-05-01", "size": ["5xx", 5]}"#;
    let scratch =
        Scratch::with_index(&format!("{record}\n{}", r#"{"text": "len>5 and 0..9 on 2024-05-01 10:00"}"#));
    let notes = |query| scratch.run(["search", "idx", query, "--count"]).succeeds().stderr;
    let noted = [
        ("(a | -stauts>=500)", "stauts is not a field"),
        ("ms>2", "as in `http.ms`"),
        ("-status:5xx", "write status:500..599"),
        ("status:500-504", "write status:500..504"),
        ("status:500,502", "write status:(500 | 502)"),
        ("status:1,500", "write status:1500"),
        ("status:599-500", "a range as 500..599"),
        ("status:5k", "a range as 500..599"),
        ("status:[599 TO 500]", "the lower end comes first"),
        (
            "ts:>2024-01-01",
            "plain lines and files have no ts, so the range leaves them out; this index has 1",
        ),
        ("400..599", "a range needs a field"),
        ("ts:10:00..11:00", "times with their dates"),
        ("len >5", "as in name:>5"),
        (">400", "as in name:>400"),
        ("status:500 or len", "the operator is OR"),
        ("2024-05-01T10", "with a space"),
    ];
    for (query, expected) in noted {
        assert!(
            notes(query).contains(expected) && notes(query).lines().count() == 1,
            "{query}: {}",
            notes(query)
        );
    }
    let plain = [
        "Status>=500",
        "status:>5",
        "\"len>5\"",
        "a->b",
        "a->0",
        "Größe>5",
        r"first\ name>5",
        "size:5xx",
        "0..9",
        "len and on",
        "or",
        "status:500..500",
        "-ts:>2024-01-01",
        "text:or len",
    ];
    assert_eq!(plain.map(notes), [""; 14]);
    let plain_log = Scratch::with_index(r#"{"text": "ERROR status=500"}"#);
    for query in ["status>=500", "error >=500", "status=500..599", "10:00..11:00"] {
        assert!(plain_log.run(["search", "idx", query]).stderr.contains("nothing is compared"), "{query}");
    }
    assert!(scratch.run(["search", "idx", "ms:>2"]).stderr.contains("as in `http.ms`"));
}

#[test]
fn bad_usage_exits_with_2_and_changes_nothing() {
    let scratch = Scratch::with_index(FRUIT);
    let cases = [
        ("", "Usage"),
        ("serch", "search"),
        ("sync idx docs.jsonl", "funneljit add idx docs.jsonl"),
        ("update idx", "funneljit sync idx"),
        ("search idx spin_lock*", "write `spin lock*`"),
        ("search idx", "QUERY"),
        ("search idx apple banana", "in quotes"),
        ("search idx --cuont apple", "'--count'"),
        ("search idx apple --limit", "--limit"),
        ("search idx apple --engine fast", "interpreter"),
        ("search idx --queries docs.jsonl", "--count"),
        ("search - --queries - --count", "both be standard input"),
        ("search absent (apple", "bracket"),
        ("search idx titel:both", "title"),
        ("index new docs.jsonl --density 2", "density must be"),
        ("index new docs.jsonl --snr NaN", "snr must be"),
        ("index new docs.jsonl --shards 0", "shards must be"),
        ("index new docs.jsonl --threads 0", "--threads"),
        ("index new docs.jsonl --memory lots", "512MiB"),
        ("index new docs.jsonl --encoding klingon", "unknown encoding"),
        ("index new docs.jsonl --separator é", "the separator must be"),
    ];
    for (args, message) in cases {
        assert_eq!(scratch.run(args.split_whitespace()).exits(2).says(message).stdout, "", "{args}");
    }
    assert!(!scratch.path("new").exists());
}

#[test]
fn a_missing_path_exits_with_1() {
    let scratch = Scratch::with_index(FRUIT);
    let commands = [
        "search absent apple",
        "search idx --queries absent --count",
        "index new docs.jsonl absent",
        "add absent docs.jsonl",
        "sync absent",
        "delete absent 1",
        "compact absent",
        "stats absent",
        "check absent",
    ];
    for args in commands {
        scratch.run(args.split(' ')).exits(1).says("absent");
    }
    assert!(!scratch.path("new").exists() && !scratch.path("absent").exists());
}

#[test]
fn every_command_has_help_with_an_example() {
    let scratch = Scratch::new();
    for command in
        ["", "index", "add", "sync", "delete", "compact", "search", "stats", "check", "completions"]
    {
        for flag in ["-h", "--help"] {
            let help = scratch.run(command.split_whitespace().chain([flag])).succeeds().stdout;
            assert!(help.contains("Usage: funneljit") && help.contains("Example"), "{help}");
        }
    }
    assert_eq!(scratch.run(["--version"]).lines(), [concat!("funneljit ", env!("CARGO_PKG_VERSION"))]);
}

#[test]
fn completions_know_the_flags() {
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        assert!(Scratch::new().run(["completions", shell]).succeeds().stdout.contains("skip-bad"), "{shell}");
    }
}
