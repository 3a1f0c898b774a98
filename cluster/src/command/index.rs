//! The `index` command.

use std::path::PathBuf;

use bytesize::ByteSize;

use super::output::tell;
use super::venue::Venue;
use crate::build::BuildOptions;
use crate::error::Result;

#[derive(clap::Args)]
pub(super) struct Build {
    /// The folder to build the index in
    index: PathBuf,
    /// Files and folders, in any format that `funneljit index` reads
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// Replace an index that is already there
    #[arg(long)]
    force: bool,
    /// Do not keep the documents, which phrases and every column but id need
    #[arg(long)]
    no_store: bool,
    /// The field that holds the id
    #[arg(long, value_name = "NAME")]
    id_field: Option<String>,
    /// Leave bad records out, and count them
    #[arg(long)]
    skip_bad: bool,
    /// How much of a JSON Lines file one task indexes [default: 256MiB]
    #[arg(long, value_name = "SIZE")]
    piece: Option<ByteSize>,
    /// The memory that each task may use [default: 2GiB]
    #[arg(long, value_name = "SIZE")]
    memory: Option<ByteSize>,
    #[command(flatten)]
    venue: Venue,
}

impl Build {
    pub(super) async fn run(self) -> Result<()> {
        let mut options =
            BuildOptions::new().replace(self.force).store(!self.no_store).skip_bad(self.skip_bad);
        if let Some(name) = self.id_field {
            options = options.id_field(name);
        }
        if let Some(piece) = self.piece {
            options = options.piece_bytes(piece.as_u64());
        }
        if let Some(memory) = self.memory {
            options = options.memory(usize::try_from(memory.as_u64()).unwrap_or(usize::MAX));
        }
        let (session, _cluster) = self.venue.enter().await?;
        let built = session.build(&self.index, &self.inputs, &options).await?;
        built.notices.iter().for_each(|notice| tell(notice));
        let (documents, segments) = (built.index.len(), built.index.partitions().len());
        tell(&format!(
            "documents: {documents}, segments: {segments}, bad records skipped: {}",
            built.skipped
        ));
        Ok(())
    }
}
