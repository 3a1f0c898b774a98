//! Indexes a few documents in memory, and runs a query through generated code.
//!
//!     cargo run --example compile -- 'rank (row | rows) -cluster'

use std::process::ExitCode;

use funneljit::{Document, Index, Result};

const DOCUMENTS: [(&str, &str); 4] = [
    ("signatures", "Each term sets a bit in a few rows."),
    ("ranks", "A row of higher rank has one bit for many documents."),
    ("descent", "A query intersects its rows by descending rank."),
    ("scale", "On a cluster, every node has rows of each rank."),
];

fn search(query: &str) -> Result<()> {
    let index = Index::from_documents(DOCUMENTS.map(|(id, body)| Document::new(id).text("body", body)))?;
    let matcher = index.compile(query)?;
    println!("{} of {} documents match {query}", matcher.count(), index.len());
    for found in matcher.iter() {
        println!("{}", index.id(found)?);
    }
    Ok(())
}

fn main() -> ExitCode {
    let query = std::env::args().nth(1).unwrap_or_else(|| "rank (row | rows) -cluster".to_owned());
    search(&query).inspect_err(|error| eprintln!("{error}")).map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}
