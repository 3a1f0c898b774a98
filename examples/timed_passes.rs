//! Times passes over a query log, for a benchmark in another process. It uses only what every release
//! offers, so `benches/build-beside` can build it against any commit.
//!
//!     timed_passes INDEX
//!
//! Standard input has the queries, an empty line, and then a line for each pass: `count` or `list`. Each
//! pass is answered with a line: its seconds, and then every query's number of matches. The first pass's
//! time includes opening the index.

use std::error::Error;
use std::hint::black_box;
use std::io::{self, Write};
use std::time::Instant;

use funneljit::{Index, SearchOptions};

fn main() -> Result<(), Box<dyn Error>> {
    let path = std::env::args_os().nth(1).ok_or("usage: timed_passes INDEX")?;
    let mut lines = io::stdin().lines().map_while(Result::ok);
    let queries: Vec<String> = lines.by_ref().take_while(|line| !line.is_empty()).collect();
    let (mut counts, mut matches) = (vec![0; queries.len()], Vec::new());

    let start = Instant::now();
    let index = Index::open(path)?;
    let mut searcher = index.searcher(&SearchOptions::new());
    let mut opening = start.elapsed();
    for task in lines {
        let (lists, start) = (task == "list", Instant::now());
        for (query, count) in queries.iter().zip(&mut counts) {
            *count = if lists {
                searcher.fill(query, &mut matches)?;
                black_box(&matches).len() as u64
            } else {
                searcher.count(query)?
            };
        }
        let seconds = (start.elapsed() + std::mem::take(&mut opening)).as_secs_f64();
        let counts: Vec<String> = counts.iter().map(u64::to_string).collect();
        writeln!(io::stdout(), "{seconds} {}", counts.join(" "))?;
    }
    Ok(())
}
