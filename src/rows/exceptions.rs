//! Exception lists: the documents that pass a term's rows without holding the term.
//!
//! A list is 16-bit units: the number of windows that it touches, then for each the window's number and
//! where its exceptions end (two units), then the exceptions as offsets into their windows.

use crate::rows::geometry::{LINE_COLUMNS, LineMask, WINDOW_COLUMNS, Window};

/// Where a list starts in the exceptions section, in 16-bit units.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(transparent)]
pub(crate) struct ExceptionList(pub(crate) u32);

impl ExceptionList {
    /// Appends a list of ascending columns of a shard.
    pub(crate) fn encode(columns: &[u32], out: &mut Vec<u16>) {
        let window = |column: u32| (column as usize / WINDOW_COLUMNS) as u16;
        let runs = columns.chunk_by(|&a, &b| window(a) == window(b));
        out.push(runs.clone().count() as u16);
        let mut end = 0;
        for run in runs {
            end += run.len();
            out.extend([window(run[0]), end as u16, (end >> 16) as u16]);
        }
        out.extend(columns.iter().map(|&column| column as u16));
    }

    /// The list's exceptions in one window. A damaged list may give wrong ones, as a damaged row would.
    #[inline]
    pub(crate) fn in_window(self, section: &[u16], window: usize) -> Exceptions<'_> {
        let find = || {
            let (&runs, rest) = section.get(self.0 as usize..)?.split_first()?;
            let (runs, offsets) = rest.split_at_checked(3 * usize::from(runs))?;
            let runs = runs.as_chunks::<3>().0;
            let end = |run: &[u16; 3]| usize::from(run[1]) | usize::from(run[2]) << 16;
            let found = runs.binary_search_by_key(&window, |run| run[0].into()).ok()?;
            offsets.get(runs[..found].last().map_or(0, end)..end(&runs[found]))
        };
        Exceptions(find().unwrap_or_default())
    }
}

/// Ascending offsets into one window.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Exceptions<'a>(pub(crate) &'a [u16]);

impl Exceptions<'_> {
    /// Leaves out exceptions before the first of `lines` and after the last, if that is worth a search.
    #[inline]
    pub(crate) fn near(self, lines: LineMask) -> Self {
        const WORTH_A_SEARCH: usize = 32;
        let (start, end) = (lines.0.trailing_zeros() as usize, lines.end());
        if self.0.len() < WORTH_A_SEARCH || end > start + 64 {
            return self;
        }
        let before =
            |line: usize| self.0.partition_point(|&offset| usize::from(offset) < line * LINE_COLUMNS);
        Exceptions(self.0.get(before(start)..before(end)).unwrap_or_default())
    }

    /// Clears their bits. Lines that hold nothing are touched too, which is cheaper than asking.
    #[inline]
    pub(crate) fn clear_in(self, bits: &mut Window) {
        let words: &mut [u64; WINDOW_COLUMNS / 64] = bytemuck::cast_mut(bits);
        for &offset in self.0 {
            words[usize::from(offset / 64)] &= !(1 << (offset % 64));
        }
    }
}
