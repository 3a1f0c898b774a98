//! Generated code against the definition of a formula, with no planner in between. The checks of whole
//! queries are in `codegen-tests/` and `unstable::check_codegen`.

use std::collections::HashSet;

use fastrand::Rng;

use super::shape::BURST;
use super::*;
use crate::rows::geometry::{LINE_WORDS, Line, LineMask, Rank, WINDOW_LINES};

enum Tree {
    Group(LineMask, Vec<(Rank, Vec<u64>)>),
    Not(Box<Tree>),
    And(Vec<Tree>),
    Or(Vec<Tree>),
}

impl Tree {
    fn random(rng: &mut Rng, groups: usize) -> Tree {
        if rng.u8(..5) == 0 {
            return Tree::Not(Box::new(Tree::random(rng, groups)));
        }
        if groups == 1 {
            return Tree::Group(LineMask::EMPTY, Vec::new());
        }
        let mut operands = Vec::new();
        let mut left = groups;
        while left > 0 {
            let size = rng.usize(1..=left.min(groups - 1));
            operands.push(Tree::random(rng, size));
            left -= size;
        }
        if rng.bool() { Tree::And(operands) } else { Tree::Or(operands) }
    }

    fn refill(&mut self, rng: &mut Rng, ranks: &[usize], lines: usize) {
        match self {
            Tree::Not(inner) => inner.refill(rng, ranks, lines),
            Tree::And(operands) | Tree::Or(operands) => {
                operands.iter_mut().for_each(|tree| tree.refill(rng, ranks, lines))
            }
            Tree::Group(mask, rows) => {
                *mask = LineMask(rng.u128(..) | rng.u128(..));
                rows.clear();
                for &rank in ranks {
                    for _ in 0..[0, 0, 1, 1, 2, 3, BURST, BURST + 2][rng.usize(..8)] {
                        let mut word = || match rng.u8(..16) {
                            0 => 0,
                            1 => 1 << rng.u8(..64),
                            _ => rng.u64(..) | rng.u64(..) | rng.u64(..),
                        };
                        rows.push(row(rank, lines, |_| word()));
                    }
                }
            }
        }
    }

    fn write<'a>(&'a self, operands: &mut Operands<'a>) {
        match self {
            Tree::Not(inner) => inner.write(operands.not()),
            Tree::And(trees) | Tree::Or(trees) => {
                if matches!(self, Tree::And(_)) {
                    operands.and(trees.len())
                } else {
                    operands.or(trees.len())
                };
                trees.iter().for_each(|tree| tree.write(operands));
            }
            Tree::Group(mask, rows) => {
                operands.group(*mask);
                for (rank, words) in rows {
                    operands.row(*rank, words);
                }
            }
        }
    }

    fn operands(&self, lines: usize) -> Operands<'_> {
        let mut operands = Operands::new(lines);
        self.write(&mut operands);
        operands
    }

    fn word(&self, index: usize) -> u64 {
        match self {
            Tree::Not(inner) => !inner.word(index),
            Tree::And(trees) => trees.iter().fold(!0, |word, tree| word & tree.word(index)),
            Tree::Or(trees) => trees.iter().fold(0, |word, tree| word | tree.word(index)),
            Tree::Group(mask, _) if !mask.contains(index / LINE_WORDS) => 0,
            Tree::Group(_, rows) => rows.iter().fold(!0, |word, (rank, row)| word & row[index >> rank.get()]),
        }
    }

    fn check(&self, level: CpuLevel, lines: usize, live: LineMask, compiled: &mut Option<Code>) {
        let operands = self.operands(lines);
        let shape = operands.shape();
        compiled.take_if(|code| *code.shape() != shape);
        let code = compiled.get_or_insert_with(|| compile(&shape, level).unwrap());
        let mut out = [Line([0x5a; LINE_WORDS]); WINDOW_LINES];
        let found = code.run(&operands, live, &mut out);
        for (line, actual) in out.into_iter().enumerate() {
            let counts = line < lines && live.contains(line);
            let expected =
                Line(std::array::from_fn(
                    |word| if counts { self.word(line * LINE_WORDS + word) } else { 0 },
                ));
            let actual = found.contains(line).then_some(actual);
            assert_eq!(
                actual,
                Some(expected).filter(|&line| line != Line::ZERO),
                "line {line} of {shape} at {level}"
            );
        }
    }
}

fn row(rank: usize, lines: usize, word: impl FnMut(usize) -> u64) -> (Rank, Vec<u64>) {
    let rank = Rank::new(rank).unwrap();
    (rank, (0..rank.words_read(lines)).map(word).collect())
}

fn full(rank: usize) -> (Rank, Vec<u64>) {
    row(rank, WINDOW_LINES, |_| !0)
}

fn empty(rank: usize) -> (Rank, Vec<u64>) {
    row(rank, WINDOW_LINES, |_| 0)
}

fn group(rows: impl IntoIterator<Item = (Rank, Vec<u64>)>) -> Tree {
    Tree::Group(!LineMask::EMPTY, rows.into_iter().collect())
}

/// How often each row is visited in a whole window.
fn loads(tree: &Tree) -> Vec<u64> {
    let operands = tree.operands(WINDOW_LINES);
    let code = CountingCode::compile(&operands.shape(), CpuLevel::Host).unwrap();
    code.run(&operands, !LineMask::EMPTY, &mut [Line::ZERO; WINDOW_LINES]).1
}

#[test]
fn random_formulas_match_their_definition_at_every_level() {
    let mut rng = Rng::with_seed(2);
    let levels: Vec<_> = CpuLevel::ALL.into_iter().filter(|level| level.is_runnable()).collect();
    for round in 0..72 {
        let mut tree = Tree::random(&mut rng, [1, 2, 3, 1, 4, 5, 1, MAX_GROUPS][round / 3 % 8]);
        let ranks = [&[0][..], &[6, 3, 0], &[6, 5, 4, 3, 2, 1, 0]][round % 3];
        let (level, mut compiled) = (levels[rng.usize(..levels.len())], None);
        for lines in [rng.usize(1..10), rng.usize(60..70), WINDOW_LINES] {
            tree.refill(&mut rng, ranks, lines);
            tree.check(level, lines, LineMask(rng.u128(..) | rng.u128(..)), &mut compiled);
        }
    }
}

#[test]
fn operators_of_no_operands_are_their_identities() {
    for tree in [Tree::And(vec![]), Tree::Or(vec![]), Tree::Not(Box::new(Tree::Or(vec![])))] {
        tree.check(CpuLevel::Host, 70, !LineMask::EMPTY, &mut None);
    }
}

#[test]
fn a_high_row_is_loaded_once_a_block_and_a_low_row_once_a_line() {
    assert_eq!(loads(&group((0..=6).rev().map(full))), [16, 16, 16, 16, 128, 128, 128]);
    let either = Tree::Or(vec![group([full(6), full(0)]), group([full(3), full(0)])]);
    assert_eq!(loads(&either), [16, 128, 16, 128]);
}

#[test]
fn no_rank_is_read_below_one_that_is_zero() {
    for zero_rank in 1..=6 {
        let tree = group((0..=6).rev().map(|rank| if rank == zero_rank { empty(rank) } else { full(rank) }));
        let read: Vec<bool> = loads(&tree).iter().map(|&loads| loads > 0).collect();
        assert_eq!(read, (0..=6).rev().map(|rank| rank >= zero_rank).collect::<Vec<_>>());
    }
}

#[test]
fn a_zero_ends_its_rank_once_the_first_burst_is_read() {
    for (rank, visits) in [(6, 16), (5, 16), (4, 16), (3, 16), (2, 128), (1, 128), (0, 128)] {
        for zero_at in [0, BURST - 1, BURST, BURST + 1] {
            let rows = || (0..BURST + 3).map(|index| if index == zero_at { empty(rank) } else { full(rank) });
            let mut expected = vec![visits; BURST.max(zero_at + 1)];
            expected.resize(BURST + 3, 0);
            assert_eq!(loads(&group(rows())), expected, "rank {rank}, alone");
            assert_eq!(loads(&Tree::Not(Box::new(group(rows())))), expected, "rank {rank}, in a tree");
        }
    }
}

#[test]
fn an_and_reads_no_operand_after_a_zero() {
    let rest = || Tree::Or(vec![group([full(3), full(0)]), Tree::Not(Box::new(group([full(0)])))]);
    assert_eq!(loads(&Tree::And(vec![group([empty(6)]), rest()])), [16, 0, 0, 0]);
    assert_eq!(loads(&Tree::And(vec![group([empty(0)]), rest()])), [128, 16, 0, 0]);
}

#[test]
fn a_group_reads_nothing_outside_its_lines() {
    let sparse =
        Tree::Group(LineMask::only(9) | LineMask::only(10) | LineMask::only(127), vec![full(3), full(0)]);
    assert_eq!(loads(&Tree::Or(vec![sparse, group([full(0)])])), [2, 3, 128]);
}

#[test]
fn conjunctions_of_any_row_counts_have_fifteen_shapes() {
    let mut rng = Rng::with_seed(3);
    let mut shape = || {
        let counts: Vec<_> =
            (0..=6).rev().map(|rank| (rank, rng.usize(..9) * usize::from(rng.bool()))).collect();
        let tree = group(counts.into_iter().flat_map(|(rank, count)| vec![row(rank, 1, |_| 0); count]));
        tree.operands(1).shape()
    };
    assert_eq!((0..3000).map(|_| shape()).collect::<HashSet<_>>().len(), 15);
}

#[test]
fn needless_operators_leave_no_trace_in_a_shape() {
    let all = !LineMask::EMPTY;
    let shape = Operands::new(1)
        .not()
        .and(1)
        .not()
        .and(2)
        .or(2)
        .group(all)
        .group(all)
        .not()
        .not()
        .not()
        .group(all)
        .shape();
    assert_eq!(shape.to_string(), "(g0 | g1) & !g2 at rank 0");
}

#[test]
#[should_panic(expected = "shorter than its window")]
fn a_row_must_cover_whole_blocks_from_rank_3_up() {
    Operands::new(9).group(LineMask::EMPTY).row(Rank::LINE, &[0; 15]);
}

#[test]
#[should_panic(expected = "highest rank first")]
fn rows_out_of_order_are_refused() {
    Operands::new(1).group(LineMask::EMPTY).row(Rank::ZERO, &[0; 8]).row(Rank::BLOCK, &[0]);
}

#[test]
#[should_panic(expected = "this code's shape")]
fn code_refuses_operands_of_another_shape() {
    let code = compile(&group([full(0), full(0)]).operands(1).shape(), CpuLevel::Host).unwrap();
    code.run(&group([full(0)]).operands(1), LineMask::only(0), &mut [Line::ZERO; WINDOW_LINES]);
}
