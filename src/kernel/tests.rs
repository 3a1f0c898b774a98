use super::*;
use crate::rows::geometry::{LINE_COLUMNS, Level, Line, Rank, RowId, WINDOW_COLUMNS, WINDOW_LINES};

fn random_word(random: &mut fastrand::Rng, thinning: u32) -> u64 {
    (0..thinning).fold(u64::MAX, |word, _| word & random.u64(..))
}

fn random_window(random: &mut fastrand::Rng) -> (Window, LineMask) {
    let window = std::array::from_fn(|_| {
        let thinning = random.u32(..10);
        Line(std::array::from_fn(|_| random_word(random, thinning)))
    });
    (window, LineMask(random.u128(..) >> random.u32(..128)))
}

fn positions(bits: &[Line], lines: LineMask) -> Vec<u32> {
    let set = |&column: &usize| bits[column / LINE_COLUMNS].0[column / 64 % 8] >> (column % 64) & 1 == 1;
    let columns = lines.iter().flat_map(|line| line * LINE_COLUMNS..(line + 1) * LINE_COLUMNS);
    columns.filter(set).map(|column| column as u32).collect()
}

#[test]
fn every_set_counts_lists_unites_and_subtracts_as_sets_do() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..10 {
        let ((a, a_lines), (b, b_lines)) = (random_window(&mut random), random_window(&mut random));
        let (in_a, in_b) = (positions(&a, a_lines), positions(&b, b_lines));
        let mut union = [&in_a[..], &in_b].concat();
        union.sort_unstable();
        union.dedup();
        let only_b: Vec<u32> =
            in_b.iter().copied().filter(|column| in_a.binary_search(column).is_err()).collect();

        for kernels in CpuLevel::ALL.map(Kernels::at) {
            assert_eq!(kernels.count(&a, a_lines), in_a.len() as u64, "{kernels:?}");
            let mut listed = vec![7];
            kernels.list(&a, a_lines.list(&mut [0; _]), 0, &mut listed);
            assert_eq!(listed[1..], in_a, "{kernels:?}");

            let mut bits = a;
            kernels.unite(&mut bits, a_lines, &b, b_lines);
            assert_eq!(positions(&bits, a_lines | b_lines), union, "{kernels:?}");

            let mut bits = a;
            let lines = kernels.subtract(&mut bits, a_lines, Some(&b), b_lines);
            assert_eq!(positions(&bits, lines), only_b, "{kernels:?}");
        }
    }
}

#[test]
fn every_set_intersects_any_mix_of_ranks() {
    let mut random = fastrand::Rng::with_seed(2);
    let table: Vec<u64> = (0..8 * WINDOW_LINES * 4).map(|_| !random_word(&mut random, 2)).collect();
    for _ in 0..30 {
        let mut rows: Vec<Row> = (0..random.usize(..12))
            .map(|_| Row {
                id: RowId(random.u32(..2048)),
                rank: Rank::new(random.usize(..12)).unwrap_or(Rank::ZERO),
            })
            .collect();
        rows.sort_by_key(|row| std::cmp::Reverse(row.rank));
        let (earlier, active) = random_window(&mut random);
        let within = random.bool().then_some(&earlier[..]);
        let mut expected = positions(within.unwrap_or(&[Line::ONES; WINDOW_LINES]), active);
        expected.retain(|&column| {
            rows.iter().all(|row| {
                let bit = Level::from(row.rank).bit(WINDOW_COLUMNS + column as usize);
                table[row.id.0 as usize + bit / 64] >> (bit % 64) & 1 == 1
            })
        });
        for kernels in CpuLevel::ALL.map(Kernels::at) {
            let mut out = [Line::ONES; _];
            let lines = kernels.intersect(
                &Conjunction {
                    table: &table,
                    rows: &rows,
                    window: 1,
                    has_next_window: true,
                    start: within.map_or(Start::Ones, Start::Lines),
                },
                active,
                &mut out,
            );
            assert_eq!(positions(&out, lines), expected, "{kernels:?} {rows:?}");
            assert!(lines.iter().all(|line| out[line] != Line::ZERO));
        }
    }
}

#[test]
fn every_set_restores_a_sparse_row() {
    let mut random = fastrand::Rng::with_seed(3);
    for _ in 0..10 {
        let ((row, stored), (earlier, active)) = (random_window(&mut random), random_window(&mut random));
        let (in_row, in_earlier) = (positions(&row, stored), positions(&earlier, active));
        let columns: Vec<u32> =
            [3].into_iter().chain(in_row.iter().map(|column| column + WINDOW_COLUMNS as u32)).collect();
        let mut table = vec![0];
        crate::rows::sparse::encode(&columns, 3, &mut table);
        table.extend([u64::MAX; 48]);
        let row = SparseWindow::new(&table, RowId(1), 3, 1);
        let both: Vec<u32> =
            in_row.iter().copied().filter(|column| in_earlier.binary_search(column).is_ok()).collect();

        for kernels in CpuLevel::ALL.map(Kernels::at) {
            let mut out = earlier;
            let lines = kernels.intersect_sparse(&row, Start::Output, active, &mut out);
            assert_eq!(positions(&out, lines), both, "{kernels:?}");
            let lines = kernels.intersect_sparse(&row, Start::Ones, !LineMask::EMPTY, &mut out);
            assert_eq!(positions(&out, lines), in_row, "{kernels:?}");
        }
    }
}

#[test]
fn only_the_lines_that_a_pass_finds_alive_count_as_read() {
    // A rank-3 row that leaves lines 0, 1 and 9, then rank-0 rows of ones, of which the fourth is zero.
    let mut table = vec![u64::MAX; 128 + 2048];
    table[..128]
        .iter_mut()
        .enumerate()
        .for_each(|(line, word)| *word *= u64::from([0, 1, 9].contains(&line)));
    table[128 + 1024..].fill(0);
    let row = |id, rank| Row { id: RowId(id), rank };
    let ones = row(128, Rank::ZERO);
    let rows = [row(0, Rank::LINE), ones, ones, ones, row(128 + 1024, Rank::ZERO), ones];
    let mut earlier = [Line::ONES; WINDOW_LINES];
    earlier[1] = Line::ZERO;
    let read = |start| {
        let rows = Conjunction { table: &table, rows: &rows, window: 0, has_next_window: false, start };
        Kernels::best().lines_read(&rows, !LineMask::EMPTY, &mut [Line::ZERO; _])
    };
    assert_eq!([read(Start::Ones), read(Start::Lines(&earlier))], [16 + 4 * 3, 16 + 4 * 2]);
}
