//! What all shards of a set have in common, and the sizes that follow from it.

use super::{SetId, crc, field};
use crate::Spec;

/// The most bytes that the blocks of one stripe may total, parity included: 64 MiB.
pub const MAX_STRIPE_LEN: usize = 64 << 20;

/// The layout's share of a header: the set id, the sub-block length and the spec.
pub(super) const LAYOUT_LEN: usize = 72;
const SUB_BLOCK_LEN_AT: usize = 16;
const SPEC_AT: usize = 24;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::stream) struct Layout {
    pub set_id: SetId,
    pub spec: Spec,
    /// In every stripe but the last.
    pub sub_block_len: usize,
    /// Stands for the other fields in every checksum.
    pub key: u64,
}

/// Why bytes that passed their checksum are no layout.
pub(super) enum BadLayout {
    UnknownCode(String),
    SubBlockLen,
}

impl Layout {
    pub fn new(set_id: SetId, spec: Spec, sub_block_len: usize) -> Self {
        let unkeyed = Self { set_id, spec, sub_block_len, key: 0 };
        Self { key: crc(&unkeyed.to_bytes()), ..unkeyed }
    }

    pub fn max_sub_block_len(spec: Spec) -> usize {
        MAX_STRIPE_LEN / (spec.shards() * spec.sub_blocks())
    }

    pub(super) fn to_bytes(self) -> [u8; LAYOUT_LEN] {
        let spec = self.spec.to_string();
        let mut bytes = [0; LAYOUT_LEN];
        bytes[..SUB_BLOCK_LEN_AT].copy_from_slice(&self.set_id.to_bytes());
        bytes[SUB_BLOCK_LEN_AT..SPEC_AT]
            .copy_from_slice(&(self.sub_block_len as u64).to_le_bytes());
        bytes[SPEC_AT..][..spec.len()].copy_from_slice(spec.as_bytes());
        bytes
    }

    pub(super) fn parse(bytes: &[u8; LAYOUT_LEN]) -> Result<Self, BadLayout> {
        let text = String::from_utf8_lossy(&bytes[SPEC_AT..]);
        let text = text.trim_end_matches('\0');
        // Only the printed form will do: a repair must write the same header again.
        let spec = (text.parse::<Spec>().ok())
            .filter(|spec| spec.to_string() == text)
            .ok_or_else(|| BadLayout::UnknownCode(text.to_owned()))?;
        let sub_block_len = usize::try_from(u64::from_le_bytes(field(bytes, SUB_BLOCK_LEN_AT)))
            .ok()
            .filter(|len| (1..=Self::max_sub_block_len(spec)).contains(len))
            .ok_or(BadLayout::SubBlockLen)?;
        Ok(Self::new(SetId::from_bytes(field(bytes, 0)), spec, sub_block_len))
    }

    pub fn block_len(&self) -> usize {
        self.sub_block_len * self.spec.sub_blocks()
    }

    /// The input bytes in every stripe but the last, which always has fewer.
    pub fn stripe_len(&self) -> usize {
        self.sub_block_len * self.spec.data_sub_blocks()
    }

    /// The sub-block length of a stripe that holds `len` input bytes.
    pub fn sub_block_len_for(&self, len: usize) -> usize {
        len.div_ceil(self.spec.data_sub_blocks())
    }

    /// The block length of a stripe that holds `len` input bytes.
    pub fn block_len_for(&self, len: usize) -> usize {
        self.sub_block_len_for(len) * self.spec.sub_blocks()
    }

    /// The stripe that holds the input byte at `offset`.
    pub fn stripe_at(&self, offset: u64) -> u64 {
        offset / self.stripe_len() as u64
    }

    /// Where a stripe starts in the input.
    pub fn stripe_start(&self, stripe: u64) -> u64 {
        stripe.saturating_mul(self.stripe_len() as u64)
    }

    /// The input bytes in a stripe, given the whole input's length.
    pub fn len_of(&self, stripe: u64, input_len: u64) -> usize {
        let left = input_len.saturating_sub(self.stripe_start(stripe));
        left.min(self.stripe_len() as u64) as usize
    }
}
