//! Any matrix times buffers: one multiplication for each entry.

use core::marker::PhantomData;

use super::factors::{Coefficients, Factors};
use super::lanes::{Lanes, Tail};
use super::tile::{Sums, Tile, Window, walk};
use super::{Loop, Pass, Target};
use crate::vector::{Multiplier, Vector};

/// Any matrix.
pub(super) struct Dense<const ROWS: usize, F = Coefficients>(PhantomData<F>);

impl<const ROWS: usize, F: Factors> Loop for Dense<ROWS, F> {
    #[inline(always)]
    unsafe fn run<T: Target>(pass: &Pass) {
        // SAFETY: the contract of `Loop::run` is that of `walk`.
        unsafe { walk::<T, Self, ROWS>(pass) }
    }
}

impl<const ROWS: usize, F: Factors> Sums<ROWS> for Dense<ROWS, F> {
    const PREPARED: bool = F::PREPARED;

    #[inline(always)]
    unsafe fn add_inputs<M: Multiplier, const WIDTH: usize>(
        tile: &mut Tile<M, ROWS, WIDTH>,
        window: Window<'_, impl Lanes>,
    ) {
        let Pass { input_count, stride, coefficients, .. } = *window.pass;
        let stride = if F::PREPARED { ROWS } else { stride };
        let (mut input, mut column) = (0, F::starting_at(coefficients));
        // SAFETY: there is an input, `input` stays below the count, and `column` is its factors.
        unsafe {
            if const { M::IS_CHEAP } {
                while input < input_count & !1 {
                    tile.add(window, input, column);
                    tile.add(window, input + 1, column.skip::<M>(stride));
                    (input, column) = (input + 2, column.skip::<M>(2 * stride));
                }
                if input < input_count {
                    tile.add(window, input, column);
                }
            } else {
                // On its own, the first input's products need not be added to zero.
                tile.add(window, 0, column);
                input = 1;
                while input < input_count {
                    column = column.skip::<M>(stride);
                    tile.add(window, input, column);
                    input += 1;
                }
            }
        }
    }
}

/// Any matrix, on columns too few for a full tile. All tiled loops end in this one.
pub(super) struct Remainder<const ROWS: usize>;

impl<const ROWS: usize> Loop for Remainder<ROWS> {
    #[inline(always)]
    unsafe fn run<T: Target>(pass: &Pass) {
        // SAFETY: passed on from the caller.
        unsafe { Self::cover::<T::Multiplier>(pass) }
    }
}

impl<const ROWS: usize> Remainder<ROWS> {
    #[inline(always)]
    unsafe fn cover<M: Multiplier>(pass: &Pass) {
        let bytes = M::Vector::BYTES;
        let mut at = pass.start;
        // SAFETY: each tile's last vector is cut to end at or before `pass.end`.
        unsafe {
            while const { M::TILE_WIDTHS[ROWS - 1] > 1 } && pass.end - at > bytes {
                let last = Tail(bytes.min(pass.end - at - bytes));
                Tile::<M, ROWS, 2>::run::<Dense<ROWS>, _>(Window { pass, at, last });
                at += bytes + last.0;
            }
            while at < pass.end {
                let last = Tail(bytes.min(pass.end - at));
                Tile::<M, ROWS, 1>::run::<Dense<ROWS>, _>(Window { pass, at, last });
                at += last.0;
            }
        }
    }
}
