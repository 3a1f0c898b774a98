//! A term's entry for one shard: which rows it has, and where its exceptions are.
//!
//! Private rows are listed. Shared rows are drawn from the term's hash and a seed that the builder chose
//! to keep the rows evenly filled, so that a term with a dozen rows still takes eight bytes.

use super::{ExceptionList, ShardLayout};
use crate::bytes::{Put, Reader};
use crate::error::Damage;
use crate::geometry::{Level, RowId};
use crate::treatment::SharedRows;

const HAS_EXCEPTIONS: u8 = 0x80;
const HAS_WIDE_COUNT: u8 = 0x40;
const WORDS_MASK: u8 = 0x3f;
const LEVEL_SHIFT: u32 = 29;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Entry<'a> {
    /// How many of the shard's documents hold the term.
    pub(crate) documents: u32,
    /// Absent if the rows alone are exact.
    pub(crate) exceptions: Option<ExceptionList>,
    pub(crate) shared: SharedRows,
    hash: u64,
    seed: u8,
    listed: &'a [[u8; 4]],
}

impl<'a> Entry<'a> {
    #[inline]
    pub(super) fn skip(reader: &mut Reader<'a>) -> Result<(), Damage> {
        let [_, _, _, _, _, flags, _, _] = reader.array()?;
        reader.take(4 * usize::from(flags & WORDS_MASK)).map(drop)
    }

    #[inline]
    pub(super) fn decode(reader: &mut Reader<'a>, hash: u64) -> Result<Entry<'a>, Damage> {
        let [a, b, c, d, seed, flags, low, high] = reader.array()?;
        let mut words = Reader::new(reader.take(4 * usize::from(flags & WORDS_MASK))?);
        let documents =
            if flags & HAS_WIDE_COUNT == 0 { u16::from_le_bytes([low, high]).into() } else { words.u32()? };
        let exceptions = if flags & HAS_EXCEPTIONS == 0 { None } else { Some(ExceptionList(words.u32()?)) };
        let shared = SharedRows(u32::from_le_bytes([a, b, c, d]));
        Ok(Entry { documents, exceptions, shared, hash, seed, listed: words.rest().as_chunks().0 })
    }

    /// Checks that the shard has every row that the entry names. The other methods rely on it.
    #[inline]
    pub(crate) fn validate(&self, shard: &ShardLayout) -> Result<(), Damage> {
        let listed = self.listed_numbers().all(|(level, number)| {
            let level = &shard.levels[level.index()];
            u64::from(number) < u64::from(level.shared) + u64::from(level.private)
        });
        if listed && self.documents <= shard.documents {
            Ok(())
        } else {
            Err(Damage("a term names a row that does not exist"))
        }
    }

    #[inline]
    fn listed_numbers(&self) -> impl Iterator<Item = (Level, u32)> + use<'a> {
        let words = self.listed.iter().map(|&word| u32::from_le_bytes(word));
        words.map(|word| (Level::from_bits(word >> LEVEL_SHIFT), word & ((1 << LEVEL_SHIFT) - 1)))
    }

    #[inline]
    pub(crate) fn listed_rows(&self, shard: &ShardLayout) -> impl Iterator<Item = (Level, RowId)> {
        self.listed_numbers().map(|(level, number)| (level, shard.levels[level.index()].row(number)))
    }

    #[inline]
    pub(crate) fn shared_rows(&self, shard: &ShardLayout, level: Level) -> impl Iterator<Item = RowId> {
        let layout = shard.levels[level.index()];
        // Only damage names shared rows at a level that has none.
        let count = if layout.shared == 0 { 0 } else { self.shared.at(level) };
        draw_rows(self.hash, self.seed, level, layout.shared)
            .take(count)
            .map(move |number| layout.row(number))
    }

    /// All of the term's rows, in no order.
    pub(crate) fn rows(&self, shard: &ShardLayout) -> impl Iterator<Item = (Level, RowId)> {
        let shared = self.shared.levels();
        let shared =
            shared.flat_map(move |level| self.shared_rows(shard, level).map(move |row| (level, row)));
        self.listed_rows(shard).chain(shared)
    }
}

/// The endless sequence of row numbers, below `rows`, from which a term takes its shared rows at a level.
#[inline]
pub(super) fn draw_rows(hash: u64, seed: u8, level: Level, rows: u32) -> impl Iterator<Item = u32> {
    let stream = u64::from(seed) * Level::COUNT as u64 + level.index() as u64;
    let mut state = hash ^ stream.wrapping_mul(0x9e37_79b9_7f4a_7c15);
    std::iter::repeat_with(move || {
        state = (state ^ state >> 32).wrapping_mul(0xd134_2543_de82_ef95);
        (((state >> 32) * u64::from(rows)) >> 32) as u32
    })
}

/// An entry to be written.
pub(crate) struct NewEntry<'a> {
    pub(crate) documents: u32,
    pub(crate) exceptions: Option<ExceptionList>,
    pub(crate) shared: SharedRows,
    pub(crate) seed: u8,
    /// Rows by their number within their level: at most [`NewEntry::MOST_LISTED`].
    pub(crate) listed: &'a [(Level, u32)],
}

impl NewEntry<'_> {
    pub(crate) const MOST_LISTED: usize = WORDS_MASK as usize - 2;
    pub(crate) const MOST_ROWS_AT_LEVEL: u32 = 1 << LEVEL_SHIFT;

    pub(crate) fn encode(&self, out: &mut Vec<u8>) {
        assert!(self.listed.len() <= Self::MOST_LISTED);
        let narrow = u16::try_from(self.documents).ok();
        let wide = narrow.is_none().then_some(self.documents);
        let listed =
            self.listed.iter().map(|&(level, number)| (level.index() as u32) << LEVEL_SHIFT | number);
        let words = wide.into_iter().chain(self.exceptions.map(|list| list.0)).chain(listed);
        let flags = wide.map_or(0, |_| HAS_WIDE_COUNT) | self.exceptions.map_or(0, |_| HAS_EXCEPTIONS);

        out.put_u32(self.shared.0);
        out.extend([self.seed, flags | words.clone().count() as u8]);
        out.extend(narrow.unwrap_or(0).to_le_bytes());
        words.for_each(|word| out.put_u32(word));
    }
}
