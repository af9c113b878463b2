//! 16-byte vectors in WebAssembly. A module cannot ask for them at run time, so this kernel exists
//! only with `-C target-feature=+simd128`.

use core::arch::wasm32::*;

use super::nibbles::{Nibbles, Shuffle};
use crate::vector::{MAX_ROWS, Vector};

super::kernel!(SIMD128, "simd128", Nibbles<v128>);

impl Vector for v128 {
    const BYTES: usize = 16;

    #[inline(always)]
    unsafe fn splat(word: u64) -> Self {
        u64x2_splat(word)
    }

    #[inline(always)]
    unsafe fn load(from: *const u8) -> Self {
        v128_load(from.cast())
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut u8) {
        v128_store(to.cast(), self);
    }

    /// The first and last eight bytes, if there are as many.
    #[inline(always)]
    unsafe fn load_part(from: *const u8, len: usize) -> Self {
        if len >= 8 {
            u64x2(u64::load(from), u64::load(from.add(len - 8)))
        } else {
            Self::splat(u64::load_part(from, len))
        }
    }

    #[inline(always)]
    unsafe fn store_part(self, to: *mut u8, len: usize) {
        let first = u64x2_extract_lane::<0>(self);
        if len >= 8 {
            first.store(to);
            u64x2_extract_lane::<1>(self).store(to.add(len - 8));
        } else {
            first.store_part(to, len);
        }
    }

    #[inline(always)]
    unsafe fn xor(self, other: Self) -> Self {
        v128_xor(self, other)
    }

    #[inline(always)]
    unsafe fn and(self, other: Self) -> Self {
        v128_and(self, other)
    }
}

impl Shuffle for v128 {
    // The host may be x86-64.
    const REGISTERS: usize = 16;
    const TILE_WIDTHS: [usize; MAX_ROWS] = [4, 2, 2, 2, 1, 1];

    #[inline(always)]
    unsafe fn table(entries: *const u8) -> Self {
        Self::load(entries)
    }

    #[inline(always)]
    unsafe fn high_nibbles(self) -> Self {
        u8x16_shr(self, 4)
    }

    #[inline(always)]
    unsafe fn look_up(self, indices: Self) -> Self {
        u8x16_swizzle(self, indices)
    }
}
