//! Names for the parts of the generated function.

use std::fmt;

use crate::rows::geometry::Rank;

/// What a run of instructions is for. A group of `None` is whichever the block pass has reached.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Label {
    Entry,
    GroupLoop,
    BlockLoop,
    KeepBlock,
    NextBlock,
    Tighten,
    NextGroup,
    LineLoop,
    SkipGroup(usize),
    KeptWord(usize),
    Unrolled(usize),
    RankLoop(Option<usize>, Rank),
    Widen(Rank),
    ExitWithinRank(Rank),
    ExitAfterRank(Rank),
    ExitAnd,
    Zero,
    Or,
    Not,
    StoreLine,
    NextLine,
    Return,
}

impl fmt::Display for Label {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Label::Entry => write!(f, "entry: bound the live lines by the groups' line sets"),
            Label::GroupLoop => write!(f, "group loop: each group with rows of rank 3 or more"),
            Label::BlockLoop => write!(f, "block loop: each block with a live line"),
            Label::KeepBlock => write!(f, "keep the block's eight words, and note which are not zero"),
            Label::NextBlock => write!(f, "next block"),
            Label::Tighten => write!(f, "drop the lines that the blocks ruled out"),
            Label::NextGroup => write!(f, "next group, or on to the lines"),
            Label::LineLoop => write!(f, "line loop: each live line"),
            Label::SkipGroup(group) => write!(f, "early exit: g{group} lacks this line"),
            Label::KeptWord(group) => write!(f, "g{group}: the word kept from ranks 6 to 3"),
            Label::Unrolled(group) => write!(f, "g{group}: rank 0, outside the loop"),
            Label::RankLoop(Some(group), rank) => write!(f, "g{group}: rank {rank} loop"),
            Label::RankLoop(None, rank) => write!(f, "rank {rank} loop"),
            Label::Widen(rank) => write!(f, "widen to rank {rank}"),
            Label::ExitWithinRank(rank) => write!(f, "early exit: zero part way through rank {rank}"),
            Label::ExitAfterRank(rank) => write!(f, "early exit: zero after rank {rank}"),
            Label::ExitAnd => write!(f, "early exit: the AND is zero so far"),
            Label::Zero => write!(f, "the result of an early exit: zero"),
            Label::Or => write!(f, "OR"),
            Label::Not => write!(f, "NOT"),
            Label::StoreLine => write!(f, "store the line, and note it unless it is zero"),
            Label::NextLine => write!(f, "next line"),
            Label::Return => write!(f, "return the lines with a match"),
        }
    }
}
