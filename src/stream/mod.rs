//! Shard files: encode, decode, verify and repair over [`Read`] and [`Write`], with any [`Code`].
//!
//! ```
//! # use std::io::Cursor;
//! # let mut restored = Vec::new();
//! let mut shards = vec![Vec::new(); 14];
//! reknit::stream::encode(&"rs:10+4".parse()?, &b"any reader"[..], &mut shards)?;
//! reknit::stream::decode(shards[4..].iter().map(Cursor::new), &mut restored)?;
//! # assert_eq!(restored, b"any reader");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! | To | Use |
//! |---|---|
//! | encode a slice without copying it, or choose the set id or block length | [`Encoder`] |
//! | decode, read a range, salvage, verify or repair | [`Set`] |
//! | sort files of unknown origin into sets | [`find_sets`], [`identify`] |
//! | repair across machines | [`Helper`] on each survivor, [`Newcomer`] on the replacement |
//! | do the I/O yourself, as from async code | [`Encoding`], [`Task`] and the set's [`Manifest`] |
//!
//! Shards describe themselves, so their names and order do not matter. Errors and reports name a
//! reader by its *source*: its position in the list that you passed. A seekable reader must hold its
//! shard from offset 0. Reads and writes are long, so files need no buffering, but a wrapper around a
//! writer should pass on [`Write::write_vectored`]. Every operation flushes its writers.
//!
//! # What is checked
//!
//! Every block has checksums that bind it to its set, shard and position. A block that fails them,
//! or cannot be read, counts as lost; an input decodes whenever each stripe has enough blocks left.
//! Frames that have moved are looked for, and a stripe with too few intact blocks is mended from the
//! damaged ones if it can be, within the bounds that docs/format.md gives.
//!
//! Decoding compares each stripe with a 64-bit hash of the input so far before writing it, and the
//! whole input with a 128-bit hash at the end. A pipe therefore gets its bytes before that last
//! check, and a failed decode leaves a prefix of the input behind. A range read has only the block
//! checksums. A rebuilt shard is compared with its digest before its trailer is written. **After an
//! error, discard the output.** Checksums guard against accidents, not forgery.
//!
//! # Limits
//!
//! Memory does not grow with the input. An operation holds up to 6 MiB of stripes, or else one
//! stripe, or two with threads, and a few plans; a [`Task`] has a budget of its own.
//! By default a stripe's blocks total under 1 MiB for narrow codes, 14 MiB for `clay:10+4`
//! and at most 32 MiB. A header that claims more than [`MAX_STRIPE_LEN`] is refused unallocated.

mod blocking;
mod buffer;
mod cache;
mod encode;
mod error;
mod format;
mod geometry;
mod manifest;
mod plans;
mod report;
mod task;
mod threads;

use std::io::{Read, Seek, Write};

use crate::Code;

pub use blocking::{Found, Helper, Newcomer, Rejected, Set, Stalled, find_sets, identify};
pub use encode::{Chunk, Encoded, Encoder, Encoding, WriteFailure};
pub use error::{Error, ErrorKind};
pub use format::{FORMAT_VERSION, MAX_STRIPE_LEN, SetId};
pub use manifest::Manifest;
pub use plans::Plans;
pub use report::{Damage, Fault, Health, Info, Lost, Member, Report, Unrepaired};
pub use task::{Cost, Output, Request, Source, Step, Task};

/// Encodes all of `input` as a new set, into one writer for each shard of `code`.
///
/// For an input in memory, [`Encoder::encode_slice`] is faster.
pub fn encode(code: &Code, input: impl Read, shards: &mut [impl Write]) -> Result<Encoded, Error> {
    Encoder::new(code).encode(input, shards)
}

/// Restores the input from whichever shards of one set are left, given in any order.
///
/// This is [`Set::open`] followed by [`Set::decode`].
pub fn decode<R: Read + Seek>(
    shards: impl IntoIterator<Item = R>,
    output: impl Write,
) -> Result<Report, Error> {
    Set::open(shards)?.decode(output)
}
