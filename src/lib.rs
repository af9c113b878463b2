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
//!
//! | To | Use |
//! |---|---|
//! | code your own buffers with Reed-Solomon, in another library's bytes if need be | [`ReedSolomon`], [`Generator`] |
//! | do that with any family: `"clay:10+4"`, `"less:10+4"`, `"lrc:12+4"`, `"msr:6+6"`, `"mbr:6+6"`, `"hsrc:3+4"` | [`Code`], [`Spec`] |
//! | learn what a repair needs before fetching it, and run either end | [`Code::repair`], [`Transfer`] |
//! | repeat a decode or repair without redoing the algebra | [`Plan`] |
//! | store files or streams, with checksums | the `stream` module |
//! | list or force an instruction set | [`Kernel`] |
//!
//! A *shard* is all that one node stores. A *stripe* is the part of the input that is coded
//! together, and a *block* is one shard's part of it. In a repair each *helper* sends a *piece*,
//! and the *newcomer* rebuilds the lost shard from them.
//!
//! Buffers carry no checksums, so a block that is not named as lost is trusted. Streams check
//! every byte.
//!
//! # Features
//!
//! | Feature | Adds |
//! |---|---|
//! | `std` (default) | the `stream` module; without it the crate needs only `alloc` |
//! | `rayon` | sharing large calls among the threads of the caller's pool |
//! | `harness` | the `harness` module: scenarios and a checker for fuzzing your own decoder |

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
mod tableau;

pub use codes::{Code, DataRange, Family, Repair, RepairStep, SetCount, Spec, Survivor, Transfer};
pub use error::Error;
pub use plan::{Plan, Scratch};
pub use reed_solomon::{Encoder, Generator, ReedSolomon};
pub use reknit_kernels::{BufferError, Kernel, KernelError};

/// The most shards, data and parity together, that a code can have.
pub const MAX_SHARDS: usize = 256;

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct ExampleInTheReadme;
