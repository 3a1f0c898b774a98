//! A line in one register, on CPUs that can also count bits and compress bytes in it.

use std::arch::x86_64::*;

use super::Kernels;
use super::vector::Vector;
use crate::rows::geometry::{Line, ones};

super::kernels!(
    "avx512",
    Avx512,
    #[target_feature(enable = "avx512f,avx512bw,avx512dq,avx512vbmi,avx512vbmi2,avx512vpopcntdq,bmi1,bmi2,lzcnt,popcnt")]
);

pub(super) fn detect() -> Option<&'static Kernels> {
    let present = super::avx2::detect().is_some()
        && is_x86_feature_detected!("avx512f")
        && is_x86_feature_detected!("avx512bw")
        && is_x86_feature_detected!("avx512dq")
        && is_x86_feature_detected!("avx512vbmi")
        && is_x86_feature_detected!("avx512vbmi2")
        && is_x86_feature_detected!("avx512vpopcntdq");
    present.then_some(&KERNELS)
}

/// The bytes 0 to 63.
const POSITIONS: [u8; 64] = {
    let mut positions = [0; 64];
    let mut position = 0;
    while position < 64 {
        positions[position] = position as u8;
        position += 1;
    }
    positions
};

#[derive(Clone, Copy)]
struct Avx512(__m512i);

impl Vector for Avx512 {
    #[inline(always)]
    unsafe fn splat(word: u64) -> Avx512 {
        // SAFETY: the caller promises AVX-512.
        Avx512(unsafe { _mm512_set1_epi64(word as i64) })
    }

    #[inline(always)]
    unsafe fn spread<const SHIFT: usize>(words: *const u64) -> Avx512 {
        // SAFETY: the caller promises AVX-512 and `8 >> SHIFT` words.
        unsafe {
            Avx512(match SHIFT {
                0 => _mm512_loadu_si512(words.cast()),
                1 => _mm512_permutexvar_epi64(
                    _mm512_setr_epi64(0, 0, 1, 1, 2, 2, 3, 3),
                    _mm512_zextsi256_si512(_mm256_loadu_si256(words.cast())),
                ),
                2 => _mm512_permutexvar_epi64(
                    _mm512_setr_epi64(0, 0, 0, 0, 1, 1, 1, 1),
                    _mm512_zextsi128_si512(_mm_loadu_si128(words.cast())),
                ),
                _ => Avx512::splat(words.read()).0,
            })
        }
    }

    #[inline(always)]
    unsafe fn expand(kept: u64, bytes: *const u8) -> Avx512 {
        // SAFETY: the caller promises AVX-512 and 64 bytes.
        Avx512(unsafe { _mm512_maskz_expand_epi8(kept, _mm512_loadu_si512(bytes.cast())) })
    }

    #[inline(always)]
    unsafe fn expand_word(kept: u8, bytes: u64) -> u64 {
        // SAFETY: the caller's promise includes BMI2.
        unsafe { _pdep_u64(bytes, _pdep_u64(kept.into(), 0x0101_0101_0101_0101) * 0xff) }
    }

    #[inline(always)]
    fn to_line(self) -> Line {
        // SAFETY: both are 64 bytes for which any bits are valid.
        unsafe { std::mem::transmute::<__m512i, Line>(self.0) }
    }

    #[inline(always)]
    fn and(self, other: Avx512) -> Avx512 {
        // SAFETY: `self` is proof of AVX-512.
        Avx512(unsafe { _mm512_and_si512(self.0, other.0) })
    }

    #[inline(always)]
    fn or(self, other: Avx512) -> Avx512 {
        // SAFETY: `self` is proof of AVX-512.
        Avx512(unsafe { _mm512_or_si512(self.0, other.0) })
    }

    #[inline(always)]
    fn and_not(self, other: Avx512) -> Avx512 {
        // SAFETY: `self` is proof of AVX-512.
        Avx512(unsafe { _mm512_andnot_si512(other.0, self.0) })
    }

    #[inline(always)]
    fn is_zero(self) -> bool {
        self.nonzero_words() == 0
    }

    #[inline(always)]
    fn nonzero_words(self) -> u8 {
        // SAFETY: `self` is proof of AVX-512.
        unsafe { _mm512_test_epi64_mask(self.0, self.0) }
    }

    #[inline(always)]
    fn add_ones_to(self, totals: Avx512) -> Avx512 {
        // SAFETY: `self` is proof of AVX-512.
        Avx512(unsafe { _mm512_add_epi64(totals.0, _mm512_popcnt_epi64(self.0)) })
    }

    #[inline(always)]
    unsafe fn list(self, line: &Line, first: u32, out: *mut u32) -> usize {
        // SAFETY: `self` is proof of AVX-512. Each store of 16 positions starts at or before the end of
        // the real ones, so it ends within the slack.
        unsafe {
            let positions = _mm512_loadu_si512(POSITIONS.as_ptr().cast());
            let mut len = 0;

            // A sparse line: gather its non-zero bytes, so that one word stands for up to eight of them.
            let occupied = _mm512_test_epi8_mask(self.0, self.0);
            if occupied.count_ones() <= 8 {
                let word =
                    _mm_cvtsi128_si64(_mm512_castsi512_si128(_mm512_maskz_compress_epi8(occupied, self.0)));
                if word.count_ones() <= 16 {
                    let homes = _mm512_maskz_compress_epi8(occupied, positions);
                    let packed = widen(_mm512_maskz_compress_epi8(word as u64, positions));
                    let bytes = _mm512_permutexvar_epi32(_mm512_srli_epi32::<3>(packed), widen(homes));
                    let bits = _mm512_and_si512(packed, _mm512_set1_epi32(7));
                    let found = _mm512_or_si512(_mm512_slli_epi32::<3>(bytes), bits);
                    _mm512_storeu_si512(out.cast(), _mm512_add_epi32(found, _mm512_set1_epi32(first as i32)));
                    return word.count_ones() as usize;
                }
            }

            for index in ones(self.nonzero_words().into()) {
                let word = line.0[index % line.0.len()];
                let first = _mm512_set1_epi32(first.wrapping_add(64 * index as u32) as i32);
                let mut packed = _mm512_maskz_compress_epi8(word, positions);
                let mut next = len;
                len += word.count_ones() as usize;
                while next < len {
                    _mm512_storeu_si512(out.add(next).cast(), _mm512_add_epi32(widen(packed), first));
                    packed = _mm512_alignr_epi32::<4>(packed, packed);
                    next += 16;
                }
            }
            len
        }
    }
}

/// The first 16 bytes, as 32-bit numbers. Requires AVX-512.
#[inline(always)]
unsafe fn widen(bytes: __m512i) -> __m512i {
    // SAFETY: the caller promises AVX-512.
    unsafe { _mm512_cvtepu8_epi32(_mm512_castsi512_si128(bytes)) }
}
