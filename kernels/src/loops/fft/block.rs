//! The [dyadic](crate::loops::dyadic) block between the leaves, applied in place.

use crate::gf;
use crate::vector::{Multiplier, Vector};

/// The methods need `M`'s instructions.
pub(super) struct Block<M: Multiplier, const SIZE: usize> {
    factors: [M::Factor; SIZE],
}

impl<M: Multiplier, const SIZE: usize> Block<M, SIZE> {
    /// The first of `unscaled` must be one.
    #[inline(always)]
    pub unsafe fn new(unscaled: [u8; SIZE], scale: u8) -> Self {
        // SAFETY: only `M`'s instructions.
        unsafe {
            let mut factors = [M::factor(scale); SIZE];
            for j in 1..SIZE {
                factors[j] = M::factor(gf::mul(scale, unscaled[j]));
            }
            Self { factors }
        }
    }

    /// `SCALED` may be false only if the scale is one.
    #[inline(always)]
    pub unsafe fn apply<const SCALED: bool>(&self, vectors: &mut [M::Vector; SIZE]) {
        // SAFETY: only `M`'s instructions.
        unsafe {
            Self::sum_subsets(vectors);
            // An input adds only to its own row and earlier ones, which are done with theirs.
            for j in 0..SIZE {
                let operand = M::operand(vectors[j]);
                if SCALED {
                    vectors[j] = M::mul(operand, self.factors[0]);
                }
                for row in 0..SIZE {
                    if row < j && row & j == row {
                        vectors[row] = M::mul_add(vectors[row], operand, self.factors[row ^ j]);
                    }
                }
            }
            Self::sum_subsets(vectors);
        }
    }

    /// Makes each the sum of those whose numbers have only its bits. Doing so twice undoes it.
    #[inline(always)]
    unsafe fn sum_subsets(vectors: &mut [M::Vector; SIZE]) {
        for level in 0..SIZE.ilog2() {
            for j in 0..SIZE {
                if j >> level & 1 == 1 {
                    // SAFETY: only `M`'s instructions.
                    vectors[j] = unsafe { vectors[j].xor(vectors[j ^ 1 << level]) };
                }
            }
        }
    }
}
