//! Where each shard's rows are. Parsing checks it against the sections, so that any row it names can be
//! read whole.

use super::terms::TermLayout;
use super::{NewEntry, Sections};
use crate::bytes::{Put, Reader};
use crate::error::Damage;
use crate::rows::geometry::{LINE_COLUMNS, Level, Line, PADDING_WORDS, REGION_LINES, RowId, WINDOW_COLUMNS};
use crate::rows::sparse;
use crate::rows::treatment::{SharedRows, Tuning};

#[derive(Clone, Debug, Default)]
pub(crate) struct Directory {
    pub(crate) shards: Vec<ShardLayout>,
    pub(crate) terms: TermLayout,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct ShardLayout {
    pub(crate) documents: u32,
    pub(crate) first_column: u32,
    /// The documents in earlier shards.
    pub(crate) first_position: u32,
    pub(crate) levels: [LevelLayout; Level::COUNT],
    /// The bits of a [`SharedRows`] that no term of the shard may set.
    pub(crate) levels_without_shared: u32,
    pub(crate) sparse_rows: u32,
    /// A sparse row that starts before this word has its header, and padding after that, in the table.
    pub(crate) sparse_limit: u32,
    /// The rank-0 rows that an entry can name.
    pub(crate) whole_rows: u32,
    /// The lines of the last region that hold documents.
    pub(crate) last_lines: Line,
    /// The columns of the last line that hold documents.
    pub(crate) last_columns: Line,
    /// The range of document lengths.
    pub(crate) shortest: u32,
    pub(crate) longest: u32,
    pub(crate) postings: u64,
    pub(crate) exceptions: u64,
    /// The number of exceptions that the cost model expected.
    pub(crate) predicted_exceptions: f64,
}

/// The rows of one level lie end to end, the shared ones first.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct LevelLayout {
    /// In words, like `stride`.
    pub(crate) start: u32,
    pub(crate) stride: u32,
    pub(crate) shared: u32,
    pub(crate) private: u32,
}

impl LevelLayout {
    /// `number` must be less than the number of rows.
    #[inline]
    pub(crate) fn row(&self, number: u32) -> RowId {
        RowId(self.start + number * self.stride)
    }

    pub(crate) fn words(&self) -> u64 {
        (u64::from(self.shared) + u64::from(self.private)).saturating_mul(self.stride.into())
    }
}

impl ShardLayout {
    /// An empty shard that follows `earlier`, unless the columns run out.
    pub(crate) fn after(earlier: Option<&ShardLayout>, documents: u32) -> Option<ShardLayout> {
        let (first_column, first_position) =
            earlier.map_or((0, 0), |shard| (shard.end_column(), shard.first_position + shard.documents));
        first_column.checked_add(documents)?.checked_next_multiple_of(WINDOW_COLUMNS as u32)?;
        let mut shard = ShardLayout { documents, first_column, first_position, ..ShardLayout::default() };
        let last = (documents as usize).saturating_sub(1);
        shard.last_lines = Line::first(last / LINE_COLUMNS % REGION_LINES + 1);
        shard.last_columns = Line::first(last % LINE_COLUMNS + 1);
        for level in Level::descending() {
            shard.levels[level.index()].stride = level.stride(documents as usize) as u32;
        }
        Some(shard)
    }

    /// Works out which rows an entry may name.
    pub(crate) fn with_limits(self, table_words: u64) -> ShardLayout {
        let header = sparse::header_words((self.documents as usize).div_ceil(WINDOW_COLUMNS));
        let sparse_limit = (table_words + 1).saturating_sub((header + PADDING_WORDS) as u64) as u32;
        let LevelLayout { shared, private, .. } = self.levels[0];
        let whole_rows = shared.saturating_add(private).min(NewEntry::MOST_ROWS_AT_LEVEL);
        ShardLayout { sparse_limit, whole_rows, ..self }
    }

    fn end_column(&self) -> u32 {
        self.first_column + self.documents.next_multiple_of(LINE_COLUMNS as u32)
    }

    fn decode(
        reader: &mut Reader<'_>,
        earlier: Option<&ShardLayout>,
        table_words: u64,
    ) -> Result<Self, Damage> {
        let shard = ShardLayout::after(earlier, reader.u32()?).filter(|shard| shard.documents > 0);
        let mut shard = shard.ok_or(Damage("a shard's size is out of range"))?;
        (shard.shortest, shard.longest) = (reader.u32()?, reader.u32()?);
        shard.sparse_rows = reader.u32()?;
        (shard.postings, shard.exceptions) = (reader.u64()?, reader.u64()?);
        shard.predicted_exceptions = reader.f64()?;
        for level in &mut shard.levels {
            (level.start, level.shared, level.private) = (reader.u32()?, reader.u32()?, reader.u32()?);
            if level.words().saturating_add(u64::from(level.start) + PADDING_WORDS as u64) > table_words {
                return Err(Damage("rows lie outside the row table"));
            }
        }
        let unshared = Level::descending().filter(|level| shard.levels[level.index()].shared == 0);
        shard.levels_without_shared = unshared.map(SharedRows::bits_of).sum();
        Ok(shard.with_limits(table_words))
    }

    fn encode(&self, out: &mut Vec<u8>) {
        [self.documents, self.shortest, self.longest, self.sparse_rows]
            .into_iter()
            .for_each(|value| out.put_u32(value));
        out.put_u64(self.postings);
        out.put_u64(self.exceptions);
        out.put_f64(self.predicted_exceptions);
        for level in &self.levels {
            [level.start, level.shared, level.private].into_iter().for_each(|value| out.put_u32(value));
        }
    }
}

impl Directory {
    pub(crate) fn parse(sections: Sections<'_>) -> Result<Directory, Damage> {
        let table_words = whole::<u64>(sections.rows)?.min(u32::MAX.into());
        whole::<u16>(sections.exceptions)?;

        let mut reader = Reader::new(sections.directory);
        let terms = TermLayout::decode(&mut reader, sections.terms)?;
        let count = usize::from(reader.u8()?);
        if count > Tuning::MAX_SHARDS {
            return Err(Damage("there are too many shards"));
        }
        let mut shards = Vec::with_capacity(count);
        for _ in 0..count {
            shards.push(ShardLayout::decode(&mut reader, shards.last(), table_words)?);
        }

        let directory = Directory { shards, terms };
        let ordinals = if count > 1 { directory.documents() } else { 0 };
        if whole::<u32>(sections.ordinals)? != u64::from(ordinals) {
            return Err(Damage("the shards disagree with the number of documents"));
        }
        Ok(directory)
    }

    pub(crate) fn encode(&self) -> Vec<u8> {
        let mut out = Vec::new();
        self.terms.encode(&mut out);
        out.push(self.shards.len() as u8);
        self.shards.iter().for_each(|shard| shard.encode(&mut out));
        out
    }

    #[inline]
    pub(super) fn documents(&self) -> u32 {
        self.shards.last().map_or(0, |shard| shard.first_position + shard.documents)
    }

    pub(super) fn columns(&self) -> u32 {
        self.shards.last().map_or(0, ShardLayout::end_column)
    }
}

/// The number of values in a section that must be an aligned array of them.
fn whole<T: bytemuck::Pod>(section: &[u8]) -> Result<u64, Damage> {
    if section.is_empty() {
        return Ok(0);
    }
    let values = bytemuck::try_cast_slice::<u8, T>(section).map_err(|_| Damage("a section is misaligned"))?;
    Ok(values.len() as u64)
}
