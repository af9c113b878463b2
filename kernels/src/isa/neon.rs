//! 16-byte vectors on AArch64, where every processor has them.

use core::arch::aarch64::*;
use core::arch::asm;

use super::nibbles::{Nibbles, Shuffle};
use crate::cache::Level;
use crate::vector::{MAX_ROWS, Vector};

super::kernel!(NEON, "neon", Nibbles<uint8x16_t>);

impl Vector for uint8x16_t {
    const BYTES: usize = 16;

    #[inline(always)]
    unsafe fn splat(word: u64) -> Self {
        vreinterpretq_u8_u64(vdupq_n_u64(word))
    }

    #[inline(always)]
    unsafe fn load(from: *const u8) -> Self {
        vld1q_u8(from)
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut u8) {
        vst1q_u8(to, self);
    }

    /// The first and last eight bytes, if there are as many.
    #[inline(always)]
    unsafe fn load_part(from: *const u8, len: usize) -> Self {
        if len >= 8 {
            vcombine_u8(vld1_u8(from), vld1_u8(from.add(len - 8)))
        } else {
            Self::splat(u64::load_part(from, len))
        }
    }

    #[inline(always)]
    unsafe fn store_part(self, to: *mut u8, len: usize) {
        if len >= 8 {
            vst1_u8(to, vget_low_u8(self));
            vst1_u8(to.add(len - 8), vget_high_u8(self));
        } else {
            vgetq_lane_u64::<0>(vreinterpretq_u64_u8(self)).store_part(to, len);
        }
    }

    #[inline(always)]
    unsafe fn prefetch(at: *const u8, into: Level) {
        // The intrinsic is not stable.
        match into {
            Level::First => {
                asm!("prfm pldl1keep, [{}]", in(reg) at, options(nostack, readonly, preserves_flags))
            }
            _ => {
                asm!("prfm pldl2keep, [{}]", in(reg) at, options(nostack, readonly, preserves_flags))
            }
        }
    }

    #[inline(always)]
    unsafe fn xor(self, other: Self) -> Self {
        veorq_u8(self, other)
    }

    #[inline(always)]
    unsafe fn and(self, other: Self) -> Self {
        vandq_u8(self, other)
    }
}

impl Shuffle for uint8x16_t {
    const REGISTERS: usize = 32;
    const TILE_WIDTHS: [usize; MAX_ROWS] = [4, 4, 2, 2, 2, 2];

    #[inline(always)]
    unsafe fn table(entries: *const u8) -> Self {
        vld1q_u8(entries)
    }

    #[inline(always)]
    unsafe fn high_nibbles(self) -> Self {
        vshrq_n_u8::<4>(self)
    }

    #[inline(always)]
    unsafe fn look_up(self, indices: Self) -> Self {
        vqtbl1q_u8(self, indices)
    }
}
