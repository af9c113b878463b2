//! Parity from one data shard at a time.

use reknit_kernels::Mode;

use super::{ReedSolomon, check_lengths};
use crate::shard_set::ShardSet;
use crate::{BufferError, Error, MAX_SHARDS};

impl ReedSolomon {
    /// Brings the parity up to date after the bytes of data shard `index` that start at
    /// `offset` have changed from `old` to `new`. No other data shard is needed. `parity` has
    /// the whole parity shards.
    ///
    /// # Errors
    ///
    /// If `index` is not a data shard's, `old` and `new` differ in length or pass the end of the
    /// shard, or the parity buffers do not fit.
    pub fn update(
        &self,
        index: usize,
        offset: usize,
        old: &[u8],
        new: &[u8],
        parity: &mut [impl AsMut<[u8]>],
    ) -> Result<(), Error> {
        ShardSet::default().check_new(index, self.data_shards())?;
        check_lengths(index, [new.len()].into_iter(), old.len())?;
        let Some(shard_len) = self.parity_len(parity)? else {
            return Ok(());
        };
        let len = old.len();
        if offset.checked_add(len).is_none_or(|end| end > shard_len) {
            return Err(Error::RangeOutOfBounds { offset, len, shard_len });
        }
        let parity = parity.iter_mut().map(|shard| &mut shard.as_mut()[offset..][..len]);
        self.add_column(index, [old, new], parity, Mode::Accumulate)
    }

    /// Starts computing `parity` from data shards that arrive one at a time, in any order.
    ///
    /// ```
    /// let code = reknit::ReedSolomon::new(2, 1)?;
    /// let mut parity = [[0; 4]];
    /// let mut encoder = code.encoder(&mut parity)?;
    /// encoder.add(1, b"late")?;
    /// encoder.add(0, b"soon")?;
    /// encoder.finish()?;
    /// assert!(code.verify(&[b"soon", b"late"], &parity)?);
    /// # Ok::<(), reknit::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If there are too many or too few parity buffers, or their lengths differ.
    pub fn encoder<'a, B: AsMut<[u8]>>(
        &'a self,
        parity: &'a mut [B],
    ) -> Result<Encoder<'a, B>, Error> {
        let shard_len = self.parity_len(parity)?;
        Ok(Encoder { code: self, parity, shard_len, added: ShardSet::default() })
    }

    /// Checks the parity buffers and gives their length, if the code has any.
    fn parity_len(&self, parity: &mut [impl AsMut<[u8]>]) -> Result<Option<usize>, Error> {
        let (expected, found) = (self.parity_shards(), parity.len());
        if found != expected {
            return Err(BufferError::OutputCount { expected, found }.into());
        }
        let mut lengths = parity.iter_mut().map(|shard| shard.as_mut().len());
        let Some(len) = lengths.next() else {
            return Ok(None);
        };
        check_lengths(self.data_shards() + 1, lengths, len)?;
        Ok(Some(len))
    }

    /// Gives `parity` the share of data shard `index`, were that the sum of `terms`.
    fn add_column<'a, const TERMS: usize>(
        &self,
        index: usize,
        terms: [&'a [u8]; TERMS],
        parity: impl Iterator<Item = &'a mut [u8]>,
        mode: Mode,
    ) -> Result<(), Error> {
        let mut columns = [[0; MAX_SHARDS]; TERMS];
        let columns = &mut columns.as_flattened_mut()[..TERMS * self.parity_shards()];
        for (entry, row) in columns.iter_mut().zip((0..self.parity_shards()).cycle()) {
            *entry = self.tableau.rows()[(row, index)];
        }
        Ok(self.kernel.multiply(columns, terms, parity, mode)?)
    }
}

/// Parity in the making, from [`ReedSolomon::encoder`].
#[derive(Debug)]
#[must_use = "the parity is complete only once `finish` succeeds"]
pub struct Encoder<'a, B> {
    code: &'a ReedSolomon,
    parity: &'a mut [B],
    shard_len: Option<usize>,
    added: ShardSet,
}

impl<B: AsMut<[u8]>> Encoder<'_, B> {
    /// Takes in data shard `index`, which need not be kept afterwards.
    ///
    /// # Errors
    ///
    /// If `index` is not a data shard's or was added before, or the length is wrong. The encoder
    /// is then as it was.
    pub fn add(&mut self, index: usize, shard: &[u8]) -> Result<(), Error> {
        self.added.check_new(index, self.code.data_shards())?;
        check_lengths(
            index,
            [shard.len()].into_iter(),
            *self.shard_len.get_or_insert(shard.len()),
        )?;
        let mode = if self.added.is_empty() { Mode::Overwrite } else { Mode::Accumulate };
        self.code.add_column(index, [shard], self.parity.iter_mut().map(AsMut::as_mut), mode)?;
        self.added.insert(index);
        Ok(())
    }

    /// Confirms that the parity is complete.
    ///
    /// # Errors
    ///
    /// If a data shard was never added.
    pub fn finish(self) -> Result<(), Error> {
        match (0..self.code.data_shards()).find(|&index| !self.added.contains(index)) {
            Some(index) => Err(Error::Incomplete { index }),
            None => Ok(()),
        }
    }
}
