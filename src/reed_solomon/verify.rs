//! Checking shards against each other.

use core::ops::Range;

use super::{ReedSolomon, check_lengths, strips};
use crate::{BufferError, Error, Plan, Scratch};

/// Recomputed shards are compared a strip at a time, while they are in cache.
const STRIP_BYTES: usize = 128 << 10;

impl ReedSolomon {
    /// Whether the parity is that of the data.
    ///
    /// # Errors
    ///
    /// If there are too many or too few of either, or their lengths differ.
    pub fn verify(
        &self,
        data: &[impl AsRef<[u8]>],
        parity: &[impl AsRef<[u8]>],
    ) -> Result<bool, Error> {
        let (expected, found) = (self.data_shards(), data.len());
        if found != expected {
            return Err(BufferError::InputCount { expected, found }.into());
        }
        Error::check_shard_count(self.shards(), data.len() + parity.len())?;
        let shard = |index: usize| match index.checked_sub(data.len()) {
            None => data[index].as_ref(),
            Some(row) => parity[row].as_ref(),
        };
        let len = shard(0).len();
        check_lengths(0, (0..self.shards()).map(|index| shard(index).len()), len)?;
        Ok(first_mismatch(&self.encode, shard, 0..len)?.is_none())
    }
}

/// The first of `columns` in which some target of `plan` is not what its sources give.
pub(crate) fn first_mismatch<'a>(
    plan: &Plan,
    shard: impl Fn(usize) -> &'a [u8],
    columns: Range<usize>,
) -> Result<Option<usize>, Error> {
    let targets = plan.targets();
    if targets.is_empty() || columns.is_empty() {
        return Ok(None);
    }
    let width = (STRIP_BYTES / targets.len() / 256 * 256).min(columns.len());
    Scratch::lend(width * targets.len(), |scratch| {
        for strip in strips(columns, width) {
            let sources = plan.sources().iter().map(|&source| &shard(source)[strip.clone()]);
            plan.run_on(sources, scratch.chunks_mut(width).map(|row| &mut row[..strip.len()]))?;
            let mismatch = |(computed, &target): (&[u8], &usize)| {
                let (computed, stored) = (&computed[..strip.len()], &shard(target)[strip.clone()]);
                (computed != stored)
                    .then(|| computed.iter().zip(stored).take_while(|(a, b)| a == b).count())
            };
            if let Some(offset) = scratch.chunks(width).zip(targets).filter_map(mismatch).min() {
                return Ok(Some(strip.start + offset));
            }
        }
        Ok(None)
    })
}
