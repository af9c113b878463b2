//! Wide Cauchy matrices by the additive FFT of Lin, Chung and Han.
//!
//! Let k be a power of two. Interpolating the inputs at the points `0..k` and evaluating at
//! `k..2k` applies the matrix `c / ((k + row) xor column)` for a constant `c`, in about
//! `k log k` multiplications.
//!
//! The points are cut into four or eight *leaves*, and three stages each fit in registers: the
//! inverse transform of each leaf, one dyadic block across the leaves, and the forward transform of
//! each leaf. The block stands for the top layers there and back. It splits fewer vectors into
//! nibbles than they would, and its factors can be scaled to give any other `c`.

mod block;
mod constants;
mod layers;

use core::marker::PhantomData;
use core::mem::MaybeUninit;

use super::lanes::{Lanes, Tail, Whole};
use super::{CACHE_LINE, Loop, Pass, Routine, Store, Target};
use crate::gf;
use crate::vector::{Multiplier, Vector};
use block::Block;
use constants::{block_factors, lagrange};
use layers::{Layers, One, Twice};

/// The numbers of inputs for which there is a transform.
pub(crate) const FFT_SIZES: [usize; 5] = [8, 16, 32, 64, 128];

const MAX_LEAF: usize = 16;

pub(super) const fn routines<T: Target>() -> [Routine; FFT_SIZES.len()] {
    type Two = Twice<One>;
    type Four = Twice<Two>;
    type Eight = Twice<Four>;
    [
        T::run::<Fft<8, Two, 4>>,
        T::run::<Fft<16, Four, 4>>,
        T::run::<Fft<32, Eight, 4>>,
        T::run::<Fft<64, Eight, 8>>,
        T::run::<Fft<128, Twice<Eight>, 8>>,
    ]
}

/// Whether the matrix, given by columns, is one that the transform applies.
pub(crate) fn is_fft_matrix(columns: &[u8], inputs: usize, outputs: usize) -> bool {
    let denominator = |index: usize| ((inputs + index % outputs) ^ (index / outputs)) as u8;
    let numerator = |index: usize| gf::mul(columns[index], denominator(index));
    FFT_SIZES.contains(&inputs)
        && (1..=inputs).contains(&outputs)
        && (1..columns.len()).all(|index| numerator(index) == numerator(0))
}

/// The transform of `K = Leaf::SIZE * LEAVES` inputs into at most `K` outputs.
struct Fft<const K: usize, Leaf, const LEAVES: usize>(PhantomData<Leaf>);

impl<const K: usize, Leaf: Layers, const LEAVES: usize> Loop for Fft<K, Leaf, LEAVES> {
    #[inline(always)]
    unsafe fn run<T: Target>(pass: &Pass) {
        // SAFETY: passed on from the caller.
        unsafe { Self::walk::<T::Multiplier>(pass) }
    }
}

impl<const K: usize, Leaf: Layers, const LEAVES: usize> Fft<K, Leaf, LEAVES> {
    #[inline(always)]
    unsafe fn walk<M: Multiplier>(pass: &Pass) {
        const { assert!(K == Leaf::SIZE * LEAVES && Leaf::SIZE <= MAX_LEAF) };
        // SAFETY: the pass is valid with `K` inputs, and each strip stays before `pass.end`.
        unsafe {
            let scale = gf::div(*pass.coefficients, const { lagrange(0, K, 1) });
            let block = Block::<M, LEAVES>::new(const { block_factors(Leaf::SIZE) }, scale);
            // The common cases on their own, with constants that leave them few branches.
            let plain = Pass { store: Store::Overwrite, output_count: K, ..*pass };
            let is_plain = pass.store == plain.store && pass.output_count == K;
            let mut at = match const { has_short_products::<M>() } && is_plain {
                true if scale == 1 => Self::lines::<M, false>(&plain, &block),
                true => Self::lines::<M, true>(&plain, &block),
                false => Self::lines::<M, true>(pass, &block),
            };
            while at < pass.end {
                let lanes = Tail(M::Vector::BYTES.min(pass.end - at));
                Self::transform::<M, true>(Strip { pass, at, vectors: 1, lanes }, &block);
                at += lanes.0;
            }
        }
    }

    /// Goes a cache line at a time, since with so many buffers half of one would not stay in cache
    /// or in the queue of streamed stores. Gives the column at which the whole lines end.
    #[inline(always)]
    unsafe fn lines<M: Multiplier, const SCALED: bool>(
        pass: &Pass,
        block: &Block<M, LEAVES>,
    ) -> usize {
        let (mut at, vectors) = (pass.start, CACHE_LINE / M::Vector::BYTES);
        while pass.end - at >= CACHE_LINE {
            let strip = Strip { pass, at, vectors, lanes: Whole::<true> };
            // SAFETY: passed on from the caller, for columns within the pass.
            unsafe { Self::transform::<M, SCALED>(strip, block) };
            at += CACHE_LINE;
        }
        at
    }

    #[inline(always)]
    unsafe fn transform<M: Multiplier, const SCALED: bool>(
        strip: Strip<'_, impl Lanes>,
        block: &Block<M, LEAVES>,
    ) {
        let mut lines = MaybeUninit::<[Line; K]>::uninit();
        let points = Points(lines.as_mut_ptr().cast());
        // Unrolled, a leaf's twiddles are constants. Eight leaves would be too much code.
        macro_rules! each_leaf {
            ($stage:ident) => {
                if const { LEAVES == 4 && has_short_products::<M>() } {
                    strip.$stage::<M, Leaf, K>(0, points);
                    strip.$stage::<M, Leaf, K>(Leaf::SIZE, points);
                    strip.$stage::<M, Leaf, K>(2 * Leaf::SIZE, points);
                    strip.$stage::<M, Leaf, K>(3 * Leaf::SIZE, points);
                } else {
                    for leaf in 0..LEAVES {
                        strip.$stage::<M, Leaf, K>(leaf * Leaf::SIZE, points);
                    }
                }
            };
        }
        // SAFETY: the leaves cover the `K` points, and the first stage fills what the others read.
        unsafe {
            each_leaf!(inverse);
            for i in 0..Leaf::SIZE {
                for v in 0..strip.vectors {
                    let mut across = [M::Vector::splat(0); LEAVES];
                    for leaf in 0..LEAVES {
                        across[leaf] = *points.at(leaf * Leaf::SIZE + i, v);
                    }
                    block.apply::<SCALED>(&mut across);
                    for leaf in 0..LEAVES {
                        points.at::<M::Vector>(leaf * Leaf::SIZE + i, v).write(across[leaf]);
                    }
                }
            }
            each_leaf!(forward);
        }
    }
}

/// Otherwise each copy of the transform takes tens of kilobytes, and gains nothing.
const fn has_short_products<M: Multiplier>() -> bool {
    M::ENTRY_WORDS <= 4
}

#[repr(align(64))]
struct Line(#[expect(dead_code, reason = "it is used as vectors")] [u8; CACHE_LINE]);

/// A strip's values between the stages: a line for each point.
#[derive(Clone, Copy)]
struct Points(*mut Line);

impl Points {
    #[inline(always)]
    fn at<V>(self, point: usize, vector: usize) -> *mut V {
        self.0.wrapping_add(point).cast::<V>().wrapping_add(vector)
    }
}

/// Up to a cache line of the columns of a valid pass with `K` inputs.
///
/// The methods need `M`'s instructions, and the first point of a leaf.
#[derive(Clone, Copy)]
struct Strip<'a, L> {
    pass: &'a Pass,
    at: usize,
    vectors: usize,
    lanes: L,
}

impl<L: Lanes> Strip<'_, L> {
    /// From a leaf's inputs to its points.
    #[inline(always)]
    unsafe fn inverse<M: Multiplier, Leaf: Layers, const K: usize>(
        self,
        first: usize,
        points: Points,
    ) {
        let Self { pass, at, vectors, lanes } = self;
        // SAFETY: the leaf's inputs and points exist, and a prefetch may name any address.
        unsafe {
            let inputs = pass.inputs.add(first);
            if L::PREFETCH && pass.lookahead > 0 {
                for i in 0..Leaf::SIZE {
                    M::prefetch((*inputs.add(i)).wrapping_add(at + pass.lookahead));
                }
            }
            let mut values = [M::Vector::splat(0); MAX_LEAF];
            for v in 0..vectors {
                for i in 0..Leaf::SIZE {
                    values[i] = lanes.load((*inputs.add(i)).add(at + v * M::Vector::BYTES));
                }
                if first == 0 {
                    Leaf::inverse_from_zero::<M>(&mut values);
                } else {
                    Leaf::inverse::<M>(&mut values, first);
                }
                for i in 0..Leaf::SIZE {
                    points.at::<M::Vector>(first + i, v).write(values[i]);
                }
            }
        }
    }

    /// From a leaf's points to those of its outputs that the pass has.
    #[inline(always)]
    unsafe fn forward<M: Multiplier, Leaf: Layers, const K: usize>(
        self,
        first: usize,
        points: Points,
    ) {
        let Self { pass, at, vectors, lanes } = self;
        if first >= pass.output_count {
            return;
        }
        // SAFETY: the leaf's points are filled, and only outputs below the count are written.
        unsafe {
            let mut values = [M::Vector::splat(0); MAX_LEAF];
            for v in 0..vectors {
                for i in 0..Leaf::SIZE {
                    values[i] = *points.at(first + i, v);
                }
                Leaf::forward::<M>(&mut values, K + first);
                for i in 0..Leaf::SIZE {
                    if first + i < pass.output_count {
                        let to = (*pass.outputs.add(first + i)).add(at + v * M::Vector::BYTES);
                        lanes.put(values[i], to, pass.store);
                    }
                }
            }
        }
    }
}
