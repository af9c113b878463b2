//! Rebuilding lost shards.

use alloc::vec::Vec;

use reknit_kernels::Transform;

use super::{ReedSolomon, whole};
use crate::shard_set::ShardSet;
use crate::{Error, Plan};

impl ReedSolomon {
    /// Rebuilds every shard in `lost` from the others. `shards` has a buffer for each shard.
    ///
    /// # Errors
    ///
    /// If the survivors are not enough, an index is repeated or out of range, or the buffers do
    /// not fit.
    pub fn reconstruct(
        &self,
        shards: &mut [impl AsMut<[u8]>],
        lost: &[usize],
    ) -> Result<(), Error> {
        self.reconstruct_only(shards, lost, lost)
    }

    /// Rebuilds the data shards in `lost`. The buffers of lost parity shards may be empty.
    ///
    /// # Errors
    ///
    /// As for [`reconstruct`](Self::reconstruct).
    pub fn reconstruct_data(
        &self,
        shards: &mut [impl AsMut<[u8]>],
        lost: &[usize],
    ) -> Result<(), Error> {
        let wanted: Vec<usize> = lost.iter().copied().filter(|&i| i < self.data_shards()).collect();
        self.reconstruct_only(shards, lost, &wanted)
    }

    /// Rebuilds those of the `lost` shards that are `wanted`. The others' buffers may be empty.
    ///
    /// # Errors
    ///
    /// As for [`reconstruct`](Self::reconstruct), and if a wanted shard is not lost.
    pub fn reconstruct_only(
        &self,
        shards: &mut [impl AsMut<[u8]>],
        lost: &[usize],
        wanted: &[usize],
    ) -> Result<(), Error> {
        self.check_shard_count(shards.len())?;
        let plan = self.plan(lost, wanted)?;
        // A survivor of another length is a mistake even if this plan would not read it.
        let mut survivors =
            shards.iter_mut().enumerate().filter(|(index, _)| !lost.contains(index));
        if let Some((_, first)) = survivors.next() {
            let expected = first.as_mut().len();
            for (index, shard) in survivors {
                super::check_lengths(index, [shard.as_mut().len()].into_iter(), expected)?;
            }
        }
        plan.run_in_place(shards)
    }

    /// Prepares to rebuild the `wanted` shards, in that order, when those in `lost` are gone.
    ///
    /// The plan's [`sources`](Plan::sources) are the lowest-numbered survivors that suffice. To
    /// keep it from reading a shard, name that one as lost too.
    ///
    /// # Errors
    ///
    /// If the survivors do not determine the wanted shards, an index is repeated or out of
    /// range, or a wanted shard is not lost.
    pub fn plan(&self, lost: &[usize], wanted: &[usize]) -> Result<Plan, Error> {
        let (data, shards) = (self.data_shards(), self.shards());
        let lost_set = ShardSet::checked(lost, shards)?;
        ShardSet::checked(wanted, shards)?;
        if let Some(&index) = wanted.iter().find(|&&index| !lost_set.contains(index)) {
            return Err(Error::NotLost { index });
        }

        let solution = self.tableau.solve((0..shards).filter(|&shard| !lost_set.contains(shard)));
        if !wanted.iter().all(|&target| solution.determines(target)) {
            return Err(match shards - lost.len() {
                found if found < data => Error::TooFewShards { needed: data, found },
                _ => Error::Dependent { needed: data, rank: data - solution.missing_rank() },
            });
        }
        let mut numbers = Vec::with_capacity(data + wanted.len());
        numbers.extend((0..shards).filter(|&source| solution.draws_on(wanted, source)));
        let transform = Transform::new(wanted.len(), numbers.len(), |output, input| {
            solution.weight(wanted[output], numbers[input])
        });
        numbers.extend_from_slice(wanted);
        Ok(Plan::new(whole(numbers, transform, self.points.as_deref()), self.kernel))
    }
}
