//! The sets of instructions that the kernels and generated code are made for.

use std::fmt;
use std::sync::LazyLock;

/// An x86-64 feature level. Any other architecture counts as the baseline.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum CpuLevel {
    /// SSE2.
    Baseline,
    /// SSE4.2, which can shuffle bytes and count bits.
    V2,
    /// AVX2 and BMI2.
    V3,
    /// AVX-512 with VBMI2 and VPOPCNTDQ, as on Ice Lake and Zen 4.
    Avx512,
}

impl CpuLevel {
    /// From the lowest up.
    pub const ALL: [CpuLevel; 4] = [CpuLevel::Baseline, CpuLevel::V2, CpuLevel::V3, CpuLevel::Avx512];

    /// The highest level that this machine has.
    #[inline]
    pub fn host() -> CpuLevel {
        static HOST: LazyLock<CpuLevel> = LazyLock::new(CpuLevel::detect);
        *HOST
    }

    /// As `jitdump --cpu` takes it.
    pub fn name(self) -> &'static str {
        match self {
            CpuLevel::Baseline => "baseline",
            CpuLevel::V2 => "v2",
            CpuLevel::V3 => "v3",
            CpuLevel::Avx512 => "avx512",
        }
    }

    /// The width of a vector register.
    pub fn vector_bits(self) -> usize {
        match self {
            CpuLevel::Baseline | CpuLevel::V2 => 128,
            CpuLevel::V3 => 256,
            CpuLevel::Avx512 => 512,
        }
    }

    #[cfg(target_arch = "x86_64")]
    fn detect() -> CpuLevel {
        macro_rules! has {
            ($($feature:tt)+) => { $(is_x86_feature_detected!($feature))&&+ };
        }
        let steps = [
            has!("sse3" "ssse3" "sse4.1" "sse4.2" "popcnt" "cmpxchg16b"),
            has!("avx" "avx2" "bmi1" "bmi2" "fma" "lzcnt"),
            has!("avx512f" "avx512bw" "avx512dq" "avx512vbmi" "avx512vbmi2" "avx512vpopcntdq"),
        ];
        CpuLevel::ALL[steps.into_iter().take_while(|&has_step| has_step).count()]
    }

    #[cfg(not(target_arch = "x86_64"))]
    fn detect() -> CpuLevel {
        CpuLevel::Baseline
    }
}

impl fmt::Display for CpuLevel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
