//! Where a command does its work.

use std::num::NonZero;
use std::path::{Path, PathBuf};

use super::local::LocalCluster;
use crate::error::Result;
use crate::session::Session;

#[derive(clap::Args)]
#[command(next_help_heading = "Where to run (by default, in this process)")]
pub(super) struct Venue {
    /// On the cluster that has this scheduler
    #[arg(long, value_name = "HOST:PORT", conflicts_with = "local")]
    scheduler: Option<String>,
    /// On a scheduler and N executors, started on 127.0.0.1 for this command alone
    #[arg(long, value_name = "N")]
    local: Option<NonZero<u8>>,
    /// The root of that local cluster [default: the current folder]
    #[arg(long, value_name = "DIR", requires = "local")]
    root: Option<PathBuf>,
}

impl Venue {
    /// Dropping the second part stops a local cluster.
    pub(super) async fn enter(&self) -> Result<(Session, Option<LocalCluster>)> {
        match (&self.scheduler, self.local) {
            (Some(scheduler), _) => Ok((Session::connect(scheduler).await?, None)),
            (None, Some(executors)) => {
                let cluster =
                    LocalCluster::start(self.root.as_deref().unwrap_or(Path::new(".")), executors).await?;
                Ok((cluster.connect().await?, Some(cluster)))
            }
            (None, None) => Ok((Session::embedded(), None)),
        }
    }
}
