//! Multiplication in one instruction, as an affine map of each byte's bits.

use core::arch::x86_64::*;
use core::marker::PhantomData;

use crate::tables::BIT_MATRICES;
use crate::vector::{MAX_ROWS, Multiplier, Vector};

super::kernel!(AVX2_GFNI, "avx2-gfni", Gfni<__m256i>, "avx", "avx2", "gfni");
super::kernel!(
    AVX512_GFNI,
    "avx512-gfni",
    Gfni<__m512i>,
    "avx2",
    "avx512f",
    "avx512bw",
    "avx512vl",
    "gfni"
);

pub(super) trait Affine: Vector {
    /// See [`Multiplier::TILE_WIDTHS`].
    const TILE_WIDTHS: [usize; MAX_ROWS];

    unsafe fn affine(self, matrix: Self) -> Self;
}

impl Affine for __m256i {
    const TILE_WIDTHS: [usize; MAX_ROWS] = [4, 2, 2, 2, 1, 1];

    #[inline(always)]
    unsafe fn affine(self, matrix: Self) -> Self {
        _mm256_gf2p8affine_epi64_epi8::<0>(self, matrix)
    }
}

impl Affine for __m512i {
    const TILE_WIDTHS: [usize; MAX_ROWS] = [4, 4, 4, 4, 2, 2];

    #[inline(always)]
    unsafe fn affine(self, matrix: Self) -> Self {
        _mm512_gf2p8affine_epi64_epi8::<0>(self, matrix)
    }
}

pub(super) struct Gfni<V>(PhantomData<V>);

impl<V: Affine> Multiplier for Gfni<V> {
    type Vector = V;
    type Factor = V;
    type Operand = V;

    const IS_CHEAP: bool = true;
    const TABLE: &'static [u64] = &BIT_MATRICES;
    const TILE_WIDTHS: [usize; MAX_ROWS] = V::TILE_WIDTHS;

    #[inline(always)]
    unsafe fn factor_at(entry: *const u64) -> V {
        V::splat(*entry)
    }

    #[inline(always)]
    unsafe fn operand(vector: V) -> V {
        vector
    }

    #[inline(always)]
    unsafe fn mul(operand: V, factor: V) -> V {
        operand.affine(factor)
    }
}
