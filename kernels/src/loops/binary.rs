//! Matrices of zeros and ones: each output is the XOR of some inputs.
//!
//! A wide tile of one row at a time spends nothing on a zero, and one instruction a vector on a
//! one. Later rows find the inputs in the first level of cache.

use super::dense::Remainder;
use super::lanes::{Lanes, Whole};
use super::tile::{Sums, Tile, Window};
use super::{Loop, Pass, Target};
use crate::vector::{Multiplier, Vector};

pub(super) struct Binary<const ROWS: usize>;

impl<const ROWS: usize> Loop for Binary<ROWS> {
    #[inline(always)]
    unsafe fn run<T: Target>(pass: &Pass) {
        // A copy, which the compiler knows that no store changes.
        let mut rest = *pass;
        // SAFETY: passed on from the caller. Each walk leaves the rest of the same pass, and only
        // the first streams.
        unsafe {
            if rest.lookahead > 0 {
                rest.start = Self::walk::<T::Multiplier, 8>(&rest, Whole::<true>);
            }
            rest.start = Self::walk::<T::Multiplier, 8>(&rest, Whole::<false>);
            rest.start = Self::walk::<T::Multiplier, 2>(&rest, Whole::<false>);
            if rest.start < rest.end {
                T::run::<Remainder<ROWS>>(&Pass { start: rest.start, ..*pass });
            }
        }
    }
}

impl<const ROWS: usize> Binary<ROWS> {
    /// Gives the column at which the full tiles end. Needs `M`'s instructions, and a valid pass.
    #[inline(always)]
    unsafe fn walk<M: Multiplier, const WIDTH: usize>(pass: &Pass, last: impl Lanes) -> usize {
        let (bytes, mut at) = (Tile::<M, 1, WIDTH>::BYTES, pass.start);
        while pass.end - at >= bytes {
            for row in 0..ROWS {
                // SAFETY: one row of a valid pass, and columns within it.
                unsafe {
                    let pass = &Pass {
                        coefficients: pass.coefficients.add(row),
                        outputs: pass.outputs.add(row),
                        output_count: 1,
                        ..*pass
                    };
                    Tile::<M, 1, WIDTH>::run::<Ones, _>(Window { pass, at, last });
                }
            }
            at += bytes;
        }
        at
    }
}

/// The inputs whose coefficient is not zero.
struct Ones;

impl Sums<1> for Ones {
    #[inline(always)]
    unsafe fn add_inputs<M: Multiplier, const WIDTH: usize>(
        tile: &mut Tile<M, 1, WIDTH>,
        window: Window<'_, impl Lanes>,
    ) {
        let Pass { input_count, stride, coefficients, .. } = *window.pass;
        for input in 0..input_count {
            // SAFETY: this is an input of the pass, and its coefficient.
            unsafe {
                if *coefficients.add(input * stride) != 0 {
                    let vectors = Tile::<M, 1, WIDTH>::load(window, input);
                    for v in 0..WIDTH {
                        tile.sums[0][v] = tile.sums[0][v].xor(vectors[v]);
                    }
                }
            }
        }
    }
}
