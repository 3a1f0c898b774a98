//! A scheduler and executors on 127.0.0.1, as child processes that end with this one.

use std::io::{BufRead, BufReader};
use std::num::NonZero;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use tempfile::TempDir;

use crate::error::{Error, Result};
use crate::server::{LISTENING, count_executors, failed};
use crate::session::Session;

const START_TIMEOUT: Duration = Duration::from_secs(120);
const START_POLL: Duration = Duration::from_millis(20);

pub(super) struct LocalCluster {
    address: String,
    /// The scheduler comes first.
    children: Vec<Child>,
    work_dir: TempDir,
}

impl LocalCluster {
    pub(super) async fn start(root: &Path, executors: NonZero<u8>) -> Result<LocalCluster> {
        let work_dir =
            TempDir::with_prefix("funneljit-cluster-").map_err(Error::io(&std::env::temp_dir()))?;
        let mut cluster = LocalCluster { address: String::new(), children: Vec::new(), work_dir };

        let scheduler = cluster
            .spawn(server("scheduler", root)?.args(["--bind", "127.0.0.1:0"]).stdout(Stdio::piped()))?;
        let line = scheduler.stdout.as_mut().and_then(|output| BufReader::new(output).lines().next()?.ok());
        let address = line.as_deref().and_then(|line| line.strip_prefix(LISTENING));
        cluster.address = address.ok_or_else(|| did_not_start("the scheduler"))?.to_owned();

        let executors = usize::from(executors.get());
        let slots = std::thread::available_parallelism().map_or(1, NonZero::get).div_ceil(executors);
        // One at a time, so that no two choose the same free port.
        for started in 1..=executors {
            let mut executor = server("executor", root)?;
            executor.args(["--scheduler", &cluster.address, "--slots", &slots.to_string()]);
            cluster.spawn(executor.arg("--work-dir").arg(cluster.work_dir.path()).stdout(Stdio::null()))?;
            cluster.wait_for(started).await?;
        }
        Ok(cluster)
    }

    pub(super) async fn connect(&self) -> Result<Session> {
        Session::connect(&self.address).await
    }

    fn spawn(&mut self, command: &mut Command) -> Result<&mut Child> {
        Ok(self.children.push_mut(command.spawn().map_err(failed("cannot start a server"))?))
    }

    async fn wait_for(&mut self, executors: usize) -> Result<()> {
        let start = Instant::now();
        while count_executors(&self.address).await? < executors {
            let has_lost_one = self.children.iter_mut().any(|child| !matches!(child.try_wait(), Ok(None)));
            if has_lost_one || start.elapsed() > START_TIMEOUT {
                return Err(did_not_start("an executor"));
            }
            tokio::time::sleep(START_POLL).await;
        }
        Ok(())
    }
}

impl Drop for LocalCluster {
    fn drop(&mut self) {
        for child in self.children.iter_mut().rev() {
            // It fails only for a child that has already gone.
            let _ = child.kill().and_then(|()| child.wait());
        }
    }
}

/// The child holds a pipe from this process, and stops when that closes, even if we are killed.
fn server(role: &str, root: &Path) -> Result<Command> {
    let mut command = Command::new(std::env::current_exe().map_err(failed("cannot find this program"))?);
    command.args([role, "--until-input-ends", "--root"]).arg(root).stdin(Stdio::piped());
    // The client reports a failed job itself.
    command.env("RUST_LOG", std::env::var_os("RUST_LOG").unwrap_or_else(|| "off".into()));
    Ok(command)
}

fn did_not_start(server: &str) -> Error {
    Error::Cluster(format!("{server} did not start"))
}
