//! One input into several outputs, as when parity is updated.
//!
//! With so little arithmetic for each byte stored, fetching factors and pointers again for each
//! tile would show, so they stay in registers.

use super::dense::Remainder;
use super::{Loop, Pass, Store, Target};
use crate::cache::CACHE_LINE;
use crate::vector::{Multiplier, Vector};

/// Any matrix of one column.
pub(super) struct Spread<const ROWS: usize>;

impl<const ROWS: usize> Loop for Spread<ROWS> {
    #[inline(always)]
    unsafe fn run<T: Target>(pass: &Pass) {
        let start = pass.end - (pass.end - pass.start) % CACHE_LINE;
        // SAFETY: whole lines of the pass, then the rest of it.
        unsafe {
            match pass.store {
                Store::Accumulate => Self::lines::<T::Multiplier>(pass, start, Store::Accumulate),
                _ => Self::lines::<T::Multiplier>(pass, start, Store::Overwrite),
            }
            if start < pass.end {
                T::run::<Remainder<ROWS>>(&Pass { start, ..*pass });
            }
        }
    }
}

impl<const ROWS: usize> Spread<ROWS> {
    /// `end` must be a whole number of cache lines into the pass.
    #[inline(always)]
    unsafe fn lines<M: Multiplier>(pass: &Pass, end: usize, store: Store) {
        // SAFETY: the pass has one input and `ROWS` outputs, and vectors divide a cache line.
        unsafe {
            let input = *pass.inputs;
            let outputs = pass.outputs.cast::<[*mut u8; ROWS]>().read();
            let mut factors = [M::factor(0); ROWS];
            for row in 0..ROWS {
                factors[row] = M::factor(*pass.coefficients.add(row));
            }
            let mut line = pass.start;
            while line < end {
                if pass.lookahead > 0 {
                    M::prefetch(input.wrapping_add(line + pass.lookahead));
                    for row in 0..ROWS {
                        M::prefetch(outputs[row].wrapping_add(line + pass.lookahead));
                    }
                }
                for v in 0..CACHE_LINE / M::Vector::BYTES {
                    let at = line + v * M::Vector::BYTES;
                    let operand = M::operand(M::Vector::load(input.add(at)));
                    // All loads come before all stores. A load that follows a store to the same
                    // offset in another page has to wait for it.
                    let mut sums = [M::Vector::splat(0); ROWS];
                    for row in 0..ROWS {
                        if store == Store::Accumulate {
                            sums[row] = M::Vector::load(outputs[row].add(at));
                        }
                        sums[row] = M::mul_add(sums[row], operand, factors[row]);
                    }
                    for row in 0..ROWS {
                        sums[row].store(outputs[row].add(at));
                    }
                }
                line += CACHE_LINE;
            }
        }
    }
}
