//! Wide Cauchy matrices by the additive FFT of Lin, Chung and Han.
//!
//! Let k be a power of two. Interpolating the inputs at the points `0..k` and evaluating at
//! `k..2k` applies the matrix `c / ((k + row) xor column)` for a constant `c`, in about
//! `k log k` multiplications. Any other multiple of that matrix is reached by scaling in the
//! middle, where the last layer of the inverse transform meets the first of the forward one.
//!
//! A transform of `Leaf::SIZE * Top::SIZE` points runs in three stages that each fit in
//! registers: inverse leaves, the top layers there and back, and forward leaves.

use core::marker::PhantomData;
use core::mem::MaybeUninit;

use super::lanes::{Lanes, Tail, Whole};
use super::{Loop, Pass, Routine, Store, Target};
use crate::gf;
use crate::vector::{Multiplier, Vector};

/// The numbers of inputs for which there is a transform.
pub(crate) const FFT_SIZES: [usize; 5] = [8, 16, 32, 64, 128];

/// The most vectors that one stage holds.
const MAX_STAGE: usize = 16;

pub(super) const fn routines<T: Target>() -> [Routine; FFT_SIZES.len()] {
    type Four = Twice<Twice<One>>;
    type Eight = Twice<Four>;
    [
        T::run::<Fft<8, One, Four>>,
        T::run::<Fft<16, One, Eight>>,
        T::run::<Fft<32, Eight, Twice<One>>>,
        T::run::<Fft<64, Eight, Four>>,
        T::run::<Fft<128, Eight, Eight>>,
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

/// The product of `x + v` over all `v < size`. It is additive in `x`.
const fn vanishing(size: usize, x: usize) -> u8 {
    let (mut product, mut v) = (1, 0);
    while v < size {
        product = gf::mul(product, (x ^ v) as u8);
        v += 1;
    }
    product
}

/// The factor of the butterflies that join two runs of points, by where the second starts.
const TWIDDLES: [u8; 256] = {
    let mut table = [0; 256];
    let mut middle = 1usize;
    while middle < 256 {
        let half = 1 << middle.trailing_zeros();
        table[middle] = gf::div(vanishing(half, middle - half), vanishing(half, half));
        middle += 1;
    }
    table
};

/// Entry (0, 0) of the unscaled transform: the first Lagrange polynomial at `size`.
const fn unscaled_corner(size: usize) -> u8 {
    let (mut product, mut point) = (1, 1);
    while point < size {
        product = gf::mul(product, gf::div((size ^ point) as u8, point as u8));
        point += 1;
    }
    product
}

/// Butterflies over `SIZE` vectors that stand for the points `first`, `first + step`, ...
///
/// The recursion is over types so that it unrolls completely, depth first, and the vectors
/// become registers. Both methods need `M`'s instructions.
trait Layers {
    const SIZE: usize;

    unsafe fn inverse<M: Multiplier>(values: &mut [M::Vector], first: usize, step: usize);

    unsafe fn forward<M: Multiplier>(values: &mut [M::Vector], first: usize, step: usize);

    /// `inverse` from point 0, where the first twiddle of each layer is zero.
    unsafe fn inverse_from_zero<M: Multiplier>(values: &mut [M::Vector], step: usize);
}

struct One;
struct Twice<Half>(PhantomData<Half>);

impl Layers for One {
    const SIZE: usize = 1;

    #[inline(always)]
    unsafe fn inverse<M: Multiplier>(_: &mut [M::Vector], _: usize, _: usize) {}

    #[inline(always)]
    unsafe fn forward<M: Multiplier>(_: &mut [M::Vector], _: usize, _: usize) {}

    #[inline(always)]
    unsafe fn inverse_from_zero<M: Multiplier>(_: &mut [M::Vector], _: usize) {}
}

impl<Half: Layers> Layers for Twice<Half> {
    const SIZE: usize = 2 * Half::SIZE;

    #[inline(always)]
    unsafe fn inverse<M: Multiplier>(values: &mut [M::Vector], first: usize, step: usize) {
        let (low, high) = values.split_at_mut(Half::SIZE);
        let middle = first + Half::SIZE * step;
        // SAFETY: only `M`'s instructions.
        unsafe {
            Half::inverse::<M>(low, first, step);
            Half::inverse::<M>(high, middle, step);
            let twiddle = M::factor(TWIDDLES[middle % 256]);
            for i in 0..Half::SIZE {
                high[i] = high[i].xor(low[i]);
                low[i] = M::mul_add(low[i], M::operand(high[i]), twiddle);
            }
        }
    }

    #[inline(always)]
    unsafe fn forward<M: Multiplier>(values: &mut [M::Vector], first: usize, step: usize) {
        let (low, high) = values.split_at_mut(Half::SIZE);
        let middle = first + Half::SIZE * step;
        // SAFETY: only `M`'s instructions.
        unsafe {
            let twiddle = M::factor(TWIDDLES[middle % 256]);
            for i in 0..Half::SIZE {
                low[i] = M::mul_add(low[i], M::operand(high[i]), twiddle);
                high[i] = high[i].xor(low[i]);
            }
            Half::forward::<M>(low, first, step);
            Half::forward::<M>(high, middle, step);
        }
    }

    #[inline(always)]
    unsafe fn inverse_from_zero<M: Multiplier>(values: &mut [M::Vector], step: usize) {
        let (low, high) = values.split_at_mut(Half::SIZE);
        // SAFETY: only `M`'s instructions.
        unsafe {
            Half::inverse_from_zero::<M>(low, step);
            Half::inverse::<M>(high, Half::SIZE * step, step);
            for i in 0..Half::SIZE {
                high[i] = high[i].xor(low[i]);
            }
        }
    }
}

/// The transform of `K = Leaf::SIZE * 2 * HalfTop::SIZE` inputs into at most `K` outputs.
struct Fft<const K: usize, Leaf, HalfTop>(PhantomData<(Leaf, HalfTop)>);

impl<const K: usize, Leaf: Layers, HalfTop: Layers> Loop for Fft<K, Leaf, HalfTop> {
    #[inline(always)]
    unsafe fn run<T: Target>(pass: &Pass) {
        // SAFETY: passed on from the caller.
        unsafe { Self::walk::<T::Multiplier>(pass) }
    }
}

impl<const K: usize, Leaf: Layers, HalfTop: Layers> Fft<K, Leaf, HalfTop> {
    const TOP: usize = 2 * HalfTop::SIZE;

    #[inline(always)]
    unsafe fn walk<M: Multiplier>(pass: &Pass) {
        const { assert!(K == Leaf::SIZE * 2 * HalfTop::SIZE) };
        let bytes = M::Vector::BYTES;
        let mut at = pass.start;
        // SAFETY: the pass is valid with `K` inputs, and each call stays before `pass.end`.
        unsafe {
            let scale = gf::div(*pass.coefficients, const { unscaled_corner(K) });
            // The common case on its own, with constants that leave it no branches.
            if pass.store == Store::Overwrite && pass.lookahead == 0 && pass.output_count == K {
                let plain = Pass { store: Store::Overwrite, output_count: K, ..*pass };
                while pass.end - at >= bytes {
                    Self::transform::<M, _>(&plain, at, Whole::<false>, scale);
                    at += bytes;
                }
            }
            while pass.end - at >= bytes {
                Self::transform::<M, _>(pass, at, Whole::<true>, scale);
                at += bytes;
            }
            if at < pass.end {
                Self::transform::<M, _>(pass, at, Tail(pass.end - at), scale);
            }
        }
    }

    /// One vector of columns, which must lie within the pass.
    #[inline(always)]
    unsafe fn transform<M: Multiplier, L: Lanes>(pass: &Pass, at: usize, lanes: L, scale: u8) {
        let mut points = [const { MaybeUninit::<M::Vector>::uninit() }; K];
        // SAFETY: the first stage fills all of `points`. It reads `K` inputs, and the last
        // stage writes only below `output_count`.
        unsafe {
            let mut stage = [M::Vector::splat(0); MAX_STAGE];
            for leaf in 0..Self::TOP {
                let first = leaf * Leaf::SIZE;
                for i in 0..Leaf::SIZE {
                    let from = (*pass.inputs.add(first + i)).add(at);
                    if L::PREFETCH {
                        M::prefetch(from.wrapping_add(pass.lookahead));
                    }
                    stage[i] = lanes.load(from);
                }
                Leaf::inverse::<M>(&mut stage, first, 1);
                for i in 0..Leaf::SIZE {
                    points[first + i].write(stage[i]);
                }
            }
            for offset in 0..Leaf::SIZE {
                for i in 0..Self::TOP {
                    stage[i] = points[offset + i * Leaf::SIZE].assume_init();
                }
                Self::top::<M>(&mut stage, scale);
                for i in 0..Self::TOP {
                    points[offset + i * Leaf::SIZE].write(stage[i]);
                }
            }
            for leaf in 0..Self::TOP {
                let first = leaf * Leaf::SIZE;
                for i in 0..Leaf::SIZE {
                    stage[i] = points[first + i].assume_init();
                }
                Leaf::forward::<M>(&mut stage, K + first, 1);
                for i in 0..Leaf::SIZE {
                    if first + i < pass.output_count {
                        lanes.put(stage[i], (*pass.outputs.add(first + i)).add(at), pass.store);
                    }
                }
            }
        }
    }

    /// The top layers of both transforms, with the two that meet merged and scaled.
    #[inline(always)]
    unsafe fn top<M: Multiplier>(values: &mut [M::Vector], scale: u8) {
        let (low, high) = values.split_at_mut(HalfTop::SIZE);
        // SAFETY: only `M`'s instructions.
        unsafe {
            HalfTop::inverse_from_zero::<M>(low, Leaf::SIZE);
            HalfTop::inverse::<M>(high, K / 2, Leaf::SIZE);
            let across = M::factor(gf::mul(scale, TWIDDLES[K + K / 2]));
            let own = M::factor(scale);
            if scale == 1 {
                for i in 0..HalfTop::SIZE {
                    let shared = M::mul(M::operand(low[i].xor(high[i])), across);
                    (low[i], high[i]) = (low[i].xor(shared), high[i].xor(shared));
                }
            } else {
                for i in 0..HalfTop::SIZE {
                    let shared = M::mul(M::operand(low[i].xor(high[i])), across);
                    low[i] = M::mul_add(shared, M::operand(low[i]), own);
                    high[i] = M::mul_add(shared, M::operand(high[i]), own);
                }
            }
            HalfTop::forward::<M>(low, K, Leaf::SIZE);
            HalfTop::forward::<M>(high, K + K / 2, Leaf::SIZE);
        }
    }
}
