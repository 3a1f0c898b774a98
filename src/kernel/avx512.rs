//! A line in one register, on CPUs that can also count bits and compress bytes in it.

use std::arch::x86_64::*;
use std::mem::MaybeUninit;

use super::vector::Vector;
use crate::rows::geometry::Line;

super::kernels!(
    "avx512",
    Avx512,
    #[target_feature(enable = "avx512f,avx512bw,avx512dq,avx512vbmi,avx512vbmi2,avx512vpopcntdq,bmi1,bmi2,lzcnt,popcnt")]
);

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

    /// Matches are mostly sparse, so this first packs the bytes that are not zero. One word of those then
    /// stands for up to eight words of the lines, and no branch depends on what a line holds.
    #[inline(always)]
    unsafe fn list(bits: &[Line], lines: &[u16], first: u32, out: &mut Vec<u32>) {
        let mut packed = MaybeUninit::<PackedBytes>::uninit();
        for lines in lines.chunks(PACKED_LINES) {
            // SAFETY: the caller promises AVX-512, and `pack` fills what `unpack` reads.
            unsafe {
                let (bytes, set_bits) = pack(bits, lines, packed.as_mut_ptr());
                out.reserve(set_bits + 64);
                unpack(packed.as_ptr(), bytes, set_bits, first, out.as_mut_ptr().add(out.len()));
                out.set_len(out.len() + set_bits);
            }
        }
    }
}

const PACKED_LINES: usize = 32;

/// The bytes that are not zero in some lines, and where each was. Eight zeros follow the last of each.
struct PackedBytes {
    bytes: [u8; 64 * PACKED_LINES + 8],
    homes: [u16; 64 * PACKED_LINES + 8],
}

/// Fills `packed`, and returns its numbers of bytes and of set bits.
///
/// # Safety
/// It requires AVX-512, and at most [`PACKED_LINES`] lines.
#[inline(always)]
unsafe fn pack(bits: &[Line], lines: &[u16], packed: *mut PackedBytes) -> (usize, usize) {
    // SAFETY: each line adds at most 64 entries, and its stores cover 64 from where it starts.
    unsafe {
        let (bytes, homes) =
            ((&raw mut (*packed).bytes).cast::<u8>(), (&raw mut (*packed).homes).cast::<u16>());
        let positions = _mm512_loadu_si512(POSITIONS.as_ptr().cast());
        let (mut len, mut set_bits) = (0, Avx512::splat(0));
        for &line in lines {
            let vector = Avx512::spread::<0>(bits[usize::from(line)].0.as_ptr());
            let occupied = _mm512_test_epi8_mask(vector.0, vector.0);
            _mm512_storeu_si512(bytes.add(len).cast(), _mm512_maskz_compress_epi8(occupied, vector.0));
            let (places, start) =
                (_mm512_maskz_compress_epi8(occupied, positions), _mm512_set1_epi16((line << 6) as i16));
            for (half, places) in
                [(0, _mm512_castsi512_si256(places)), (32, _mm512_extracti64x4_epi64::<1>(places))]
            {
                _mm512_storeu_si512(
                    homes.add(len + half).cast(),
                    _mm512_or_si512(_mm512_cvtepu8_epi16(places), start),
                );
            }
            len += occupied.count_ones() as usize;
            set_bits = vector.add_ones_to(set_bits);
        }
        bytes.add(len).write_bytes(0, 8);
        homes.add(len).write_bytes(0, 8);
        (len, _mm512_reduce_add_epi64(set_bits.0) as usize)
    }
}

/// Writes `first` plus the position of each set bit in the first `bytes` of `packed`.
///
/// # Safety
/// It requires AVX-512, the results of [`pack`], and room in `out` for 64 more than the set bits.
#[inline(always)]
unsafe fn unpack(packed: *const PackedBytes, bytes: usize, set_bits: usize, first: u32, mut out: *mut u32) {
    // Every word writes as many vectors as most need, so that the inner loop's end is seldom mispredicted.
    let least = (10 * set_bits / bytes.max(1)).min(64);
    // SAFETY: the caller's promises. A word's stores end at most 64 after its first position.
    unsafe {
        let positions = _mm512_loadu_si512(POSITIONS.as_ptr().cast());
        let starts = _mm256_sub_epi32(
            _mm256_set1_epi32(first as i32),
            _mm256_setr_epi32(0, 8, 16, 24, 32, 40, 48, 56),
        );
        for at in (0..bytes).step_by(8) {
            let word = (&raw const (*packed).bytes).cast::<u8>().add(at).cast::<u64>().read_unaligned();
            let homes = _mm_loadu_si128((&raw const (*packed).homes).cast::<u16>().add(at).cast());
            // What to add to a bit's position in the word, for each of its bytes.
            let shifts = _mm256_add_epi32(_mm256_slli_epi32::<3>(_mm256_cvtepu16_epi32(homes)), starts);
            let (mut left, count) = (_mm512_maskz_compress_epi8(word, positions), word.count_ones() as usize);
            for next in (0..count.max(least)).step_by(16) {
                let in_word = _mm512_cvtepu8_epi32(_mm512_castsi512_si128(left));
                let shift =
                    _mm512_permutexvar_epi32(_mm512_srli_epi32::<3>(in_word), _mm512_zextsi256_si512(shifts));
                _mm512_storeu_si512(out.add(next).cast(), _mm512_add_epi32(in_word, shift));
                left = _mm512_alignr_epi32::<4>(left, left);
            }
            out = out.add(count);
        }
    }
}
