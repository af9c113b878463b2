//! Which shards are lost and which are away, in each repair that is measured.

use std::fmt;

use rand::SeedableRng;
use rand::rngs::SmallRng;
use rand::seq::SliceRandom;
use reknit::Spec;

/// How many shards a repair rebuilds, and how many others it must do without.
#[derive(Clone, Copy)]
pub struct Outage {
    pub lost: usize,
    pub absent: usize,
}

/// One way for an outage to fall. Both lists are in shard order.
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Pattern {
    pub lost: Vec<usize>,
    pub alive: Vec<usize>,
}

impl Outage {
    /// The number of ways in which it can fall on `shards`, which must be enough for it.
    pub fn possible_patterns(self, shards: usize) -> f64 {
        choose(shards, self.lost) * choose(shards - self.lost, self.absent)
    }

    /// How many [`patterns`](Self::patterns) there are.
    pub fn measured_patterns(self, spec: Spec) -> usize {
        // Each pattern has a plan of its own, which for these is large and slow to run.
        let is_large = spec.shards() > 32 || spec.shards() * spec.sub_blocks() > 4096;
        let most = if is_large { 32.0 } else { 256.0 };
        self.possible_patterns(spec.shards()).min(most) as usize
    }

    /// Every pattern if there are few, or else a sample that is the same in every run.
    pub fn patterns(self, spec: Spec) -> Vec<Pattern> {
        let (shards, count) = (spec.shards(), self.measured_patterns(spec));
        if count as f64 == self.possible_patterns(shards) {
            return self.every_pattern(shards);
        }
        let mut random = SmallRng::seed_from_u64(1);
        let sample = (0..count).map(|index| {
            // What a repair costs depends most on where the loss is, so one loss is evenly spread.
            let mut order: Vec<usize> = (0..shards).collect();
            order.swap(0, index * shards / count);
            order[1..].shuffle(&mut random);
            let mut lost = order[..self.lost].to_vec();
            lost.sort_unstable();
            Pattern { lost, alive: all_but(&order[..self.lost + self.absent], shards) }
        });
        sample.collect()
    }

    fn every_pattern(self, shards: usize) -> Vec<Pattern> {
        let mut patterns = Vec::new();
        for lost in subsets(&all_but(&[], shards), self.lost) {
            for absent in subsets(&all_but(&lost, shards), self.absent) {
                let alive = all_but(&[&lost[..], &absent].concat(), shards);
                patterns.push(Pattern { lost: lost.clone(), alive });
            }
        }
        patterns
    }
}

impl fmt::Display for Outage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.lost {
            1 => write!(f, "one lost shard")?,
            lost => write!(f, "{lost} lost shards")?,
        }
        match self.absent {
            0 => Ok(()),
            absent => write!(f, " with {absent} more away"),
        }
    }
}

pub fn all_but(excluded: &[usize], shards: usize) -> Vec<usize> {
    (0..shards).filter(|shard| !excluded.contains(shard)).collect()
}

fn choose(from: usize, count: usize) -> f64 {
    (0..count).fold(1.0, |ways, i| ways * (from - i) as f64 / (i + 1) as f64).round()
}

fn subsets(items: &[usize], count: usize) -> Vec<Vec<usize>> {
    if count == 0 {
        return vec![Vec::new()];
    }
    let ending_at = |last: usize| {
        subsets(&items[..last], count - 1)
            .into_iter()
            .map(move |rest| [&rest[..], &[items[last]]].concat())
    };
    (count - 1..items.len()).flat_map(ending_at).collect()
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    fn patterns(spec: &str, lost: usize, absent: usize) -> Vec<Pattern> {
        let spec: Spec = spec.parse().unwrap();
        let patterns = Outage { lost, absent }.patterns(spec);
        for pattern in &patterns {
            assert_eq!(pattern.lost.len(), lost);
            assert_eq!(pattern.alive.len(), spec.shards() - lost - absent);
            assert!(pattern.lost.iter().all(|shard| !pattern.alive.contains(shard)));
        }
        patterns
    }

    #[test]
    fn few_patterns_are_each_measured_once() {
        for (spec, lost, absent, count) in
            [("10+4", 1, 0, 14), ("10+4", 2, 0, 91), ("10+4", 1, 1, 182), ("1+31", 31, 0, 32)]
        {
            let patterns = patterns(spec, lost, absent);
            assert_eq!([patterns.len(), HashSet::<&_>::from_iter(&patterns).len()], [count; 2]);
        }
    }

    #[test]
    fn many_patterns_are_sampled_evenly() {
        let lost = patterns("60+4", 1, 2).into_iter().map(|pattern| pattern.lost[0]);
        assert!(lost.eq((0..64).step_by(2)));
        assert_eq!(patterns("10+4", 2, 2).len(), 256);
        assert_eq!(patterns("1+255", 128, 127).len(), 32);
    }
}
