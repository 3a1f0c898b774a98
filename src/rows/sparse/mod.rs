//! Sparse rows: private rank-0 rows, stored without their zero bytes.
//!
//! A term in one document of a hundred is too rare to afford a whole private row, and too common for
//! higher ranks to skip much, so it would read three or four shared rows on every line. Its private row
//! is nine tenths zero bytes. Without them it is no larger than its share of those rows, it is a
//! fraction of the reading, and one instruction restores a line.
//!
//! A row is its own summary, then where each window's lines are, then the windows. A window is the
//! offset of each line that the summary names, then those lines. A line is a mask of its words that are
//! not zero, a mask of each such word's bytes that are not zero, and those bytes. A line of one bit may
//! instead lie further on, where rows share it.

mod write;

pub(crate) use self::write::{NewSparseRows, encode};
use crate::rows::geometry::{LineMask, RowId, WINDOW_COLUMNS, ones};

/// The most bytes that are read from where a line starts: its masks, and a whole vector.
pub(crate) const LINE_BYTES_READ: usize = 1 + 8 + 64;

/// For each mask of eight bytes, the shuffle that spreads that many over its bits. A control byte with
/// its top bit set gives zero.
pub(crate) static BYTE_SHUFFLES: [u64; 256] = {
    let mut shuffles = [0; 256];
    let mut index = 0;
    while index < 256 * 8 {
        let (mask, position) = (index / 8, index % 8);
        let source =
            if mask >> position & 1 == 1 { (mask & ((1_usize << position) - 1)).count_ones() } else { 0x80 };
        shuffles[mask] |= (source as u64) << (8 * position);
        index += 1;
    }
    shuffles
};

/// The words of a row's summary and of its table of windows.
pub(crate) const fn header_words(windows: usize) -> usize {
    2 * windows + windows.div_ceil(2)
}

/// A row with its zero bytes put back, the plain way. No engine but the interpreter reads a row with it.
pub(crate) fn decode(table: &[u64], row: RowId, windows: usize) -> Vec<u64> {
    let mut bits = vec![0; windows * WINDOW_COLUMNS / 64];
    for window in 0..windows {
        let stored = SparseWindow::new(table, row, windows, window);
        for (index, line) in stored.lines.iter().enumerate() {
            let (kept, bytes) = stored.line(index).unwrap_or_default();
            for (position, &byte) in ones(kept).zip(bytes) {
                bits[window * WINDOW_COLUMNS / 64 + line * 8 + position / 8] |=
                    u64::from(byte) << (position % 8 * 8);
            }
        }
    }
    bits
}

/// One window of a sparse row.
#[derive(Clone, Copy)]
pub(crate) struct SparseWindow<'a> {
    /// The lines that are not zero.
    pub(crate) lines: LineMask,
    /// From the window's start to the end of the row table.
    pub(crate) bytes: &'a [u8],
}

impl<'a> SparseWindow<'a> {
    /// The table must hold the row's header, for a shard of `windows` windows. Damage further in gives
    /// wrong bits, as it would in any row.
    #[inline(always)]
    pub(crate) fn new(table: &'a [u64], row: RowId, windows: usize, window: usize) -> Self {
        let (header, body) = table[row.0 as usize..].split_at(header_words(windows));
        let lines = LineMask(u128::from(header[2 * window]) | u128::from(header[2 * window + 1]) << 64);
        let start = (header[2 * windows + window / 2] >> (32 * (window % 2))) as u32;
        SparseWindow { lines, bytes: bytemuck::cast_slice(body).get(start as usize..).unwrap_or_default() }
    }

    /// The window's `index`-th line that is not zero: a bit for each byte kept, and from those bytes on.
    pub(crate) fn line(&self, index: usize) -> Option<(u64, &'a [u8])> {
        let offset = u16::from_le_bytes(*self.bytes.as_chunks().0.get(index)?);
        let (&words, rest) = self.bytes.get(offset.into()..)?.split_first()?;
        let (masks, bytes) = rest.split_at_checked(words.count_ones() as usize)?;
        Some((ones(words.into()).zip(masks).map(|(word, &mask)| u64::from(mask) << (8 * word)).sum(), bytes))
    }

    /// The cache lines that restoring the `active` lines reads.
    pub(crate) fn lines_read(&self, active: LineMask) -> u64 {
        let mut touched = Vec::new();
        for (index, _) in self.lines.iter().enumerate().filter(|&(_, line)| active.contains(line)) {
            let Some((kept, bytes)) = self.line(index) else { continue };
            let (offset, first) = (self.bytes.as_ptr().addr() + 2 * index, bytes.as_ptr().addr() - 1);
            touched.extend([offset, first, first + kept.count_ones() as usize].map(|address| address / 64));
        }
        touched.sort_unstable();
        touched.dedup();
        touched.len() as u64
    }
}
