//! Two inputs that each take in a multiple of the other, as in Clay codes.
//!
//! ```text
//! first  = a + g b
//! second = b + g a     if there is a second row
//! ```

use super::dense::walk;
use super::lanes::Lanes;
use super::tile::{Sums, Tile, Window};
use super::{Loop, Pass, Target};
use crate::vector::Multiplier;

/// The first `ROWS` rows of `[1 g; g 1]`.
pub(super) struct Coupled<const ROWS: usize>;

impl<const ROWS: usize> Loop for Coupled<ROWS> {
    #[inline(always)]
    unsafe fn run<T: Target>(pass: &Pass) {
        // SAFETY: the contract of `Loop::run` is that of `walk`. The copies name the same buffers
        // and factors, and the compiler knows that no store changes them.
        unsafe {
            let inputs = pass.inputs.cast::<[*const u8; 2]>().read();
            let outputs = pass.outputs.cast::<[*mut u8; ROWS]>().read();
            let coefficients = pass.coefficients.cast::<[[u8; ROWS]; 2]>().read();
            walk::<T, Self, ROWS>(&Pass {
                coefficients: coefficients.as_ptr().cast(),
                inputs: inputs.as_ptr(),
                outputs: outputs.as_ptr(),
                ..*pass
            })
        }
    }
}

impl<const ROWS: usize> Sums<ROWS> for Coupled<ROWS> {
    #[inline(always)]
    unsafe fn add_inputs<M: Multiplier, const WIDTH: usize>(
        tile: &mut Tile<M, ROWS, WIDTH>,
        window: Window<'_, impl Lanes>,
    ) {
        // SAFETY: the pass has two inputs, and a column of `ROWS` coefficients for each.
        unsafe {
            let factor = M::factor(*window.pass.coefficients.add(ROWS));
            let pair =
                [Tile::<M, ROWS, WIDTH>::load(window, 0), Tile::<M, ROWS, WIDTH>::load(window, 1)];
            for row in 0..ROWS {
                tile.sums[row] = pair[row];
                tile.add_product(row, pair[1 - row], factor);
            }
        }
    }
}
