//! The bytes of shards and pieces, as docs/format.md fixes them. No I/O happens here.

mod checker;
mod groups;
mod header;
mod layout;
mod mark;
mod set_id;
mod sums;
mod trailer;

pub(super) use checker::Checker;
pub(super) use groups::Part;
pub use header::FORMAT_VERSION;
pub(super) use header::{HEADER_LEN, Header};
pub(super) use layout::Layout;
pub use layout::MAX_STRIPE_LEN;
pub(super) use mark::{MARK_LEN, Mark, Slot};
pub use set_id::SetId;
pub(super) use sums::{InputHasher, RunSums, StripeSums};
pub(super) use trailer::{Digest, End, Trailer};

use sums::{crc, mix};

/// Of every checksum and digest.
const CRC_LEN: usize = 8;

/// The `N` bytes at `offset`, which the caller knows to be there.
fn field<const N: usize>(bytes: &[u8], offset: usize) -> [u8; N] {
    std::array::from_fn(|i| bytes[offset + i])
}
