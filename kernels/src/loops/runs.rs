//! Matrices that begin with plain XORs of runs of inputs, as RAID-6 and an LRC of two groups do.

use super::dense::walk;
use super::lanes::Lanes;
use super::tile::{Sums, Tile, Window};
use super::{Loop, Pass, Target};
use crate::vector::{Multiplier, Vector};

/// With one run, row 0 is all ones. With two, row 0 is ones and then zeros, and row 1 the
/// opposite. The other rows may be anything. The script is the first run's length, as a `usize`.
pub(super) struct Runs<const ROWS: usize, const RUNS: usize>;

impl<const ROWS: usize, const RUNS: usize> Loop for Runs<ROWS, RUNS> {
    #[inline(always)]
    unsafe fn run<T: Target>(pass: &Pass) {
        // SAFETY: the contract of `Loop::run` is that of `walk`.
        unsafe { walk::<T, Self, ROWS>(pass) }
    }
}

impl<const ROWS: usize, const RUNS: usize> Sums<ROWS> for Runs<ROWS, RUNS> {
    #[inline(always)]
    unsafe fn add_inputs<M: Multiplier, const WIDTH: usize>(
        tile: &mut Tile<M, ROWS, WIDTH>,
        window: Window<'_, impl Lanes>,
    ) {
        // SAFETY: in a valid pass, the first run is within the inputs.
        unsafe {
            let first_run = window.pass.script.cast::<usize>().read_unaligned();
            tile.add_run::<0, RUNS>(window, 0, first_run);
            if const { RUNS == 2 } {
                tile.add_run::<1, RUNS>(window, first_run, window.pass.input_count);
            }
        }
    }
}

impl<M: Multiplier, const ROWS: usize, const WIDTH: usize> Tile<M, ROWS, WIDTH> {
    /// Adds the inputs from `input` up to `end`, which row `RUN` sums.
    #[inline(always)]
    unsafe fn add_run<const RUN: usize, const RUNS: usize>(
        &mut self,
        window: Window<'_, impl Lanes>,
        mut input: usize,
        end: usize,
    ) {
        let Pass { stride, coefficients, .. } = *window.pass;
        let mut column = coefficients.wrapping_add(input * stride);
        // SAFETY: the caller gives inputs of the pass, and `column` is that of `input`.
        unsafe {
            let step = if M::IS_CHEAP { 2 } else { 1 };
            while input + step <= end {
                for next in 0..step {
                    self.add_of_run::<RUN, RUNS>(window, input + next, column.add(next * stride));
                }
                column = column.wrapping_add(step * stride);
                input += step;
            }
            if M::IS_CHEAP && input < end {
                self.add_of_run::<RUN, RUNS>(window, input, column);
            }
        }
    }

    #[inline(always)]
    unsafe fn add_of_run<const RUN: usize, const RUNS: usize>(
        &mut self,
        window: Window<'_, impl Lanes>,
        input: usize,
        column: *const u8,
    ) {
        // SAFETY: the caller gives an input of the pass, and its column.
        unsafe {
            let vectors = Self::load(window, input);
            for v in 0..WIDTH {
                self.sums[RUN][v] = self.sums[RUN][v].xor(vectors[v]);
            }
            for row in RUNS..ROWS {
                let factor = M::factor(*column.add(row));
                for v in 0..WIDTH {
                    let operand = M::operand(vectors[v]);
                    self.sums[row][v] = M::mul_add(self.sums[row][v], operand, factor);
                }
            }
        }
    }
}
