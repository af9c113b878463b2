//! The register tile that the matrix loops share, and the walk over the columns.
//!
//! A tile is `ROWS` outputs by `WIDTH` vectors. Each input is loaded once for the tile and each
//! coefficient once for all its vectors, and the sums stay in registers until the last input.

use super::dense::Remainder;
use super::lanes::{Lanes, Whole};
use super::{CACHE_LINE, PREFETCH_DISTANCE, Pass, Store, Target};
use crate::vector::{Multiplier, Vector};

/// A way to sum all inputs of a pass into a tile.
pub(super) trait Sums<const ROWS: usize> {
    /// `tile` starts as zero. Needs `M`'s instructions, and a valid pass with `ROWS` outputs.
    unsafe fn add_inputs<M: Multiplier, const WIDTH: usize>(
        tile: &mut Tile<M, ROWS, WIDTH>,
        place: Place<'_, impl Lanes>,
    );
}

/// The columns of a pass that one tile covers.
#[derive(Clone, Copy)]
pub(super) struct Place<'a, L> {
    pub pass: &'a Pass,
    pub at: usize,
    /// Of the tile's last vector. The others are whole.
    pub last: L,
}

/// Covers as much of the pass as it can with `S` on full tiles, and the rest with [`Remainder`].
///
/// The processor must have `T`'s instructions, and `pass` must be valid with `ROWS` outputs.
#[inline(always)]
pub(super) unsafe fn walk<T: Target, S: Sums<ROWS>, const ROWS: usize>(pass: &Pass) {
    // SAFETY: passed on from the caller; the remainder is the rest of the same pass.
    unsafe {
        // Separate constant conditions, so that only one width is compiled.
        let start = if const { T::Multiplier::TILE_WIDTHS[ROWS - 1] == 4 } {
            Tile::<T::Multiplier, ROWS, 4>::walk::<S>(pass)
        } else if const { T::Multiplier::TILE_WIDTHS[ROWS - 1] == 2 } {
            Tile::<T::Multiplier, ROWS, 2>::walk::<S>(pass)
        } else {
            Tile::<T::Multiplier, ROWS, 1>::walk::<S>(pass)
        };
        if start < pass.end {
            T::run::<Remainder<ROWS>>(&Pass { start, ..*pass });
        }
    }
}

/// The sums so far. All methods need `M`'s instructions, and a place within a valid pass.
pub(super) struct Tile<M: Multiplier, const ROWS: usize, const WIDTH: usize> {
    pub sums: [[M::Vector; WIDTH]; ROWS],
}

impl<M: Multiplier, const ROWS: usize, const WIDTH: usize> Tile<M, ROWS, WIDTH> {
    pub const BYTES: usize = WIDTH * M::Vector::BYTES;

    /// Gives the column at which the full tiles end.
    #[inline(always)]
    unsafe fn walk<S: Sums<ROWS>>(pass: &Pass) -> usize {
        let mut at = pass.start;
        // SAFETY: a tile is run only if all its columns lie before `pass.end`, and starts a whole
        // number of vectors after `pass.start`, which keeps streamed stores aligned.
        unsafe {
            while pass.prefetch && pass.end - at >= Self::BYTES {
                Self::run::<S, _>(Place { pass, at, last: Whole::<true> });
                at += Self::BYTES;
            }
            while pass.end - at >= Self::BYTES {
                Self::run::<S, _>(Place { pass, at, last: Whole::<false> });
                at += Self::BYTES;
            }
        }
        at
    }

    #[inline(always)]
    pub unsafe fn run<S: Sums<ROWS>, L: Lanes>(place: Place<'_, L>) {
        // SAFETY: passed on from the caller.
        unsafe {
            let mut tile = Self { sums: [[M::Vector::splat(0); WIDTH]; ROWS] };
            S::add_inputs(&mut tile, place);
            // Matching once, outside the stores, leaves each arm straight-line code.
            match place.pass.store {
                Store::Accumulate => tile.put(place, Store::Accumulate),
                Store::Stream if L::PREFETCH => tile.put(place, Store::Stream),
                _ => tile.put(place, Store::Overwrite),
            }
        }
    }

    /// The tile's columns of one input.
    #[inline(always)]
    pub unsafe fn load<L: Lanes>(place: Place<'_, L>, input: usize) -> [M::Vector; WIDTH] {
        // SAFETY: the caller gives an input of the pass and columns within it.
        unsafe {
            let from = (*place.pass.inputs.add(input)).add(place.at);
            if L::PREFETCH {
                Self::prefetch(from);
            }
            let mut vectors = [M::Vector::splat(0); WIDTH];
            for v in 0..WIDTH {
                let from = from.add(v * M::Vector::BYTES);
                vectors[v] =
                    if v + 1 < WIDTH { M::Vector::load(from) } else { place.last.load(from) };
            }
            vectors
        }
    }

    #[inline(always)]
    unsafe fn put<L: Lanes>(&self, place: Place<'_, L>, store: Store) {
        for row in 0..ROWS {
            // SAFETY: the pass has `ROWS` outputs, and the caller gives columns within it.
            unsafe {
                let to = (*place.pass.outputs.add(row)).add(place.at);
                if L::PREFETCH && store != Store::Stream {
                    Self::prefetch(to);
                }
                for v in 0..WIDTH - 1 {
                    Whole::<false>.put(self.sums[row][v], to.add(v * M::Vector::BYTES), store);
                }
                let to = to.add(Self::BYTES - M::Vector::BYTES);
                place.last.put(self.sums[row][WIDTH - 1], to, store);
            }
        }
    }

    #[inline(always)]
    unsafe fn prefetch(tile: *const u8) {
        for line in 0..Self::BYTES.div_ceil(CACHE_LINE) {
            // SAFETY: a prefetch may name any address.
            unsafe { M::Vector::prefetch(tile.wrapping_add(PREFETCH_DISTANCE + line * CACHE_LINE)) }
        }
    }

    /// Adds one input times `ROWS` coefficients, which must be 0 or 1 if `BINARY`.
    #[inline(always)]
    pub unsafe fn add<const BINARY: bool>(
        &mut self,
        place: Place<'_, impl Lanes>,
        input: usize,
        column: *const u8,
    ) {
        static MASKS: [u64; 2] = [0, u64::MAX];
        // SAFETY: the caller gives an input of the pass, and its column.
        unsafe {
            let vectors = Self::load(place, input);
            for row in 0..ROWS {
                let coefficient = *column.add(row);
                let mask = M::Vector::splat(MASKS[usize::from(coefficient & 1)]);
                let factor = M::factor(coefficient);
                for v in 0..WIDTH {
                    self.sums[row][v] = if BINARY {
                        self.sums[row][v].xor(vectors[v].and(mask))
                    } else {
                        M::mul_add(self.sums[row][v], M::operand(vectors[v]), factor)
                    };
                }
            }
        }
    }
}
