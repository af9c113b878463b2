//! A helper's end of a repair.

use std::fmt;
use std::io::{Read, Seek, Write};

use super::driver::Driver;
use super::offset_reader::OffsetReader;
use super::reader::{Reader, manifest_of};
use crate::Kernel;
use crate::stream::{Error, Info, Plans, Report, Task};

/// A surviving shard, about to make its piece for a [`Newcomer`](super::Newcomer).
pub struct Helper<R> {
    driver: Driver<R>,
    info: Info,
}

impl<R: Read> Helper<R> {
    /// Opens a shard, of which [`Helper::assist`] will read only the ranges that its piece needs.
    pub fn open(shard: R) -> Result<Self, Error>
    where
        R: Seek,
    {
        Self::new(OffsetReader::measured(0, shard))
    }

    /// Opens a shard that cannot seek.
    pub fn open_sequential(shard: R) -> Result<Self, Error> {
        Self::new(OffsetReader::pipe(0, shard))
    }

    fn new(bytes: OffsetReader<R>) -> Result<Self, Error> {
        let readers = vec![Reader::open_alone(bytes)?];
        let info = readers[0].info();
        if info.piece_for.is_some() {
            return Err(Error::IsAPiece { source: 0 });
        }
        Ok(Self { driver: Driver::new(manifest_of(&readers), readers, Vec::new()), info })
    }

    /// Computes with this kernel rather than the best one.
    #[must_use]
    pub fn with_kernel(mut self, kernel: Kernel) -> Self {
        self.driver.plans = self.driver.plans.with_kernel(kernel);
        self
    }

    /// Shares `plans`, and their kernel, with other repairs.
    #[must_use]
    pub fn with_plans(mut self, plans: &Plans) -> Self {
        self.driver.plans = plans.clone();
        self
    }

    /// What the shard says about itself.
    pub fn info(&self) -> &Info {
        &self.info
    }

    /// Writes this shard's piece for regenerating shard `lost`.
    ///
    /// Damage to anything that the piece is made from is an error. A damaged header or trailer is
    /// only reported: the newcomer needs a trailer from just one of its helpers.
    pub fn assist(mut self, lost: usize, mut piece: impl Write) -> Result<Report, Error> {
        let task = Task::assist(&self.driver.manifest, self.driver.sources().remove(0), lost)?;
        Ok(self.driver.run(task, &mut [&mut piece])?.report())
    }
}

impl<R> fmt::Debug for Helper<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Helper").field("info", &self.info).finish_non_exhaustive()
    }
}
