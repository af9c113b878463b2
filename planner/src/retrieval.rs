//! How long a read takes when nodes come and go. Times are in seconds.

mod simulation;

pub use simulation::Simulated;

use crate::binomial::{at_least, exactly, least, ln_power};
use crate::cost::MAX_SHARDS;
use crate::error::{counted, require};
use crate::presence::{Lengths, OnOff};
use crate::{Error, Probability};

/// The largest k: every point of the curve is a sum of k terms.
pub const MAX_NEEDED: usize = 2_000;

/// A read of any k blocks, a few at a time.
#[derive(Clone, Copy, Debug)]
pub struct Read {
    needed: usize,
    parallel: usize,
    block_time: f64,
}

impl Read {
    /// A read of `needed` blocks, `parallel` at once, each of which takes `block_time`.
    pub fn new(needed: usize, parallel: usize, block_time: f64) -> Result<Self, Error> {
        counted("blocks needed (k)", needed, MAX_NEEDED)?;
        require!(parallel > 0, "at least one download must run at a time");
        require!(
            (1e-9..=1e15).contains(&block_time),
            "a block must take from 1e-9 to 1e15 seconds"
        );
        Ok(Self { needed, parallel, block_time })
    }

    /// T, the time that it takes when no node is missed.
    pub fn best_time(self) -> f64 {
        self.block_time * self.needed.div_ceil(self.parallel) as f64
    }

    fn check_shards(self, shards: usize) -> Result<(), Error> {
        require!(shards >= self.needed, "n = {shards} must be at least k = {}", self.needed);
        counted("shards (n)", shards, MAX_SHARDS)
    }

    /// The distribution of the read's time by formula, with one block on each of `shards` nodes.
    pub fn predict(self, shards: usize, nodes: OnOff) -> Result<Predicted, Error> {
        self.check_shards(shards)?;
        Ok(Predicted::new(self, shards, nodes))
    }

    /// The distribution of a repair's time: a read of a piece from each of `helpers` of the other
    /// `shards` - 1 nodes. A piece takes `piece_time`, or else as long as an MSR code's, which is
    /// 1/(d-k+1) of a block.
    pub fn predict_repair(
        self,
        shards: usize,
        nodes: OnOff,
        helpers: usize,
        piece_time: Option<f64>,
    ) -> Result<PredictedRepair, Error> {
        let (k, d) = (self.needed, helpers);
        require!(
            (k..shards).contains(&d),
            "d = {d} must be at least k = {k} and below n = {shards}"
        );
        let piece_time = piece_time.unwrap_or(self.block_time / (d - k + 1) as f64);
        let read = Self::new(d, self.parallel, piece_time)?;
        let time = read.predict(shards - 1, nodes)?;
        let shortest_lifetime = time.mean() * shards as f64;
        Ok(PredictedRepair { piece_time, best_time: read.best_time(), time, shortest_lifetime })
    }

    /// The prediction for the fewest shards whose mean time is at most `slowdown` times the best.
    pub fn least_shards(self, slowdown: f64, nodes: OnOff) -> Result<Predicted, Error> {
        require!(
            slowdown > 1.0,
            "a slowdown of {slowdown} cannot be met: the mean nears 1 times the best time as n \
             grows, but stays above it"
        );
        let predict = |shards| Predicted::new(self, shards, nodes);
        let found = least(self.needed, MAX_SHARDS, |shards| predict(shards).slowdown() <= slowdown);
        found.map(predict).ok_or_else(|| {
            let best = predict(MAX_SHARDS).slowdown();
            Error::Invalid(format!(
                "a slowdown of {slowdown} cannot be met: the limit of {MAX_SHARDS} shards reaches {best:.2}"
            ))
        })
    }
}

/// How long a repair takes, and what that asks of the nodes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PredictedRepair {
    /// The time that one piece takes.
    pub piece_time: f64,
    /// The repair's time when no helper is missed.
    pub best_time: f64,
    /// The distribution of its time.
    pub time: Predicted,
    /// An object loses n shards in a node's mean lifetime, so repair outruns loss only if that is
    /// longer than this: n times the mean repair time.
    pub shortest_lifetime: f64,
}

/// The distribution of a read's time, by formula.
///
/// A read that finds k nodes online takes the best time. Any other waits for enough offline nodes
/// to return, and then for one more block.
#[derive(Clone, Debug)]
pub struct Predicted {
    read: Read,
    shards: usize,
    offline: Lengths,
    at_once: Probability,
    /// The following are indexed by the number of nodes missing at the start, less one.
    shortfall_chance: Vec<f64>,
    ln_ways: Vec<f64>,
    ln_waiting_at_best_time: Vec<f64>,
}

impl Predicted {
    fn new(read: Read, shards: usize, nodes: OnOff) -> Self {
        let (k, availability) = (read.needed, nodes.availability());
        let spare = (shards - k) as f64;
        let ln_ways = (1..=k)
            .scan(0.0, |ways, j| Some(std::mem::replace(ways, *ways + (spare / j as f64).ln_1p())));
        let mut predicted = Self {
            read,
            shards,
            offline: nodes.offline,
            at_once: at_least(k, shards, availability),
            shortfall_chance: (0..k).rev().map(|i| exactly(i, shards, availability)).collect(),
            ln_ways: ln_ways.collect(),
            ln_waiting_at_best_time: Vec::new(),
        };
        predicted.ln_waiting_at_best_time = predicted.ln_waiting(read.best_time()).collect();
        predicted
    }

    /// For each shortfall s = 1..=k, the logarithm of the chance that fewer than s of the offline
    /// nodes are back after `time`: of 1 - I(J(time); s, n-k+1), with I the incomplete beta
    /// function. These are the partial sums of one negative binomial series.
    fn ln_waiting(&self, time: f64) -> impl Iterator<Item = f64> {
        let away = Probability::from_small(self.offline.rest_outlasts(time));
        let ln_too_many_away = ln_power(away, self.shards - self.read.needed + 1);
        let ln_back = away.opposite().ln();
        self.ln_ways.iter().enumerate().scan(0.0f64, move |sum, (back, ways)| {
            if back > 0 {
                let term = ways + back as f64 * ln_back;
                *sum = sum.max(term) + (-(*sum - term).abs()).exp().ln_1p();
            }
            Some(ln_too_many_away + *sum)
        })
    }

    /// n.
    pub fn shards(&self) -> usize {
        self.shards
    }

    /// The probability that k nodes are online when the read starts.
    pub fn readable_at_once(&self) -> Probability {
        self.at_once
    }

    /// The probability that the read takes longer than `time`.
    pub fn slower_than(&self, time: f64) -> f64 {
        let (best, wait) = (self.read.best_time(), time - self.read.block_time);
        if time < best {
            return 1.0;
        } else if wait <= best {
            return self.at_once.complement();
        }
        let cases = self.shortfall_chance.iter().zip(&self.ln_waiting_at_best_time);
        let still_waiting = cases.zip(self.ln_waiting(wait)).map(|((chance, before), now)| {
            if now == f64::NEG_INFINITY { 0.0 } else { chance * (now - before).exp().min(1.0) }
        });
        still_waiting.sum::<f64>().min(1.0)
    }

    /// The mean time.
    pub fn mean(&self) -> f64 {
        // The tail spans many decades. In the logarithm of time it is a smooth bump, on which the
        // trapezoid rule converges very fast.
        let best = self.read.best_time();
        let onset = best + self.read.block_time;
        let step = (1.0 / (self.read.needed as f64).sqrt()).min(0.1);
        let mut mean = best + self.read.block_time * self.at_once.complement();
        let mut delay = best * 1e-7;
        loop {
            let slower = self.slower_than(onset + delay);
            mean += slower * delay * step;
            if slower < 1e-9 && slower * delay < mean * 1e-12 {
                return mean;
            }
            delay *= step.exp();
        }
    }

    /// The mean time over the best time.
    pub fn slowdown(&self) -> f64 {
        self.mean() / self.read.best_time()
    }

    /// The time within which `share` of all reads finish.
    pub fn quantile(&self, share: Probability) -> f64 {
        let is_enough = |time| self.slower_than(time) <= share.complement();
        let mut enough = self.read.best_time();
        if is_enough(enough) {
            return enough;
        }
        while !is_enough(enough) {
            enough *= 2.0;
        }
        let mut too_short = enough / 2.0;
        for _ in 0..40 {
            let middle = too_short.midpoint(enough);
            *if is_enough(middle) { &mut enough } else { &mut too_short } = middle;
        }
        enough
    }
}
