//! What replication, Reed-Solomon, regenerating codes and hybrids cost in storage and repair.
//!
//! Sizes are multiples of the object's size.
//!
//! ```
//! use reknit_planner::cost::{Requirement, Scheme};
//!
//! let requirement = Requirement::new("0.75".parse()?, "0.999999".parse()?)?;
//! let n = requirement.shards(20)?;
//! assert_eq!(n, 47);
//! assert_eq!(Scheme::msr(20, n, 38)?.repair_traffic(), 0.1);
//! # Ok::<(), reknit_planner::Error>(())
//! ```

use crate::binomial::{at_least, least};
use crate::error::{counted, require};
use crate::{Error, Probability};

/// The most shards that any model here considers.
pub const MAX_SHARDS: usize = 100_000;

/// An end of the trade-off between storage and repair traffic.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Regenerating {
    /// Minimum storage.
    Msr,
    /// Minimum bandwidth.
    Mbr,
}

/// n shards of which any k give the object and any d rebuild another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Scheme {
    kind: Regenerating,
    k: usize,
    n: usize,
    d: usize,
}

impl Scheme {
    /// A regenerating code. It needs k <= d < n, but d = k is allowed without redundancy too.
    pub fn new(kind: Regenerating, k: usize, n: usize, d: usize) -> Result<Self, Error> {
        counted("shards needed (k)", k, MAX_SHARDS)?;
        counted("shards (n)", n, MAX_SHARDS)?;
        require!(k <= n, "n = {n} must be at least k = {k}");
        let most = k.max(n - 1);
        require!(
            (k..=most).contains(&d),
            "d = {d} must be from {k} to {most}, as k = {k} and n = {n}"
        );
        Ok(Self { kind, k, n, d })
    }

    /// A minimum-storage regenerating code.
    pub fn msr(k: usize, n: usize, d: usize) -> Result<Self, Error> {
        Self::new(Regenerating::Msr, k, n, d)
    }

    /// A minimum-bandwidth regenerating code.
    pub fn mbr(k: usize, n: usize, d: usize) -> Result<Self, Error> {
        Self::new(Regenerating::Mbr, k, n, d)
    }

    /// Reed-Solomon, which is MSR at d = k.
    pub fn reed_solomon(k: usize, n: usize) -> Result<Self, Error> {
        Self::msr(k, n, k)
    }

    /// Whole copies: k = d = 1.
    pub fn replication(replicas: usize) -> Result<Self, Error> {
        Self::msr(1, replicas, 1)
    }

    /// MSR or MBR.
    pub fn kind(self) -> Regenerating {
        self.kind
    }

    /// k, the shards that a read needs.
    pub fn needed(self) -> usize {
        self.k
    }

    /// n.
    pub fn shards(self) -> usize {
        self.n
    }

    /// d, the helpers of a repair.
    pub fn helpers(self) -> usize {
        self.d
    }

    /// The size of one shard.
    pub fn shard_size(self) -> f64 {
        match self.kind {
            Regenerating::Msr => 1.0 / self.k as f64,
            Regenerating::Mbr => self.repair_traffic(),
        }
    }

    /// What all helpers together send to rebuild one shard.
    pub fn repair_traffic(self) -> f64 {
        let (k, d) = (self.k as f64, self.d as f64);
        match self.kind {
            Regenerating::Msr => d / (k * (d - k + 1.0)),
            Regenerating::Mbr => 2.0 * d / (k * (2.0 * d - k + 1.0)),
        }
    }

    /// The storage and traffic of the whole object.
    pub fn cost(self) -> Cost {
        let n = self.n as f64;
        Cost { redundancy: n * self.shard_size(), upkeep: n * self.repair_traffic() }
    }
}

/// What one object costs.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Cost {
    /// Bytes stored per byte of the object.
    pub redundancy: f64,
    /// Bytes sent per byte of the object in a mean node lifetime, in which each shard is lost once.
    pub upkeep: f64,
}

impl Cost {
    /// The share of `other`'s storage that this saves; negative if it needs more.
    pub fn storage_saved(self, other: Self) -> f64 {
        1.0 - self.redundancy / other.redundancy
    }
}

/// The nodes that share the repair work.
#[derive(Clone, Copy, Debug)]
pub struct Fleet {
    /// N, online or not.
    pub nodes: usize,
    /// a, the probability that a node is online.
    pub availability: Probability,
    /// L, the mean time in seconds until a node is gone for good.
    pub lifetime: f64,
    /// M, in bytes.
    pub object_size: f64,
}

impl Fleet {
    /// W: the bytes a second that each online node uploads to keep `objects` repaired.
    pub fn upload(&self, cost: Cost, objects: f64) -> f64 {
        let online = self.availability.value() * self.nodes as f64;
        cost.upkeep * self.object_size * objects / (online * self.lifetime)
    }

    /// The most objects that `upload` bytes a second from each online node keep repaired.
    pub fn most_objects(&self, cost: Cost, upload: f64) -> f64 {
        // The nudge keeps a quotient that is whole on paper from rounding down.
        (upload / self.upload(cost, 1.0) * (1.0 + 1e-14)).floor()
    }
}

/// Whole replicas beside an MSR code. A replica rebuilds a shard by sending just that shard.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Hybrid {
    /// The number of replicas.
    pub replicas: usize,
    /// The probability that one of them is online.
    pub replica_online: Probability,
    /// Replicas and shards together.
    pub cost: Cost,
}

/// A code whose d follows k, so that its redundancy has a limit as k grows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Curve {
    /// MSR at any d, and so Reed-Solomon.
    Msr,
    /// MBR at d = k.
    MbrFewestHelpers,
    /// MBR at d = n - 1.
    MbrMostHelpers,
}

impl Curve {
    fn scheme(self, k: usize, n: usize) -> Scheme {
        match self {
            Self::Msr => Scheme { kind: Regenerating::Msr, k, n, d: k },
            Self::MbrFewestHelpers => Scheme { kind: Regenerating::Mbr, k, n, d: k },
            Self::MbrMostHelpers => Scheme { kind: Regenerating::Mbr, k, n, d: k.max(n - 1) },
        }
    }
}

/// How often nodes are online, and how often an object must be readable.
#[derive(Clone, Copy, Debug)]
pub struct Requirement {
    availability: Probability,
    target: Probability,
}

impl Requirement {
    /// Fails if no number of shards could meet the target.
    pub fn new(availability: Probability, target: Probability) -> Result<Self, Error> {
        target.check_as_target()?;
        require!(
            target.complement() > 0.0 || availability.complement() == 0.0,
            "a target of 100% cannot be met by nodes that are sometimes offline; \
             with enough shards, any lower one can"
        );
        Ok(Self { availability, target })
    }

    fn is_met(self, k: usize, n: usize) -> bool {
        at_least(k, n, self.availability).meets(self.target)
    }

    /// The least n for which k shards are online often enough. With k = 1 these are replicas.
    pub fn shards(self, k: usize) -> Result<usize, Error> {
        counted("shards needed (k)", k, MAX_SHARDS)?;
        least(k, MAX_SHARDS, |n| self.is_met(k, n)).ok_or_else(|| Error::Unreachable {
            target: self.target,
            best: at_least(k, MAX_SHARDS, self.availability),
            best_case: format!("k = {k} at the limit of {MAX_SHARDS} shards"),
        })
    }

    /// The least d < n at which MSR needs strictly less repair bandwidth than replication.
    pub fn least_helpers_to_beat_replication(self, k: usize) -> Result<Option<usize>, Error> {
        let (n, replicas) = (self.shards(k)?, self.shards(1)? as u64);
        // In whole numbers, since ties are common and must not count.
        let beats = |d: usize| n as u64 * (d as u64) < replicas * k as u64 * (d - k + 1) as u64;
        Ok(least(k, n - 1, beats))
    }

    /// The code for `k`, with enough replicas that one is online with probability `lower_target`.
    pub fn hybrid(self, k: usize, lower_target: Probability) -> Result<Hybrid, Error> {
        let replicas = Self::new(self.availability, lower_target)?.shards(1)?;
        self.hybrid_of(k, replicas)
    }

    /// The hybrid with the most replicas that is still cheaper than replication alone. Its
    /// `replica_online` is the highest lower target at which a hybrid pays.
    pub fn largest_paying_hybrid(self, k: usize) -> Result<Option<Hybrid>, Error> {
        let replicas = self.shards(1)?.saturating_sub(self.shards(k)? / k + 1);
        (replicas > 0).then(|| self.hybrid_of(k, replicas)).transpose()
    }

    fn hybrid_of(self, k: usize, replicas: usize) -> Result<Hybrid, Error> {
        // Every repair moves just what was lost, so upkeep equals storage.
        let stored = replicas as f64 + self.shards(k)? as f64 / k as f64;
        Ok(Hybrid {
            replicas,
            replica_online: at_least(1, replicas, self.availability),
            cost: Cost { redundancy: stored, upkeep: stored },
        })
    }

    /// The least scheme that meets the target for k = 1, 2, ..., until n passes [`MAX_SHARDS`].
    pub fn schemes(self, curve: Curve) -> impl Iterator<Item = Scheme> {
        (1..).scan(0, move |n, k| {
            *n = (*n + 1..=MAX_SHARDS).find(|&n| self.is_met(k, n))?;
            Some(curve.scheme(k, *n))
        })
    }

    /// The redundancy that the curve tends to as k grows.
    pub fn limit(self, curve: Curve) -> f64 {
        let a = self.availability.value();
        match curve {
            Curve::Msr => 1.0 / a,
            Curve::MbrFewestHelpers => 2.0 / a,
            Curve::MbrMostHelpers => 2.0 / (a * (2.0 - a)),
        }
    }

    /// The scheme of least k whose redundancy exceeds the limit by less than `tolerance` of itself.
    pub fn knee(self, curve: Curve, tolerance: f64) -> Option<Scheme> {
        let limit = self.limit(curve);
        self.schemes(curve).find(|scheme| 1.0 - limit / scheme.cost().redundancy < tolerance)
    }
}
