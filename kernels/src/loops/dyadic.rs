//! Matrices made of dyadic blocks, as Cauchy matrices on consecutive points are.
//!
//! The block `[p q; q p]` takes three multiplications, not four. With `s = a + b`,
//!
//! ```text
//! first row     = (p + q) a + q s
//! sum of both   = (p + q) s
//! ```
//!
//! A 4 x 4 block is such a block of such blocks, and takes nine, not sixteen. The tile holds the
//! sums of rows until all blocks of a size are done, so the rows are told apart only once.
//!
//! The loop follows a *script* of bytes: the numbers of blocks of four, of two and of one, and
//! then each block's inputs and factors. A block of one is a plain column.

use super::lanes::Lanes;
use super::tile::{Place, Sums, Tile, walk};
use super::{Loop, Pass, Target};
use crate::vector::{Multiplier, Vector};

/// A matrix whose columns make blocks of at most `LARGEST` x `LARGEST`. A last
/// odd row may be anything.
pub(super) struct Dyadic<const ROWS: usize, const LARGEST: usize>;

impl<const ROWS: usize, const LARGEST: usize> Loop for Dyadic<ROWS, LARGEST> {
    #[inline(always)]
    unsafe fn run<T: Target>(pass: &Pass) {
        // SAFETY: the contract of `Loop::run` is that of `walk`.
        unsafe { walk::<T, Self, ROWS>(pass) }
    }
}

impl<const ROWS: usize, const LARGEST: usize> Sums<ROWS> for Dyadic<ROWS, LARGEST> {
    #[inline(always)]
    unsafe fn add_inputs<M: Multiplier, const WIDTH: usize>(
        tile: &mut Tile<M, ROWS, WIDTH>,
        place: Place<'_, impl Lanes>,
    ) {
        // SAFETY: in a valid pass, the script has these blocks, of the pass's inputs.
        unsafe {
            let [fours, pairs, singles] = place.pass.script.cast::<[u8; 3]>().read();
            let mut script = place.pass.script.add(3);
            if LARGEST == 4 {
                for _ in 0..fours {
                    script = tile.add_block::<4>(place, script);
                }
                tile.separate_rows(2);
            }
            for _ in 0..pairs {
                script = tile.add_block::<2>(place, script);
            }
            tile.separate_rows(1);
            for _ in 0..singles {
                tile.add::<false>(place, (*script).into(), script.add(1));
                script = script.add(1 + ROWS);
            }
        }
    }
}

impl<M: Multiplier, const ROWS: usize, const WIDTH: usize> Tile<M, ROWS, WIDTH> {
    /// Adds the block at `script`, and gives the place of the next.
    ///
    /// Within a block, input `j` and row `j` stand for the sum of those whose numbers have only
    /// bits of `j`.
    #[inline(always)]
    unsafe fn add_block<const SIZE: usize>(
        &mut self,
        place: Place<'_, impl Lanes>,
        script: *const u8,
    ) -> *const u8 {
        // SAFETY: the block has `SIZE` inputs, and `SIZE` factors for each `SIZE` rows or fewer.
        unsafe {
            let mut vectors = [[M::Vector::splat(0); WIDTH]; SIZE];
            for j in 0..SIZE {
                vectors[j] = Self::load(place, (*script.add(j)).into());
            }
            let factors = script.add(SIZE);
            for v in 0..WIDTH {
                for level in 0..SIZE.ilog2() {
                    for j in 0..SIZE {
                        if j >> level & 1 == 1 {
                            vectors[j][v] = vectors[j][v].xor(vectors[j ^ 1 << level][v]);
                        }
                    }
                }
                for j in 0..SIZE {
                    let operand = M::operand(vectors[j][v]);
                    for row in 0..ROWS {
                        let within = row % SIZE;
                        if within & j == within {
                            let factor = M::factor(*factors.add(row ^ j));
                            self.sums[row][v] = M::mul_add(self.sums[row][v], operand, factor);
                        }
                    }
                }
            }
            factors.add(ROWS.next_multiple_of(SIZE))
        }
    }

    /// Takes each row back out of the one `distance` below it.
    #[inline(always)]
    unsafe fn separate_rows(&mut self, distance: usize) {
        for row in 0..ROWS {
            if row & distance != 0 {
                for v in 0..WIDTH {
                    // SAFETY: only `M`'s instructions.
                    self.sums[row][v] =
                        unsafe { self.sums[row][v].xor(self.sums[row - distance][v]) };
                }
            }
        }
    }
}
