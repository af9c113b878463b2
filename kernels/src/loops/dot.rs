//! Matrix times buffers, a register tile at a time.
//!
//! A tile is `ROWS` outputs by `WIDTH` vectors. Each input is loaded once for the tile and each
//! coefficient once for all its vectors, and the sums stay in registers until the last input.
//!
//! The bodies use index loops and no closures: a closure would be compiled without the
//! kernel's instructions, and constant bounds are what turns the arrays into registers.
#![allow(clippy::needless_range_loop)]

use super::lanes::{Lanes, Tail, Whole};
use super::{CACHE_LINE, Loop, PREFETCH_DISTANCE, Pass, Store};
use crate::vector::{Masking, Multiplier, Vector};

/// Any matrix.
pub(super) struct Dense<const ROWS: usize>;

/// A matrix of 2 x 2 blocks `[p q; q p]`, as Cauchy matrices on consecutive points are. Such a
/// block takes three multiplications, not four. A last odd row or column may be anything.
pub(super) struct Mirrored<const ROWS: usize>;

/// A matrix of zeros and ones.
pub(super) struct Binary<const ROWS: usize>;

impl<const ROWS: usize> Loop for Dense<ROWS> {
    #[inline(always)]
    unsafe fn run<M: Multiplier>(pass: &Pass) {
        // SAFETY: the contract of `Loop::run` is that of `walk`.
        unsafe { walk::<M, ROWS, false>(pass) }
    }
}

impl<const ROWS: usize> Loop for Mirrored<ROWS> {
    #[inline(always)]
    unsafe fn run<M: Multiplier>(pass: &Pass) {
        // SAFETY: the contract of `Loop::run` is that of `walk`.
        unsafe { walk::<M, ROWS, true>(pass) }
    }
}

impl<const ROWS: usize> Loop for Binary<ROWS> {
    #[inline(always)]
    unsafe fn run<M: Multiplier>(pass: &Pass) {
        // SAFETY: as above; masking uses only the instructions of `M`'s vector.
        unsafe { walk::<Masking<M::Vector>, ROWS, false>(pass) }
    }
}

/// Covers the pass with full tiles, then single vectors, then the tail.
///
/// The processor must have `M`'s instructions, and `pass` must be valid with `ROWS` outputs.
#[inline(always)]
unsafe fn walk<M: Multiplier, const ROWS: usize, const MIRRORED: bool>(pass: &Pass) {
    let bytes = M::Vector::BYTES;
    let mut at = pass.start;
    // SAFETY: each tile is run only if all its columns lie before `pass.end`, and starts a whole
    // number of vectors after `pass.start`, which keeps streamed stores aligned.
    unsafe {
        if const { M::TILE_WIDTHS[ROWS - 1] == 4 } {
            while pass.end - at >= 4 * bytes {
                Tile::<M, ROWS, 4>::run::<MIRRORED>(pass, at, Whole);
                at += 4 * bytes;
            }
        }
        if const { M::TILE_WIDTHS[ROWS - 1] == 2 } {
            while pass.end - at >= 2 * bytes {
                Tile::<M, ROWS, 2>::run::<MIRRORED>(pass, at, Whole);
                at += 2 * bytes;
            }
        }
        while pass.end - at >= bytes {
            Tile::<M, ROWS, 1>::run::<MIRRORED>(pass, at, Whole);
            at += bytes;
        }
        if at < pass.end {
            Tile::<M, ROWS, 1>::run::<MIRRORED>(pass, at, Tail(pass.end - at));
        }
        if pass.store == Store::Stream {
            M::Vector::fence();
        }
    }
}

/// The sums so far. All methods need `M`'s instructions, and pointers good for the tile.
struct Tile<M: Multiplier, const ROWS: usize, const WIDTH: usize>([[M::Vector; WIDTH]; ROWS]);

impl<M: Multiplier, const ROWS: usize, const WIDTH: usize> Tile<M, ROWS, WIDTH> {
    #[inline(always)]
    unsafe fn run<const MIRRORED: bool>(pass: &Pass, at: usize, lanes: impl Lanes) {
        // SAFETY: `input` stays below `input_count`, and `column` is that input's coefficients.
        unsafe {
            let mut tile = Self([[M::Vector::splat(0); WIDTH]; ROWS]);
            let mut column = pass.coefficients;
            let mut input = 0;
            if MIRRORED || M::TWO_INPUTS {
                while input + 2 <= pass.input_count {
                    let a = Self::load(pass, input, at, lanes);
                    let b = Self::load(pass, input + 1, at, lanes);
                    tile.add_two::<MIRRORED>(a, column, b, column.add(pass.stride));
                    column = column.wrapping_add(2 * pass.stride);
                    input += 2;
                }
                if input < pass.input_count {
                    tile.add(Self::load(pass, input, at, lanes), column);
                }
            } else {
                while input < pass.input_count {
                    tile.add(Self::load(pass, input, at, lanes), column);
                    column = column.wrapping_add(pass.stride);
                    input += 1;
                }
            }
            // Matching once, outside the stores, leaves each arm straight-line code.
            match pass.store {
                Store::Overwrite => tile.put(pass, at, lanes, Store::Overwrite),
                Store::Accumulate => tile.put(pass, at, lanes, Store::Accumulate),
                Store::Stream => tile.put(pass, at, lanes, Store::Stream),
            }
        }
    }

    #[inline(always)]
    unsafe fn prefetch(tile: *const u8) {
        for line in 0..(WIDTH * M::Vector::BYTES).div_ceil(CACHE_LINE) {
            // SAFETY: a prefetch may name any address.
            unsafe { M::Vector::prefetch(tile.wrapping_add(PREFETCH_DISTANCE + line * CACHE_LINE)) }
        }
    }

    #[inline(always)]
    unsafe fn load(pass: &Pass, input: usize, at: usize, lanes: impl Lanes) -> [M::Vector; WIDTH] {
        // SAFETY: the caller gives an input of the pass and columns within it.
        unsafe {
            let from = (*pass.inputs.add(input)).add(at);
            if pass.prefetch {
                Self::prefetch(from);
            }
            let mut vectors = [M::Vector::splat(0); WIDTH];
            for v in 0..WIDTH {
                vectors[v] = lanes.load(from.add(v * M::Vector::BYTES));
            }
            vectors
        }
    }

    #[inline(always)]
    unsafe fn put(&self, pass: &Pass, at: usize, lanes: impl Lanes, store: Store) {
        for row in 0..ROWS {
            // SAFETY: the pass has `ROWS` outputs, and the caller gives columns within it.
            unsafe {
                let to = (*pass.outputs.add(row)).add(at);
                if pass.prefetch && store != Store::Stream {
                    Self::prefetch(to);
                }
                for v in 0..WIDTH {
                    lanes.put(self.0[row][v], to.add(v * M::Vector::BYTES), store);
                }
            }
        }
    }

    #[inline(always)]
    unsafe fn operands(vectors: [M::Vector; WIDTH]) -> [M::Operand; WIDTH] {
        // SAFETY: only `M`'s instructions.
        unsafe {
            let mut operands = [M::operand(vectors[0]); WIDTH];
            for v in 1..WIDTH {
                operands[v] = M::operand(vectors[v]);
            }
            operands
        }
    }

    #[inline(always)]
    unsafe fn add(&mut self, input: [M::Vector; WIDTH], column: *const u8) {
        // SAFETY: `column` has `ROWS` coefficients.
        unsafe {
            let input = Self::operands(input);
            for row in 0..ROWS {
                let factor = M::factor(*column.add(row));
                for v in 0..WIDTH {
                    self.0[row][v] = M::mul_add(self.0[row][v], input[v], factor);
                }
            }
        }
    }

    #[inline(always)]
    unsafe fn add_two<const MIRRORED: bool>(
        &mut self,
        a: [M::Vector; WIDTH],
        column_a: *const u8,
        b: [M::Vector; WIDTH],
        column_b: *const u8,
    ) {
        let pairs = if MIRRORED { ROWS / 2 } else { 0 };
        // SAFETY: both columns have `ROWS` coefficients.
        unsafe {
            // pa + qb = q(a + b) + (p + q)a, and qa + pb = q(a + b) + (p + q)b.
            for v in 0..WIDTH {
                let sum = M::operand(a[v].xor(b[v]));
                let (a, b) = (M::operand(a[v]), M::operand(b[v]));
                for pair in 0..pairs {
                    let row = 2 * pair;
                    let (p, q) = (*column_a.add(row), *column_b.add(row));
                    let shared = M::mul(sum, M::factor(q));
                    let own = M::factor(p ^ q);
                    self.0[row][v] = self.0[row][v].xor3(shared, M::mul(a, own));
                    self.0[row + 1][v] = self.0[row + 1][v].xor3(shared, M::mul(b, own));
                }
            }
            let (a, b) = (Self::operands(a), Self::operands(b));
            for row in 2 * pairs..ROWS {
                let (p, q) = (M::factor(*column_a.add(row)), M::factor(*column_b.add(row)));
                for v in 0..WIDTH {
                    self.0[row][v] = self.0[row][v].xor3(M::mul(a[v], p), M::mul(b[v], q));
                }
            }
        }
    }
}
