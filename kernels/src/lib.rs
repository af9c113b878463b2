//! Matrices over GF(2^8) times buffers, on the processor's vector units.
//!
//! This is the layer under [reknit](https://docs.rs/reknit), which is what most programs want.
//! It needs only `alloc`, and no compiler flags: a [`Kernel`] is chosen at run time.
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
//! [`Kernel::multiply`] applies one matrix once. A [`Program`] is a list of prepared
//! [`Transform`]s over parts of buffers, to be run many times.

#![no_std]

extern crate alloc;

mod apply;
mod blocks;
mod buffers;
mod cache;
pub mod gf;
mod isa;
mod kernel;
mod loops;
mod method;
mod prepared;
mod program;
#[doc(hidden)]
pub mod sums;
mod tables;
mod transform;
mod vector;

pub use buffers::{BufferError, MAX_BUFFERS};
pub use kernel::{Kernel, KernelError};
pub use program::{Buffer, Job, Program, Region, Step};
pub use transform::{Mode, Transform};
