//! Any matrix times buffers: one multiplication for each entry.

use super::lanes::{Lanes, Tail};
use super::tile::{Place, Sums, Tile, walk};
use super::{Loop, Pass, Target};
use crate::vector::{Multiplier, Vector};

/// Any matrix or, if `BINARY`, one of zeros and ones, which take a mask and no multiplication.
pub(super) struct Dense<const ROWS: usize, const BINARY: bool>;

impl<const ROWS: usize, const BINARY: bool> Loop for Dense<ROWS, BINARY> {
    #[inline(always)]
    unsafe fn run<T: Target>(pass: &Pass) {
        // SAFETY: the contract of `Loop::run` is that of `walk`.
        unsafe { walk::<T, Self, ROWS>(pass) }
    }
}

impl<const ROWS: usize, const BINARY: bool> Sums<ROWS> for Dense<ROWS, BINARY> {
    #[inline(always)]
    unsafe fn add_inputs<M: Multiplier, const WIDTH: usize>(
        tile: &mut Tile<M, ROWS, WIDTH>,
        place: Place<'_, impl Lanes>,
    ) {
        let Pass { input_count, stride, coefficients: mut column, .. } = *place.pass;
        let mut input = 0;
        // SAFETY: `input` stays below the count, and `column` is that input's coefficients.
        unsafe {
            if const { M::TWO_INPUTS && !BINARY } {
                while input < input_count & !1 {
                    tile.add::<BINARY>(place, input, column);
                    tile.add::<BINARY>(place, input + 1, column.add(stride));
                    column = column.wrapping_add(2 * stride);
                    input += 2;
                }
                if input < input_count {
                    tile.add::<BINARY>(place, input, column);
                }
            } else {
                while input < input_count {
                    tile.add::<BINARY>(place, input, column);
                    column = column.wrapping_add(stride);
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
                Tile::<M, ROWS, 2>::run::<Dense<ROWS, false>, _>(Place { pass, at, last });
                at += bytes + last.0;
            }
            while at < pass.end {
                let last = Tail(bytes.min(pass.end - at));
                Tile::<M, ROWS, 1>::run::<Dense<ROWS, false>, _>(Place { pass, at, last });
                at += last.0;
            }
        }
    }
}
