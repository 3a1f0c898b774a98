//! The `funneljit` command, run as users run it.

mod batches;
mod cases;
mod changes;
mod inputs;
#[cfg(unix)]
mod manual;
mod output;
mod support;
#[cfg(target_os = "linux")]
mod terminal;
mod usage;
