//! Calls that only read one stripe's blocks: rebuilding those that it lacks, and verifying it.

use alloc::vec::Vec;

use super::Code;
use crate::at_hand::{AtHand, entries};
use crate::reed_solomon::first_mismatch;
use crate::{Error, Plan};

impl Code {
    /// Rebuilds the blocks that are `None`, and gives each after its shard's number, lowest first.
    ///
    /// `blocks` has an entry for every shard, and is only read. Its buffers may be `Vec<u8>`,
    /// `Bytes`, `&[u8]` or anything else that holds bytes. [`Code`] has an example.
    ///
    /// Each call does the algebra anew. For many stripes that lack the same shards, keep a
    /// [`rebuild_plan`](Self::rebuild_plan). To fetch less than whole blocks, ask for a
    /// [`repair`](Self::repair).
    ///
    /// # Errors
    ///
    /// If the survivors are not enough or their lengths are wrong, or there are too many or too few
    /// entries. For a code that is not MDS, the error says which shards would help.
    pub fn rebuild(
        &self,
        blocks: &[Option<impl AsRef<[u8]>>],
    ) -> Result<Vec<(usize, Vec<u8>)>, Error> {
        if let Some(code) = self.as_reed_solomon() {
            return code.rebuild(blocks);
        }
        let at_hand = AtHand::new(entries(blocks), self.shards(), self.sub_blocks())?;
        let missing = Vec::from_iter(at_hand.missing());
        run_into_new(&self.rebuild_plan(&Vec::from_iter(at_hand.present()), &missing)?, &at_hand)
    }

    /// As [`rebuild`](Self::rebuild), for only the blocks that hold input, which is all that
    /// [`join`](Self::join) needs.
    ///
    /// # Errors
    ///
    /// As for [`rebuild`](Self::rebuild).
    pub fn rebuild_data(
        &self,
        blocks: &[Option<impl AsRef<[u8]>>],
    ) -> Result<Vec<(usize, Vec<u8>)>, Error> {
        if let Some(code) = self.as_reed_solomon() {
            return code.rebuild_data(blocks);
        }
        let at_hand = AtHand::new(entries(blocks), self.shards(), self.sub_blocks())?;
        run_into_new(&self.decode_plan(&Vec::from_iter(at_hand.present()))?, &at_hand)
    }

    /// Whether the n `blocks` are as [`encode`](Self::encode) would leave them. A code with several
    /// sub-blocks takes memory for a copy of the blocks that `encode` writes.
    ///
    /// # Errors
    ///
    /// If the number of blocks or their lengths are wrong.
    pub fn verify(&self, blocks: &[impl AsRef<[u8]>]) -> Result<bool, Error> {
        let blocks = blocks.iter().map(|block| Some(block.as_ref()));
        let at_hand = AtHand::new(blocks, self.shards(), self.sub_blocks())?;
        let (plan, block) = (self.encode_plan(), |shard| at_hand.block(shard));
        if self.sub_blocks() == 1 {
            return Ok(first_mismatch(plan, block, 0..at_hand.block_len())?.is_none());
        }
        // Copies, since MBR keeps input in the blocks that it writes.
        let stored = || plan.targets().iter().map(|&target| block(target));
        let mut computed = Vec::from_iter(stored().map(<[u8]>::to_vec));
        let sources = plan.sources().iter().map(|&source| block(source));
        plan.run_on(sources, computed.iter_mut().map(Vec::as_mut_slice))?;
        Ok(computed.iter().eq(stored()))
    }
}

fn run_into_new(plan: &Plan, at_hand: &AtHand<'_>) -> Result<Vec<(usize, Vec<u8>)>, Error> {
    plan.run_into_new(|shard| at_hand.block(shard), at_hand.block_len())
}
