//! 32-byte vectors on x86-64.

use core::arch::x86_64::*;

use super::nibbles::{LOW_NIBBLES, Nibbles, Shuffle};
use crate::cache::Level;
use crate::vector::{MAX_ROWS, Vector};

super::kernel!(AVX2, "avx2", Nibbles<__m256i>, "avx", "avx2");

impl Vector for __m256i {
    const BYTES: usize = 32;

    #[inline(always)]
    unsafe fn splat(word: u64) -> Self {
        _mm256_set1_epi64x(word as i64)
    }

    #[inline(always)]
    unsafe fn load(from: *const u8) -> Self {
        _mm256_loadu_si256(from.cast())
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut u8) {
        _mm256_storeu_si256(to.cast(), self);
    }

    /// The first and last sixteen bytes, if there are as many.
    #[inline(always)]
    unsafe fn load_part(from: *const u8, len: usize) -> Self {
        if len >= 16 {
            _mm256_loadu2_m128i(from.add(len - 16).cast(), from.cast())
        } else {
            _mm256_zextsi128_si256(__m128i::load_part(from, len))
        }
    }

    #[inline(always)]
    unsafe fn store_part(self, to: *mut u8, len: usize) {
        if len >= 16 {
            _mm256_storeu2_m128i(to.add(len - 16).cast(), to.cast(), self);
        } else {
            _mm256_castsi256_si128(self).store_part(to, len);
        }
    }

    #[inline(always)]
    unsafe fn stream(self, to: *mut u8) {
        _mm256_stream_si256(to.cast(), self);
    }

    #[inline(always)]
    unsafe fn prefetch(at: *const u8, into: Level) {
        __m128i::prefetch(at, into);
    }

    #[inline(always)]
    unsafe fn xor(self, other: Self) -> Self {
        _mm256_xor_si256(self, other)
    }

    #[inline(always)]
    unsafe fn and(self, other: Self) -> Self {
        _mm256_and_si256(self, other)
    }
}

impl Shuffle for __m256i {
    const REGISTERS: usize = 16;
    const TILE_WIDTHS: [usize; MAX_ROWS] = [4, 2, 2, 2, 2, 2];

    #[inline(always)]
    unsafe fn table(entries: *const u8) -> Self {
        _mm256_broadcastsi128_si256(__m128i::load(entries))
    }

    #[inline(always)]
    unsafe fn high_nibbles(self) -> Self {
        _mm256_srli_epi16::<4>(self).and(Self::splat(LOW_NIBBLES))
    }

    #[inline(always)]
    unsafe fn look_up(self, indices: Self) -> Self {
        _mm256_shuffle_epi8(self, indices)
    }
}
