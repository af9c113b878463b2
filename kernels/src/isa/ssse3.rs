//! 16-byte vectors on x86-64.

use core::arch::x86_64::*;

use super::nibbles::{LOW_NIBBLES, Nibbles, Shuffle};
use crate::cache::Level;
use crate::vector::{MAX_ROWS, Vector};

super::kernel!(SSSE3, "ssse3", Nibbles<__m128i>, "ssse3");

impl Vector for __m128i {
    const BYTES: usize = 16;

    #[inline(always)]
    unsafe fn splat(word: u64) -> Self {
        _mm_set1_epi64x(word as i64)
    }

    #[inline(always)]
    unsafe fn load(from: *const u8) -> Self {
        _mm_loadu_si128(from.cast())
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut u8) {
        _mm_storeu_si128(to.cast(), self);
    }

    /// The first and last eight bytes, if there are as many.
    #[inline(always)]
    unsafe fn load_part(from: *const u8, len: usize) -> Self {
        if len >= 8 {
            _mm_set_epi64x(u64::load(from.add(len - 8)) as i64, u64::load(from) as i64)
        } else {
            _mm_cvtsi64_si128(u64::load_part(from, len) as i64)
        }
    }

    #[inline(always)]
    unsafe fn store_part(self, to: *mut u8, len: usize) {
        let first = _mm_cvtsi128_si64(self) as u64;
        if len >= 8 {
            first.store(to);
            (_mm_cvtsi128_si64(_mm_unpackhi_epi64(self, self)) as u64).store(to.add(len - 8));
        } else {
            first.store_part(to, len);
        }
    }

    #[inline(always)]
    unsafe fn stream(self, to: *mut u8) {
        _mm_stream_si128(to.cast(), self);
    }

    #[inline(always)]
    unsafe fn prefetch(at: *const u8, into: Level) {
        match into {
            Level::First => _mm_prefetch::<_MM_HINT_T0>(at.cast()),
            _ => _mm_prefetch::<_MM_HINT_T1>(at.cast()),
        }
    }

    #[inline(always)]
    unsafe fn xor(self, other: Self) -> Self {
        _mm_xor_si128(self, other)
    }

    #[inline(always)]
    unsafe fn and(self, other: Self) -> Self {
        _mm_and_si128(self, other)
    }
}

impl Shuffle for __m128i {
    const REGISTERS: usize = 16;
    const TILE_WIDTHS: [usize; MAX_ROWS] = [4, 2, 2, 2, 1, 1];

    #[inline(always)]
    unsafe fn table(entries: *const u8) -> Self {
        Self::load(entries)
    }

    #[inline(always)]
    unsafe fn high_nibbles(self) -> Self {
        _mm_srli_epi16::<4>(self).and(Self::splat(LOW_NIBBLES))
    }

    #[inline(always)]
    unsafe fn look_up(self, indices: Self) -> Self {
        _mm_shuffle_epi8(self, indices)
    }
}
