//! Runs generated code over a row table and exception lists that are random bytes, between guard pages.

use fastrand::Rng;

use super::fixture::{Guard, GuardedRows, Runner};
use crate::codegen::{Arguments, Output, SignatureRows, Workspace, cache};
use crate::rows::geometry::{LINE_COLUMNS, LINE_WORDS, Level, PADDING_WORDS, REGION_COLUMNS, Row, RowId};
use crate::rows::{ExceptionList, Shard, ShardLayout};
use crate::search::Engine;

/// Dies if the code reads outside either section, and panics if it lists a line that the shard lacks.
pub(super) fn check_damaged_rows(random: &mut Rng) {
    let most = [600, 70_000, REGION_COLUMNS + 600][random.usize(..3)];
    let layout = ShardLayout::after(None, random.usize(1..most) as u32).expect("the shard is small");
    let whole_words = (layout.documents as usize).div_ceil(LINE_COLUMNS) * LINE_WORDS;
    let lengths = [whole_words + PADDING_WORDS + random.usize(..40), random.usize(..40)];
    let sections = lengths.map(|words| Vec::from_iter((0..words).map(|_| garbage(random))));
    let layout = layout.with_limits(lengths[0] as u64);

    let mut workspace = Workspace::default();
    for guard in [Guard::Before, Guard::After] {
        let guarded = GuardedRows::new(&sections, guard);
        let (table, exceptions) = (guarded.row(0), bytemuck::cast_slice(guarded.row(1)));
        let shard = Shard { layout: &layout, number: 0, table, exceptions };
        for Runner(_, level) in Runner::all_compiled().filter(|runner| runner.0 == Engine::Jit) {
            let mut place =
                |words: usize| if random.bool() { random.u32(..) } else { random.u32(..words as u32 + 9) };
            let summaries = [RowId(place(table.len()))];
            let ranked = Vec::from_iter(
                Level::descending()
                    .filter_map(Level::rank)
                    .map(|rank| Row { id: RowId(place(table.len())), rank }),
            );
            let lists = [(); 4].map(|()| ExceptionList(place(exceptions.len())));
            let sparse = [random.u32(..layout.sparse_limit), layout.sparse_limit - 1].map(RowId);

            // Under an OR with a complement, every leaf is read on every line.
            let mut arguments = Arguments::new(&mut workspace, &shard, None, Output::Lines, level);
            arguments.or(5);
            arguments.signature(SignatureRows {
                summaries: &summaries,
                ranked: &ranked,
                counts: &[1; _],
                lists: &lists,
            });
            arguments.signature(SignatureRows {
                summaries: &[],
                ranked: &[],
                counts: &[0; _],
                lists: &lists,
            });
            sparse.into_iter().for_each(|row| arguments.row(table, row, true));
            arguments.not();
            arguments.row(table, RowId((table.len() - whole_words) as u32), false);

            let code = cache::get_or_compile(arguments.shape()).expect("every shape compiles");
            code.each_region(&mut arguments, 0..usize::MAX, |region, _, lines| {
                let end = region * REGION_COLUMNS / LINE_COLUMNS + usize::from(lines[lines.len() - 1]);
                assert!(end < shard.lines() && lines.is_sorted_by(|a, b| a < b), "{lines:?}");
            });
        }
    }
}

/// A word whose parts, read as counts or offsets, are as often small as huge.
fn garbage(random: &mut Rng) -> u64 {
    random.u64(..)
        & [u64::MAX, 0x0000_00ff_0000_00ff, 0x0003_0003_0003_0003, 0x0000_0020_0000_0001][random.usize(..4)]
}

#[cfg(test)]
#[test]
fn a_damaged_row_never_makes_generated_code_read_out_of_bounds() {
    (0..300).for_each(|seed| check_damaged_rows(&mut Rng::with_seed(seed)));
}
