//! One module for each command.

pub mod bandwidth;
pub mod baselines;
pub mod build;
pub mod commits;
pub mod compare;
pub mod operators;
pub mod paper;
pub mod phrases;
pub mod scale;
pub mod synthesize;
pub mod top;
pub mod verify;
pub mod weblog;

use crate::corpus::LogChoice;
use crate::engine::ours::Settings;
use crate::timing::Passes;
use crate::work::Work;

/// The flags of every command that times queries.
#[derive(clap::Args)]
struct Rig {
    #[command(flatten)]
    passes: Passes,
    #[command(flatten)]
    work: Work,
    #[command(flatten)]
    settings: Settings,
}

/// The flags of every command that times a corpus's logs.
#[derive(clap::Args)]
struct Setup {
    #[command(flatten)]
    choice: LogChoice,
    #[command(flatten)]
    rig: Rig,
}
