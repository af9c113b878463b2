//! Multiplication by two byte shuffles: `c * x = c * low nibble + c * high nibble`.

use core::marker::PhantomData;

use crate::loops::MAX_ROWS;
use crate::tables::NIBBLE_PRODUCTS;
use crate::vector::{Multiplier, Vector};

/// A vector that can look its bytes up in a table of sixteen.
pub(super) trait Shuffle: Vector {
    /// See [`Multiplier::TILE_WIDTHS`].
    const TILE_WIDTHS: [usize; MAX_ROWS];

    unsafe fn table(entries: &[u8; 16]) -> Self;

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

    const TWO_INPUTS: bool = false;
    const TILE_WIDTHS: [usize; MAX_ROWS] = V::TILE_WIDTHS;

    #[inline(always)]
    unsafe fn factor(coefficient: u8) -> Halves<V> {
        let products = &NIBBLE_PRODUCTS[usize::from(coefficient)];
        Halves { low: V::table(&products.low), high: V::table(&products.high) }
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
