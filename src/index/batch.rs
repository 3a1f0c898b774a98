//! The documents on their way into the next segment.

use std::sync::Arc;

use hashbrown::HashTable;
use hashbrown::hash_table::Entry;
use rayon::ThreadPool;
use xxhash_rust::xxh3::xxh3_64;

use crate::document::Document;
use crate::error::Result;
use crate::segment::{OriginRuns, Place, SegmentBuilder, SegmentImage, Settings};

/// What building takes for each byte of a document, roughly.
const MEMORY_PER_BYTE: usize = 4;

/// A segment under construction, which knows the documents that have been replaced or deleted since.
pub(super) struct Batch {
    builder: SegmentBuilder,
    ids: PendingIds,
    /// The ordinals of the documents that are still live, by id.
    live: HashTable<LiveId>,
    dead: Vec<u32>,
    origins: OriginRuns,
}

/// Keeping the hash lets the table grow without reading every id again.
struct LiveId {
    ordinal: u32,
    hash: u32,
}

impl LiveId {
    /// The table uses a hash's top and bottom bits, so the 32 are spread over 64.
    fn spread(hash: u32) -> u64 {
        u64::from(hash).wrapping_mul(0x9e37_79b9_7f4a_7c15)
    }
}

/// The id of each ordinal.
#[derive(Default)]
struct PendingIds {
    text: String,
    ends: Vec<usize>,
}

impl PendingIds {
    fn get(&self, ordinal: u32) -> &str {
        let start = ordinal.checked_sub(1).map_or(0, |previous| self.ends[previous as usize]);
        &self.text[start..self.ends[ordinal as usize]]
    }
}

pub(super) fn hash_id(id: &str) -> u64 {
    xxh3_64(id.as_bytes())
}

impl Batch {
    pub(super) fn new(settings: Settings, pool: Arc<ThreadPool>) -> Batch {
        let builder = SegmentBuilder::new(settings, pool);
        let (ids, live, dead, origins) = Default::default();
        Batch { builder, ids, live, dead, origins }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.ids.ends.is_empty()
    }

    /// The most memory that the batch would take if it were finished now.
    pub(super) fn memory(&self) -> usize {
        self.builder.peak_memory()
            + self.ids.text.capacity()
            + self.ids.ends.capacity() * size_of::<usize>()
            + self.live.allocation_size()
            + self.dead.capacity() * size_of::<u32>()
            + self.origins.memory()
    }

    /// Whether the document fits in the budget. The first always does, for nothing can divide it.
    pub(super) fn has_room(&self, document: &Document, budget: usize) -> bool {
        let needed = self.memory() + document.bytes() * MEMORY_PER_BYTE;
        self.is_empty() || (needed <= budget && !self.builder.is_full())
    }

    pub(super) fn add(&mut self, document: Document, place: Place, keeps_repeats: bool) -> Result<()> {
        let Batch { builder, ids, live, dead, origins } = self;
        let (ordinal, start) = (ids.ends.len() as u32, ids.text.len());
        ids.text.push_str(document.id());
        builder.add(document).inspect_err(|_| ids.text.truncate(start))?;
        ids.ends.push(ids.text.len());
        origins.push(place);

        let id = ids.get(ordinal);
        let hash = hash_id(id) as u32;
        let is_same = |other: &LiveId| other.hash == hash && ids.get(other.ordinal) == id;
        match live.entry(LiveId::spread(hash), is_same, |other| LiveId::spread(other.hash)) {
            Entry::Occupied(mut entry) if keeps_repeats => entry.get_mut().ordinal = ordinal,
            Entry::Occupied(mut entry) => dead.push(std::mem::replace(&mut entry.get_mut().ordinal, ordinal)),
            Entry::Vacant(entry) => drop(entry.insert(LiveId { ordinal, hash })),
        }
        Ok(())
    }

    /// Where the live document with this id was read, if there is one.
    #[cfg(feature = "input")]
    pub(super) fn place_of(&self, id: &str) -> Option<Place> {
        self.live
            .find(LiveId::spread(hash_id(id) as u32), |other| self.ids.get(other.ordinal) == id)
            .map(|live| self.origins.get(live.ordinal))
    }

    pub(super) fn delete(&mut self, id: &str) -> bool {
        let found = self
            .live
            .find_entry(LiveId::spread(hash_id(id) as u32), |other| self.ids.get(other.ordinal) == id);
        found.map(|entry| self.dead.push(entry.remove().0.ordinal)).is_ok()
    }

    /// The segment, and the ordinals of its dead documents.
    pub(super) fn finish(self) -> Result<(SegmentImage, Vec<u32>)> {
        let Batch { builder, ids, live, dead, origins } = self;
        drop((ids, live));
        Ok((builder.finish()?.with_origins(&origins), dead))
    }
}
