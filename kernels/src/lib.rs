//! Matrices over GF(2^8) times buffers, on the processor's vector units.
//!
//! This is the layer under [reknit](https://docs.rs/reknit), which is what most programs want.
//! It needs only `alloc`, and no compiler flags: a [`Kernel`] is chosen at run time. With the
//! `std` feature, its errors convert to `std::io::Error`.
//!
//! ```
//! use reknit_kernels::{Kernel, Mode, gf};
//!
//! let (a, b) = ([1u8; 100], [2u8; 100]);
//! let mut out = [0u8; 100];
//! Kernel::best().multiply(&[3, 7], [&a[..], &b[..]], [&mut out[..]], Mode::Overwrite)?;
//! assert_eq!(out, [gf::mul(3, 1) ^ gf::mul(7, 2); 100]);
//! # Ok::<(), reknit_kernels::BufferError>(())
//! ```
//!
//! [`Kernel::multiply`] applies one matrix once. To apply matrices many times, use reknit's plans,
//! which are built on the hidden items of this crate.

#![no_std]

extern crate alloc;
#[cfg(feature = "std")]
extern crate std;

// In layers: each module uses only those in the groups above its own.
mod cache;
pub mod gf;
#[doc(hidden)]
pub mod sums;

mod buffers;
mod tables;
mod tuning;
mod vector;

mod loops;

mod isa;
mod structure;

mod kernel;
mod network;

mod strategy;

mod run;

mod transform;

mod program;

pub use buffers::{BufferError, MAX_BUFFERS, Mode};
pub use kernel::{Kernel, KernelError};
#[doc(hidden)]
pub use program::{Buffer, Job, Program, Region, Step};
#[doc(hidden)]
pub use transform::Transform;

/// With more rows than this, a matrix takes several passes over its inputs.
#[doc(hidden)]
pub const ROWS_IN_ONE_PASS: usize = vector::MAX_ROWS;
