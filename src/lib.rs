//! Fast erasure coding with cheap repair.
//!
//! An erasure code stores data as *shards*, so that it survives the loss of some. A 3+2 code has
//! three shards of data and two of *parity*, and any three of the five give back the others.
//!
//! ```
//! let code = reknit::ReedSolomon::new(3, 2)?;
//! let data = [b"knit".to_vec(), b" it ".to_vec(), b"back".to_vec()];
//! let mut parity = [vec![0; 4], vec![0; 4]];
//! code.encode(&data, &mut parity)?;
//!
//! let mut shards: Vec<Option<Vec<u8>>> = data.into_iter().chain(parity).map(Some).collect();
//! (shards[0], shards[2]) = (None, None);
//!
//! for (index, shard) in code.rebuild(&shards)? {
//!     shards[index] = Some(shard);
//! }
//! assert_eq!(shards[0].as_deref(), Some(&b"knit"[..]));
//! # Ok::<(), reknit::Error>(())
//! ```
//!
//! Buffers carry no checksums, so a corrupt one that you pass in gives wrong bytes. The `stream`
//! module checks every byte.
//!
//! | To | Use |
//! |---|---|
//! | code your own buffers with Reed-Solomon | [`ReedSolomon`] |
//! | read and write another library's shards | [`Generator`] |
//! | use a code whose repairs move less, such as `"clay:10+4"` or `"lrc:12+4"` | [`Code`], [`Spec`] |
//! | learn what a repair needs before fetching it, and run either end | [`Code::repair`], [`Transfer`] |
//! | repeat a decode or repair without redoing the algebra | [`Plan`] |
//! | store files or streams, with checksums | the `stream` module |
//! | list or force an instruction set | [`Kernel`] |
//!
//! # Words
//!
//! A *shard* is all that one node stores. A long input is coded one *stripe* at a time, and a
//! *block* is one shard's part of a stripe. Some codes cut each block into equal *sub-blocks*. In a
//! repair each *helper* sends a *piece*, and the *newcomer* rebuilds the lost shard from them. A code
//! with k data shards is *MDS* if any k of its shards give the data.
//!
//! # Features
//!
//! | Feature | Adds |
//! |---|---|
//! | `std` (default) | the `stream` module, and errors as `io::Error`; without it the crate needs only `alloc` |
//! | `rayon` | sharing large calls among the threads of the caller's pool |
//! | `harness` | the `harness` module: scenarios and a checker for fuzzing your own decoder |

#![cfg_attr(not(any(feature = "std", test)), no_std)]
#![forbid(unsafe_code)]

extern crate alloc;

mod at_hand;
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

#[cfg(doctest)]
#[doc = include_str!("../docs/migrating.md")]
struct ExampleOfMigrating;
