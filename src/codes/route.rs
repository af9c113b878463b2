//! The ways to get lost blocks back, and how one becomes a plan.

use alloc::vec;
use alloc::vec::Vec;

use reknit_kernels::MAX_BUFFERS;

use super::construction::{Block, Regenerating};
use super::schedule::{Method, Price, drawn_on, shards_of};
use super::{Code, RepairStep, Survivor, Transfer};
use crate::Error;
use crate::plan::{Circuit, Plan};
use crate::shard_set::ShardSet;

/// Everything about a repair but its plan.
#[derive(Clone, Debug, Default)]
pub(super) struct Route {
    pub lost: Vec<usize>,
    pub transfers: Vec<Transfer>,
    pub steps: Vec<RepairStep>,
}

impl Route {
    pub fn price(&self, alive: &[Survivor]) -> Price {
        self.transfers.iter().fold(Price::default(), |price, transfer| {
            let sender = alive.iter().find(|s| s.shard == transfer.helper());
            sender.map_or(price, |sender| price.plus(sender, transfer.piece_sub_blocks()))
        })
    }
}

/// A route by pieces, before its transfers are worked out.
struct Draft {
    steps: Vec<RepairStep>,
    /// The survivors that send their whole blocks.
    whole: Vec<usize>,
    /// Those, and the shards rebuilt. The newcomer makes their pieces itself.
    held: Vec<usize>,
}

struct Piece {
    helper: usize,
    lost: usize,
}

impl Draft {
    /// Starts from the blocks of the first `whole` of `alive`, which come cheapest first. Each
    /// block that the newcomer holds is a helper for nothing, and k of them decode the rest.
    fn new(
        family: &dyn Regenerating,
        alive: &[Survivor],
        lost: &[usize],
        whole: usize,
    ) -> Result<Self, Error> {
        let whole = shards_of(&alive[..whole]);
        let mut draft = Self { steps: Vec::new(), held: whole.clone(), whole };
        let mut left = lost.to_vec();
        while let Some(&next) = left.first() {
            if let Some(enough) = draft.held.get(..family.spec().data_shards()) {
                draft.steps.push(RepairStep::from_blocks(enough.to_vec(), left));
                break;
            }
            let mut offers: Vec<_> = draft.held.iter().map(|&s| Survivor::new(s, 0)).collect();
            offers.extend(alive.iter().filter(|offer| !draft.whole.contains(&offer.shard)));
            let mut sources = family.helpers(next, &offers)?;
            sources.sort_by_key(|source| draft.held.contains(source));
            for &source in &sources {
                if family.are_mates(source, next) && !draft.held.contains(&source) {
                    draft.whole.push(source);
                    draft.held.push(source);
                }
            }
            let is_rebuilt = |shard: &mut usize| *shard == next || family.are_mates(*shard, next);
            let rebuilds: Vec<usize> = left.extract_if(.., is_rebuilt).collect();
            draft.held.extend(&rebuilds);
            draft.steps.push(RepairStep { sources, rebuilds, method: Method::FromPieces });
        }
        Ok(draft)
    }

    /// The pieces that have to be sent, in the order in which the steps use them.
    fn pieces(&self) -> impl Iterator<Item = Piece> {
        self.steps.iter().flat_map(|step| {
            let senders = step.sources.iter().filter(|source| !self.held.contains(source));
            senders.map(|&helper| Piece { helper, lost: step.rebuilds[0] })
        })
    }
}

impl Code {
    /// The cheapest route that fetches whole blocks.
    pub(super) fn block_route(&self, alive: &[Survivor], lost: &[usize]) -> Result<Route, Error> {
        let alive = self.cheapest_first(alive, lost)?;
        if lost.is_empty() {
            return Ok(Route::default());
        }
        let Some(steps) = self.construction.schedule(&alive, lost) else {
            return Err(self.construction.shortfall(&shards_of(&alive)));
        };
        // The kernels find structure in a matrix whose columns are in shard order.
        let mut senders = drawn_on(&steps, &alive);
        senders.sort_unstable_by_key(|sender| sender.shard);
        let whole_block = |sender: &Survivor| Transfer::new(self, sender.shard, None);
        Ok(Route {
            lost: lost.to_vec(),
            transfers: senders.iter().map(whole_block).collect(),
            steps,
        })
    }

    /// The route that regenerates one shard after another, if there are the helpers for it.
    pub(super) fn piece_route(
        &self,
        family: &dyn Regenerating,
        alive: &[Survivor],
        lost: &[usize],
    ) -> Result<Route, Error> {
        let alive = self.cheapest_first(alive, lost)?;
        let mut draft = Draft::new(family, &alive, lost, 0)?;
        // Where the pieces would be more than a plan can take, some helpers send whole blocks.
        while draft.whole.len() + draft.pieces().count() > MAX_BUFFERS {
            draft = Draft::new(family, &alive, lost, draft.whole.len() + 1)?;
        }
        let blocks = draft.whole.iter().map(|&helper| Transfer::new(self, helper, None));
        let pieces =
            draft.pieces().map(|piece| Transfer::new(self, piece.helper, Some(piece.lost)));
        let transfers = blocks.chain(pieces).collect();
        Ok(Route { lost: lost.to_vec(), transfers, steps: draft.steps })
    }

    /// The plan from the pieces of `route`, in order, to its lost blocks.
    pub(super) fn compile(&self, route: &Route) -> Plan {
        let mut circuit = Circuit::new();
        circuit.keep_sources();
        let mut stripe = vec![Block::new(); self.shards()];
        // In the order in which the steps will ask for them.
        let mut pieces = Vec::new();
        for transfer in &route.transfers {
            let piece = circuit.source(transfer.helper(), transfer.piece_sub_blocks());
            match transfer.piece_for() {
                Some(_) => pieces.push(piece),
                None => stripe[transfer.helper()] = piece,
            }
        }
        let mut pieces = pieces.into_iter();
        for step in route.steps.iter().filter(|step| step.method == Method::FromPieces) {
            let family = self.construction.regenerating().expect("only such codes use pieces");
            let piece_of = |&helper: &usize| match stripe[helper].as_slice() {
                [] => pieces.next().expect("every remote helper has a transfer"),
                held => family.assist(&mut circuit, helper, step.rebuilds[0], held),
            };
            let pieces: Vec<Block> = step.sources.iter().map(piece_of).collect();
            for &lost in &step.rebuilds {
                stripe[lost] = family.regenerate(&mut circuit, lost, &step.sources, &pieces);
            }
        }
        // In one place the other steps need not be taken one by one, which saves passes.
        let (held, mut wanted): (Vec<usize>, Vec<usize>) =
            (0..self.shards()).partition(|&shard| !stripe[shard].is_empty());
        wanted.retain(|shard| route.lost.contains(shard));
        if !wanted.is_empty() {
            self.construction.rebuild(&mut circuit, &held, &wanted, &mut stripe);
        }
        for &shard in &route.lost {
            circuit.target(shard, &stripe[shard]);
        }
        circuit.compile(self.kernel())
    }

    fn cheapest_first(&self, alive: &[Survivor], lost: &[usize]) -> Result<Vec<Survivor>, Error> {
        ShardSet::checked(&[&shards_of(alive), lost].concat(), self.shards())?;
        let mut alive = alive.to_vec();
        alive.sort_by_key(|survivor| survivor.cost);
        Ok(alive)
    }
}
