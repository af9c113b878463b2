//! The factors of the transform, computed by the compiler.

use crate::gf;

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
pub(super) const TWIDDLES: [u8; 256] = {
    let mut table = [0; 256];
    let mut middle = 1usize;
    while middle < 256 {
        let half = 1 << middle.trailing_zeros();
        table[middle] = gf::div(vanishing(half, middle - half), vanishing(half, half));
        middle += 1;
    }
    table
};

/// The Lagrange polynomial of leaf `leaf`, out of `leaves` of `size` points, on the next leaf.
pub(super) const fn lagrange(leaf: usize, leaves: usize, size: usize) -> u8 {
    let (mut product, mut other) = (1, 0);
    while other < leaves {
        if other != leaf {
            let (above, below) = ((leaves ^ other) * size, (leaf ^ other) * size);
            product = gf::mul(product, gf::div(vanishing(size, above), vanishing(size, below)));
        }
        other += 1;
    }
    product
}

/// The unscaled factors of the block between the leaves, as [`Block`](super::block::Block) takes them.
pub(super) const fn block_factors<const LEAVES: usize>(size: usize) -> [u8; LEAVES] {
    let (mut factors, mut pair) = ([0; LEAVES], 0);
    while pair < LEAVES * LEAVES {
        let (factor, leaf) = (pair / LEAVES, pair % LEAVES);
        if leaf & factor == factor {
            factors[factor] ^= lagrange(leaf, LEAVES, size);
        }
        pair += 1;
    }
    factors
}
