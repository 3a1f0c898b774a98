//! The rows that one term gets.

use crate::rows::geometry::{Level, Rank, ones};

/// How many shared rows a term has at each level, four bits a level.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct SharedRows(pub(crate) u32);

impl SharedRows {
    pub(crate) const MOST: usize = 15;

    #[inline]
    pub(crate) fn at(self, level: Level) -> usize {
        (self.0 >> (4 * level.index())) as usize & Self::MOST
    }

    /// The bits that hold a level's count.
    #[inline]
    pub(crate) fn bits_of(level: Level) -> u32 {
        (Self::MOST as u32) << (4 * level.index())
    }

    /// The ranks that have any, in descending order.
    #[inline]
    pub(crate) fn ranks(self) -> impl Iterator<Item = Rank> {
        SharedRows(self.0 & !Self::bits_of(Level::SUMMARY)).levels().map_while(Level::rank)
    }

    /// The levels that have any, in descending order.
    #[inline]
    pub(crate) fn levels(self) -> impl Iterator<Item = Level> {
        let mut rest = self.0;
        std::iter::from_fn(move || {
            let level = Level::from_bits(rest.checked_ilog2()? / 4);
            rest &= (1 << (4 * level.index())) - 1;
            Some(level)
        })
    }
}

/// A term's shared rows, and the levels at which it has a row to itself.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Recipe {
    pub(crate) shared: SharedRows,
    private: u8,
    /// It has a sparse row, which is exact, and so no other.
    pub(crate) is_sparse: bool,
}

impl Recipe {
    pub(crate) const SPARSE: Recipe = Recipe { shared: SharedRows(0), private: 0, is_sparse: true };

    /// Whether its rows have no noise.
    pub(crate) fn is_exact(self) -> bool {
        self.is_sparse || self.is_private(Rank::ZERO.into())
    }

    #[must_use]
    pub(crate) fn with_shared(mut self, level: Level, rows: usize) -> Recipe {
        debug_assert!(self.shared.at(level) + rows <= SharedRows::MOST);
        self.shared.0 += (rows as u32) << (4 * level.index());
        self
    }

    #[must_use]
    pub(crate) fn with_private(mut self, level: Level) -> Recipe {
        self.private |= 1 << level.index();
        self
    }

    pub(crate) fn is_private(self, level: Level) -> bool {
        self.private >> level.index() & 1 == 1
    }

    /// The levels with any row, in descending order.
    #[inline]
    pub(crate) fn levels(self) -> impl Iterator<Item = Level> {
        SharedRows(self.private_levels().fold(self.shared.0, |used, level| used | SharedRows::bits_of(level)))
            .levels()
    }

    /// The levels with a private row.
    #[inline]
    pub(crate) fn private_levels(self) -> impl Iterator<Item = Level> {
        ones(self.private.into()).map(|level| Level::from_bits(level as u32))
    }
}
