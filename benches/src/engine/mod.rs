//! The engines under test, behind one interface from query text to result.

pub mod ours;
pub mod roaring;
pub mod tantivy;
#[cfg(test)]
mod tests;

use anyhow::Result;

/// One thread's handle on an engine. It may keep buffers between queries, but no results.
pub trait Session {
    fn count(&mut self, query: &str) -> Result<u64>;

    /// Writes every match's document number to memory, and returns how many there are.
    fn list(&mut self, query: &str) -> Result<u64>;
}

#[derive(Clone, Copy)]
pub enum Task {
    Count,
    List,
}

impl Task {
    pub fn run(self, session: &mut dyn Session, query: &str) -> Result<u64> {
        match self {
            Task::Count => session.count(query),
            Task::List => session.list(query),
        }
    }
}
