//! Multiplication by two byte shuffles: `c * x = c * low nibble + c * high nibble`.

use core::marker::PhantomData;

use crate::tables::NIBBLE_PRODUCTS;
use crate::vector::{MAX_ROWS, Multiplier, Vector};

/// A vector that can look its bytes up in a table of sixteen.
pub(super) trait Shuffle: Vector {
    /// How many the processor has.
    const REGISTERS: usize;

    /// See [`Multiplier::TILE_WIDTHS`].
    const TILE_WIDTHS: [usize; MAX_ROWS];

    /// `entries` must be readable for sixteen bytes.
    unsafe fn table(entries: *const u8) -> Self;

    unsafe fn high_nibbles(self) -> Self;

    /// Every byte of `indices` is below 16.
    unsafe fn look_up(self, indices: Self) -> Self;
}

#[derive(Clone, Copy)]
pub(super) struct Halves<V> {
    low: V,
    high: V,
}

pub(super) const LOW_NIBBLES: u64 = 0x0F0F_0F0F_0F0F_0F0F;

pub(super) struct Nibbles<V>(PhantomData<V>);

impl<V: Shuffle> Multiplier for Nibbles<V> {
    type Vector = V;
    type Factor = Halves<V>;
    type Operand = Halves<V>;

    const IS_CHEAP: bool = false;
    // Each width costs a few hundred kilobytes, and only this one has been timed.
    const UNROLLS: bool = V::BYTES == 32;
    const HAS_FEW_REGISTERS: bool = V::REGISTERS <= 16;
    const TABLE: &'static [u64] = NIBBLE_PRODUCTS.0.as_flattened();
    const TILE_WIDTHS: [usize; MAX_ROWS] = V::TILE_WIDTHS;

    #[inline(always)]
    unsafe fn factor_at(entry: *const u64) -> Halves<V> {
        Halves { low: V::table(entry.cast()), high: V::table(entry.add(2).cast()) }
    }

    #[inline(always)]
    unsafe fn operand(vector: V) -> Halves<V> {
        Halves { low: vector.and(V::splat(LOW_NIBBLES)), high: vector.high_nibbles() }
    }

    #[inline(always)]
    unsafe fn mul(operand: Halves<V>, factor: Halves<V>) -> V {
        factor.low.look_up(operand.low).xor(factor.high.look_up(operand.high))
    }

    #[inline(always)]
    unsafe fn mul_add(sum: V, operand: Halves<V>, factor: Halves<V>) -> V {
        sum.xor3(factor.low.look_up(operand.low), factor.high.look_up(operand.high))
    }
}
