//! The `search` command.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use datafusion::arrow::array::AsArray;
use funneljit::input::InputOptions;

use super::BAD_QUERY;
use super::output::{escape, print, tell};
use super::venue::Venue;
use crate::error::Result;
use crate::session::Session;

#[derive(clap::Args)]
pub(super) struct Search {
    /// The index's folder
    index: PathBuf,
    /// The query. Its matches' ids are printed one a line, in no set order
    #[arg(required_unless_present = "queries", allow_hyphen_values = true)]
    query: Option<String>,
    /// A query on each line. Prints a count, or `error`, for each
    #[arg(long, value_name = "FILE", conflicts_with = "query", requires = "count")]
    queries: Option<PathBuf>,
    /// Print the number of matches
    #[arg(long)]
    count: bool,
    /// Print at most N ids
    #[arg(long, value_name = "N", conflicts_with = "count")]
    limit: Option<u32>,
    #[command(flatten)]
    venue: Venue,
}

impl Search {
    pub(super) async fn run(self) -> Result<ExitCode> {
        let queries = self.queries.as_deref().map(read_queries).transpose()?;
        let (session, _cluster) = self.venue.enter().await?;
        match (queries, self.query.as_deref().unwrap_or_default()) {
            (Some(queries), _) => return print_counts(session.count_batch(&self.index, &queries).await?),
            (None, query) if self.count => {
                for count in session.count_batch(&self.index, &[query]).await? {
                    print(format!("{}\n", count?).as_bytes())?;
                }
            }
            (None, query) => self.print_ids(&session, query).await?,
        }
        Ok(ExitCode::SUCCESS)
    }

    async fn print_ids(&self, session: &Session, query: &str) -> Result<()> {
        session.register_index("documents", &self.index)?;
        let mut ids = session.sql("SELECT id FROM documents WHERE matches($1)", &[query]).await?;
        if let Some(limit) = self.limit {
            ids = ids.limit(0, Some(limit as usize))?;
        }
        for rows in ids.collect().await? {
            let lines: String =
                rows.column(0).as_string::<i32>().iter().flatten().map(|id| escape(id) + "\n").collect();
            print(lines.as_bytes())?;
        }
        Ok(())
    }
}

pub(super) fn read_queries(path: &Path) -> Result<Vec<String>> {
    let mut lines = InputOptions::new().lines(path)?;
    std::iter::from_fn(|| lines.next_line().map(|line| Ok(line?.into_owned()))).collect()
}

fn print_counts(counts: Vec<Result<u64>>) -> Result<ExitCode> {
    let (mut lines, mut status) = (String::new(), ExitCode::SUCCESS);
    for (line, count) in (1_u64..).zip(counts) {
        match count {
            Ok(count) => lines += &format!("{count}\n"),
            Err(error) => {
                tell(&format!("line {line}: {error}"));
                lines += "error\n";
                status = ExitCode::from(BAD_QUERY);
            }
        }
    }
    print(lines.as_bytes()).map(|()| status)
}
