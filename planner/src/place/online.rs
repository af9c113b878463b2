//! The exact distribution of the number of blocks that are online.

use crate::error::require;
use crate::{Error, Probability};

/// Dropped from both ends as they arise: arithmetic on subnormal numbers is very slow.
const NEGLIGIBLE: f64 = 1e-280;

/// The exact distribution of the number of blocks that are online.
#[derive(Clone, Debug)]
pub struct OnlineBlocks {
    /// The count that `chances[0]` belongs to.
    fewest: usize,
    chances: Vec<f64>,
}

impl OnlineBlocks {
    /// Node i is online with probability `nodes[i]`, independently, and holds `blocks[i]`.
    pub fn new(nodes: &[Probability], blocks: &[usize]) -> Result<Self, Error> {
        require!(
            nodes.len() == blocks.len(),
            "{} nodes, but blocks for {}",
            nodes.len(),
            blocks.len()
        );
        super::check_size(
            nodes.len(),
            blocks.iter().fold(0, |sum, &held| held.saturating_add(sum)),
        )?;
        Ok(Self::convolve(nodes, blocks))
    }

    /// Adds one node at a time. Nothing is subtracted, so even the far tails keep their precision.
    pub(crate) fn convolve(nodes: &[Probability], blocks: &[usize]) -> Self {
        let total: usize = blocks.iter().sum();
        let (mut before, mut after) = (vec![0.0; total + 1], vec![0.0; total + 1]);
        before[0] = 1.0;
        let (mut start, mut end) = (0, 1);
        // Placements list their largest holdings first; going backwards keeps the range short longest.
        for (node, &held) in nodes.iter().zip(blocks).rev().filter(|(_, held)| **held > 0) {
            let (online, offline) = (node.value(), node.complement());
            let (old, new) = (&before[start..end], &mut after[start..end + held]);
            let apart = held.min(old.len());
            let overlap = old.len() - apart;
            for (new, old) in new.iter_mut().zip(&old[..apart]) {
                *new = offline * old;
            }
            new[apart..held].fill(0.0);
            for ((new, without), with) in new[held..].iter_mut().zip(&old[apart..]).zip(old) {
                *new = offline * without + online * with;
            }
            for (new, old) in new[held + overlap..].iter_mut().zip(&old[overlap..]) {
                *new = online * old;
            }
            let counts = |chance: &f64| *chance >= NEGLIGIBLE;
            end = start + new.iter().rposition(counts).map_or(1, |last| last + 1);
            start += new.iter().position(counts).unwrap_or(0);
            std::mem::swap(&mut before, &mut after);
        }
        before.truncate(end);
        before.drain(..start);
        Self { fewest: start, chances: before }
    }

    /// The probability that at least `k` blocks are online.
    pub fn at_least(&self, k: usize) -> Probability {
        let (fewer, enough) =
            self.chances.split_at(k.saturating_sub(self.fewest).min(self.chances.len()));
        let sum = |chances: &[f64]| chances.iter().fold(0.0, |sum, chance| sum + chance);
        Probability::from_weights(sum(enough), sum(fewer))
    }

    /// The largest k that meets `target`; 0 if not even one block is online often enough.
    pub fn most_needed(&self, target: Probability) -> usize {
        let running = |sum: &mut f64, chance: &f64| {
            *sum += chance;
            Some(Probability::from_small(*sum))
        };
        // Sum from the end at which the target lies, where the sums are small and so precise.
        let steps = if target.value() < 0.5 {
            let too_rare =
                self.chances.iter().rev().scan(0.0, running).take_while(|p| !p.meets(target));
            (self.chances.len() - 1).saturating_sub(too_rare.count())
        } else {
            self.chances
                .iter()
                .scan(0.0, running)
                .take_while(|p| p.opposite().meets(target))
                .count()
        };
        self.fewest + steps
    }
}
