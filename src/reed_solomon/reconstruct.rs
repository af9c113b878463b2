//! Rebuilding lost shards.

use alloc::vec::Vec;

use reknit_kernels::{Mode, Program, Transform};

use super::ReedSolomon;
use crate::shard_set::ShardSet;
use crate::{Error, MAX_SHARDS, Plan};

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

        // The rows give parity in terms of data. Each exchange swaps a lost data shard for a
        // surviving parity shard, until they give all other shards in terms of survivors.
        let mut rows = self.parity_rows.clone();
        let mut places = [Place::Column(0); MAX_SHARDS];
        for (shard, place) in places[..shards].iter_mut().enumerate() {
            *place = if shard < data {
                Place::Column(shard as u8)
            } else {
                Place::Row((shard - data) as u8)
            };
        }
        for parity in (data..shards).filter(|&parity| !lost_set.contains(parity)) {
            let row = parity - data;
            let can_replace = |&&shard: &&usize| {
                shard < data && matches!(places[shard], Place::Column(_)) && rows[(row, shard)] != 0
            };
            if let Some(&column) = lost.iter().find(can_replace) {
                rows.exchange(row, column);
                places.swap(parity, column);
            }
        }

        let entry = |target: usize, source: usize| match (places[target], places[source]) {
            (Place::Row(row), Place::Column(column)) => rows[(row.into(), column.into())],
            (Place::Column(_), _) => u8::from(target == source),
            (_, Place::Row(_)) => 0,
        };
        let mut numbers = Vec::with_capacity(data + wanted.len());
        numbers.extend(
            (0..shards).filter(|&source| wanted.iter().any(|&target| entry(target, source) != 0)),
        );
        if numbers.iter().any(|&source| lost_set.contains(source)) {
            let unknown = lost.iter().filter(|&&shard| matches!(places[shard], Place::Column(_)));
            return Err(match shards - lost.len() {
                found if found < data => Error::TooFewShards { needed: data, found },
                _ => Error::Dependent { needed: data, rank: data - unknown.count() },
            });
        }
        let transform = Transform::new(wanted.len(), numbers.len(), |output, input| {
            entry(wanted[output], numbers[input])
        });
        numbers.extend_from_slice(wanted);
        Ok(Plan::new(Program::whole(numbers, transform, Mode::Overwrite), self.kernel))
    }
}

/// Where a shard stands in the matrix: given by a row, or among those that rows are in terms of.
#[derive(Clone, Copy)]
enum Place {
    Row(u8),
    Column(u8),
}
