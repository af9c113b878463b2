//! The newcomer's end of a repair, and asking what a repair needs before fetching anything.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::fmt;

use once_cell::race::OnceBox;

use super::route::Route;
use super::{Code, RepairStep, Survivor, Transfer};
use crate::Error;
use crate::plan::Plan;

/// The cheapest way to get some lost blocks back: who sends what, and what to do with it.
///
/// It depends only on which shards are lost and alive, so one `Repair` serves every stripe.
#[derive(Clone)]
pub struct Repair {
    code: Code,
    route: Route,
    plan: OnceBox<Plan>,
}

impl Repair {
    fn new(code: &Code, route: Route) -> Self {
        Self { code: code.clone(), route, plan: OnceBox::new() }
    }

    /// The pieces to fetch. With several losses, one helper may send a piece for each.
    pub fn transfers(&self) -> &[Transfer] {
        &self.route.transfers
    }

    /// What is rebuilt from what, in order. [`plan`](Self::plan) does all of it in one place;
    /// the steps let a cluster spread it over several newcomers instead.
    pub fn steps(&self) -> &[RepairStep] {
        &self.route.steps
    }

    /// The plan from the pieces, in the order of [`transfers`](Self::transfers), to the lost
    /// blocks, in the order that they were named. It is built on first use.
    pub fn plan(&self) -> &Plan {
        (self.plan).get_or_init(|| Box::new(self.code.compile(&self.route)))
    }

    /// The bytes read for all transfers together, each counted on its own.
    pub fn bytes_read(&self, block_len: usize) -> usize {
        let ranges = self.transfers().iter().flat_map(|t| t.reads(block_len));
        total(ranges.map(|range| range.len()))
    }

    /// The bytes of all pieces together.
    pub fn bytes_sent(&self, block_len: usize) -> usize {
        total(self.transfers().iter().map(|t| t.piece_len(block_len)))
    }
}

fn total(lengths: impl Iterator<Item = usize>) -> usize {
    lengths.fold(0, usize::saturating_add)
}

impl fmt::Debug for Repair {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Repair"))
            .field("transfers", &self.transfers())
            .field("steps", &self.steps())
            .finish_non_exhaustive()
    }
}

impl Code {
    /// Works out how to rebuild `lost` for the least cost of bytes sent, without touching any.
    ///
    /// `alive` holds shard numbers, or [`Survivor`]s with a cost each; among equals the earlier
    /// are preferred. Where regenerating is impossible or dearer, the route fetches whole blocks.
    ///
    /// ```
    /// let code: reknit::Code = "clay:10+4".parse()?;
    /// let others: Vec<usize> = (1..14).collect();
    /// assert_eq!(code.repair(&[0], &others)?.bytes_sent(1024), 3328); // 3.25 blocks
    /// assert_eq!(code.repair(&[0], &others[1..])?.bytes_sent(1024), 10240); // a helper is away
    /// # Ok::<(), reknit::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If a shard is out of range or named twice, in one list or across both, or if `lost` does
    /// not follow from `alive`. For a code that is not MDS, the error says which shards would help.
    pub fn repair(
        &self,
        lost: &[usize],
        alive: &[impl Into<Survivor> + Copy],
    ) -> Result<Repair, Error> {
        let alive: Vec<Survivor> = alive.iter().map(|&survivor| survivor.into()).collect();
        let from_blocks = self.block_route(&alive, lost)?;
        let family = self.construction.regenerating();
        let from_pieces = family.and_then(|family| self.piece_route(family, &alive, lost).ok());
        let cheaper = from_pieces.filter(|route| route.price(&alive) < from_blocks.price(&alive));
        Ok(Repair::new(self, cheaper.unwrap_or(from_blocks)))
    }

    /// As [`repair`](Self::repair), from whole blocks even where pieces would be fewer bytes.
    #[cfg(feature = "std")]
    pub(crate) fn repair_from_blocks(
        &self,
        lost: &[usize],
        alive: &[Survivor],
    ) -> Result<Repair, Error> {
        Ok(Repair::new(self, self.block_route(alive, lost)?))
    }

    /// A plan that makes the block of `lost` from the pieces that [`assist`](Self::assist) gives.
    /// Its inputs are the pieces of [`Plan::sources`], which are as few of `helpers` as will do.
    ///
    /// # Errors
    ///
    /// If a shard is out of range or named twice, or if the helpers are too few or lack one that
    /// is needed.
    pub fn regenerate_plan(&self, lost: usize, helpers: &[usize]) -> Result<Plan, Error> {
        let Some(family) = self.construction.regenerating() else {
            return self.rebuild_plan(helpers, &[lost]);
        };
        let alive: Vec<Survivor> = helpers.iter().map(|&helper| helper.into()).collect();
        Ok(self.compile(&self.piece_route(family, &alive, &[lost])?))
    }
}
