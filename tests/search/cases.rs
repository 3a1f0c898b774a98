//! The model-labelled queries of `tests/cases`. Each stands for a kind of fault seen in search engines.

use serde_json::Value;

use crate::support::{ids, index_of_json, refusal};

#[test]
fn every_case_holds_on_every_engine() {
    let index = index_of_json(include_str!("../cases/docs.jsonl").lines());
    for line in include_str!("../cases/queries.jsonl").lines() {
        let case: Value = serde_json::from_str(line).unwrap();
        let query = case["query"].as_str().unwrap();
        match case["error"].as_str() {
            Some(cause) => assert!(refusal(&index, query).message().starts_with(cause), "{query}"),
            None => assert_eq!(Value::from(ids(&index, query)), case["ids"], "{query}"),
        }
    }
}
