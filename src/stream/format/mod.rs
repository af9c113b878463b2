//! The bytes of shards and pieces, as docs/format.md fixes them. No I/O happens here.

mod checker;
mod groups;
mod header;
mod layout;
mod mark;
mod part;
mod set_id;
mod slot;
mod sums;
mod trailer;

pub(super) use checker::Checker;
pub use header::FORMAT_VERSION;
pub(super) use header::{HEADER_LEN, Header};
pub(super) use layout::Layout;
pub use layout::MAX_STRIPE_LEN;
pub(super) use mark::{MARK_LEN, Mark};
pub(super) use part::Part;
pub use set_id::SetId;
pub(super) use slot::Slot;
pub(super) use sums::{InputHasher, RunSums, StripeSums};
pub(super) use trailer::{Digest, End, Trailer};

/// Of every checksum and digest.
const CRC_LEN: usize = 8;

/// The `N` bytes at `offset`, which the caller knows to be there.
fn field<const N: usize>(bytes: &[u8], offset: usize) -> [u8; N] {
    std::array::from_fn(|i| bytes[offset + i])
}

fn crc(bytes: &[u8]) -> u64 {
    reknit_kernels::sums::Summer::best().crc(bytes)
}

/// XXH3-64, for messages that are made of CRCs. A CRC of CRCs would miss two flipped bits that
/// cancel.
fn mix(seed: u64, message: &[u8]) -> u64 {
    twox_hash::XxHash3_64::oneshot_with_seed(seed, message)
}
