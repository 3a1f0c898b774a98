//! Figures from Goodwin et al., "BitFunnel: Revisiting Signatures for Search", SIGIR 2017.

use crate::engine::ours::Treatment;
use crate::synthetic::Shape;

pub const DENSITIES: [f64; 5] = [0.05, 0.10, 0.15, 0.20, 0.25];

/// Table 2, on its corpus D: bits per posting, thousands of queries a second and DQ, at each density.
pub fn table2(treatment: Treatment) -> [(f64, f64, u64); 5] {
    match treatment {
        Treatment::Classic => {
            [(80.0, 14.0, 175), (50.0, 11.3, 225), (46.7, 9.1, 194), (40.0, 8.2, 204), (36.0, 6.9, 191)]
        }
        Treatment::Frequency => [
            (23.4, 29.5, 1263),
            (16.8, 25.5, 1515),
            (14.7, 24.0, 1632),
            (13.1, 21.4, 1634),
            (12.6, 19.4, 1547),
        ],
        Treatment::Optimal => [
            (22.1, 65.2, 2954),
            (16.0, 57.7, 3595),
            (13.7, 57.0, 4163),
            (12.5, 46.7, 3746),
            (11.9, 41.6, 3510),
        ],
    }
}

/// One corpus of Table 3.
pub struct Comparison {
    /// Queries a second: BitFunnel, partitioned Elias-Fano (PEF) and Lucene.
    pub rates: [f64; 3],
    /// Bits per posting: BitFunnel and PEF.
    pub bits: [f64; 2],
    pub false_percent: f64,
}

pub fn table3(shape: Shape) -> Comparison {
    let (rates, bits, false_percent) = match shape {
        Shape::A => ([21_427.0, 14_675.0, 6_310.0], [38.43, 7.64], 1.62),
        Shape::B => ([8_674.0, 5_049.0, 3_011.0], [20.72, 7.33], 4.32),
        Shape::C => ([12_722.0, 3_959.0, 4_120.0], [16.91, 6.63], 3.88),
        Shape::D => ([57_014.0, 8_268.0, 3_632.0], [13.69, 6.25], 2.43),
        Shape::E => ([105_782.0, 13_151.0, 4_991.0], [11.69, 6.15], 2.64),
    };
    Comparison { rates, bits, false_percent }
}
