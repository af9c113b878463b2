//! The steps that a [network](super::network) is made of. Each works on a few vectors in registers.
//!
//! A *butterfly* with the factor `f` relates four values, so that any two give the others:
//!
//! ```text
//! lower = a + f b        forward:  (a, b)         to (lower, upper)
//! upper = lower + b      inverse:  (lower, upper) to (a, b)
//!                        mixed:    (lower, b)     to (a, upper)
//! ```
//!
//! A gate of four vectors does two layers of them, and stores only half as much as single ones
//! would. Forward, it pairs (0, 2) and (1, 3), then (0, 1) and (2, 3).

use core::ops::Range;

use crate::vector::{Multiplier, Vector};

/// The most vectors that a gate works on.
pub(crate) const MAX_WIRES: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    /// `v0 = f0 v0`
    Scale,
    /// The same for four vectors, each with its own factor.
    Scale4,
    /// `v0 = v0 + f0 v1`, and so on for more terms.
    Sum1,
    Sum2,
    Sum3,
    /// `v0 = v0 + v1`
    Add,
    /// `v0 = v0 + v1 + f0 v2`, and so on for more terms.
    AddSum1,
    AddSum2,
    AddSum3,
    Mixed,
    /// Factor `i - 1` is for the butterflies whose upper half starts at vector `i`.
    Forward2,
    Forward4,
    Forward8,
    Inverse2,
    Inverse4,
    Inverse8,
    /// The first factor of each layer is zero, which leaves `v0` as it is.
    Forward4AtZero,
    Forward8AtZero,
    Inverse4AtZero,
    Inverse8AtZero,
    /// A [dyadic](super::dyadic) block of four, with its factors.
    Dyadic,
    /// The same, where the first factor is one.
    UnitDyadic,
}

/// What a gate does for each vector of a strip.
pub(crate) struct Shape {
    /// It reads this many.
    pub wires: usize,
    pub written: Range<usize>,
    /// How many vectors are multiplied, once or more.
    pub operands: usize,
    pub products: usize,
    /// Apart from those of products.
    pub sums: usize,
}

/// Evaluates `$body` with `$gate` as the type that does the work of `$kind`.
macro_rules! with_gate {
    ($kind:expr, |$gate:ident| $body:expr) => {
        with_gate!($kind, $gate, $body,
            Scale: Scale<1>, Scale4: Scale<4>, Sum1: Sum<1, 1>, Sum2: Sum<1, 2>, Sum3: Sum<1, 3>,
            Add: Sum<2, 0>, AddSum1: Sum<2, 1>, AddSum2: Sum<2, 2>, AddSum3: Sum<2, 3>, Mixed: Mixed,
            Forward2: Forward<2, false>, Forward4: Forward<4, false>, Forward8: Forward<8, false>,
            Inverse2: Inverse<2, false>, Inverse4: Inverse<4, false>, Inverse8: Inverse<8, false>,
            Forward4AtZero: Forward<4, true>, Inverse4AtZero: Inverse<4, true>,
            Forward8AtZero: Forward<8, true>, Inverse8AtZero: Inverse<8, true>,
            Dyadic: Dyadic<false>, UnitDyadic: Dyadic<true>)
    };
    ($kind:expr, $gate:ident, $body:expr, $($name:ident: $type:ty),*) => {{
        use $crate::loops::gates::*;
        match $kind {
            $(Kind::$name => {
                type $gate = $type;
                $body
            })*
        }
    }};
}
pub(super) use with_gate;

impl Kind {
    #[inline]
    pub fn shape(self) -> Shape {
        with_gate!(self, |G| G::SHAPE)
    }
}

pub(super) type Wires<M> = [<M as Multiplier>::Vector; MAX_WIRES];
pub(super) type Factors<M> = [<M as Multiplier>::Factor; MAX_WIRES - 1];

pub(super) trait Arithmetic {
    const SHAPE: Shape;

    /// Needs `M`'s instructions.
    unsafe fn apply<M: Multiplier>(v: &mut Wires<M>, f: &Factors<M>);
}

pub(super) struct Scale<const WIRES: usize>;
pub(super) struct Sum<const PLAIN: usize, const TERMS: usize>;
pub(super) struct Mixed;
pub(super) struct Forward<const WIRES: usize, const AT_ZERO: bool>;
pub(super) struct Inverse<const WIRES: usize, const AT_ZERO: bool>;
pub(super) struct Dyadic<const UNIT: bool>;

impl<const WIRES: usize> Arithmetic for Scale<WIRES> {
    const SHAPE: Shape =
        Shape { wires: WIRES, written: 0..WIRES, operands: WIRES, products: WIRES, sums: 0 };

    #[inline(always)]
    unsafe fn apply<M: Multiplier>(v: &mut Wires<M>, f: &Factors<M>) {
        for wire in 0..WIRES {
            // SAFETY: only `M`'s instructions.
            v[wire] = unsafe { M::mul(M::operand(v[wire]), f[wire]) };
        }
    }
}

impl<const PLAIN: usize, const TERMS: usize> Arithmetic for Sum<PLAIN, TERMS> {
    const SHAPE: Shape = Shape {
        wires: PLAIN + TERMS,
        written: 0..1,
        operands: TERMS,
        products: TERMS,
        sums: PLAIN - 1,
    };

    #[inline(always)]
    unsafe fn apply<M: Multiplier>(v: &mut Wires<M>, f: &Factors<M>) {
        // SAFETY: only `M`'s instructions.
        unsafe {
            for wire in 1..PLAIN {
                v[0] = v[0].xor(v[wire]);
            }
            for term in 0..TERMS {
                v[0] = M::mul_add(v[0], M::operand(v[PLAIN + term]), f[term]);
            }
        }
    }
}

impl Arithmetic for Mixed {
    const SHAPE: Shape = butterflies(2, false);

    #[inline(always)]
    unsafe fn apply<M: Multiplier>(v: &mut Wires<M>, f: &Factors<M>) {
        // SAFETY: only `M`'s instructions.
        (v[0], v[1]) = unsafe { (M::mul_add(v[0], M::operand(v[1]), f[0]), v[0].xor(v[1])) };
    }
}

impl<const WIRES: usize, const AT_ZERO: bool> Arithmetic for Forward<WIRES, AT_ZERO> {
    const SHAPE: Shape = butterflies(WIRES, AT_ZERO);

    #[inline(always)]
    unsafe fn apply<M: Multiplier>(v: &mut Wires<M>, f: &Factors<M>) {
        // SAFETY: only `M`'s instructions.
        unsafe {
            layer::<M, WIRES, 4, AT_ZERO, true>(v, f);
            layer::<M, WIRES, 2, AT_ZERO, true>(v, f);
            layer::<M, WIRES, 1, AT_ZERO, true>(v, f);
        }
    }
}

impl<const WIRES: usize, const AT_ZERO: bool> Arithmetic for Inverse<WIRES, AT_ZERO> {
    const SHAPE: Shape = butterflies(WIRES, AT_ZERO);

    #[inline(always)]
    unsafe fn apply<M: Multiplier>(v: &mut Wires<M>, f: &Factors<M>) {
        // SAFETY: only `M`'s instructions.
        unsafe {
            layer::<M, WIRES, 1, AT_ZERO, false>(v, f);
            layer::<M, WIRES, 2, AT_ZERO, false>(v, f);
            layer::<M, WIRES, 4, AT_ZERO, false>(v, f);
        }
    }
}

impl<const UNIT: bool> Arithmetic for Dyadic<UNIT> {
    const SHAPE: Shape = match UNIT {
        true => Shape { wires: 4, written: 0..4, operands: 3, products: 5, sums: 8 },
        false => Shape { wires: 4, written: 0..4, operands: 4, products: 9, sums: 8 },
    };

    #[inline(always)]
    unsafe fn apply<M: Multiplier>(v: &mut Wires<M>, f: &Factors<M>) {
        // SAFETY: only `M`'s instructions.
        unsafe {
            sum_subsets(v);
            // A vector adds only to itself and earlier ones, which have been read by then.
            for j in 0..4 {
                let operand = M::operand(v[j]);
                if !UNIT {
                    v[j] = M::mul(operand, f[0]);
                }
                for row in 0..4 {
                    if row < j && row & j == row {
                        v[row] = M::mul_add(v[row], operand, f[row ^ j]);
                    }
                }
            }
            sum_subsets(v);
        }
    }
}

/// Makes each of four vectors the sum of those whose numbers have only its bits. Doing so twice
/// undoes it. Needs `V`'s instructions.
#[inline(always)]
unsafe fn sum_subsets<V: Vector>(v: &mut [V; MAX_WIRES]) {
    // SAFETY: only `V`'s instructions.
    unsafe {
        (v[1], v[3]) = (v[1].xor(v[0]), v[3].xor(v[2]));
        (v[2], v[3]) = (v[2].xor(v[0]), v[3].xor(v[1]));
    }
}

/// The butterflies between vectors `HALF` apart, if there are any. Needs `M`'s instructions.
#[inline(always)]
unsafe fn layer<
    M: Multiplier,
    const WIRES: usize,
    const HALF: usize,
    const AT_ZERO: bool,
    const FORWARD: bool,
>(
    v: &mut Wires<M>,
    f: &Factors<M>,
) {
    if const { HALF >= WIRES } {
        return;
    }
    for pair in 0..WIRES / 2 {
        let middle = pair / HALF * 2 * HALF + HALF;
        let (lower, upper) = (middle - HALF + pair % HALF, middle + pair % HALF);
        // SAFETY: only `M`'s instructions.
        unsafe {
            if !FORWARD {
                v[upper] = v[upper].xor(v[lower]);
            }
            if !AT_ZERO || middle > HALF {
                v[lower] = M::mul_add(v[lower], M::operand(v[upper]), f[middle - 1]);
            }
            if FORWARD {
                v[upper] = v[upper].xor(v[lower]);
            }
        }
    }
}

const fn butterflies(wires: usize, at_zero: bool) -> Shape {
    let sums = wires / 2 * wires.ilog2() as usize;
    let products = if at_zero { sums - (wires - 1) } else { sums };
    Shape { wires, written: at_zero as usize..wires, operands: products, products, sums }
}
