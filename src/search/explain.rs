//! How a query runs, for people.

use std::fmt::{self, Write};

use super::options::Strategy;
use super::{Engine, Matcher, SearchOptions, table};
use crate::execute::Scratch;

/// What [`Matcher::explain`] found out. It displays as the plan of each shard, then the figures.
#[derive(Clone, Debug)]
pub struct Explanation {
    query: String,
    plan: String,
    engine: String,
    lines_read: u64,
    candidates: u64,
    matches: Option<u64>,
}

impl Explanation {
    pub(super) fn of(matcher: &Matcher) -> Explanation {
        // Planning the same bytes again cannot fail, but if it did the matcher's own figures would do.
        let variant = |options: SearchOptions| {
            Matcher::from_tree(&matcher.index, matcher.tree.clone(), &options)
                .unwrap_or_else(|_| matcher.clone())
        };
        let on_kernels = matcher.options.clone().engine(Engine::Kernel);
        let planned = variant(on_kernels.clone());
        let (candidates, matches) = if matcher.options.candidates {
            let can_be_exact = matcher.index.can_be_exact(&matcher.tree);
            (matcher.count(), can_be_exact.then(|| variant(on_kernels.candidates(false)).count()))
        } else {
            (variant(on_kernels.candidates(true)).count(), Some(matcher.count()))
        };
        Explanation {
            query: matcher.tree.to_string(),
            plan: describe_plans(&planned).unwrap_or_default(),
            engine: describe_engine(matcher),
            lines_read: lines_read(&planned),
            candidates,
            matches,
        }
    }

    /// The cache lines of rows that the precompiled kernels read to find the matches.
    pub fn lines_read(&self) -> u64 {
        self.lines_read
    }

    /// The documents that pass the rows.
    pub fn candidates(&self) -> u64 {
        self.candidates
    }

    /// The documents that match, unless that takes a store that the index lacks.
    pub fn matches(&self) -> Option<u64> {
        self.matches
    }
}

fn describe_plans(matcher: &Matcher) -> Result<String, fmt::Error> {
    let mut text = String::new();
    for (position, prepared) in &matcher.shards {
        prepared.describe(*position, &matcher.tree, &table(&matcher.index.parts()[*position]), &mut text)?;
    }
    if text.is_empty() {
        writeln!(text, "no shard can hold a match")?;
    }
    Ok(text)
}

fn describe_engine(matcher: &Matcher) -> String {
    let (strategy, reason) = matcher.options.strategy();
    let kernels = format!("precompiled {} kernels", matcher.options.kernels.name());
    match (strategy, &matcher.refusal) {
        (Strategy::Interpret, _) => format!("interpreter ({reason})"),
        (_, Some(refusal)) => format!("{kernels} ({refusal})"),
        _ if !matcher.shapes().is_empty() => format!("generated code ({reason})"),
        (Strategy::CompileNow, _) => "none (planning left nothing to compile)".to_owned(),
        _ => format!("{kernels} ({reason})"),
    }
}

fn lines_read(matcher: &Matcher) -> u64 {
    let mut scratch = Scratch::default();
    scratch.lines_read = Some(0);
    for (position, prepared) in &matcher.shards {
        let table = table(&matcher.index.parts()[*position]);
        prepared.each_window(&table, prepared.windows(&table), &mut scratch, |_, _, _| {});
    }
    scratch.lines_read.unwrap_or(0) + matcher.summary_lines_read
}

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "query: {}\n{}engine: {}\n", self.query, self.plan, self.engine)?;
        write!(f, "cache lines read: {}\ncandidates: {}\nmatches: ", self.lines_read, self.candidates)?;
        match self.matches {
            Some(matches) => write!(f, "{matches}"),
            None => f.write_str("unknown without a store"),
        }
    }
}
