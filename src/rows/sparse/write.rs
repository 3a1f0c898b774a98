//! Writes sparse rows.
//!
//! The commonest line has one bit, and so is three bytes of one bit each. All 512 such lines fit in 514 bytes
//! if they overlap. Rows share a copy of those bytes, and such a line then takes only its offset.

use super::{LINE_BYTES_READ, header_words};
use crate::rows::geometry::{LINE_COLUMNS, LineMask, WINDOW_COLUMNS, WINDOW_LINES, ones};

/// A window of fewer lines keeps them all, since they arrive in the cache with its offsets.
const LEAST_SHARING: usize = 6;
const MOST_WINDOW_BYTES: usize = WINDOW_LINES * (size_of::<u16>() + LINE_BYTES_READ);

/// A de Bruijn sequence, and where the line of each column starts in it.
static ONE_BIT_LINES: ([u8; LINE_COLUMNS + 2], [u16; LINE_COLUMNS]) = {
    let (mut bytes, mut starts) = ([1; LINE_COLUMNS + 2], [u16::MAX; LINE_COLUMNS]);
    let (mut start, mut column) = (0, 0);
    starts[0] = 0;
    while start + 1 < LINE_COLUMNS {
        // Always taking the highest digit that makes a new line reaches them all.
        (start, column) = (start + 1, column * 8 % LINE_COLUMNS + 7);
        while starts[column] != u16::MAX {
            column -= 1;
        }
        (starts[column], bytes[start + 2]) = (start as u16, 1 << (column % 8));
    }
    (bytes, starts)
};

/// Appends the row with these ascending columns set.
pub(crate) fn encode(columns: &[u32], windows: usize, out: &mut Vec<u64>) {
    let mut rows = NewSparseRows::new(windows, true);
    rows.push(columns);
    out.extend(rows.finish());
}

/// Rows of one shard, end to end.
pub(crate) struct NewSparseRows {
    windows: usize,
    /// Sharing saves space, and costs a query another cache miss.
    shares_lines: bool,
    bytes: Vec<u8>,
    waiting: Vec<WaitingLine>,
}

/// A line of one bit, whose offset waits for the next copy of [`ONE_BIT_LINES`].
struct WaitingLine {
    window_start: usize,
    index: u16,
    column: u16,
}

impl NewSparseRows {
    pub(crate) fn new(windows: usize, shares_lines: bool) -> Self {
        NewSparseRows { windows, shares_lines, bytes: Vec::new(), waiting: Vec::new() }
    }

    /// Adds the row with these ascending columns set, and returns the word at which it starts.
    pub(crate) fn push(&mut self, columns: &[u32]) -> usize {
        let header_bytes = 8 * header_words(self.windows);
        self.keep_in_reach(8 + header_bytes);
        let row = self.bytes.len().next_multiple_of(8);
        self.bytes.resize(row + header_bytes, 0);
        for columns in columns.chunk_by(in_same(WINDOW_COLUMNS)) {
            self.keep_in_reach(MOST_WINDOW_BYTES);
            let (window, start) =
                (columns[0] as usize / WINDOW_COLUMNS, self.bytes.len() - row - header_bytes);
            let lines = self.push_window(columns);
            self.bytes[row + 16 * window..][..16].copy_from_slice(&lines.0.to_le_bytes());
            self.bytes[row + 16 * self.windows + 4 * window..][..4]
                .copy_from_slice(&(start as u32).to_le_bytes());
        }
        row / 8
    }

    pub(crate) fn finish(mut self) -> Vec<u64> {
        self.keep_in_reach(u16::MAX.into());
        self.bytes.resize(self.bytes.len().next_multiple_of(8), 0);
        self.bytes.as_chunks().0.iter().map(|&word| u64::from_le_bytes(word)).collect()
    }

    /// Returns its lines that are not zero.
    fn push_window(&mut self, columns: &[u32]) -> LineMask {
        let lines = columns.iter().fold(LineMask::EMPTY, |lines, &column| {
            lines | LineMask::only(column as usize / LINE_COLUMNS % WINDOW_LINES)
        });
        let (window_start, count) = (self.bytes.len(), lines.len());
        self.bytes.resize(window_start + 2 * count, 0);
        for (index, columns) in (0..).zip(columns.chunk_by(in_same(LINE_COLUMNS))) {
            match *columns {
                // The first line must follow the offsets: generated code reads the first offset's high byte as an
                // empty line.
                [only] if self.shares_lines && index > 0 && count >= LEAST_SHARING => {
                    self.waiting.push(WaitingLine {
                        window_start,
                        index,
                        column: only as u16 % LINE_COLUMNS as u16,
                    });
                }
                _ => {
                    set_offset(&mut self.bytes, window_start, index, 0);
                    put_line(columns, &mut self.bytes);
                }
            }
        }
        lines
    }

    /// Writes the waiting lines now, if after `more` bytes their offsets could not reach them.
    fn keep_in_reach(&mut self, more: usize) {
        let (lines, starts) = &ONE_BIT_LINES;
        let end = self.bytes.len() + more + lines.len();
        if self.waiting.first().is_some_and(|first| end - first.window_start > u16::MAX.into()) {
            for WaitingLine { window_start, index, column } in self.waiting.drain(..) {
                set_offset(&mut self.bytes, window_start, index, starts[usize::from(column)]);
            }
            self.bytes.extend(lines);
        }
    }
}

fn in_same(size: usize) -> impl Fn(&u32, &u32) -> bool {
    move |&a, &b| a as usize / size == b as usize / size
}

/// Points a window's `index`-th offset at what will come `ahead` of the end of `bytes`.
fn set_offset(bytes: &mut [u8], window_start: usize, index: u16, ahead: u16) {
    let offset = (bytes.len() - window_start) as u16 + ahead;
    bytes[window_start + 2 * usize::from(index)..][..2].copy_from_slice(&offset.to_le_bytes());
}

fn put_line(columns: &[u32], out: &mut Vec<u8>) {
    let (mut words, mut kept, mut bytes) = (0_u8, 0_u64, [0_u8; 64]);
    for &column in columns {
        words |= 1 << (column / 64 % 8);
        kept |= 1 << (column / 8 % 64);
        bytes[column as usize / 8 % 64] |= 1 << (column % 8);
    }
    out.push(words);
    ones(words.into()).for_each(|word| out.push(kept.to_le_bytes()[word]));
    ones(kept).for_each(|byte| out.push(bytes[byte]));
}

#[cfg(test)]
#[test]
fn lines_of_one_bit_are_shared_however_long_the_rows_are() {
    use crate::rows::geometry::{PADDING_WORDS, RowId};

    let (mut random, windows) = (fastrand::Rng::with_seed(5), 20);
    let mut row = |crowded: u32| -> Vec<u32> {
        let line = |line: u32| {
            let (first, bits) = (random.u32(..512), if random.u32(..8) < crowded { 512 } else { 1 });
            (first..512).step_by(3).take(bits).map(move |column| 512 * line + column)
        };
        (0..(windows * WINDOW_LINES) as u32).flat_map(line).collect()
    };
    let rows = [0, 0, 7, 1, 8, 0, 4].map(&mut row);
    let mut written = NewSparseRows::new(windows, true);
    let starts = rows.each_ref().map(|columns| written.push(columns));
    let table = [written.finish(), vec![0; PADDING_WORDS]].concat();
    assert!(8 * starts[1] < 5 * rows[0].len() / 2, "a line takes little more than its offset");
    for (columns, start) in rows.iter().zip(starts) {
        let bits = super::decode(&table, RowId(start as u32), windows);
        let found =
            bits.iter().zip(0..).flat_map(|(&word, at)| ones(word).map(move |bit| 64 * at + bit as u32));
        assert!(found.eq(columns.iter().copied()));
    }
}
