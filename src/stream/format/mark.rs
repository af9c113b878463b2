//! The mark that starts a frame, and ties it to its stripe.

use super::field;

pub(in crate::stream) const MARK_LEN: usize = 16;
const HASH_AT: usize = 4;

/// What every frame of a stripe says about that stripe.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::stream) struct Mark {
    /// The input bytes in the stripe. Less than a full stripe means that it is the last.
    pub len: usize,
    /// The low half of the hash of the input up to the stripe's end.
    pub hash: u64,
}

impl Mark {
    /// What these bytes say, if they are a mark.
    pub fn unchecked(bytes: &[u8; MARK_LEN]) -> Self {
        let len = u32::from_le_bytes(field(bytes, 0)) as usize;
        Self { len, hash: u64::from_le_bytes(field(bytes, HASH_AT)) }
    }
}
