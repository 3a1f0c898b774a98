//! A plain streaming AND, the yardstick for reading rows. It neither counts nor stores, so that only
//! memory limits it.

#![allow(unsafe_code)]

/// Intersects rows of one length, and returns the OR of the result's words.
pub type And<const N: usize> = fn([&[u64]; N]) -> u64;

/// The same loop, compiled for each vector width that this CPU has.
pub fn every_width<const N: usize>() -> Vec<And<N>> {
    let portable: And<N> = and;
    #[cfg(target_arch = "x86_64")]
    let wider = x64::supported();
    #[cfg(not(target_arch = "x86_64"))]
    let wider = Vec::new();
    [vec![portable], wider].concat()
}

#[inline(always)]
fn and<const N: usize>(rows: [&[u64]; N]) -> u64 {
    let length = rows[0].len();
    assert!(rows.iter().all(|row| row.len() == length));
    let mut any = 0;
    for place in 0..length {
        any |= rows.iter().fold(u64::MAX, |all, row| all & row[place]);
    }
    any
}

#[cfg(target_arch = "x86_64")]
mod x64 {
    use super::{And, and};

    pub fn supported<const N: usize>() -> Vec<And<N>> {
        let mut loops: Vec<And<N>> = Vec::new();
        if is_x86_feature_detected!("avx2") {
            // SAFETY: the CPU has AVX2.
            loops.push(|rows| unsafe { avx2(rows) });
        }
        if is_x86_feature_detected!("avx512f") {
            // SAFETY: the CPU has AVX-512F.
            loops.push(|rows| unsafe { avx512(rows) });
        }
        loops
    }

    #[target_feature(enable = "avx2")]
    fn avx2<const N: usize>(rows: [&[u64]; N]) -> u64 {
        and(rows)
    }

    #[target_feature(enable = "avx512f")]
    fn avx512<const N: usize>(rows: [&[u64]; N]) -> u64 {
        and(rows)
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_width_reads_to_the_end() {
        let (mut a, mut b) = ([0b01; 77], [0b10; 77]);
        (a[76], b[76]) = (0b1100, 0b0110);
        for and in super::every_width() {
            assert_eq!(and([&a, &b]), 0b0100);
        }
    }
}
