//! Holds generated code and every precompiled kernel to the interpreter, on random trees and rows.
//!
//! The input chooses what the compiler sees: the tree, and each term's ranks. Several tables of
//! different sizes and contents then run through the code that was compiled for the first.

use std::cell::RefCell;

use arbitrary::{Result, Unstructured};
use fastrand::Rng;

use super::fixture::{Engines, Fixture, FixtureRow, FixtureTerm, Set};
use crate::codegen::CpuLevel;
use crate::rows::geometry::{BLOCK_LINES, LINE_COLUMNS, Level, Rank, WINDOW_COLUMNS};

const TABLES: usize = 4;
const MOST_TERMS: usize = 16;
/// More than one function takes, so that wide queries are split.
const MOST_LEAVES: usize = 20;

/// Set it to see the fixture that kills the process by reading a guard page.
const PRINT_VARIABLE: &str = "FUNNELJIT_PRINT_FIXTURES";

const LOWER_LEVELS: [CpuLevel; 3] = [CpuLevel::Baseline, CpuLevel::V2, CpuLevel::V3];

thread_local! {
    /// One set for each lower level. They keep their code, since most mutations leave the shape alone.
    static ENGINES: RefCell<[Engines; 3]> = RefCell::new(LOWER_LEVELS.map(|level| Engines::at_levels(&[level, CpuLevel::Host])));
}

/// Panics if an engine differs from the interpreter on the fixtures that `bytes` describe. The message
/// is a file for `codegen-tests/`.
pub fn check_codegen(bytes: &[u8]) {
    let outline = Outline::new(&mut Unstructured::new(bytes)).expect("running out of input gives defaults");
    let mut random = Rng::with_seed(outline.seed);
    ENGINES.with_borrow_mut(|engines| {
        let engines = &mut engines[outline.lower_level];
        for _ in 0..TABLES {
            let fixture = outline.fixture(&mut random, engines);
            if std::env::var_os(PRINT_VARIABLE).is_some() {
                eprintln!("# About to run:\n{fixture}");
            }
            if let Err(fault) = fixture.check(engines) {
                panic!("\n# {fault}\n{fixture}");
            }
        }
    });
}

/// What a fixture keeps from one table to the next.
struct Outline {
    seed: u64,
    /// An index into [`LOWER_LEVELS`].
    lower_level: usize,
    has_deletions: bool,
    query: String,
    levels: Vec<Level>,
    /// Each term's rows, and whether it has exceptions.
    terms: Vec<(Vec<usize>, bool)>,
}

impl Outline {
    fn new(input: &mut Unstructured<'_>) -> Result<Outline> {
        let seed = u64::from(input.arbitrary::<u16>()?);
        let lower_level = input.choose_index(LOWER_LEVELS.len())?;
        let has_deletions = input.int_in_range(0..=3)? == 3;
        let usual = [Rank::ZERO.into(), Level::SUMMARY, Rank::LINE.into(), Rank::BLOCK.into()];
        let every: Vec<_> = Level::descending().rev().collect();
        let choices = *input.choose(&[&usual[..], &usual[..2], &every])?;

        let term_count = input.int_in_range(1..=MOST_TERMS)?;
        let most_leaves = *input.choose(&[3, 6, 6, MOST_LEAVES])?;
        let leaves = input.int_in_range(1..=most_leaves)?;
        let query = expression(input, leaves, term_count)?;

        let (mut levels, mut terms) = (Vec::new(), Vec::new());
        for _ in 0..term_count {
            let mut rows = Vec::new();
            for _ in 0..input.int_in_range(1..=3)? {
                let (level, count) = (*input.choose(choices)?, *input.choose(&[1, 1, 1, 2, 2, 3, 4, 6])?);
                rows.extend(levels.len()..levels.len() + count);
                levels.resize(levels.len() + count, level);
            }
            let kind = input.int_in_range(0..=7)?;
            if kind & 3 == 3 {
                rows.push(input.choose_index(levels.len())?);
            }
            terms.push((rows, kind >= 5));
        }
        Ok(Outline { seed, lower_level, has_deletions, query, levels, terms })
    }

    fn fixture(&self, random: &mut Rng, engines: &mut Engines) -> Fixture {
        let documents = size(random);
        let row = |(number, &level): (usize, &Level)| FixtureRow {
            name: format!("r{number}"),
            level,
            bits: bits(random, level.bits_used(documents)),
        };
        let rows = self.levels.iter().enumerate().map(row).collect();
        let mut few = |wanted: bool| if wanted { sparse(random, documents) } else { Set::default() };
        let deleted = few(self.has_deletions);
        let term = |(number, (rows, inexact)): (usize, &(Vec<usize>, bool))| FixtureTerm {
            name: format!("t{number}"),
            rows: rows.clone(),
            lacking: few(*inexact),
        };
        let terms = self.terms.iter().enumerate().map(term).collect();
        let mut fixture = Fixture { sizes: vec![documents], rows, terms, deleted, queries: Vec::new() };
        fixture.add_interpreted_query(self.query.clone(), engines);
        // Plain conjunctions have code of their own, and a random tree is seldom one.
        let words = (0..random.usize(1..=3)).map(|_| format!("t{}", random.usize(..self.terms.len())));
        fixture.add_interpreted_query(words.collect::<Vec<_>>().join(" "), engines);
        fixture
    }
}

fn expression(input: &mut Unstructured<'_>, leaves: usize, terms: usize) -> Result<String> {
    let not = if input.int_in_range(0..=4)? == 4 { "-" } else { "" };
    if leaves == 1 {
        return Ok(match input.int_in_range(0..=31)? {
            31 => format!("{not}*"),
            30 => format!("{not}absent"),
            term => format!("{not}t{}", term % terms),
        });
    }
    let operator = *input.choose(&[" ", " | "])?;
    let (mut operands, mut left) = (Vec::new(), leaves);
    while left > 0 {
        let share = input.int_in_range(1..=left.min(leaves - 1))?;
        operands.push(expression(input, share, terms)?);
        left -= share;
    }
    Ok(format!("{not}({})", operands.join(operator)))
}

/// A number of documents, mostly small and mostly beside a boundary.
fn size(random: &mut Rng) -> usize {
    let (unit, most) = match random.u8(..16) {
        0 => (WINDOW_COLUMNS / 2, 4),
        1..=5 => (BLOCK_LINES * LINE_COLUMNS, 3),
        6..=12 => (LINE_COLUMNS, 9),
        _ => (64, 9),
    };
    let boundary = unit * random.usize(..=most);
    if random.bool() {
        (boundary + random.usize(..3)).saturating_sub(1)
    } else {
        boundary + random.usize(..unit)
    }
}

/// A row that is mostly dense, so that a long AND leaves something, with stretches that are empty or
/// nearly so, so that every early exit is taken.
fn bits(random: &mut Rng, length: usize) -> Set {
    let mut words = Vec::new();
    let longest_stretch = 1 << random.u8(..7);
    while words.len() < length.div_ceil(64) {
        let kind = random.u8(..32);
        for _ in 0..random.usize(1..=longest_stretch) {
            words.push(match kind {
                0 => 0,
                1 => 1 << random.u8(..64),
                2..=3 => random.u64(..),
                4..=13 => u64::MAX,
                _ => random.u64(..) | random.u64(..) | random.u64(..),
            });
        }
    }
    words.truncate(length.div_ceil(64));
    Set::from_words(&words)
}

fn sparse(random: &mut Rng, documents: usize) -> Set {
    let word = |_| if random.u8(..4) == 0 { random.u64(..) & random.u64(..) } else { 0 };
    Set::from_words(&(0..documents.div_ceil(64)).map(word).collect::<Vec<_>>())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn input(seed: u64) -> Vec<u8> {
        let mut random = Rng::with_seed(seed);
        std::iter::repeat_with(|| random.u8(..)).take(256).collect()
    }

    #[test]
    fn every_engine_agrees_with_the_interpreter() {
        let rounds = std::env::var("FUNNELJIT_ROUNDS").map_or(40, |rounds| rounds.parse().unwrap());
        (0..rounds).for_each(|seed| check_codegen(&input(seed)));
        check_codegen(&[]);
    }

    #[test]
    fn a_fixture_prints_as_the_test_that_it_is() {
        let mut engines = Engines::at_levels(&[]);
        for seed in 0..20 {
            let outline = Outline::new(&mut Unstructured::new(&input(seed))).unwrap();
            let fixture = outline.fixture(&mut Rng::with_seed(seed), &mut engines);
            assert_eq!(fixture.to_string().parse(), Ok(fixture));
        }
    }

    #[test]
    fn a_wrong_expectation_fails() {
        let fault = |expectation: &str| {
            let text = format!("documents: 600\nrow a rank 0: 1 513\nquery: a\n{expectation}");
            text.parse::<Fixture>().and_then(|fixture| fixture.check(&mut Engines::all())).unwrap_err()
        };
        assert!(fault("matches: 1 7").ends_with("the first lost are [7], and the first extra [513]"));
        assert!(fault("matches: 1 513\ncandidates: 1").contains("the candidates of"));
        assert!(fault("").contains("has no `matches`"));
        #[cfg(target_arch = "x86_64")]
        assert!(fault("matches: 1 513\nloads: a=1").ends_with("row a was loaded 2 times, not 1"));
    }
}
