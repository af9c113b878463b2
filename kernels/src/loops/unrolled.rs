//! The prepared loops again, with the number of inputs known to the compiler.
//!
//! With few inputs, much of a tile's time goes on starting loops and fetching pointers. Here the
//! compiler unrolls the same code, and keeps the pointers in registers.

use core::marker::PhantomData;

use super::dense::Dense;
use super::dyadic::{COUNTS, Dyadic};
use super::factors::Entries;
use super::lanes::Whole;
use super::tile::{Sums, Tile, Window, width};
use super::{Loop, Pass, Routine, Target};
use crate::cache::CACHE_LINE;
use crate::tuning::{MOST_UNROLLED_INPUTS, MOST_UNROLLED_INPUTS_IN_FOURS};
use crate::vector::{Multiplier, Vector};

/// The loop for a prepared matrix, if there is one. `script` is empty unless it is dyadic.
pub(super) fn routine<T: Target>(inputs: usize, rows: usize, script: &[u8]) -> Option<Routine> {
    if const { !T::Multiplier::UNROLLS || cfg!(unoptimised) } {
        return None;
    }
    macro_rules! with_inputs {
        ($($k:literal)*) => {
            match inputs {
                $($k => routine_of::<T, $k>(rows, script),)*
                _ => None,
            }
        };
    }
    with_inputs!(2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20)
}

fn routine_of<T: Target, const K: usize>(rows: usize, script: &[u8]) -> Option<Routine> {
    let largest = match script.first_chunk() {
        None => 1,
        Some(counts) => [2, 4].into_iter().find(|&size| *counts == block_counts(K, size))?,
    };
    // Constant conditions, so that the loops which they rule out are not compiled.
    if const { K >= 4 } && largest == 4 {
        return match rows {
            3 => Some(T::run::<Unrolled<K, 3, Dyadic<3, 4, Entries>>>),
            4 => Some(T::run::<Unrolled<K, 4, Dyadic<4, 4, Entries>>>),
            _ => None,
        };
    }
    if const { K > MOST_UNROLLED_INPUTS } {
        return None;
    }
    Some(match (largest, rows) {
        (1, 1) => T::run::<Unrolled<K, 1, Dense<1, Entries>>>,
        (1, 2) => T::run::<Unrolled<K, 2, Dense<2, Entries>>>,
        (1, 3) => T::run::<Unrolled<K, 3, Dense<3, Entries>>>,
        (1, 4) => T::run::<Unrolled<K, 4, Dense<4, Entries>>>,
        (2, 2) => T::run::<Unrolled<K, 2, Dyadic<2, 2, Entries>>>,
        (2, 3) => T::run::<Unrolled<K, 3, Dyadic<3, 2, Entries>>>,
        (2, 4) => T::run::<Unrolled<K, 4, Dyadic<4, 2, Entries>>>,
        _ => return None,
    })
}

/// The numbers of blocks of four, two and one, if as many inputs as can be are in the largest.
const fn block_counts(inputs: usize, largest: usize) -> [u8; COUNTS] {
    let fours = if largest == 4 { inputs / 4 } else { 0 };
    [fours as u8, (inputs / 2 - 2 * fours) as u8, inputs as u8 % 2]
}

/// The prepared loop `S`, for `K` inputs in blocks as [`block_counts`] has them.
struct Unrolled<const K: usize, const ROWS: usize, S>(PhantomData<S>);

impl<const K: usize, const ROWS: usize, S: Sums<ROWS> + Loop> Loop for Unrolled<K, ROWS, S> {
    #[inline(always)]
    unsafe fn run<T: Target>(pass: &Pass) {
        // SAFETY: passed on from the caller. The rest of the pass is at least a vector, as all of
        // it is.
        unsafe {
            // Separate constant conditions, so that only one width is compiled.
            let at = if const { width::<T::Multiplier, S, ROWS>() == 4 } {
                Self::walk::<T::Multiplier, 4>(pass)
            } else if const { width::<T::Multiplier, S, ROWS>() == 2 } {
                Self::walk::<T::Multiplier, 2>(pass)
            } else {
                Self::walk::<T::Multiplier, 1>(pass)
            };
            if at < pass.end {
                let start = at.min(pass.end - <T::Multiplier as Multiplier>::Vector::BYTES);
                T::run::<S>(&Pass { start, lookahead: 0, ..*pass });
            }
        }
    }
}

impl<const K: usize, const ROWS: usize, S: Sums<ROWS>> Unrolled<K, ROWS, S> {
    /// For inputs that are in order already.
    const SCRIPT: [u8; COUNTS + MOST_UNROLLED_INPUTS_IN_FOURS] = {
        let (mut script, mut input) = ([0; COUNTS + MOST_UNROLLED_INPUTS_IN_FOURS], 0);
        [script[0], script[1], script[2]] = block_counts(K, S::BLOCK_SIZE);
        while input < K {
            script[COUNTS + input] = input as u8;
            input += 1;
        }
        script
    };

    /// Gives the column at which its tiles end.
    #[inline(always)]
    unsafe fn walk<M: Multiplier, const WIDTH: usize>(pass: &Pass) -> usize {
        let (bytes, mut at) = (Tile::<M, ROWS, WIDTH>::BYTES, pass.start);
        if pass.end - at < bytes {
            return at;
        }
        // SAFETY: the pass has `K` inputs and `ROWS` outputs, and the copy names the same blocks.
        // Each tile is within it, and those that stream start a whole number of vectors in.
        unsafe {
            let mut inputs = [core::ptr::null(); K];
            for j in 0..K {
                let place =
                    if S::BLOCK_SIZE > 1 { (*pass.script.add(COUNTS + j)).into() } else { j };
                inputs[j] = *pass.inputs.add(place);
            }
            let outputs = pass.outputs.cast::<[*mut u8; ROWS]>().read();
            let pass = &Pass {
                script: const { &Self::SCRIPT }.as_ptr(),
                inputs: inputs.as_ptr(),
                input_count: K,
                outputs: outputs.as_ptr(),
                ..*pass
            };
            // Each input has its own load here, whose stride the processor learns. Only the longer
            // dense loops still gain by asking for the next line.
            let learnt = if S::BLOCK_SIZE > 1 { CACHE_LINE } else { 0 };
            while pass.lookahead > learnt && at + bytes <= pass.end {
                Tile::<M, ROWS, WIDTH>::run::<S, _>(Window { pass, at, last: Whole::<true> });
                at += bytes;
            }
            // The last tile may overlap the one before, by up to half of its vectors.
            while at + WIDTH / 2 * M::Vector::BYTES < pass.end {
                at = at.min(pass.end - bytes);
                Tile::<M, ROWS, WIDTH>::run::<S, _>(Window { pass, at, last: Whole::<false> });
                at += bytes;
            }
        }
        at
    }
}
