#![doc = include_str!("../README.md")]
//!
//! | To | Use |
//! |---|---|
//! | put, get, verify, repair or delete an input by its name | [`Stores`] and [`Entry`] |
//! | name a bucket, price it, and count its requests and bytes | [`Place`] |
//! | find shards of any name, and choose yourself where new ones go | [`Search`], [`Set`] and [`Upload`] |
//!
//! Shard 3 of `photos.tar` is the object `photos.tar.003.rk`, and holds exactly the bytes of a
//! shard file. Stores are only asked for listings and ranges, so they need no reknit. The feature
//! `s3` adds `Place::s3`, which makes the most of S3 and its likes.
//!
//! # Failures
//!
//! Every byte is checked, as [`reknit::stream`] describes. A read turns to another shard when an
//! object is gone, damaged or changed, and when its store fails, throttles or is slow. A store that
//! gives no proper answer is an [`Outage`], and its shards count as out of reach, never as lost.
//!
//! # Futures
//!
//! They need a tokio runtime with its timer. They are `Send`, and compute on the runtime's blocking
//! threads. Dropping one cancels its requests, and aborts its uploads in the background;
//! [`Place::close`] waits for that. An object appears whole or not at all.
//!
//! # Memory
//!
//! A read keeps up to 32 MiB of stripes under way, and one request open for each shard that it uses.
//! A repair takes up to 128 MiB: see [`Stores::with_memory`]. A write holds two parts of each shard,
//! which is 10 MiB until shards pass 48 GiB, or 10 GiB if their length is not known beforehand: see
//! [`Object::upload`].

#![forbid(unsafe_code)]

mod driver;
mod entry;
mod error;
mod failure;
mod names;
mod object;
mod place;
#[cfg(feature = "s3")]
mod s3;
mod search;
mod set;
mod upload;

pub use entry::{Entry, Got, Repaired, Stores, encoder};
pub use error::{Error, Outage};
pub use object::{Object, Occupant};
pub use object_store;
pub use place::{Place, Traffic};
pub use search::{Found, Rejected, Search};
pub use set::{Member, Set, Verified};
pub use upload::Upload;

/// Runs `work` where it cannot hold up the runtime. If dropped, this leaves it to run out.
async fn compute<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> T {
    match tokio::task::spawn_blocking(work).await.map_err(|error| error.try_into_panic()) {
        Ok(result) => result,
        Err(Ok(panic)) => std::panic::resume_unwind(panic),
        // The runtime is shutting down, and will drop this future too.
        Err(Err(_)) => std::future::pending().await,
    }
}
