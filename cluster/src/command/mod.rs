//! The commands of the `funneljit-cluster` program. They are no part of the library's interface.

mod index;
mod local;
mod measure;
mod output;
mod search;
mod sql;
mod venue;

use std::io;
use std::process::ExitCode;

use clap::Parser;

use crate::error::{Error, Result};
use crate::server::{Executor, Scheduler, failed};

const BAD_QUERY: u8 = 2;
/// Plans are walked recursively, and DataFusion's frames are large in a debug build.
const STACK_BYTES: usize = 32 << 20;

/// SQL over funneljit indexes, in this process or on a Ballista cluster
#[derive(Parser)]
#[command(version)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    /// Stop at the end of standard input, so that a child never outlives its parent
    #[arg(long, global = true, hide = true)]
    until_input_ends: bool,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Run a statement over indexes and Parquet, CSV or JSON files
    Sql(sql::Sql),
    /// List or count a query's matches, or count a file of queries as one job
    Search(search::Search),
    /// Build an index, with a task for each piece of the input
    Index(index::Build),
    /// Start a cluster's scheduler
    Scheduler(Scheduler),
    /// Start an executor
    Executor(Executor),
    /// Time a build and a batch on a local cluster and in one process, and compare their counts
    Measure(measure::Measure),
}

/// Runs the program.
pub fn main() -> ExitCode {
    let Arguments { command, until_input_ends } = Arguments::parse();
    let is_server = matches!(command, Command::Scheduler(_) | Command::Executor(_));
    env_logger::init_from_env(env_logger::Env::new().default_filter_or(if is_server {
        "warn"
    } else {
        "off"
    }));
    let runtime =
        tokio::runtime::Builder::new_multi_thread().enable_all().thread_stack_size(STACK_BYTES).build();
    let outcome = runtime.map_err(failed("cannot start threads")).and_then(|runtime| {
        let outcome = runtime.block_on(async {
            tokio::select! {
                outcome = command.run() => outcome,
                () = input_ends(), if until_input_ends => Ok(ExitCode::SUCCESS),
                // Returning lets a build remove its files. The servers have no such work to undo.
                Ok(()) = tokio::signal::ctrl_c(), if !is_server => Err(Error::Cluster("interrupted".to_owned())),
            }
        });
        runtime.shutdown_background();
        outcome
    });
    outcome.unwrap_or_else(|error| match error {
        Error::Io { source, .. } if source.kind() == io::ErrorKind::BrokenPipe => ExitCode::SUCCESS,
        error => {
            output::tell(&format!("error: {error}"));
            if error.is_bad_query() { ExitCode::from(BAD_QUERY) } else { ExitCode::FAILURE }
        }
    })
}

impl Command {
    async fn run(self) -> Result<ExitCode> {
        match self {
            Command::Search(search) => return search.run().await,
            Command::Sql(sql) => sql.run().await?,
            Command::Index(build) => build.run().await?,
            Command::Scheduler(scheduler) => scheduler.serve().await?,
            Command::Executor(executor) => executor.serve().await?,
            Command::Measure(measure) => measure.run().await?,
        }
        Ok(ExitCode::SUCCESS)
    }
}

async fn input_ends() {
    // An error ends the input as well.
    let _ = tokio::io::copy(&mut tokio::io::stdin(), &mut tokio::io::sink()).await;
}
