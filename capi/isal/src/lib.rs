//! A stand-in for the erasure coding in ISA-L's `libisal.so.2`, on reknit's kernels.
//!
//! It has the functions of `erasure_code.h` and `gf_vect_mul.h` that are not tied to one
//! instruction set, and nothing else of ISA-L. `capi/build-isal-compat` builds it.
//!
//! Most of these functions cannot report an error. Given a negative count or length, or an index
//! out of range, they do nothing.

mod buffers;
mod matrix;
mod tables;

use std::ffi::c_int;

pub use buffers::*;
pub use matrix::*;
pub use tables::{ec_init_tables, gf_vect_mul_init};

/// C's signed counts as sizes, unless one is negative.
#[inline(always)]
fn sizes<const N: usize>(counts: [c_int; N]) -> Option<[usize; N]> {
    counts.iter().all(|&count| count >= 0).then(|| counts.map(|count| count as usize))
}
