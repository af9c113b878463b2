//! What a family of codes has to say for itself.

use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;
use core::panic::{RefUnwindSafe, UnwindSafe};

use super::census::{self, SetCount};
use super::schedule::shards_of;
use super::{RepairStep, Spec, Survivor};
use crate::Error;
use crate::plan::{Circuit, Value};

/// The sub-blocks of one block or piece. A stripe is a slice of these, indexed by shard, in which
/// the blocks that are not at hand are empty.
pub(super) type Block = Vec<Value>;

/// Consecutive sub-blocks of one shard that hold input.
pub(super) struct DataRun {
    pub shard: usize,
    pub sub_blocks: Range<usize>,
}

/// The algebra of one code. The provided methods describe an MDS code whose first k shards are
/// the input.
///
/// Shard numbers arrive checked: in range, and without repeats.
pub(super) trait Construction: Send + Sync + UnwindSafe + RefUnwindSafe {
    fn spec(&self) -> Spec;

    /// Where the input's `index`th part lies, of k parts.
    fn data_run(&self, index: usize) -> DataRun {
        DataRun { shard: index, sub_blocks: 0..self.spec().sub_blocks() }
    }

    /// Completes a stripe whose data runs are filled.
    fn encode(&self, circuit: &mut Circuit, stripe: &mut [Block]) {
        let data: Vec<usize> =
            (0..self.spec().data_shards()).map(|index| self.data_run(index).shard).collect();
        self.rebuild(circuit, &data, &complement(self.spec(), &data), stripe);
    }

    /// The cheapest way to make `wanted` from whole blocks, or `None` if there is none. `alive`
    /// comes cheapest first. A step may draw on what earlier steps rebuilt.
    fn schedule(&self, alive: &[Survivor], wanted: &[usize]) -> Option<Vec<RepairStep>> {
        any_k(self.spec(), alive, wanted)
    }

    /// Makes `wanted` from `held`, the survivors that a schedule for it draws on. Both ascend.
    fn rebuild(
        &self,
        circuit: &mut Circuit,
        held: &[usize],
        wanted: &[usize],
        stripe: &mut [Block],
    );

    /// Present if helpers can send less than their blocks.
    fn regenerating(&self) -> Option<&dyn Regenerating> {
        None
    }

    fn is_decodable(&self, alive: &[usize]) -> bool {
        alive.len() >= self.spec().data_shards()
    }

    /// Why `alive`, which is not decodable, falls short.
    fn shortfall(&self, alive: &[usize]) -> Error {
        too_few(self.spec(), alive)
    }

    /// The further losses that `alive`, which is decodable, is sure to survive.
    fn spare_losses(&self, alive: &[usize]) -> usize {
        alive.len() - self.spec().data_shards()
    }

    fn decodable_counts(&self) -> Option<Vec<SetCount>> {
        Some(census::of_mds(self.spec()))
    }
}

/// The two ends of a repair in which helpers send less than their blocks. The provided methods
/// describe a code for which any d helpers will do.
pub(super) trait Regenerating: Construction {
    /// Whether two shards send each other their whole blocks, and take the same piece from
    /// everyone else. Helpers that regenerate one of them without the other then regenerate both.
    fn are_mates(&self, _shard: usize, _other: usize) -> bool {
        false
    }

    /// The cheapest of `offers`, which come cheapest first, that regenerate `lost`.
    fn helpers(&self, _lost: usize, offers: &[Survivor]) -> Result<Vec<usize>, Error> {
        let cheapest = self.spec().helpers().and_then(|d| offers.get(..d));
        cheapest.map(shards_of).ok_or_else(|| too_few_helpers(self.spec(), offers))
    }

    /// The piece that `helper`, which holds `block`, sends towards `lost`.
    fn assist(&self, circuit: &mut Circuit, helper: usize, lost: usize, block: &[Value]) -> Block;

    /// The block of `lost`, from one piece for each of the chosen [`helpers`](Self::helpers).
    fn regenerate(
        &self,
        circuit: &mut Circuit,
        lost: usize,
        helpers: &[usize],
        pieces: &[Block],
    ) -> Block;
}

/// The schedule of an MDS code: everything from the k cheapest shards.
pub(super) fn any_k(spec: Spec, alive: &[Survivor], wanted: &[usize]) -> Option<Vec<RepairStep>> {
    let cheapest = alive.get(..spec.data_shards())?;
    Some(vec![RepairStep::from_blocks(shards_of(cheapest), wanted.to_vec())])
}

/// The only way in which an MDS code can fail.
pub(super) fn too_few(spec: Spec, alive: &[usize]) -> Error {
    Error::TooFewShards { found: alive.len(), needed: spec.data_shards() }
}

pub(super) fn too_few_helpers(spec: Spec, offers: &[Survivor]) -> Error {
    let needed = spec.helpers().unwrap_or(spec.data_shards());
    Error::TooFewHelpers { found: offers.len(), needed }
}

/// The shards of `spec` that are not in `shards`, in order.
pub(super) fn complement(spec: Spec, shards: &[usize]) -> Vec<usize> {
    let all = 0..spec.shards();
    all.filter(|shard| !shards.contains(shard)).collect()
}
