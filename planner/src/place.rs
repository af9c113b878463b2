//! Exact availability on unequal nodes, and how many blocks each should hold.
//!
//! An object is coded into blocks of which any k give it back, and a node may hold several.

mod online;
mod search;

pub use online::OnlineBlocks;

use std::cmp::Reverse;

use crate::binomial::least;
use crate::error::{counted, require, within_limit};
use crate::{Error, Probability};

/// The most nodes.
pub const MAX_NODES: usize = 100_000;
/// The most blocks.
pub const MAX_BLOCKS: usize = 1_000_000;
/// The most nodes times blocks, which is the work of judging one placement.
pub const MAX_WORK: usize = 200_000_000;

pub(crate) fn check_size(nodes: usize, blocks: usize) -> Result<(), Error> {
    counted("nodes", nodes, MAX_NODES)?;
    counted("blocks", blocks, MAX_BLOCKS)?;
    within_limit("nodes times blocks", nodes as f64 * blocks as f64, MAX_WORK as f64)
}

/// What makes one placement better than another.
#[derive(Clone, Copy, Debug)]
pub enum Goal {
    /// The largest k, and so the least redundancy, that is readable with this probability.
    Target(Probability),
    /// The highest probability that this many blocks are online.
    Needed(usize),
}

/// Blocks on nodes, and what they achieve.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Placement {
    /// The blocks on each node, in the order in which the nodes were given.
    pub blocks: Vec<usize>,
    /// k, the blocks that a read needs.
    pub needed: usize,
    /// The probability that so many are online.
    pub readable: Probability,
}

impl Placement {
    /// Bytes stored per byte of the object.
    pub fn redundancy(&self) -> f64 {
        self.blocks.iter().sum::<usize>() as f64 / self.needed as f64
    }

    /// The share of `other`'s storage that this saves.
    pub fn saving(&self, other: &Self) -> f64 {
        1.0 - self.redundancy() / other.redundancy()
    }

    /// The share of equal disks that holds users' data by the time the fullest is full.
    pub fn usable_share(&self) -> f64 {
        let largest = self.blocks.iter().copied().max().unwrap_or(0);
        self.needed as f64 / (self.blocks.len() * largest) as f64
    }
}

/// Three ways to place the same blocks.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Comparison {
    /// The same number on every node; the most available ones take what is left over.
    pub equal: Placement,
    /// In proportion to availability, but never more than k on a node.
    pub proportional: Placement,
    /// The best that a search finds. It is never worse than the others: it takes less storage, or
    /// as much and is readable as often.
    pub searched: Placement,
}

/// Places `blocks` on nodes of the given availabilities in three ways.
///
/// The result does not depend on chance, on timing or on the order of the nodes.
pub fn compare(nodes: &[Probability], blocks: usize, goal: Goal) -> Result<Comparison, Error> {
    check_size(nodes.len(), blocks)?;
    match goal {
        Goal::Target(target) => target.check_as_target()?,
        Goal::Needed(k) => {
            require!((1..=blocks).contains(&k), "k = {k} must be from 1 to the {blocks} blocks");
        }
    }
    let mut order: Vec<usize> = (0..nodes.len()).collect();
    order.sort_by(|&a, &b| nodes[b].log_odds().total_cmp(&nodes[a].log_odds()));
    let problem = Problem { nodes: order.iter().map(|&i| nodes[i]).collect(), blocks, goal };

    let equal = problem.judge(apportion(blocks, &vec![1.0; nodes.len()], blocks));
    if let (Goal::Target(target), 0) = (goal, equal.placement.needed) {
        let copies = blocks.min(nodes.len());
        return Err(Error::Unreachable {
            target,
            best: OnlineBlocks::convolve(&problem.nodes, &equal.placement.blocks).at_least(1),
            best_case: format!("even a whole copy on each of {copies} nodes only"),
        });
    }
    let proportional = problem.proportional();
    let searched = search::improve(&problem, vec![equal.clone(), proportional.clone()]);
    let in_given_order = |Judged { placement, .. }| {
        let mut blocks = vec![0; nodes.len()];
        for (&node, &count) in order.iter().zip(&placement.blocks) {
            blocks[node] = count;
        }
        Placement { blocks, ..placement }
    };
    Ok(Comparison {
        equal: in_given_order(equal),
        proportional: in_given_order(proportional),
        searched: in_given_order(searched),
    })
}

struct Problem {
    /// The most available first.
    nodes: Vec<Probability>,
    blocks: usize,
    goal: Goal,
}

/// Orders placements, worst first.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
struct Merit {
    needed: usize,
    /// How near the next step is, which gives a search a slope where k alone is flat.
    log_odds: f64,
}

#[derive(Clone)]
struct Judged {
    placement: Placement,
    merit: Merit,
}

impl Judged {
    /// Orders results, worst first. Nearness to a k that was not reached is worth nothing here.
    fn worth(&self) -> impl PartialOrd + use<> {
        let Placement { blocks, needed, readable } = &self.placement;
        (*needed, Reverse(blocks.iter().sum::<usize>()), readable.log_odds())
    }
}

impl Problem {
    fn judge(&self, blocks: Vec<usize>) -> Judged {
        let online = OnlineBlocks::convolve(&self.nodes, &blocks);
        let (needed, next_step) = match self.goal {
            Goal::Target(target) => {
                let k = online.most_needed(target);
                (k, k + 1)
            }
            Goal::Needed(k) => (k, k),
        };
        Judged {
            placement: Placement { blocks, needed, readable: online.at_least(needed) },
            merit: Merit { needed, log_odds: online.at_least(next_step).log_odds() },
        }
    }

    /// More than k blocks on one node are useless, but k follows from the placement. So this looks
    /// for the largest cap that is also a k which meets the target.
    fn proportional(&self) -> Judged {
        let weights: Vec<f64> = self.nodes.iter().map(|node| node.value()).collect();
        let capped = |cap| self.judge(apportion(self.blocks, &weights, cap));
        if let Goal::Needed(k) = self.goal {
            return capped(k);
        }
        let uncapped = capped(self.blocks);
        let largest = uncapped.placement.blocks[0];
        if largest <= uncapped.placement.needed {
            return uncapped;
        }
        let too_large = least(1, largest, |cap| capped(cap).placement.needed < cap);
        capped(too_large.map_or(largest, |cap| cap - 1))
    }
}

/// Shares `total` out in proportion to falling `weights`, by largest remainder. No share exceeds
/// `cap`; what the cap cuts off goes to the others, as far as they have room.
pub(crate) fn apportion(total: usize, weights: &[f64], cap: usize) -> Vec<usize> {
    let takers = weights.iter().take_while(|&&weight| weight > 0.0).count();
    let mut weight_from = vec![0.0; takers + 1];
    for i in (0..takers).rev() {
        weight_from[i] = weight_from[i + 1] + weights[i];
    }
    let mut shares = vec![0; weights.len()];
    let (mut full, mut left) = (0, total);
    while full < takers && weights[full] / weight_from[full] * left as f64 > cap as f64 {
        shares[full] = cap;
        left -= cap;
        full += 1;
    }
    let quota = |i: usize| weights[i] / weight_from[full] * left as f64;
    let mut open: Vec<usize> = (full..takers).collect();
    for &i in &open {
        shares[i] = quota(i) as usize;
    }
    open.sort_by(|&a, &b| quota(b).fract().total_cmp(&quota(a).fract()));
    let unplaced = total - shares.iter().sum::<usize>();
    for i in open.into_iter().take(unplaced) {
        shares[i] += 1;
    }
    shares
}
