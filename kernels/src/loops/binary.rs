//! Matrices of zeros and ones, which take a mask and no multiplication.

use super::lanes::Lanes;
use super::tile::{Place, Sums, Tile, walk};
use super::{Loop, Pass, Target};
use crate::vector::{Multiplier, Vector};

pub(super) struct Binary<const ROWS: usize>;

impl<const ROWS: usize> Loop for Binary<ROWS> {
    #[inline(always)]
    unsafe fn run<T: Target>(pass: &Pass) {
        // SAFETY: the contract of `Loop::run` is that of `walk`.
        unsafe { walk::<T, Self, ROWS>(pass) }
    }
}

impl<const ROWS: usize> Sums<ROWS> for Binary<ROWS> {
    #[inline(always)]
    unsafe fn add_inputs<M: Multiplier, const WIDTH: usize>(
        tile: &mut Tile<M, ROWS, WIDTH>,
        place: Place<'_, impl Lanes>,
    ) {
        static MASKS: [u64; 2] = [0, u64::MAX];
        let Pass { input_count, stride, coefficients: mut column, .. } = *place.pass;
        for input in 0..input_count {
            // SAFETY: this is an input of the pass, and `column` is its coefficients.
            unsafe {
                let vectors = Tile::<M, ROWS, WIDTH>::load(place, input);
                for row in 0..ROWS {
                    let mask = M::Vector::splat(MASKS[usize::from(*column.add(row) & 1)]);
                    for v in 0..WIDTH {
                        tile.sums[row][v] = tile.sums[row][v].xor(vectors[v].and(mask));
                    }
                }
            }
            column = column.wrapping_add(stride);
        }
    }
}
