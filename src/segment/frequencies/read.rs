//! Finds a term's frequencies in chosen documents of a shard. Damage gives wrong ones.

use smallvec::SmallVec;

use super::{Bounding, GROUP, IS_BY_LINE, IS_LISTED, part_key, scope_of};
use crate::bytes::Reader;
use crate::error::Damage;
use crate::rows::geometry::{LINE_COLUMNS, LINE_WORDS, RowId, SWEEP_LINES, WINDOW_LINES};
use crate::rows::sparse::{LINE_BYTES_READ, SparseWindow};
use crate::rows::{LoneRow, Shard, TermEntry, TermRecord};
use crate::segment::Segment;
use crate::segment::container::Section;
use crate::segment::packed::{Packed, Slices, width_of};

/// The position of a document that lacks the term.
const ABSENT: u32 = u32::MAX;

/// One term in one shard. Columns here count from the shard's first.
pub(crate) struct Frequencies<'a> {
    shard: Shard<'a>,
    entry: TermEntry<'a>,
    /// Each is one less than its frequency.
    repeats: Packed<'a>,
    is_always_one: bool,
    by_line: Option<ByLine<'a>>,
    /// For a term that is not by line, its documents. They are listed when first needed.
    columns: Vec<u32>,
    /// Unless its row is whole, a bit for each line that it is on, and in each word how many came before.
    lines: SmallVec<[(u64, u32); 32]>,
}

#[derive(Clone, Copy)]
struct ByLine<'a> {
    row: LoneRow,
    /// The distinct grades, ascending, and each line's place among them.
    grades: &'a [u8],
    places: Packed<'a>,
    /// Where each line's repeats start, unless they are listed.
    starts: Packed<'a>,
    /// For a listed part, the columns whose frequency is above one.
    listed: Option<Packed<'a>>,
}

/// Takes `len` values off the front of `reader`.
fn take_bits<'a>(reader: &mut Reader<'a>, width: usize, len: u64) -> Result<Packed<'a>, Damage> {
    let (values, len) = (reader.rest(), len as u32 as usize);
    reader.take((len * width).div_ceil(8)).map(|_| Packed::bare(values, width, len))
}

impl Segment {
    /// `None` if no document of the shard has the term.
    pub(crate) fn frequencies<'s>(
        &'s self,
        record: &TermRecord<'s>,
        shard: &Shard<'s>,
    ) -> Result<Option<Frequencies<'s>>, Damage> {
        let Some(entry) = record.entries.in_shard(shard)? else { return Ok(None) };
        let (mut reader, documents) = (self.part_of_frequencies(record, shard.number)?, entry.documents);
        let (head, mut by_line) = (reader.u8()?, None);
        let width = usize::from(head & !(IS_BY_LINE | IS_LISTED));
        if head & IS_BY_LINE != 0 {
            let (grades, lines) = (reader.bytes()?, reader.varint()?);
            let places = take_bits(&mut reader, width_of(grades.len().saturating_sub(1) as u64), lines)?;
            let (starts, listed) = if head & IS_LISTED == 0 {
                (take_bits(&mut reader, width_of(documents.into()), lines)?, None)
            } else {
                let count = reader.varint()?;
                (Packed::default(), Some(take_bits(&mut reader, width_of(shard.documents() as u64), count)?))
            };
            by_line =
                record.entries.lone_row(shard).map(|row| ByLine { row, grades, places, starts, listed });
        }
        let (repeats, is_always_one) = (Packed::bare(reader.rest(), width, documents as usize), width == 0);
        let (columns, lines) = Default::default();
        Ok(Some(Frequencies { shard: *shard, entry, repeats, is_always_one, by_line, columns, lines }))
    }

    /// From a part's start to the section's end. A part that is left out has a width of 0.
    fn part_of_frequencies(&self, record: &TermRecord<'_>, shard: usize) -> Result<Reader<'_>, Damage> {
        const MISFIT: Damage = Damage("a term has no frequencies");
        const LEFT_OUT: &[u8] = &[0; 9];
        let token = self.spellings().number(record)? as usize;
        let scope = scope_of(record)?;
        let groups = Slices::of_section(self.section(Section::Frequencies))?;
        let group = groups.ends.range(token / GROUP).ok_or(MISFIT)?;
        if group.is_empty() {
            return Ok(Reader::new(LEFT_OUT));
        }
        let (mut reader, mut lengths) =
            (Reader::new(groups.bytes.get(group.start..).ok_or(MISFIT)?), [0; GROUP]);
        for length in &mut lengths {
            *length = reader.varint()? as u32 as usize;
        }
        reader.take(lengths[..token % GROUP].iter().sum())?;
        let end = reader.rest().len().saturating_sub(lengths[token % GROUP]);
        while reader.rest().len() > end {
            let (key, length) = (reader.varint()?, reader.varint()?);
            if key == part_key(scope, shard) {
                return Ok(reader);
            }
            reader.take(length as usize)?;
        }
        Ok(Reader::new(LEFT_OUT))
    }
}

impl Frequencies<'_> {
    pub(crate) fn documents(&self) -> u32 {
        self.entry.documents
    }

    /// A bound on the term's score in the shard.
    pub(crate) fn bound(&self, bounding: Bounding) -> f64 {
        bounding.of(self.by_line.and_then(|by_line| by_line.grades.first().copied()).unwrap_or(0))
    }

    /// Readies [`Self::bound_in_line`] and [`Self::find`]. They are told `is_in_all` as well, which says that every
    /// document to be asked about has the term.
    #[inline(always)]
    pub(crate) fn open(&mut self, is_in_all: bool) {
        match self.by_line {
            _ if !self.lines.is_empty() => {}
            Some(ByLine { row: LoneRow { row, is_sparse: true, .. }, .. }) => {
                let mut before = 0;
                for &word in &self.shard.table[row.0 as usize..][..self.shard.sweeps()] {
                    self.lines.push((word, before));
                    before += word.count_ones();
                }
            }
            Some(_) => {}
            None if is_in_all && self.is_always_one => {}
            None => self.list(),
        }
    }

    fn list(&mut self) {
        self.shard.list_term(&self.entry, &mut self.columns);
        self.lines.resize(self.shard.sweeps(), (0, 0));
        for line in self.columns.iter().map(|&column| column as usize / LINE_COLUMNS) {
            self.lines
                .get_mut(line / SWEEP_LINES)
                .into_iter()
                .for_each(|(word, _)| *word |= 1 << (line % SWEEP_LINES));
        }
    }

    /// Whether the term may be on a line, and the line's place among those that are kept.
    #[inline(always)]
    fn place(&self, line: usize) -> (bool, usize) {
        let Some(&(word, before)) = self.lines.get(line / SWEEP_LINES) else { return (true, line) };
        let (is_on_line, earlier) = bit_and_earlier(word, line);
        (is_on_line, before as usize + earlier)
    }

    #[inline(always)]
    pub(crate) fn bound_in_line(&self, line: usize, bounding: Bounding) -> f64 {
        let (is_on_line, place) = self.place(line);
        let grade = self.by_line.as_ref().map_or(Some(&0), |by_line| {
            by_line.places.get(place).and_then(|place| by_line.grades.get(place as usize))
        });
        std::hint::select_unpredictable(is_on_line, bounding.of(grade.copied().unwrap_or(u8::MAX)), 0.0)
    }

    /// Replaces `out` with the frequency in each of `columns`, which ascend.
    #[inline(always)]
    pub(crate) fn find(&self, columns: &[u32], is_in_all: bool, out: &mut Vec<u32>) {
        out.resize(columns.len(), 0);
        let (out, repeats) = (&mut out[..], self.repeats);
        match self.by_line {
            _ if is_in_all && self.is_always_one => return out.fill(1),
            Some(ByLine { listed: Some(listed), .. }) if is_in_all => {
                out.fill(0);
                return self.add_listed(listed, columns, out);
            }
            Some(ByLine { row, starts, listed, .. }) => {
                let (mut current, mut bits, mut start) = (usize::MAX, CountedLine::EMPTY, 0);
                for (position, column) in out.iter_mut().zip(columns.iter().map(|&column| column as usize)) {
                    if column / LINE_COLUMNS != current {
                        current = column / LINE_COLUMNS;
                        let (is_on_line, place) = self.place(current);
                        let line = if is_on_line { self.line(row, current, place) } else { None };
                        (bits, start) = (line.unwrap_or(CountedLine::EMPTY), starts.read(place) as u32);
                        repeats.prefetch(start as usize);
                    }
                    let bit = column % LINE_COLUMNS;
                    *position =
                        bits.position(if row.is_sparse { bits.stored_bit(bit) } else { (bit, true) }, start);
                }
                if let Some(listed) = listed {
                    return self.add_listed(listed, columns, out);
                }
            }
            None => {
                for (position, column) in out.iter_mut().zip(columns) {
                    *position = self.columns.binary_search(column).map_or(ABSENT, |position| position as u32);
                }
            }
        }
        // In a loop of their own, these cache misses overlap.
        for found in out {
            let repeats = repeats.read(std::hint::select_unpredictable(*found == ABSENT, 0, *found as usize));
            *found = (repeats as u32).wrapping_add(1) * u32::from(*found != ABSENT);
        }
    }

    /// `out` comes with [`ABSENT`] where the term is missing, and leaves with the frequencies.
    #[inline(always)]
    fn add_listed(&self, listed: Packed<'_>, columns: &[u32], out: &mut [u32]) {
        out.iter_mut().for_each(|found| *found = u32::from(*found != ABSENT));
        let (mut index, mut next) = (0, listed.get(0).unwrap_or(u64::MAX));
        for (found, column) in out.iter_mut().zip(columns.iter().copied().map(u64::from)) {
            if next < column {
                index = listed.gallop(index, |other| other < column);
                next = listed.get(index).unwrap_or(u64::MAX);
            }
            if next == column {
                *found = found.wrapping_add(self.repeats.read(index) as u32);
            }
        }
    }

    #[inline(always)]
    fn line(
        &self,
        LoneRow { row: RowId(row), is_sparse, .. }: LoneRow,
        line: usize,
        place: usize,
    ) -> Option<CountedLine<'_>> {
        let table = self.shard.table;
        if !is_sparse {
            let words = table.get(row as usize + line * LINE_WORDS..)?;
            return Some(CountedLine::new(u8::MAX, u64::MAX, bytemuck::cast_slice(words).first_chunk()?));
        }
        let window = line / WINDOW_LINES;
        let stored = SparseWindow::new(table, RowId(row), self.shard.windows(), window).bytes;
        let offset = stored.as_chunks().0.get(place - self.place(window * WINDOW_LINES).1)?;
        let stored: &[u8; LINE_BYTES_READ] =
            stored.get(u16::from_le_bytes(*offset).into()..)?.first_chunk()?;
        let bytes = stored[1 + stored[0].count_ones() as usize..].first_chunk()?;
        Some(CountedLine::new(stored[0], u64::from_le_bytes(*stored[1..].first_chunk()?), bytes))
    }
}

/// A line as a sparse row stores it. A whole row's line has every word and every byte.
struct CountedLine<'a> {
    words: u8,
    byte_masks: u64,
    bytes: &'a [u8; 64],
    /// The set bits before each eight of the bytes.
    before: [u16; LINE_WORDS],
}

impl<'a> CountedLine<'a> {
    const EMPTY: Self = CountedLine { words: 0, byte_masks: 0, bytes: &[0; _], before: [0; _] };

    #[inline(always)]
    fn new(words: u8, byte_masks: u64, bytes: &'a [u8; 64]) -> Self {
        let mut before = [0; LINE_WORDS];
        for word in 1..LINE_WORDS {
            before[word] =
                before[word - 1] + u64::from_le_bytes(bytes.as_chunks().0[word - 1]).count_ones() as u16;
        }
        CountedLine { words, byte_masks, bytes, before }
    }

    /// Where a bit of the line is among the stored bytes, and whether its byte is stored at all.
    #[inline(always)]
    fn stored_bit(&self, bit: usize) -> (usize, bool) {
        let (has_word, word) = bit_and_earlier(self.words.into(), bit / 64);
        let (has_byte, byte) = bit_and_earlier(self.byte_masks, 8 * word + bit / 8 % 8);
        (8 * byte + bit % 8, has_word & has_byte)
    }

    /// `start` plus the set bits before a stored one, or [`ABSENT`] if it is clear.
    #[inline(always)]
    fn position(&self, (bit, is_stored): (usize, bool), start: u32) -> u32 {
        let word = bit / 64 % LINE_WORDS;
        let (is_set, earlier) = bit_and_earlier(u64::from_le_bytes(self.bytes.as_chunks().0[word]), bit);
        let position = start.wrapping_add(u32::from(self.before[word]) + earlier as u32);
        std::hint::select_unpredictable(is_stored & is_set, position, ABSENT)
    }
}

/// Whether a word has a bit, and how many it has below that.
#[inline(always)]
fn bit_and_earlier(word: u64, bit: usize) -> (bool, usize) {
    (word >> (bit % 64) & 1 == 1, (word & ((1 << (bit % 64)) - 1)).count_ones() as usize)
}
