//! Fast erasure coding with cheap repair.
//!
//! ```
//! let code = reknit::ReedSolomon::new(3, 2)?;
//! let mut shards = [*b"knit", *b" it ", *b"back", [0; 4], [0; 4]];
//! let (data, parity) = shards.split_at_mut(3);
//! code.encode(data, parity)?;
//!
//! shards[0] = [0; 4]; // Any two of the five may be lost.
//! shards[2] = [0; 4];
//! code.reconstruct(&mut shards, &[0, 2])?;
//! assert_eq!(shards[..3].concat(), b"knit it back");
//! # Ok::<(), reknit::Error>(())
//! ```

#![cfg_attr(not(any(feature = "std", test)), no_std)]
#![forbid(unsafe_code)]

extern crate alloc;

mod codes;
mod error;
#[cfg(feature = "harness")]
pub mod harness;
mod matrix;
mod plan;
mod reed_solomon;
mod shard_set;
#[cfg(feature = "std")]
pub mod stream;
mod subsets;

pub use codes::{Code, DataRange, Family, Repair, RepairStep, SetCount, Spec, Survivor, Transfer};
pub use error::Error;
pub use plan::{Plan, Scratch};
pub use reed_solomon::{Encoder, Generator, ReedSolomon};
pub use reknit_kernels::{BufferError, Kernel, KernelError};

/// The most shards, data and parity together, that a code can have.
pub const MAX_SHARDS: usize = 256;
