//! In-network redundancy: a source uploads some shards of an HSRC, and the nodes make the others
//! among themselves.
//!
//! Shard i lies at the point i + 1, and the XOR of two shards is the shard at the XOR of their
//! points. Each node holds a prefix of its shard, and the data stored is k times the shortest.

mod backup;

use std::ops::{Range, RangeInclusive};

use crate::error::{counted, positive, require, within_limit};
use crate::experiment::rng_for;
use crate::presence::Presence;
use crate::{Error, Estimate, Experiment};
use backup::{Conditions, Totals};

const MAX_STEPS: usize = 100_000;
const MAX_TRIPLETS: f64 = 5e9;
const MAX_PERIODS: f64 = 1e9;
/// Keeps every sum of bytes within 64 bits.
const MAX_BYTES: f64 = 1e16;

/// Which online nodes the source uploads to in a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SourcePolicy {
    /// Any k that form a basis.
    Random,
    /// The basis that holds the least.
    LeastData,
    /// The basis that holds the most.
    MostData,
    /// All of them.
    NoBasis,
}

/// The order in which triplets, two senders and a receiver, take their turns in a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TripletPolicy {
    /// Any.
    Random,
    /// The receiver that holds the least comes first.
    LeastData,
    /// The receiver that holds the most comes first.
    MostData,
    /// The triplet that could move the most comes first.
    MostFlow,
}

/// How a backup is scheduled.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Policy {
    /// What the source does.
    pub source: SourcePolicy,
    /// What the nodes do.
    pub triplets: TripletPolicy,
}

impl Policy {
    /// All sixteen pairs.
    pub fn all() -> impl Iterator<Item = Self> {
        use {SourcePolicy as S, TripletPolicy as T};
        [S::Random, S::LeastData, S::MostData, S::NoBasis].into_iter().flat_map(|source| {
            [T::Random, T::LeastData, T::MostData, T::MostFlow]
                .map(|triplets| Self { source, triplets })
        })
    }
}

/// A backup onto the n nodes of an HSRC. Rates are in bytes a second.
#[derive(Clone, Debug)]
pub struct Insertion {
    /// k.
    pub needed: usize,
    /// n, one less than a power of two.
    pub shards: usize,
    /// The number of steps.
    pub steps: usize,
    /// The length of a step. A node that is online at its start is online throughout.
    pub step: f64,
    /// The upload of the source, which is always online.
    pub source_upload: f64,
    /// Each node's upload is drawn uniformly from this range, once in a run.
    pub node_upload: RangeInclusive<f64>,
    /// A node's download over its upload.
    pub download_factor: f64,
    /// When nodes are online.
    pub presence: Presence,
}

/// Where bytes come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    /// The source encodes them.
    Source,
    /// These two shards each send the same range, and the receiver keeps the XOR.
    Pair(usize, usize),
}

/// Bytes that one node gains.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Transfer {
    /// The step, from 0.
    pub step: usize,
    /// The senders.
    pub origin: Origin,
    /// The shard that grows.
    pub receiver: usize,
    /// The part of the shard.
    pub bytes: Range<u64>,
}

/// One policy against a source that uploads everything itself. A change of 0.5 is 50% more.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Gain {
    /// The policy.
    pub policy: Policy,
    /// The change in the data stored.
    pub throughput: Estimate,
    /// The change in all traffic per byte stored; `None` if nothing was stored.
    pub traffic: Option<Estimate>,
    /// The change in the source's upload per byte stored; `None` if nothing was stored.
    pub source_upload: Option<Estimate>,
}

/// What a simulation found.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Outcome {
    /// The bytes of data a second that a source stores by itself.
    pub baseline_throughput: Estimate,
    /// In the order of [`Policy::all`].
    pub gains: Vec<Gain>,
}

/// The changes when nodes are always online and only the source is slow.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Limits {
    /// In the data stored.
    pub throughput: f64,
    /// In all traffic per byte stored.
    pub traffic: f64,
    /// In the source's upload per byte stored.
    pub source_upload: f64,
}

impl Insertion {
    fn check(&self) -> Result<(), Error> {
        let (k, n) = (self.needed, self.shards);
        require!(
            n < 256 && (n + 1).is_power_of_two() && (2..=(n + 1).ilog2() as usize).contains(&k),
            "an HSRC needs n = 2^t - 1 with 2 <= k <= t <= 8, not k = {k} and n = {n}"
        );
        counted("steps", self.steps, MAX_STEPS)?;
        positive("the length of a step", self.step)?;
        positive("the source's upload", self.source_upload)?;
        positive("the download factor", self.download_factor)?;
        let (slowest, fastest) = self.node_upload.clone().into_inner();
        positive("the nodes' upload", slowest)?;
        require!(slowest <= fastest, "the slowest upload must not be above the fastest");
        let fastest = self.source_upload.max(fastest * self.download_factor.max(1.0));
        within_limit("bytes on one link", fastest * self.duration(), MAX_BYTES)
    }

    fn duration(&self) -> f64 {
        self.step * self.steps as f64
    }

    fn check_work(&self, runs: usize, policies: usize) -> Result<(), Error> {
        let (n, runs) = (self.shards as f64, runs as f64);
        let triplets = n * (n - 1.0) / 2.0 * (self.steps * policies) as f64;
        within_limit("triplets to schedule", triplets * runs, MAX_TRIPLETS)?;
        let periods = n * self.duration() * self.presence.periods_per_second();
        within_limit("online periods to simulate", periods * runs, MAX_PERIODS)
    }

    /// The best that a policy can do: the source sends k shards, and each other takes two.
    pub fn limits(&self) -> Limits {
        let (k, n) = (self.needed as f64, self.shards as f64);
        Limits { throughput: n / k - 1.0, traffic: (n - k) / n, source_upload: k / n - 1.0 }
    }

    /// Passes every transfer of one run to `each`, in order.
    pub fn schedule(
        &self,
        policy: Policy,
        seed: u64,
        each: impl FnMut(Transfer),
    ) -> Result<(), Error> {
        self.check()?;
        self.check_work(1, 1)?;
        let mut rng = rng_for(seed, 0);
        Conditions::draw(self, &mut rng).back_up(policy.source, Some(policy.triplets), rng, each);
        Ok(())
    }

    /// Compares all sixteen policies. Within a run they meet the same nodes.
    pub fn simulate(&self, experiment: Experiment) -> Result<Outcome, Error> {
        self.check()?;
        self.check_work(experiment.runs(), Policy::all().count())?;
        within_limit("runs", experiment.runs() as f64, 1e6)?;
        let runs = experiment.repeat(|mut rng| {
            let conditions = Conditions::draw(self, &mut rng);
            let play = |source, triplets| conditions.back_up(source, triplets, rng.clone(), drop);
            let run = Run {
                baseline: play(SourcePolicy::NoBasis, None),
                policies: Policy::all().map(|p| play(p.source, Some(p.triplets))).collect(),
            };
            experiment.advance(1.0);
            Ok(run)
        })?;
        let baseline = Estimate::of_mean(runs.iter().map(|run| run.baseline.stored));
        require!(
            baseline.value > 0.0,
            "nothing is ever stored, because in every run some node gets no byte; allow more steps"
        );
        Ok(Outcome {
            baseline_throughput: baseline.within(0.0, f64::INFINITY).scaled(1.0 / self.duration()),
            gains: Policy::all().enumerate().map(|(i, policy)| gain(&runs, i, policy)).collect(),
        })
    }
}

struct Run {
    baseline: Totals,
    policies: Vec<Totals>,
}

fn gain(runs: &[Run], index: usize, policy: Policy) -> Gain {
    let with =
        |of: fn(&Totals) -> f64| Sample::new(runs.iter().map(|run| of(&run.policies[index])));
    let without = |of: fn(&Totals) -> f64| Sample::new(runs.iter().map(|run| of(&run.baseline)));
    let ratio = |of| with(of).over(&without(of));
    let stored = ratio(|totals| totals.stored);
    let per_byte = |of| (stored.mean > 0.0).then(|| ratio(of).over(&stored).change());
    Gain {
        policy,
        throughput: stored.change(),
        traffic: per_byte(|totals| totals.from_source + totals.from_nodes),
        source_upload: per_byte(|totals| totals.from_source),
    }
}

/// A function of means, with each run's pull on it: the delta method's way to an interval.
/// Single runs may store nothing, so a mean of their ratios would not exist.
struct Sample {
    mean: f64,
    pulls: Vec<f64>,
}

impl Sample {
    fn new(values: impl ExactSizeIterator<Item = f64> + Clone) -> Self {
        let mean = values.clone().sum::<f64>() / values.len() as f64;
        Self { mean, pulls: values.map(|value| value - mean).collect() }
    }

    fn over(&self, other: &Self) -> Self {
        let mean = self.mean / other.mean;
        let pull = |(above, below): (&f64, &f64)| (above - mean * below) / other.mean;
        Self { mean, pulls: self.pulls.iter().zip(&other.pulls).map(pull).collect() }
    }

    fn change(&self) -> Estimate {
        let margin = Estimate::of_mean(self.pulls.iter().copied()).margin();
        Estimate::around(self.mean - 1.0, margin).within(-1.0, f64::INFINITY)
    }
}
