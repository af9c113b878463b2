//! Rebuilding lost shards.

use alloc::vec::Vec;

use reknit_kernels::{Program, Transform};

use super::{ReedSolomon, whole};
use crate::at_hand::{AtHand, entries};
use crate::shard_set::ShardSet;
use crate::{Error, Plan};

impl ReedSolomon {
    /// Rebuilds the shards that are `None`, and gives each after its index, lowest first.
    ///
    /// `shards` has an entry for every shard, and is only read. Its buffers may be `Vec<u8>`,
    /// `Bytes`, `&[u8]` or anything else that holds bytes. [`Code::rebuild`](crate::Code::rebuild)
    /// is the same call for every family.
    ///
    /// ```
    /// let code = reknit::ReedSolomon::new(2, 1)?;
    /// let (data, mut parity) = ([b"left".to_vec(), b"rite".to_vec()], [vec![0; 4]]);
    /// code.encode(&data, &mut parity)?;
    ///
    /// let mut shards = [None, Some(data[1].clone()), Some(parity[0].clone())];
    /// for (index, shard) in code.rebuild(&shards)? {
    ///     shards[index] = Some(shard);
    /// }
    /// assert_eq!(shards[0].as_ref(), Some(&data[0]));
    /// # Ok::<(), reknit::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the survivors are not enough or differ in length, or there are too many or too few
    /// entries.
    pub fn rebuild(
        &self,
        shards: &[Option<impl AsRef<[u8]>>],
    ) -> Result<Vec<(usize, Vec<u8>)>, Error> {
        self.rebuild_below(self.shards(), &AtHand::new(entries(shards), self.shards(), 1)?)
    }

    /// As [`rebuild`](Self::rebuild), for the data shards only, which is all that a read needs.
    ///
    /// # Errors
    ///
    /// As for [`rebuild`](Self::rebuild).
    pub fn rebuild_data(
        &self,
        shards: &[Option<impl AsRef<[u8]>>],
    ) -> Result<Vec<(usize, Vec<u8>)>, Error> {
        self.rebuild_below(self.data_shards(), &AtHand::new(entries(shards), self.shards(), 1)?)
    }

    fn rebuild_below(
        &self,
        end: usize,
        at_hand: &AtHand<'_>,
    ) -> Result<Vec<(usize, Vec<u8>)>, Error> {
        let wanted = Vec::from_iter(at_hand.missing().take_while(|&shard| shard < end));
        if wanted.is_empty() {
            return Ok(Vec::new());
        }
        let (program, len) = (self.program(at_hand.present(), &wanted)?, at_hand.block_len());
        Plan::for_one_run(program, self.kernel, len).run_into_new(|shard| at_hand.block(shard), len)
    }

    /// Overwrites every shard in `lost` with what the others give. `shards` has a buffer for each
    /// shard. If you hold lost shards as `None`, use [`rebuild`](Self::rebuild).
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
        Error::check_shard_count(self.shards(), shards.len())?;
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
    /// The first list is of the **lost** shards, where
    /// [`Code::rebuild_plan`](crate::Code::rebuild_plan) takes those that are alive. For a single
    /// stripe, [`rebuild`](Self::rebuild) is faster and takes no lists.
    ///
    /// # Errors
    ///
    /// If the survivors do not determine the wanted shards, an index is repeated or out of
    /// range, or a wanted shard is not lost.
    pub fn plan(&self, lost: &[usize], wanted: &[usize]) -> Result<Plan, Error> {
        let shards = self.shards();
        let lost_set = ShardSet::checked(lost, shards)?;
        ShardSet::checked(wanted, shards)?;
        if let Some(&index) = wanted.iter().find(|&&index| !lost_set.contains(index)) {
            return Err(Error::NotLost { index });
        }
        let alive = (0..shards).filter(|&shard| !lost_set.contains(shard));
        Ok(Plan::new(self.program(alive, wanted)?, self.kernel))
    }

    /// `alive` ascends, and has none of `wanted`.
    fn program(
        &self,
        alive: impl Iterator<Item = usize> + Clone,
        wanted: &[usize],
    ) -> Result<Program, Error> {
        let data = self.data_shards();
        let solution = self.tableau.solve(alive.clone());
        if !wanted.iter().all(|&target| solution.determines(target)) {
            return Err(match alive.count() {
                found if found < data => Error::TooFewShards { needed: data, found },
                _ => Error::Dependent { needed: data, rank: data - solution.missing_rank() },
            });
        }
        let mut numbers = Vec::with_capacity(data + wanted.len());
        numbers.extend(alive.filter(|&source| solution.draws_on(wanted, source)));
        let transform = Transform::new(wanted.len(), numbers.len(), |output, input| {
            solution.weight(wanted[output], numbers[input])
        });
        numbers.extend_from_slice(wanted);
        Ok(whole(numbers, transform, self.points.as_deref()))
    }
}
