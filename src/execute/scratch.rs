//! The buffers of one thread's searches.

use std::cell::Cell;

use crate::rows::geometry::{Column, LINE_COLUMNS, LINE_WORDS, Line, LineMask, Window};
use crate::rows::{ExceptionList, Shard};

/// A thread keeps at most this many idle windows from one search to the next.
const KEPT_WINDOWS: usize = 16;

/// Some documents of one window.
pub(crate) struct Bits {
    pub(super) window: Box<Window>,
    pub(super) lines: LineMask,
}

impl Bits {
    pub(super) fn contains(&self, offset: usize) -> bool {
        let line = offset / LINE_COLUMNS;
        self.lines.contains(line) && self.window[line].0[offset / 64 % LINE_WORDS] >> (offset % 64) & 1 == 1
    }

    /// Removes the documents on exception lists, given which window of the shard this is.
    #[inline]
    pub(super) fn except(
        &mut self,
        lists: impl IntoIterator<Item = ExceptionList>,
        shard: &Shard<'_>,
        window: usize,
    ) {
        for list in lists {
            shard.exceptions(list, window).near(self.lines).clear_in(&mut self.window);
        }
    }

    /// Replaces the documents by those at `offsets`.
    pub(super) fn assign(&mut self, offsets: impl Iterator<Item = usize>) {
        self.lines = LineMask::EMPTY;
        for offset in offsets {
            let line = offset / LINE_COLUMNS;
            if !self.lines.contains(line) {
                self.lines |= LineMask::only(line);
                self.window[line] = Line::ZERO;
            }
            self.window[line].0[offset / 64 % LINE_WORDS] |= 1 << (offset % 64);
        }
    }
}

#[derive(Default)]
pub(crate) struct Scratch {
    idle: Vec<Box<Window>>,
    pub(super) numbers: Vec<u32>,
    pub(super) columns: Vec<Column>,
    /// If set, the precompiled kernels add up the cache lines of rows that they read.
    pub(crate) lines_read: Option<u64>,
}

thread_local! {
    static KEPT: Cell<Option<Scratch>> = const { Cell::new(None) };
}

impl Scratch {
    /// Lends out the buffers that this thread used last.
    pub(crate) fn with<T>(work: impl FnOnce(&mut Scratch) -> T) -> T {
        let mut scratch = KEPT.try_with(Cell::take).ok().flatten().unwrap_or_default();
        let result = work(&mut scratch);
        scratch.idle.truncate(KEPT_WINDOWS);
        // A thread that is ending keeps nothing.
        let _ = KEPT.try_with(|kept| kept.set(Some(scratch)));
        result
    }

    /// No documents.
    #[inline]
    pub(super) fn take(&mut self) -> Bits {
        Bits { window: self.idle.pop().unwrap_or_else(new_window), lines: LineMask::EMPTY }
    }

    #[inline]
    pub(super) fn give_back(&mut self, bits: Bits) {
        self.idle.push(bits.window);
    }

    #[inline]
    pub(super) fn unless_empty(&mut self, bits: Bits) -> Option<Bits> {
        if bits.lines.is_empty() {
            self.give_back(bits);
            return None;
        }
        Some(bits)
    }
}

/// Out of line, so that the window is on no recursive caller's stack.
#[cold]
#[inline(never)]
fn new_window() -> Box<Window> {
    Box::new([Line::ZERO; _])
}
