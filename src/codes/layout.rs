//! Where the input's own bytes lie among the blocks of a stripe.

use core::ops::Range;

use super::Code;
use super::construction::DataRun;
use crate::{BufferError, Error};

/// Bytes of one block that are a stretch of the input, unchanged.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct DataRange {
    /// The shard whose block holds them.
    pub shard: usize,
    /// Their place in the block.
    pub bytes: Range<usize>,
}

impl Code {
    /// The length of the smallest blocks whose stripe holds `stripe_len` bytes of input.
    pub fn block_len(&self, stripe_len: usize) -> usize {
        (stripe_len.div_ceil(self.data_sub_blocks())).saturating_mul(self.sub_blocks())
    }

    /// Where the input lies in blocks of `block_len` bytes, in its own order: one range in each of
    /// k shards. Reading it into these ranges saves the copy that [`split`](Self::split) makes.
    pub fn data_ranges(&self, block_len: usize) -> impl Iterator<Item = DataRange> {
        let sub_block_len = block_len / self.sub_blocks();
        self.data_runs().map(move |run| DataRange {
            shard: run.shard,
            bytes: in_bytes(&run.sub_blocks, sub_block_len),
        })
    }

    /// Copies `stripe` into the data ranges of the n `blocks` and fills the rest of those ranges
    /// with zeros, ready for [`encode`](Self::encode).
    ///
    /// # Errors
    ///
    /// If the number of blocks or their lengths are wrong, or `stripe` does not fit. Nothing is
    /// written then.
    pub fn split(&self, stripe: &[u8], blocks: &mut [impl AsMut<[u8]>]) -> Result<(), Error> {
        Error::check_shard_count(self.shards(), blocks.len())?;
        let block_len = self.check_fit(stripe.len(), |shard| blocks[shard].as_mut().len())?;
        let mut rest = stripe;
        for DataRange { shard, bytes } in self.data_ranges(block_len) {
            let (part, later) = rest.split_at(rest.len().min(bytes.len()));
            let (filled, padding) = blocks[shard].as_mut()[bytes].split_at_mut(part.len());
            filled.copy_from_slice(part);
            padding.fill(0);
            rest = later;
        }
        Ok(())
    }

    /// Fills `stripe` from the data ranges of the n `blocks`. The blocks without any may be empty.
    ///
    /// # Errors
    ///
    /// If the number of blocks or their lengths are wrong, or they hold less than `stripe` takes.
    pub fn join(&self, blocks: &[impl AsRef<[u8]>], stripe: &mut [u8]) -> Result<(), Error> {
        Error::check_shard_count(self.shards(), blocks.len())?;
        let block_len = self.check_fit(stripe.len(), |shard| blocks[shard].as_ref().len())?;
        let mut rest = stripe;
        for DataRange { shard, bytes } in self.data_ranges(block_len) {
            let (part, later) = rest.split_at_mut(rest.len().min(bytes.len()));
            part.copy_from_slice(&blocks[shard].as_ref()[bytes][..part.len()]);
            rest = later;
        }
        Ok(())
    }

    pub(super) fn data_runs(&self) -> impl Iterator<Item = DataRun> {
        (0..self.data_shards()).map(|index| self.construction.data_run(index))
    }

    /// The common length of the blocks that hold input, if they have room for `stripe_len` bytes.
    fn check_fit(
        &self,
        stripe_len: usize,
        mut len_of: impl FnMut(usize) -> usize,
    ) -> Result<usize, Error> {
        let block_len = len_of(0);
        let sub_blocks = self.sub_blocks();
        if !block_len.is_multiple_of(sub_blocks) {
            return Err(BufferError::Indivisible { index: 0, sub_blocks, found: block_len }.into());
        }
        for DataRun { shard: index, .. } in self.data_runs() {
            let found = len_of(index);
            if found != block_len {
                return Err(BufferError::Length { index, expected: block_len, found }.into());
            }
        }
        let capacity = (block_len / sub_blocks).saturating_mul(self.data_sub_blocks());
        if stripe_len > capacity {
            return Err(Error::StripeTooLong { len: stripe_len, capacity });
        }
        Ok(block_len)
    }
}

pub(super) fn in_bytes(sub_blocks: &Range<usize>, sub_block_len: usize) -> Range<usize> {
    sub_blocks.start * sub_block_len..sub_blocks.end * sub_block_len
}
