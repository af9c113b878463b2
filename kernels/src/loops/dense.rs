//! Any matrix times buffers: one multiplication for each entry. Every tiled loop walks its columns
//! as this one does, and ends in it.

use core::marker::PhantomData;

use super::factors::{Coefficients, Factors};
use super::lanes::{Lanes, MovedBack, Tail};
use super::tile::{Sums, Tile, Window, width};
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

/// Covers as much of the pass as it can with `S` on full tiles. A prepared loop does the rest on
/// narrower ones, and any other leaves it to [`Remainder`].
///
/// The processor must have `T`'s instructions, and `pass` must be valid with `ROWS` outputs.
#[inline(always)]
pub(super) unsafe fn walk<T: Target, S: Sums<ROWS>, const ROWS: usize>(pass: &Pass) {
    // SAFETY: passed on from the caller; the remainder is the rest of the same pass.
    unsafe {
        // Separate constant conditions, so that only one width is compiled.
        let start = if const { width::<T::Multiplier, S, ROWS>() == 4 } {
            Tile::<T::Multiplier, ROWS, 4>::walk::<S>(pass)
        } else if const { width::<T::Multiplier, S, ROWS>() == 2 } {
            Tile::<T::Multiplier, ROWS, 2>::walk::<S>(pass)
        } else {
            Tile::<T::Multiplier, ROWS, 1>::walk::<S>(pass)
        };
        if const { S::PREPARED } {
            finish::<T::Multiplier, S, ROWS>(pass, start);
        } else if start < pass.end {
            T::run::<Remainder<ROWS>>(&Pass { start, ..*pass });
        }
    }
}

/// Covers a pass for a prepared loop from column `at` on.
#[inline(always)]
unsafe fn finish<M: Multiplier, S: Sums<ROWS>, const ROWS: usize>(pass: &Pass, mut at: usize) {
    let bytes = M::Vector::BYTES;
    // SAFETY: each tile's last vector is moved back to end at or before `pass.end`. The pass is
    // a vector long, so that keeps it after `pass.start`.
    unsafe {
        while const { width::<M, S, ROWS>() > 1 } && at + bytes < pass.end {
            let last = MovedBack((at + 2 * bytes).saturating_sub(pass.end));
            Tile::<M, ROWS, 2>::run::<S, _>(Window { pass, at, last });
            at += 2 * bytes;
        }
        if at < pass.end {
            let last = MovedBack(at + bytes - pass.end);
            Tile::<M, ROWS, 1>::run::<S, _>(Window { pass, at, last });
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
