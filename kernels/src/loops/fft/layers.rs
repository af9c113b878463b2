//! The butterflies within a leaf.

use core::marker::PhantomData;

use super::constants::TWIDDLES;
use crate::vector::{Multiplier, Vector};

/// Butterflies over `SIZE` vectors that stand for the points from `first` on.
///
/// The recursion is over types so that it unrolls completely, depth first, and the vectors
/// become registers. The methods need `M`'s instructions.
pub(super) trait Layers {
    const SIZE: usize;

    unsafe fn inverse<M: Multiplier>(values: &mut [M::Vector], first: usize);

    unsafe fn forward<M: Multiplier>(values: &mut [M::Vector], first: usize);

    /// `inverse` from point 0, where the first twiddle of each layer is zero.
    unsafe fn inverse_from_zero<M: Multiplier>(values: &mut [M::Vector]);
}

pub(super) struct One;
pub(super) struct Twice<Half>(PhantomData<Half>);

impl Layers for One {
    const SIZE: usize = 1;

    #[inline(always)]
    unsafe fn inverse<M: Multiplier>(_: &mut [M::Vector], _: usize) {}

    #[inline(always)]
    unsafe fn forward<M: Multiplier>(_: &mut [M::Vector], _: usize) {}

    #[inline(always)]
    unsafe fn inverse_from_zero<M: Multiplier>(_: &mut [M::Vector]) {}
}

impl<Half: Layers> Layers for Twice<Half> {
    const SIZE: usize = 2 * Half::SIZE;

    #[inline(always)]
    unsafe fn inverse<M: Multiplier>(values: &mut [M::Vector], first: usize) {
        let (low, high) = values.split_at_mut(Half::SIZE);
        let middle = first + Half::SIZE;
        // SAFETY: only `M`'s instructions.
        unsafe {
            Half::inverse::<M>(low, first);
            Half::inverse::<M>(high, middle);
            let twiddle = M::factor(TWIDDLES[middle % 256]);
            for i in 0..Half::SIZE {
                high[i] = high[i].xor(low[i]);
                low[i] = M::mul_add(low[i], M::operand(high[i]), twiddle);
            }
        }
    }

    #[inline(always)]
    unsafe fn forward<M: Multiplier>(values: &mut [M::Vector], first: usize) {
        let (low, high) = values.split_at_mut(Half::SIZE);
        let middle = first + Half::SIZE;
        // SAFETY: only `M`'s instructions.
        unsafe {
            let twiddle = M::factor(TWIDDLES[middle % 256]);
            for i in 0..Half::SIZE {
                low[i] = M::mul_add(low[i], M::operand(high[i]), twiddle);
                high[i] = high[i].xor(low[i]);
            }
            Half::forward::<M>(low, first);
            Half::forward::<M>(high, middle);
        }
    }

    #[inline(always)]
    unsafe fn inverse_from_zero<M: Multiplier>(values: &mut [M::Vector]) {
        let (low, high) = values.split_at_mut(Half::SIZE);
        // SAFETY: only `M`'s instructions.
        unsafe {
            Half::inverse_from_zero::<M>(low);
            Half::inverse::<M>(high, Half::SIZE);
            for i in 0..Half::SIZE {
                high[i] = high[i].xor(low[i]);
            }
        }
    }
}
