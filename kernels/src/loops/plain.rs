//! The one loop of a build without optimisation, which is what a dependent's `cargo test` gets.
//!
//! There, every step of an iterator is a call, and every inlined call keeps its own stack slots, so
//! the tiled loops would be slow and have frames of hundreds of kilobytes. This one has the fewest
//! calls for each product.

use super::{Loop, Pass, Store, Target};
use crate::vector::{MAX_ROWS, Multiplier, Vector};

/// How many vectors share the looking up of a factor.
const VECTORS: usize = 16;

/// Any matrix of up to [`MAX_ROWS`] rows.
pub(super) struct Plain;

impl Loop for Plain {
    #[inline(always)]
    unsafe fn run<T: Target>(pass: &Pass) {
        let mut at = pass.start;
        while at < pass.end {
            let len = (pass.end - at).min(VECTORS * <T::Multiplier as Multiplier>::Vector::BYTES);
            // SAFETY: passed on from the caller, for columns within the pass.
            unsafe { strip::<T::Multiplier>(pass, at, len) };
            at += len;
        }
    }
}

#[inline(always)]
unsafe fn strip<M: Multiplier>(pass: &Pass, at: usize, len: usize) {
    let bytes = M::Vector::BYTES;
    let vectors = len.div_ceil(bytes);
    let part = |v: usize| if v + 1 < vectors { bytes } else { len - v * bytes };
    // SAFETY: each vector's part is within the columns that the caller gives.
    unsafe {
        let zero = M::Vector::splat(0);
        let (mut sums, mut operands) = ([[zero; VECTORS]; MAX_ROWS], [M::operand(zero); VECTORS]);
        for input in 0..pass.input_count {
            let from = (*pass.inputs.add(input)).add(at);
            let mut v = 0;
            while v < vectors {
                operands[v] = M::operand(load(from.add(v * bytes), part(v)));
                v += 1;
            }
            for row in 0..pass.output_count {
                let factor = M::factor(*pass.coefficients.add(input * pass.stride + row));
                let (sums, mut v) = (&mut sums[row], 0);
                while v < vectors {
                    sums[v] = M::mul_add(sums[v], operands[v], factor);
                    v += 1;
                }
            }
        }
        for row in 0..pass.output_count {
            for v in 0..vectors {
                let (to, mut sum) = ((*pass.outputs.add(row)).add(at + v * bytes), sums[row][v]);
                if pass.store == Store::Accumulate {
                    sum = sum.xor(load(to, part(v)));
                }
                if part(v) == bytes { sum.store(to) } else { sum.store_part(to, part(v)) }
            }
        }
    }
}

#[inline(always)]
unsafe fn load<V: Vector>(from: *const u8, len: usize) -> V {
    // SAFETY: passed on from the caller.
    unsafe { if len == V::BYTES { V::load(from) } else { V::load_part(from, len) } }
}
