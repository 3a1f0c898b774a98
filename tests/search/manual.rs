//! Runs the tables of `docs/queries.md` on the documents at its top.

use funneljit::Dialect;

use crate::support::{ids_in, index_of_json, refusal};

const PAGE: &str = include_str!("../../docs/queries.md");

/// The first two cells of each row, in the tables whose header starts with `header`.
fn examples(header: &str) -> Vec<(String, &'static str)> {
    let mut examples = Vec::new();
    let mut lines = PAGE.lines();
    while lines.any(|line| line.starts_with(header)) {
        for row in lines.by_ref().skip(1).take_while(|line| !line.is_empty()) {
            let (query, rest) = row.strip_prefix("| `").and_then(|row| row.split_once("` | ")).unwrap();
            examples.push((query.replace("\\|", "|"), rest.split(" |").next().unwrap()));
        }
    }
    assert!(!examples.is_empty(), "no table starts with {header}");
    examples
}

#[test]
fn the_examples_hold() {
    let index = index_of_json(PAGE.lines().filter(|line| line.starts_with("{\"id\"")));
    for (header, dialect) in
        [("| query | matches |", Dialect::Standard), ("| Lucene query | matches |", Dialect::Lucene)]
    {
        for (query, matches) in examples(header) {
            let expected: Vec<_> = matches.split(", ").filter(|&id| id != "none").collect();
            assert_eq!(ids_in(dialect, &index, &query), expected, "{query}");
        }
    }
    for (query, cause) in examples("| query | error |") {
        assert!(refusal(&index, &query).message().starts_with(cause), "{query}");
    }
    let shown = refusal(&index, "rank (row | rows").to_string();
    assert!(PAGE.lines().collect::<Vec<_>>().join("\n").contains(&shown));
}
