//! Repair in a living system, whose nodes arrive, come and go, and leave for good.
//!
//! Repair is proactive: every L/n each object gets a new shard, which on average makes up for the
//! shards that leave with their nodes.

mod network;
mod tally;
mod world;

use crate::cost::{Fleet, Scheme};
use crate::error::{counted, positive, require, within_limit};
use crate::presence::Presence;
use crate::{Error, Estimate, Experiment, at_least};
use network::Order;
use tally::Tally;
use world::World;

/// The most pieces that all runs of a simulation may be expected to move.
pub const MAX_PIECES: f64 = 3e10;
const MAX_NODES: usize = 1_000_000;
const MAX_STORED_SHARDS: f64 = 5e7;
const MAX_PERIODS: f64 = 1e9;

/// How much is stored.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Load {
    /// This many objects.
    Objects(usize),
    /// As many objects as make the predicted repair traffic, W, this share of a node's upload.
    ShareOfUpload(f64),
}

/// A storage system, apart from its code.
#[derive(Clone, Debug)]
pub struct System {
    /// The nodes at the start. Arrivals keep their mean number there.
    pub nodes: usize,
    /// The mean time until a node leaves for good. Lifetimes are exponential.
    pub lifetime: f64,
    /// When a living node is online.
    pub presence: Presence,
    /// In bytes.
    pub object_size: f64,
    /// How much is stored.
    pub load: Load,
    /// The bytes a second that a node sends. It sends one piece at a time.
    pub upload: f64,
    /// The pieces that a node receives at a time.
    pub downloads: usize,
    /// The time to simulate.
    pub duration: f64,
}

/// A system with a code, checked and ready to run.
#[derive(Clone, Copy, Debug)]
pub struct Churn<'a> {
    system: &'a System,
    scheme: Scheme,
    falls_back: bool,
    objects: usize,
    predicted_use: f64,
}

/// What a simulation found. Shares are from 0 to 1.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Outcome {
    /// The mean time from when a repair is due until it is done. `None` unless at least two runs
    /// finish a repair.
    pub mean_repair_time: Option<Estimate>,
    /// The time within which 95% of the finished repairs were done.
    pub slow_repair_time: Option<Estimate>,
    /// The share of the repairs due that were finished.
    pub finished: Estimate,
    /// The share of the online nodes' upload that was in use.
    pub upload_use: Estimate,
    /// The part of `upload_use` that went into pieces which no finished repair used.
    pub wasted_use: Estimate,
    /// The share of the time that an object had fewer than k shards online.
    pub unreadable: Estimate,
    /// The share of objects that no repair can help: those left with fewer than d shards, or
    /// than k if repairs fall back.
    pub stranded: Estimate,
    /// The share of objects left with fewer than k shards.
    pub lost: Estimate,
}

impl<'a> Churn<'a> {
    /// With repairs that wait for d helpers. Fails if the system could not hold the objects or
    /// keep up with their repairs.
    pub fn new(system: &'a System, scheme: Scheme) -> Result<Self, Error> {
        Self::checked(system, scheme, false)
    }

    /// With repairs that fetch k whole shards when fewer than d helpers are online, as reknit's
    /// codes do. The predicted traffic, W, allows for that.
    pub fn falling_back(system: &'a System, scheme: Scheme) -> Result<Self, Error> {
        Self::checked(system, scheme, true)
    }

    fn checked(system: &'a System, scheme: Scheme, falls_back: bool) -> Result<Self, Error> {
        counted("nodes", system.nodes, MAX_NODES)?;
        counted("downloads at a time", system.downloads, MAX_NODES)?;
        positive("the lifetime", system.lifetime)?;
        positive("the object size", system.object_size)?;
        positive("the upload rate", system.upload)?;
        positive("the duration", system.duration)?;
        let (n, nodes) = (scheme.shards(), system.nodes);
        require!(n < nodes, "{n} shards and a newcomer need more than {nodes} nodes");
        require!(scheme.needed() < n, "n = {n} leaves no shard to spare; it must be above k");

        let fleet = Fleet {
            nodes,
            availability: system.presence.availability(),
            lifetime: system.lifetime,
            object_size: system.object_size,
        };
        let mut cost = scheme.cost();
        if falls_back {
            let has_helpers = at_least(scheme.helpers(), n - 1, fleet.availability);
            let dearer = scheme.needed() as f64 * scheme.shard_size() / scheme.repair_traffic();
            cost.upkeep *= has_helpers.value() + has_helpers.complement() * dearer;
        }
        let objects = match system.load {
            Load::Objects(objects) => objects as f64,
            Load::ShareOfUpload(share) => fleet.most_objects(cost, share * system.upload),
        };
        require!(objects >= 1.0, "the load leaves no room for even one object");
        within_limit("shards stored", objects * n as f64, MAX_STORED_SHARDS)?;
        let predicted_use = fleet.upload(cost, objects) / system.upload;
        require!(
            predicted_use <= 1.0 + 1e-9,
            "repairs could never keep up with {objects} objects; the upload allows {} at d = {}",
            fleet.most_objects(cost, system.upload),
            scheme.helpers()
        );
        let arrivals = nodes as f64 * system.duration / system.lifetime;
        within_limit("arrivals of nodes", arrivals, MAX_NODES as f64)?;
        let churn = Self { system, scheme, falls_back, objects: objects as usize, predicted_use };
        require!(
            system.duration > churn.repair_spacing(),
            "the duration ends before the first repair is due"
        );
        Ok(churn)
    }

    /// The code.
    pub fn scheme(&self) -> Scheme {
        self.scheme
    }

    /// The number of objects.
    pub fn objects(&self) -> usize {
        self.objects
    }

    /// W, as a share of a node's upload.
    pub fn predicted_use(&self) -> f64 {
        self.predicted_use
    }

    /// The pieces that one run moves if none is wasted: a measure of the time that it takes.
    pub fn pieces(&self) -> f64 {
        self.system.duration / self.repair_spacing() * self.scheme.helpers() as f64
    }

    /// The time from one repair to the next, of any object.
    fn repair_spacing(&self) -> f64 {
        self.system.lifetime / (self.scheme.shards() * self.objects) as f64
    }

    /// What a repair fetches when so many of the object's shards are online.
    fn order(&self, online: usize) -> Order {
        let (scheme, helpers) = (self.scheme, self.scheme.helpers());
        let time = |share: f64| share * self.system.object_size / self.system.upload;
        if self.falls_back && online < helpers {
            Order { pieces: scheme.needed(), piece_time: time(scheme.shard_size()), waits: true }
        } else {
            let piece_time = time(scheme.repair_traffic()) / helpers as f64;
            Order { pieces: helpers, piece_time, waits: helpers == self.fewest_helpers() }
        }
    }

    /// With fewer shards left, an object is beyond repair.
    fn fewest_helpers(&self) -> usize {
        if self.falls_back { self.scheme.needed() } else { self.scheme.helpers() }
    }

    /// Plays the system out, piece by piece, from a start at which every object has n shards.
    pub fn simulate(&self, experiment: Experiment) -> Result<Outcome, Error> {
        let (system, runs) = (self.system, experiment.runs() as f64);
        within_limit("pieces to simulate", self.pieces() * runs, MAX_PIECES)?;
        let placed = (self.objects * self.scheme.shards()) as f64;
        within_limit("shards to place", placed * runs, MAX_PIECES)?;
        let periods = 1.0 + system.duration * system.presence.periods_per_second();
        within_limit(
            "online periods to simulate",
            periods * system.nodes as f64 * runs,
            MAX_PERIODS,
        )?;

        let summaries = experiment.repeat(|rng| {
            let tally: Tally = World::new(self, rng).run(|share| experiment.advance(share))?;
            Ok(tally.summary())
        })?;
        Ok(tally::combine(&summaries))
    }
}
