//! A slow model of `avx512-gfni`, so that its loops can be tested on any x86-64 processor.
//!
//! It is compiled only with `--cfg emulated_kernel`, as `.ci/run` does.

use core::arch::x86_64::__m512i;
use core::array::from_fn;

use super::gfni::{Affine, Gfni};
use crate::loops::MAX_ROWS;
use crate::vector::Vector;

super::kernel!(EMULATED, "emulated", Gfni<Bytes>);

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Bytes([u8; 64]);

impl Vector for Bytes {
    const BYTES: usize = 64;

    unsafe fn splat(word: u64) -> Self {
        Self(from_fn(|lane| word.to_le_bytes()[lane % 8]))
    }

    unsafe fn load(from: *const u8) -> Self {
        Self::load_part(from, Self::BYTES)
    }

    unsafe fn store(self, to: *mut u8) {
        self.store_part(to, Self::BYTES);
    }

    unsafe fn load_part(from: *const u8, len: usize) -> Self {
        let mut bytes = [0; Self::BYTES];
        bytes[..len].copy_from_slice(core::slice::from_raw_parts(from, len));
        Self(bytes)
    }

    unsafe fn store_part(self, to: *mut u8, len: usize) {
        to.copy_from_nonoverlapping(self.0[..len].as_ptr(), len);
    }

    unsafe fn stream(self, to: *mut u8) {
        assert!(to.cast::<Self>().is_aligned(), "the processor would fault");
        self.store(to);
    }

    unsafe fn xor(self, other: Self) -> Self {
        Self(from_fn(|lane| self.0[lane] ^ other.0[lane]))
    }

    unsafe fn and(self, other: Self) -> Self {
        Self(from_fn(|lane| self.0[lane] & other.0[lane]))
    }
}

impl Affine for Bytes {
    const TILE_WIDTHS: [usize; MAX_ROWS] = <__m512i as Affine>::TILE_WIDTHS;

    /// `gf2p8affineqb`, with the same matrix in every word.
    #[inline(never)]
    unsafe fn affine(self, matrix: Self) -> Self {
        let mut product = [0; Self::BYTES];
        for bit in 0..8 {
            for (product, byte) in product.iter_mut().zip(self.0) {
                *product |= ((byte & matrix.0[7 - bit]).count_ones() as u8 & 1) << bit;
            }
        }
        Self(product)
    }
}
