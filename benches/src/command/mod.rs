//! One module for each command.

pub mod bandwidth;
pub mod baselines;
pub mod build;
pub mod commits;
pub mod compare;
pub mod paper;
pub mod phrases;
pub mod scale;
pub mod synthesize;
pub mod verify;
