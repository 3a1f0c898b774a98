//! What generated code is specialised on.
//!
//! A compile costs as much as hundreds of queries, so a shape records only what changes the machine
//! code for the better: the formula, which rank loops are needed at all, and how many rows a plain
//! conjunction unrolls. Every other count is a loop bound read at run time.

use std::fmt;

use crate::rows::geometry::Rank;

/// The most groups in one formula. Compile time grows faster than the formula does.
pub(crate) const MAX_GROUPS: usize = 12;

/// How many rows of a rank are read before the first test for zero. Their cache misses overlap, and
/// at the usual density a line of 512 documents seldom dies sooner.
pub(super) const BURST: usize = 4;

/// The key of the code cache: everything that the generated code depends on.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Shape {
    prefix: Prefix,
    ranks: Ranks,
    bottom: Bottom,
}

/// The ranks that get a loop.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Ranks {
    Zero,
    /// Ranks 6, 3 and 0, each a whole cache line under one word of the last.
    Thirds,
    Every,
}

/// How a group's rank-0 rows are read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Bottom {
    /// Exactly this many, from 1 to [`BURST`], with their addresses in registers.
    Unrolled(u8),
    /// [`BURST`] in that way, then a loop over at least one more.
    UnrolledThenLooped,
    /// Any number.
    Looped,
}

/// A formula over groups, which are numbered from the left.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Formula {
    Group(usize),
    Not(Box<Formula>),
    And(Box<Formula>, Box<Formula>),
    Or(Box<Formula>, Box<Formula>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Symbol {
    Group,
    Not,
    And,
    Or,
}

/// A formula in prefix order, at two bits a symbol under a leading one. With binary operators and no
/// double negation, [`MAX_GROUPS`] groups take at most 46 symbols.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Prefix(u128);

impl Prefix {
    pub(super) const EMPTY: Prefix = Prefix(1);
    const ONE_GROUP: Prefix = Prefix(1 << 2 | Symbol::Group as u128);

    #[inline]
    pub(super) fn push(&mut self, symbol: Symbol) {
        let cancels = symbol == Symbol::Not && *self != Prefix::EMPTY && self.symbol(0) == Symbol::Not;
        self.0 = if cancels { self.0 >> 2 } else { self.0 << 2 | symbol as u128 };
    }

    #[inline]
    fn symbol(self, from_end: u32) -> Symbol {
        [Symbol::Group, Symbol::Not, Symbol::And, Symbol::Or][(self.0 >> (2 * from_end)) as usize & 3]
    }

    fn symbols(self) -> impl Iterator<Item = Symbol> {
        (0..self.0.ilog2() / 2).rev().map(move |from_end| self.symbol(from_end))
    }
}

impl Ranks {
    /// The least that covers a set of ranks, given as a bit for each.
    #[inline]
    fn covering(set: u8) -> Ranks {
        const THIRDS: u8 = 1 | 1 << Rank::LINE.get() | 1 << Rank::BLOCK.get();
        match set {
            0 | 1 => Ranks::Zero,
            _ if set & !THIRDS == 0 => Ranks::Thirds,
            _ => Ranks::Every,
        }
    }

    pub(super) fn contains(self, rank: Rank) -> bool {
        match self {
            Ranks::Zero => rank == Rank::ZERO,
            Ranks::Thirds => rank.get().is_multiple_of(Rank::LINE.get()),
            Ranks::Every => true,
        }
    }
}

impl Shape {
    /// `prefix` must be a whole formula, and `rank_0_rows` the count in its first group.
    #[inline]
    pub(super) fn new(prefix: Prefix, rank_set: u8, rank_0_rows: u32) -> Shape {
        let bottom = match rank_0_rows as usize {
            _ if prefix != Prefix::ONE_GROUP => Bottom::Looped,
            rows @ 0..=BURST => Bottom::Unrolled(rows.max(1) as u8),
            _ => Bottom::UnrolledThenLooped,
        };
        Shape { prefix, ranks: Ranks::covering(rank_set), bottom }
    }

    pub(super) fn ranks(&self) -> Ranks {
        self.ranks
    }

    pub(super) fn bottom(&self) -> Bottom {
        self.bottom
    }

    pub(super) fn groups(&self) -> usize {
        self.prefix.symbols().filter(|&symbol| symbol == Symbol::Group).count()
    }

    pub(super) fn formula(&self) -> Formula {
        Formula::read(&mut self.prefix.symbols(), &mut 0)
    }
}

impl Formula {
    fn read(symbols: &mut impl Iterator<Item = Symbol>, groups: &mut usize) -> Formula {
        let symbol = symbols.next().expect("a shape holds a whole formula");
        let mut operand = || Box::new(Formula::read(symbols, groups));
        match symbol {
            Symbol::Not => Formula::Not(operand()),
            Symbol::And => Formula::And(operand(), operand()),
            Symbol::Or => Formula::Or(operand(), operand()),
            Symbol::Group => {
                *groups += 1;
                Formula::Group(*groups - 1)
            }
        }
    }
}

impl fmt::Display for Formula {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let operand = |inner: &Formula| match (self, inner) {
            (_, Formula::Group(_) | Formula::Not(_))
            | (Formula::And(..), Formula::And(..))
            | (Formula::Or(..), Formula::Or(..)) => inner.to_string(),
            _ => format!("({inner})"),
        };
        match self {
            Formula::Group(group) => write!(f, "g{group}"),
            Formula::Not(inner) => write!(f, "!{}", operand(inner)),
            Formula::And(left, right) => write!(f, "{} & {}", operand(left), operand(right)),
            Formula::Or(left, right) => write!(f, "{} | {}", operand(left), operand(right)),
        }
    }
}

impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ranks = match self.ranks {
            Ranks::Zero => "rank 0",
            Ranks::Thirds => "ranks 6, 3, 0",
            Ranks::Every => "every rank",
        };
        write!(f, "{} at {ranks}", self.formula())?;
        match self.bottom {
            Bottom::Unrolled(rows) => write!(f, ", {rows} unrolled"),
            Bottom::UnrolledThenLooped => write!(f, ", {BURST} unrolled and the rest looped"),
            Bottom::Looped => Ok(()),
        }
    }
}
