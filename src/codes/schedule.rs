//! The terms in which a family says how to repair: survivors, steps and their price.

use alloc::vec::Vec;

/// A shard that can help, and what a byte from it costs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Survivor {
    /// The shard's number.
    pub shard: usize,
    /// Relative to the others, in any unit: say 0 for a local disk, 1 in the rack, 10 beyond it.
    pub cost: u32,
}

impl Survivor {
    /// `shard`, at `cost` for each byte that it sends.
    pub fn new(shard: usize, cost: u32) -> Self {
        Self { shard, cost }
    }
}

impl From<usize> for Survivor {
    /// The shard at cost 1.
    fn from(shard: usize) -> Self {
        Self::new(shard, 1)
    }
}

pub(super) fn shards_of(survivors: &[Survivor]) -> Vec<usize> {
    survivors.iter().map(|survivor| survivor.shard).collect()
}

/// What a route fetches. The order says which is better: less cost, then less traffic.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Price {
    cost: u64,
    traffic: usize,
}

impl Price {
    /// Of one unit from each of `senders`.
    pub fn of(senders: &[Survivor]) -> Self {
        let add = |price: Self, sender: &Survivor| price.plus(sender, 1);
        senders.iter().fold(Self::default(), add)
    }

    /// Of one unit from each of `alive` that `steps` draw on.
    pub fn of_steps(steps: &[RepairStep], alive: &[Survivor]) -> Self {
        Self::of(&drawn_on(steps, alive))
    }

    pub fn plus(self, sender: &Survivor, units: usize) -> Self {
        Self {
            cost: self.cost + u64::from(sender.cost) * units as u64,
            traffic: self.traffic + units,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Method {
    FromBlocks,
    FromPieces,
}

/// Some lost shards, and the shards that they are made from.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct RepairStep {
    pub(super) sources: Vec<usize>,
    pub(super) rebuilds: Vec<usize>,
    pub(super) method: Method,
}

impl RepairStep {
    /// The shards that this step draws on: survivors, or those that earlier steps rebuilt.
    pub fn sources(&self) -> &[usize] {
        &self.sources
    }

    /// The shards that this step makes.
    pub fn rebuilds(&self) -> &[usize] {
        &self.rebuilds
    }

    pub(super) fn from_blocks(sources: Vec<usize>, rebuilds: Vec<usize>) -> Self {
        Self { sources, rebuilds, method: Method::FromBlocks }
    }
}

pub(super) fn drawn_on(steps: &[RepairStep], alive: &[Survivor]) -> Vec<Survivor> {
    let is_used = |s: &&Survivor| steps.iter().any(|step| step.sources.contains(&s.shard));
    alive.iter().filter(is_used).copied().collect()
}
