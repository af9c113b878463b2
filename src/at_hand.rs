//! The blocks of a stripe that a caller has.

use alloc::vec::Vec;

use crate::{BufferError, Error};

/// An entry for each shard. Those that are present have one length, which suits the code.
pub(crate) struct AtHand<'a> {
    blocks: Vec<Option<&'a [u8]>>,
    block_len: usize,
}

impl<'a> AtHand<'a> {
    /// `entries`, for a code of so many `shards` and `sub_blocks`.
    pub fn new(
        entries: impl ExactSizeIterator<Item = Option<&'a [u8]>>,
        shards: usize,
        sub_blocks: usize,
    ) -> Result<Self, Error> {
        Error::check_shard_count(shards, entries.len())?;
        let blocks = Vec::from_iter(entries);
        let lengths = blocks.iter().enumerate();
        let mut lengths = lengths.filter_map(|(index, block)| Some((index, block.as_ref()?.len())));
        let (index, block_len) = lengths.next().unwrap_or_default();
        if !block_len.is_multiple_of(sub_blocks) {
            return Err(BufferError::Indivisible { index, sub_blocks, found: block_len }.into());
        }
        if let Some((index, found)) = lengths.find(|&(_, found)| found != block_len) {
            return Err(BufferError::Length { index, expected: block_len, found }.into());
        }
        Ok(Self { blocks, block_len })
    }

    pub fn block_len(&self) -> usize {
        self.block_len
    }

    /// Empty if it is missing.
    pub fn block(&self, shard: usize) -> &'a [u8] {
        self.blocks[shard].unwrap_or_default()
    }

    pub fn present(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.blocks.len()).filter(|&shard| self.blocks[shard].is_some())
    }

    pub fn missing(&self) -> impl Iterator<Item = usize> {
        (0..self.blocks.len()).filter(|&shard| self.blocks[shard].is_none())
    }
}

pub(crate) fn entries(
    blocks: &[Option<impl AsRef<[u8]>>],
) -> impl ExactSizeIterator<Item = Option<&[u8]>> {
    blocks.iter().map(|block| block.as_ref().map(AsRef::as_ref))
}
