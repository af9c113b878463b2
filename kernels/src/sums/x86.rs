//! The sums on x86-64. Each method is one intrinsic or a few, sound under the contract of
//! [`Words`].
#![allow(unsafe_op_in_unsafe_fn)]

use core::arch::x86_64::*;

use super::wide::{Words, loops};

loops!(AVX512, "avx512", __m512i, "avx512f", "vpclmulqdq", "pclmulqdq");
loops!(AVX2, "avx2", __m256i, "avx2", "vpclmulqdq", "pclmulqdq");
// The same width as SSE2 in fewer instructions: three operands, and unaligned ones in memory.
loops!(AVX, "avx", __m128i, "avx", "pclmulqdq");
loops!(SSE2, "sse2", __m128i, "pclmulqdq");

/// The three widths differ only in the names of their intrinsics.
macro_rules! words {
    ($vector:ty, $len:literal, $broadcast:expr, $xor:ident, $add:ident, $shuffle:ident,
     $multiply:ident, $carryless:ident) => {
        impl Words for $vector {
            const LEN: usize = $len;
            type Pair = __m128i;

            #[inline(always)]
            unsafe fn load(from: *const u8) -> Self {
                from.cast::<Self>().read_unaligned()
            }

            #[inline(always)]
            unsafe fn store(self, to: *mut u8) {
                to.cast::<Self>().write_unaligned(self)
            }

            #[inline(always)]
            unsafe fn repeat([low, high]: [u64; 2]) -> Self {
                $broadcast(_mm_set_epi64x(high as i64, low as i64))
            }

            #[inline(always)]
            unsafe fn xor(self, other: Self) -> Self {
                $xor(self, other)
            }

            #[inline(always)]
            unsafe fn add(self, other: Self) -> Self {
                $add(self, other)
            }

            #[inline(always)]
            unsafe fn swap_pairs(self) -> Self {
                $shuffle::<0b01_00_11_10>(self)
            }

            #[inline(always)]
            unsafe fn multiply_halves(self) -> Self {
                $multiply(self, $shuffle::<0b10_11_00_01>(self))
            }

            #[inline(always)]
            unsafe fn fold(self, factors: Self) -> Self {
                $xor($carryless::<0x00>(self, factors), $carryless::<0x11>(self, factors))
            }

            #[inline(always)]
            unsafe fn prefetch(line: *const u8) {
                _mm_prefetch::<_MM_HINT_T0>(line.cast())
            }
        }
    };
}

words! { __m128i, 16, core::convert::identity, _mm_xor_si128, _mm_add_epi64, _mm_shuffle_epi32,
_mm_mul_epu32, _mm_clmulepi64_si128 }
words! { __m256i, 32, _mm256_broadcastsi128_si256, _mm256_xor_si256, _mm256_add_epi64,
_mm256_shuffle_epi32, _mm256_mul_epu32, _mm256_clmulepi64_epi128 }
words! { __m512i, 64, _mm512_broadcast_i32x4, _mm512_xor_si512, _mm512_add_epi64,
_mm512_shuffle_epi32, _mm512_mul_epu32, _mm512_clmulepi64_epi128 }
