//! Sets of shard indices, as bits.

use crate::{Error, MAX_SHARDS};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct ShardSet([u64; MAX_SHARDS / 64]);

impl ShardSet {
    /// The set of a caller's indices, which must be distinct and below `shards`.
    pub fn checked(indices: &[usize], shards: usize) -> Result<Self, Error> {
        let mut set = Self::default();
        for &index in indices {
            set.check_new(index, shards)?;
            set.insert(index);
        }
        Ok(set)
    }

    /// Fails unless `index` is below `shards` and not yet in the set.
    pub fn check_new(&self, index: usize, shards: usize) -> Result<(), Error> {
        if index >= shards {
            Err(Error::IndexOutOfRange { index, shards })
        } else if self.contains(index) {
            Err(Error::RepeatedIndex { index })
        } else {
            Ok(())
        }
    }

    pub fn insert(&mut self, index: usize) {
        self.0[index / 64] |= 1 << (index % 64);
    }

    pub fn contains(&self, index: usize) -> bool {
        self.0[index / 64] >> (index % 64) & 1 == 1
    }

    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }
}
