//! Eight bytes at a time in an integer register, for any processor.

use crate::tables::BIT_PRODUCTS;
use crate::vector::{MAX_ROWS, Multiplier, Vector};

super::kernel!(PORTABLE, "portable", Bits);

impl Vector for u64 {
    const BYTES: usize = 8;

    #[inline(always)]
    unsafe fn splat(word: u64) -> Self {
        word
    }

    #[inline(always)]
    unsafe fn load(from: *const u8) -> Self {
        from.cast::<u64>().read_unaligned()
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut u8) {
        to.cast::<u64>().write_unaligned(self);
    }

    /// The first and last four bytes, or else the first, middle and last byte.
    #[inline(always)]
    unsafe fn load_part(from: *const u8, len: usize) -> Self {
        if len >= 4 {
            let first = from.cast::<u32>().read_unaligned();
            let last = from.add(len - 4).cast::<u32>().read_unaligned();
            u64::from(first) | u64::from(last) << 32
        } else {
            u64::from(*from)
                | u64::from(*from.add(len / 2)) << 8
                | u64::from(*from.add(len - 1)) << 16
        }
    }

    #[inline(always)]
    unsafe fn store_part(self, to: *mut u8, len: usize) {
        if len >= 4 {
            to.cast::<u32>().write_unaligned(self as u32);
            to.add(len - 4).cast::<u32>().write_unaligned((self >> 32) as u32);
        } else {
            *to = self as u8;
            *to.add(len / 2) = (self >> 8) as u8;
            *to.add(len - 1) = (self >> 16) as u8;
        }
    }

    #[inline(always)]
    unsafe fn xor(self, other: Self) -> Self {
        self ^ other
    }

    #[inline(always)]
    unsafe fn and(self, other: Self) -> Self {
        self & other
    }
}

/// `c * x` is the sum of `c * 2^i` over the bits `i` that are set in `x`.
struct Bits;

impl Multiplier for Bits {
    type Vector = u64;
    type Factor = *const [u64; 8];
    /// For each bit, 0xFF in the bytes where it is set.
    type Operand = [u64; 8];

    const IS_CHEAP: bool = false;
    const TABLE: &'static [u64] = BIT_PRODUCTS.as_flattened();
    const TILE_WIDTHS: [usize; MAX_ROWS] = [1; MAX_ROWS];

    #[inline(always)]
    unsafe fn factor_at(entry: *const u64) -> Self::Factor {
        entry.cast()
    }

    #[inline(always)]
    unsafe fn operand(vector: u64) -> [u64; 8] {
        core::array::from_fn(|bit| (vector >> bit & 0x0101_0101_0101_0101) * 0xFF)
    }

    #[inline(always)]
    unsafe fn mul(operand: [u64; 8], factor: Self::Factor) -> u64 {
        (0..8).fold(0, |sum, bit| sum ^ (operand[bit] & (*factor)[bit]))
    }
}
