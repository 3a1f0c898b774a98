//! How often each term occurs in each of its documents. `docs/format-segment.md` gives the bytes.
//!
//! Frequencies are in the order of the term's set bits, so counting the bits before a document finds its
//! own. A common term also has, for each line, where its frequencies start and a bound on their scores.

mod bounds;
mod count;
mod read;
mod write;

pub(crate) use self::bounds::Bounding;
pub(crate) use self::read::Frequencies;
pub(super) use self::write::encode;
use super::term::{self, Note};
use crate::error::Damage;
use crate::rows::TermRecord;
use crate::rows::treatment::Tuning;

/// The tokens that share one offset.
const GROUP: usize = 16;
/// Set in the byte that has the width of a part's frequencies.
const IS_BY_LINE: u8 = 0x80;
/// Set there too if the part has only the frequencies above one, with their columns.
const IS_LISTED: u8 = 0x40;

/// Scope 0 is all fields, and the others follow in order.
#[inline]
fn scope_of(record: &TermRecord<'_>) -> Result<u32, Damage> {
    Ok(Note::field(record)?.filter(|_| !term::is_token(record)).map_or(0, |field| field + 1))
}

/// Names a part of a token's frequencies.
fn part_key(scope: u32, shard: usize) -> u64 {
    u64::from(scope) * Tuning::MAX_SHARDS as u64 + shard as u64
}
