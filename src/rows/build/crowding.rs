//! How many shared rows a level needs.
//!
//! Documents do not load their columns equally, and a false match must pass several rows, so nearly all
//! noise comes from the crowded columns. The optimal treatment therefore holds those to the target
//! density, which leaves the mean at the target in an even shard and under it in a skewed one.

use super::split::ShardTerm;
use crate::rows::geometry::Level;
use crate::rows::treatment::{CROWDING_POWER, Choice, Lengths, Treatment, Tuning};

/// For each level, the factor by which to multiply the rows that would have the target density if
/// columns were even.
pub(super) fn headroom(
    documents: usize,
    terms: &[ShardTerm<'_>],
    choices: &[(Choice, u32)],
    tuning: &Tuning,
) -> [f64; Level::COUNT] {
    let mut loads: [Vec<u32>; Level::COUNT] = Default::default();
    for (term, (choice, _)) in terms.iter().zip(choices) {
        for level in choice.recipe.shared.levels() {
            let loads = &mut loads[level.index()];
            loads.resize(level.bits_used(documents), 0);
            let mut last = usize::MAX;
            for bit in term.columns.iter().map(|&column| level.bit(column as usize)) {
                if std::mem::replace(&mut last, bit) != bit {
                    loads[bit] = loads[bit].saturating_add(choice.recipe.shared.at(level) as u32);
                }
            }
        }
    }
    // The paper's treatments hold the plain mean to the target.
    let power = if tuning.treatment == Treatment::Optimal { CROWDING_POWER } else { 1 };
    loads.map(|loads| {
        if loads.is_empty() { 1.0 } else { factor(&loads.into_iter().collect(), tuning.density, power) }
    })
}

/// The factor that brings the power mean of the columns' densities to `density`.
fn factor(loads: &Lengths, density: f64, power: i32) -> f64 {
    let even = -(1.0 - density).ln() / loads.mean();
    let is_enough = |factor: f64| {
        loads.mean_of(|load| (1.0 - (-load * even / factor).exp()).powi(power)) <= density.powi(power)
    };
    let (mut low, mut high) = (0.5_f64, 64.0_f64);
    for _ in 0..12 {
        let middle = (low * high).sqrt();
        (low, high) = if is_enough(middle) { (low, middle) } else { (middle, high) };
    }
    high
}
