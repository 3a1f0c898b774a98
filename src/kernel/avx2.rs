//! A line in two 256-bit registers.

use std::arch::x86_64::*;

use super::vector::Vector;
use crate::rows::geometry::Line;
use crate::rows::sparse::BYTE_SHUFFLES;

super::kernels!("avx2", Avx2, #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]);

#[derive(Clone, Copy)]
struct Avx2(__m256i, __m256i);

impl Vector for Avx2 {
    #[inline(always)]
    unsafe fn splat(word: u64) -> Avx2 {
        // SAFETY: the caller promises AVX2.
        let half = unsafe { _mm256_set1_epi64x(word as i64) };
        Avx2(half, half)
    }

    #[inline(always)]
    unsafe fn spread<const SHIFT: usize>(words: *const u64) -> Avx2 {
        // SAFETY: the caller promises AVX2 and `8 >> SHIFT` words.
        unsafe {
            match SHIFT {
                0 => Avx2(_mm256_loadu_si256(words.cast()), _mm256_loadu_si256(words.add(4).cast())),
                1 => {
                    let four = _mm256_loadu_si256(words.cast());
                    Avx2(
                        _mm256_permute4x64_epi64::<0b01_01_00_00>(four),
                        _mm256_permute4x64_epi64::<0b11_11_10_10>(four),
                    )
                }
                2 => Avx2(Avx2::splat(words.read()).0, Avx2::splat(words.add(1).read()).0),
                _ => Avx2::splat(words.read()),
            }
        }
    }

    #[inline(always)]
    unsafe fn expand(kept: u64, bytes: *const u8) -> Avx2 {
        // SAFETY: the caller promises AVX2 and 64 bytes. A quarter starts after at most 48 of them.
        unsafe {
            Avx2(
                _mm256_set_m128i(expand_quarter(kept, 16, bytes), expand_quarter(kept, 0, bytes)),
                _mm256_set_m128i(expand_quarter(kept, 48, bytes), expand_quarter(kept, 32, bytes)),
            )
        }
    }

    /// A shuffle, because `pdep` takes hundreds of cycles on AMD's first CPUs with AVX2.
    #[inline(always)]
    unsafe fn expand_word(kept: u8, bytes: u64) -> u64 {
        let shuffle = BYTE_SHUFFLES[usize::from(kept)];
        // SAFETY: the caller promises AVX2.
        unsafe {
            _mm_cvtsi128_si64(_mm_shuffle_epi8(
                _mm_cvtsi64_si128(bytes as i64),
                _mm_cvtsi64_si128(shuffle as i64),
            )) as u64
        }
    }

    #[inline(always)]
    fn to_line(self) -> Line {
        bytemuck::cast([self.0, self.1])
    }

    #[inline(always)]
    fn and(self, other: Avx2) -> Avx2 {
        // SAFETY: `self` is proof of AVX2.
        unsafe { Avx2(_mm256_and_si256(self.0, other.0), _mm256_and_si256(self.1, other.1)) }
    }

    #[inline(always)]
    fn or(self, other: Avx2) -> Avx2 {
        // SAFETY: `self` is proof of AVX2.
        unsafe { Avx2(_mm256_or_si256(self.0, other.0), _mm256_or_si256(self.1, other.1)) }
    }

    #[inline(always)]
    fn and_not(self, other: Avx2) -> Avx2 {
        // SAFETY: `self` is proof of AVX2.
        unsafe { Avx2(_mm256_andnot_si256(other.0, self.0), _mm256_andnot_si256(other.1, self.1)) }
    }

    #[inline(always)]
    fn is_zero(self) -> bool {
        // SAFETY: `self` is proof of AVX2.
        unsafe {
            let any = _mm256_or_si256(self.0, self.1);
            _mm256_testz_si256(any, any) == 1
        }
    }

    #[inline(always)]
    fn nonzero_words(self) -> u8 {
        // SAFETY: `self` is proof of AVX2.
        unsafe {
            let low = _mm256_castsi256_pd(_mm256_cmpeq_epi64(self.0, _mm256_setzero_si256()));
            let high = _mm256_castsi256_pd(_mm256_cmpeq_epi64(self.1, _mm256_setzero_si256()));
            !(_mm256_movemask_pd(low) | _mm256_movemask_pd(high) << 4) as u8
        }
    }

    /// Looks each nibble's count up with a byte shuffle. The totals stay in the first register.
    #[inline(always)]
    fn add_ones_to(self, totals: Avx2) -> Avx2 {
        const COUNTS: [[u8; 16]; 2] = [[0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4]; 2];
        // SAFETY: `self` is proof of AVX2.
        unsafe {
            let mut bytes = _mm256_setzero_si256();
            for nibbles in [self.0, _mm256_srli_epi16::<4>(self.0), self.1, _mm256_srli_epi16::<4>(self.1)] {
                let nibbles = _mm256_and_si256(nibbles, _mm256_set1_epi8(0xf));
                bytes = _mm256_add_epi8(bytes, _mm256_shuffle_epi8(bytemuck::cast(COUNTS), nibbles));
            }
            Avx2(_mm256_add_epi64(totals.0, _mm256_sad_epu8(bytes, _mm256_setzero_si256())), totals.1)
        }
    }
}

/// Bytes `first` to `first + 15` of [`Vector::expand`], under its conditions.
#[inline(always)]
unsafe fn expand_quarter(kept: u64, first: u32, bytes: *const u8) -> __m128i {
    let [low, high] = ((kept >> first) as u16).to_le_bytes();
    let after_low = u64::from(low.count_ones()) * 0x0101_0101_0101_0101;
    let earlier = (kept & ((1 << first) - 1)).count_ones() as usize;
    // SAFETY: the caller's promise.
    unsafe {
        let shuffle = _mm_set_epi64x(
            (BYTE_SHUFFLES[usize::from(high)] + after_low) as i64,
            BYTE_SHUFFLES[usize::from(low)] as i64,
        );
        _mm_shuffle_epi8(_mm_loadu_si128(bytes.add(earlier).cast()), shuffle)
    }
}
