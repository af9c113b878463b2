//! The format's checksum and hash functions.

pub(super) use crc_fast::crc64_nvme as crc;

/// XXH3-64, for messages that are made of CRCs. A CRC of CRCs would miss two flipped bits that
/// cancel.
pub(super) fn mix(seed: u64, message: &[u8]) -> u64 {
    twox_hash::XxHash3_64::oneshot_with_seed(seed, message)
}

/// The running XXH3-128 of an input.
#[derive(Default)]
pub(in crate::stream) struct InputHasher(Xxh3);

#[cfg(target_pointer_width = "64")]
type Xxh3 = twox_hash::XxHash3_128;

#[cfg(target_pointer_width = "64")]
impl InputHasher {
    pub fn add(&mut self, bytes: &[u8]) {
        self.0.write(bytes);
    }

    pub fn value(&self) -> u128 {
        self.0.finish_128()
    }
}

// twox-hash picks its SIMD at run time, but counts bytes in a `usize`, which 4 GiB would overflow.
#[cfg(not(target_pointer_width = "64"))]
type Xxh3 = xxhash_rust::xxh3::Xxh3;

#[cfg(not(target_pointer_width = "64"))]
impl InputHasher {
    pub fn add(&mut self, bytes: &[u8]) {
        self.0.update(bytes);
    }

    pub fn value(&self) -> u128 {
        self.0.digest128()
    }
}
