//! The sums on little-endian AArch64. Each method is one intrinsic or a few, sound under the
//! contract of [`Words`].
#![allow(unsafe_op_in_unsafe_fn)]

use core::arch::aarch64::*;

use super::wide::{Words, loops};

// The feature `aes` includes PMULL.
loops!(NEON, "neon", uint64x2_t, "aes");

impl Words for uint64x2_t {
    const LEN: usize = 16;
    type Pair = Self;

    #[inline(always)]
    unsafe fn load(from: *const u8) -> Self {
        vreinterpretq_u64_u8(vld1q_u8(from))
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut u8) {
        vst1q_u8(to, vreinterpretq_u8_u64(self))
    }

    #[inline(always)]
    unsafe fn repeat(pair: [u64; 2]) -> Self {
        vld1q_u64(pair.as_ptr())
    }

    #[inline(always)]
    unsafe fn xor(self, other: Self) -> Self {
        veorq_u64(self, other)
    }

    #[inline(always)]
    unsafe fn add(self, other: Self) -> Self {
        vaddq_u64(self, other)
    }

    #[inline(always)]
    unsafe fn swap_pairs(self) -> Self {
        vextq_u64::<1>(self, self)
    }

    #[inline(always)]
    unsafe fn multiply_halves(self) -> Self {
        vmull_u32(vmovn_u64(self), vshrn_n_u64::<32>(self))
    }

    #[inline(always)]
    unsafe fn fold(self, factors: Self) -> Self {
        let low = vmull_p64(vgetq_lane_u64::<0>(self), vgetq_lane_u64::<0>(factors));
        let high = vmull_high_p64(vreinterpretq_p64_u64(self), vreinterpretq_p64_u64(factors));
        veorq_u64(vreinterpretq_u64_p128(low), vreinterpretq_u64_p128(high))
    }

    /// Left to the processor: no distance has been measured to help.
    #[inline(always)]
    unsafe fn prefetch(_: *const u8) {}
}
