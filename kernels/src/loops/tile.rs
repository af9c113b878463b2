//! The register tile that the matrix loops share.
//!
//! A tile is `ROWS` outputs by `WIDTH` vectors. Each input is loaded once for the tile and each
//! coefficient once for all its vectors, and the sums stay in registers until the last input.
//!
//! ```text
//! for each window of WIDTH vectors:
//!     for each input:  for each row:  sums[row] += coefficient(row, input) * input[window]
//!     for each row:    output[row][window] = sums[row]
//! ```

use super::factors::Factors;
use super::lanes::{Lanes, Whole};
use super::{Pass, Store, WIDEST_TILE};
use crate::cache::CACHE_LINE;
use crate::vector::{Multiplier, Vector};

/// A way to sum all inputs of a pass into a tile.
pub(super) trait Sums<const ROWS: usize> {
    /// Whether the loop is a prepared one.
    const PREPARED: bool = false;

    /// The most inputs that are added at once.
    const BLOCK_SIZE: usize = 1;

    /// `tile` starts as zero. Needs `M`'s instructions, and a valid pass with `ROWS` outputs.
    unsafe fn add_inputs<M: Multiplier, const WIDTH: usize>(
        tile: &mut Tile<M, ROWS, WIDTH>,
        window: Window<'_, impl Lanes>,
    );
}

/// The columns of a pass that one tile covers.
#[derive(Clone, Copy)]
pub(super) struct Window<'a, L> {
    pub pass: &'a Pass,
    pub at: usize,
    /// Of the tile's last vector. The others are whole.
    pub last: L,
}

/// How many vectors of each output a tile has.
pub(super) const fn width<M: Multiplier, S: Sums<ROWS>, const ROWS: usize>() -> usize {
    // Four inputs and their nibbles fill sixteen registers by themselves. A loop that looks its
    // factors up does better to spill, and share them.
    let has_wide_blocks = S::BLOCK_SIZE > 2 && S::PREPARED;
    // Twelve sums spill a few registers, which only a dense tile can afford.
    let has_many_sums = S::BLOCK_SIZE > 1 && ROWS == 6;
    if M::HAS_FEW_REGISTERS && (has_wide_blocks || has_many_sums) {
        1
    } else {
        M::TILE_WIDTHS[ROWS - 1]
    }
}

/// The sums so far. All methods need `M`'s instructions, and a window within a valid pass.
pub(super) struct Tile<M: Multiplier, const ROWS: usize, const WIDTH: usize> {
    pub sums: [[M::Vector; WIDTH]; ROWS],
}

impl<M: Multiplier, const ROWS: usize, const WIDTH: usize> Tile<M, ROWS, WIDTH> {
    pub const BYTES: usize = WIDTH * M::Vector::BYTES;

    /// Gives the column at which the full tiles end.
    #[inline(always)]
    pub unsafe fn walk<S: Sums<ROWS>>(pass: &Pass) -> usize {
        let mut at = pass.start;
        // SAFETY: a tile is run only if all its columns lie before `pass.end`, and starts a whole
        // number of vectors after `pass.start`, which keeps streamed stores aligned.
        unsafe {
            while pass.lookahead > 0 && pass.end - at >= Self::BYTES {
                Self::run::<S, _>(Window { pass, at, last: Whole::<true> });
                at += Self::BYTES;
            }
            while pass.end - at >= Self::BYTES {
                Self::run::<S, _>(Window { pass, at, last: Whole::<false> });
                at += Self::BYTES;
            }
        }
        at
    }

    #[inline(always)]
    pub unsafe fn run<S: Sums<ROWS>, L: Lanes>(window: Window<'_, L>) {
        // SAFETY: passed on from the caller.
        unsafe {
            let mut tile = Self { sums: [[M::Vector::splat(0); WIDTH]; ROWS] };
            S::add_inputs(&mut tile, window);
            const { assert!(WIDEST_TILE.is_multiple_of(Self::BYTES)) };
            // Matching once, outside the stores, leaves each arm straight-line code.
            match window.pass.store {
                Store::Accumulate if !S::PREPARED => tile.put(window, Store::Accumulate),
                Store::Stream if L::PREFETCH && (M::IS_CHEAP || ROWS == 1) => {
                    tile.put(window, Store::Stream)
                }
                _ => tile.put(window, Store::Overwrite),
            }
        }
    }

    /// The tile's columns of one input.
    #[inline(always)]
    pub unsafe fn load<L: Lanes>(window: Window<'_, L>, input: usize) -> [M::Vector; WIDTH] {
        // SAFETY: the caller gives an input of the pass and columns within it.
        unsafe {
            let buffer = *window.pass.inputs.add(input);
            if L::PREFETCH {
                Self::prefetch(window, buffer);
            }
            let from = buffer.add(window.at);
            let mut vectors = [M::Vector::splat(0); WIDTH];
            for v in 0..WIDTH {
                let from = from.add(v * M::Vector::BYTES);
                vectors[v] =
                    if v + 1 < WIDTH { M::Vector::load(from) } else { window.last.load(from) };
            }
            vectors
        }
    }

    #[inline(always)]
    unsafe fn put<L: Lanes>(&self, window: Window<'_, L>, store: Store) {
        for row in 0..ROWS {
            // SAFETY: the pass has `ROWS` outputs, and the caller gives columns within it.
            unsafe {
                let buffer = *window.pass.outputs.add(row);
                let to = buffer.add(window.at);
                if L::PREFETCH && store != Store::Stream {
                    Self::prefetch(window, buffer);
                }
                for v in 0..WIDTH - 1 {
                    Whole::<false>.put(self.sums[row][v], to.add(v * M::Vector::BYTES), store);
                }
                let to = to.add(Self::BYTES - M::Vector::BYTES);
                window.last.put(self.sums[row][WIDTH - 1], to, store);
            }
        }
    }

    #[inline(always)]
    unsafe fn prefetch(window: Window<'_, impl Lanes>, buffer: *const u8) {
        let later = buffer.wrapping_add(window.at + window.pass.lookahead.max(Self::BYTES));
        for line in 0..Self::BYTES.div_ceil(CACHE_LINE) {
            // SAFETY: a prefetch may name any address.
            unsafe { M::prefetch(later.wrapping_add(line * CACHE_LINE)) }
        }
    }

    /// Adds one input times `ROWS` factors.
    #[inline(always)]
    pub unsafe fn add(
        &mut self,
        window: Window<'_, impl Lanes>,
        input: usize,
        column: impl Factors,
    ) {
        // SAFETY: the caller gives an input of the pass, and its column.
        unsafe {
            let vectors = Self::load(window, input);
            for row in 0..ROWS {
                self.add_product(row, vectors, column.get::<M>(row));
            }
        }
    }

    #[inline(always)]
    pub unsafe fn add_product(
        &mut self,
        row: usize,
        vectors: [M::Vector; WIDTH],
        factor: M::Factor,
    ) {
        for v in 0..WIDTH {
            // SAFETY: only `M`'s instructions.
            self.sums[row][v] =
                unsafe { M::mul_add(self.sums[row][v], M::operand(vectors[v]), factor) };
        }
    }
}
