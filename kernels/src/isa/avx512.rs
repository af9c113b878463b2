//! 64-byte vectors on x86-64, with masked tails and ternary logic.

use core::arch::x86_64::*;

use super::nibbles::{LOW_NIBBLES, Nibbles, Shuffle};
use crate::cache::Level;
use crate::vector::{MAX_ROWS, Vector};

super::kernel!(AVX512, "avx512", Nibbles<__m512i>, "avx2", "avx512f", "avx512bw", "avx512vl");

impl Vector for __m512i {
    const BYTES: usize = 64;

    #[inline(always)]
    unsafe fn splat(word: u64) -> Self {
        _mm512_set1_epi64(word as i64)
    }

    #[inline(always)]
    unsafe fn load(from: *const u8) -> Self {
        _mm512_loadu_si512(from.cast())
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut u8) {
        _mm512_storeu_si512(to.cast(), self);
    }

    #[inline(always)]
    unsafe fn load_part(from: *const u8, len: usize) -> Self {
        _mm512_maskz_loadu_epi8(u64::MAX >> (64 - len), from.cast())
    }

    #[inline(always)]
    unsafe fn store_part(self, to: *mut u8, len: usize) {
        _mm512_mask_storeu_epi8(to.cast(), u64::MAX >> (64 - len), self);
    }

    #[inline(always)]
    unsafe fn stream(self, to: *mut u8) {
        _mm512_stream_si512(to.cast(), self);
    }

    #[inline(always)]
    unsafe fn prefetch(at: *const u8, into: Level) {
        __m128i::prefetch(at, into);
    }

    #[inline(always)]
    unsafe fn xor(self, other: Self) -> Self {
        _mm512_xor_si512(self, other)
    }

    #[inline(always)]
    unsafe fn and(self, other: Self) -> Self {
        _mm512_and_si512(self, other)
    }

    #[inline(always)]
    unsafe fn xor3(self, a: Self, b: Self) -> Self {
        const ODD_PARITY: i32 = 0x96;
        _mm512_ternarylogic_epi64::<ODD_PARITY>(self, a, b)
    }
}

impl Shuffle for __m512i {
    const REGISTERS: usize = 32;
    const TILE_WIDTHS: [usize; MAX_ROWS] = [4, 4, 4, 2, 2, 2];

    #[inline(always)]
    unsafe fn table(entries: *const u8) -> Self {
        _mm512_broadcast_i32x4(__m128i::load(entries))
    }

    #[inline(always)]
    unsafe fn high_nibbles(self) -> Self {
        _mm512_srli_epi16::<4>(self).and(Self::splat(LOW_NIBBLES))
    }

    #[inline(always)]
    unsafe fn look_up(self, indices: Self) -> Self {
        _mm512_shuffle_epi8(self, indices)
    }
}
