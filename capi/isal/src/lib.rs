//! A stand-in for the erasure coding in ISA-L's `libisal.so.2`, on reknit's kernels.
//!
//! It has the functions of `erasure_code.h` and `gf_vect_mul.h`, from 2.30 to 2.32, that are not
//! tied to one instruction set, and nothing else of ISA-L. `capi/build-isal-compat` builds it.
//!
//! Most of these functions cannot report an error. Given a negative count or length, or an index
//! out of range, they do nothing.

mod buffers;
mod matrix;
mod tables;

use std::ffi::c_int;

pub use buffers::*;
pub use matrix::*;
pub use tables::*;

/// C's signed counts as sizes, unless one is negative.
#[inline(always)]
fn sizes<const N: usize>(counts: [c_int; N]) -> Option<[usize; N]> {
    counts.iter().all(|&count| count >= 0).then(|| counts.map(|count| count as usize))
}

/// Exports a function under its own name and under that of ISA-L's plain C version. Neither
/// calls the other: in a process that also has the real ISA-L, such a call could be sent there.
macro_rules! export_with_base {
    (
        $(#[$doc:meta])*
        fn $name:ident, $base:ident($($argument:ident: $type:ty),+) $(-> $result:ty)? = $call:expr
    ) => {
        $(#[$doc])*
        #[unsafe(no_mangle)]
        pub unsafe extern "C" fn $name($($argument: $type),+) $(-> $result)? {
            // SAFETY: passed on from the caller.
            unsafe { $call }
        }

        #[doc = concat!("The same as [`", stringify!($name), "`].\n\n# Safety\n\nAs there.")]
        #[unsafe(no_mangle)]
        pub unsafe extern "C" fn $base($($argument: $type),+) $(-> $result)? {
            // SAFETY: passed on from the caller.
            unsafe { $call }
        }
    };
}
use export_with_base;
