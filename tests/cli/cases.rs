//! The shared query cases, through the command, on every engine.

use serde_json::Value;

use crate::support::Scratch;

const ENGINES: [&str; 4] = ["auto", "jit", "kernel", "interpreter"];

#[test]
fn every_case_passes_on_every_engine() {
    let scratch = Scratch::with_index(include_str!("../cases/docs.jsonl"));
    for line in include_str!("../cases/queries.jsonl").lines() {
        let case: Value = serde_json::from_str(line).unwrap();
        let query = case["query"].as_str().unwrap();
        for engine in ENGINES {
            let outcome = scratch.run(["search", "idx", query, "--engine", engine]);
            if case["error"].is_string() {
                assert_eq!(outcome.exits(2).says("^").stdout, "", "{query}");
            } else {
                assert_eq!(Value::from(outcome.lines()), case["ids"], "{query} on {engine}");
            }
        }
    }
}
