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
//! sums of rows until all blocks are done, so the rows are told apart only once:
//!
//! ```text
//! first = both = 0
//! for each block [p q; q p] and its inputs a, b:
//!     s = a + b
//!     first += (p + q) a + q s
//!     both  += (p + q) s
//! second = both + first
//! ```
//!
//! The loop follows a *script* of bytes: the numbers of blocks of four, of two and of one, each
//! block's inputs, and then each block's factors. A block of one is a plain column.

use core::marker::PhantomData;

use super::dense::walk;
use super::factors::{Coefficients, Factors};
use super::lanes::Lanes;
use super::tile::{Sums, Tile, Window};
use super::{Loop, Pass, Target};
use crate::vector::{Multiplier, Vector};

/// How many numbers of blocks a script starts with.
pub(crate) const COUNTS: usize = 3;

/// A matrix whose columns make blocks of at most `LARGEST` x `LARGEST`. A last
/// odd row may be anything.
pub(super) struct Dyadic<const ROWS: usize, const LARGEST: usize, F = Coefficients>(PhantomData<F>);

impl<const ROWS: usize, const LARGEST: usize, F: Factors> Loop for Dyadic<ROWS, LARGEST, F> {
    #[inline(always)]
    unsafe fn run<T: Target>(pass: &Pass) {
        // SAFETY: the contract of `Loop::run` is that of `walk`.
        unsafe { walk::<T, Self, ROWS>(pass) }
    }
}

impl<const ROWS: usize, const LARGEST: usize, F: Factors> Sums<ROWS> for Dyadic<ROWS, LARGEST, F> {
    const PREPARED: bool = F::PREPARED;
    const BLOCK_SIZE: usize = LARGEST;

    #[inline(always)]
    unsafe fn add_inputs<M: Multiplier, const WIDTH: usize>(
        tile: &mut Tile<M, ROWS, WIDTH>,
        window: Window<'_, impl Lanes>,
    ) {
        let Pass { script, input_count, coefficients, .. } = *window.pass;
        // SAFETY: in a valid pass, the script has these blocks, of the pass's inputs.
        unsafe {
            let [fours, pairs, singles] = script.cast::<[u8; COUNTS]>().read();
            let inputs = script.add(COUNTS);
            let factors = if F::PREPARED { coefficients } else { inputs.add(input_count) };
            let mut block = Block { inputs, factors: F::starting_at(factors) };
            // There is one of the largest blocks. On its own, it need not be added to zero.
            block = tile.add_block::<LARGEST, F>(window, block);
            if LARGEST == 4 {
                for _ in 1..fours {
                    block = tile.add_block::<4, F>(window, block);
                }
            }
            for _ in u8::from(LARGEST == 2)..pairs {
                block = tile.add_block::<2, F>(window, block);
            }
            for _ in 0..singles {
                block = tile.add_block::<1, F>(window, block);
            }
            for level in 0..LARGEST.ilog2() {
                tile.separate_rows(1 << level);
            }
        }
    }
}

/// A place in a script.
#[derive(Clone, Copy)]
struct Block<F> {
    inputs: *const u8,
    factors: F,
}

impl<M: Multiplier, const ROWS: usize, const WIDTH: usize> Tile<M, ROWS, WIDTH> {
    /// Adds a block, and gives the next.
    ///
    /// Within a block, input `j` and row `j` stand for the sum of those whose numbers have only
    /// bits of `j`.
    #[inline(always)]
    unsafe fn add_block<const SIZE: usize, F: Factors>(
        &mut self,
        window: Window<'_, impl Lanes>,
        Block { inputs, factors }: Block<F>,
    ) -> Block<F> {
        // SAFETY: the block has `SIZE` inputs, and `SIZE` factors for each `SIZE` rows or fewer.
        unsafe {
            let mut vectors = [[M::Vector::splat(0); WIDTH]; SIZE];
            for j in 0..SIZE {
                vectors[j] = Self::load(window, (*inputs.add(j)).into());
            }
            // The registers hold the sums of four inputs only for one vector at a time.
            let together = if SIZE == 4 { 1 } else { WIDTH };
            for part in 0..WIDTH / together {
                let part = part * together..(part + 1) * together;
                for level in 0..SIZE.ilog2() {
                    for j in 0..SIZE {
                        if j >> level & 1 == 1 {
                            for v in part.clone() {
                                vectors[j][v] = vectors[j][v].xor(vectors[j ^ 1 << level][v]);
                            }
                        }
                    }
                }
                for j in 0..SIZE {
                    for row in 0..ROWS {
                        if (row % SIZE) & !j == 0 {
                            let factor = factors.get::<M>(row ^ j);
                            for v in part.clone() {
                                let operand = M::operand(vectors[j][v]);
                                self.sums[row][v] = M::mul_add(self.sums[row][v], operand, factor);
                            }
                        }
                    }
                }
            }
            Block {
                inputs: inputs.add(SIZE),
                factors: factors.skip::<M>(ROWS.next_multiple_of(SIZE)),
            }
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
