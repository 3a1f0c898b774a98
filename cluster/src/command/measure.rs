//! The `measure` command, which gives the figures in the manual.

use std::num::NonZero;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use funneljit::input::InputOptions;
use funneljit::{Index, SearchOptions, Writer};
use tempfile::TempDir;

use super::local::LocalCluster;
use super::output::print;
use super::search::read_queries;
use crate::build::BuildOptions;
use crate::error::{Error, Result};
use crate::session::Session;

const BATCH_ROUNDS: usize = 5;
const JOB_ROUNDS: usize = 21;

#[derive(clap::Args)]
pub(super) struct Measure {
    /// The documents
    input: PathBuf,
    /// A query on each line
    queries: PathBuf,
    /// A folder that holds INPUT, or has it below. It is the cluster's root
    #[arg(long, value_name = "DIR", default_value = ".")]
    root: PathBuf,
    /// Where, under the root, to build the two indexes. They are removed [default: the root]
    #[arg(long, value_name = "DIR")]
    scratch: Option<PathBuf>,
    /// How many executors share this machine's cores
    #[arg(long, value_name = "N", default_value = "2")]
    executors: NonZero<u8>,
}

impl Measure {
    pub(super) async fn run(self) -> Result<()> {
        let queries = read_queries(&self.queries)?;
        let first = queries.first().ok_or_else(|| Error::BadQuery("the file holds no query".to_owned()))?;
        let parent = self.scratch.as_ref().unwrap_or(&self.root);
        let scratch = TempDir::with_prefix_in("measure-", parent).map_err(Error::io(parent))?;
        let (path, single_path) = (scratch.path().join("cluster"), scratch.path().join("single"));
        let cluster = LocalCluster::start(&self.root, self.executors).await?;
        let session = cluster.connect().await?;

        let options = BuildOptions::new();
        let (built, on_cluster) =
            median(1, async || session.build(&path, &[&self.input], &options).await).await?;
        let (single, alone) = median(1, async || build_alone(&single_path, &self.input)).await?;
        print(format!("{:<28}{:>14}{:>14}\n", "", "cluster", "one process").as_bytes())?;
        row("build", on_cluster, alone)?;

        let all_cores = SearchOptions::new().threads(0);
        let (counts, on_cluster) =
            median(BATCH_ROUNDS, async || session.count_batch(&path, &queries).await).await?;
        let (expected, alone) =
            median(BATCH_ROUNDS, async || Ok(single.count_batch(&queries, &all_cores))).await?;
        row(&format!("batch of {} queries", queries.len()), on_cluster, alone)?;

        let (_, on_cluster) = median(JOB_ROUNDS, async || session.count_batch(&path, &[first]).await).await?;
        let (_, alone) = median(JOB_ROUNDS, async || Ok(single.search(first)?.count())).await?;
        row("batch of 1 query", on_cluster, alone)?;

        let on_cluster = time_sql(&session, &path, first).await?;
        row(
            "SQL COUNT(*) of 1 query",
            on_cluster,
            time_sql(&Session::embedded(), &single_path, first).await?,
        )?;

        let matches = compare(&counts, &expected)?;
        let [ours, theirs] = [&built.index, &single].map(|index| (index.len(), index.partitions().len()));
        print(format!("{:<28}{:>14}{:>14}\n", "documents", ours.0, theirs.0).as_bytes())?;
        print(format!("{:<28}{:>14}{:>14}\n", "segments", ours.1, theirs.1).as_bytes())?;
        print(format!("every count agrees: {matches} matches in all\n").as_bytes())
    }
}

fn build_alone(path: &Path, input: &Path) -> Result<Index> {
    let mut writer = Writer::create(path)?;
    for document in InputOptions::new().open([input])? {
        writer.add(document?)?;
    }
    Ok(writer.commit()?)
}

async fn time_sql(session: &Session, index: &Path, query: &str) -> Result<Duration> {
    session.register_index("documents", index)?;
    let count = async || {
        Ok(session.sql("SELECT COUNT(*) FROM documents WHERE matches($1)", &[query]).await?.collect().await?)
    };
    Ok(median(JOB_ROUNDS, count).await?.1)
}

/// The last round's result, and the median time.
async fn median<T>(rounds: usize, run: impl AsyncFn() -> Result<T>) -> Result<(T, Duration)> {
    let mut times = Vec::new();
    loop {
        let start = Instant::now();
        let result = run().await?;
        times.push(start.elapsed());
        if times.len() >= rounds {
            times.sort();
            return Ok((result, times[times.len() / 2]));
        }
    }
}

/// The sum of the counts, if the two sides agree on every one.
fn compare(counts: &[Result<u64>], expected: &[funneljit::Result<u64>]) -> Result<u64> {
    match counts
        .iter()
        .zip(expected)
        .position(|(count, expected)| count.as_ref().ok() != expected.as_ref().ok())
    {
        Some(at) => {
            let (count, expected) = (&counts[at], &expected[at]);
            Err(Error::Cluster(format!(
                "line {}: the cluster gave {count:?}, and one process {expected:?}",
                at + 1
            )))
        }
        None => Ok(counts.iter().flatten().sum()),
    }
}

fn row(what: &str, on_cluster: Duration, alone: Duration) -> Result<()> {
    print(format!("{what:<28}{on_cluster:>14.1?}{alone:>14.1?}\n").as_bytes())
}
