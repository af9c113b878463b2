//! Weighs real codes against each other, and searches for the best.
//!
//! ```
//! use reknit_planner::choose::{Goal, Search};
//!
//! let mut search = Search::new(Goal::Readable("99%".parse()?), "6 nines".parse()?);
//! search.max_shards = 14;
//! assert_eq!(search.recommend()?.unwrap().spec().to_string(), "clay:10+4");
//! # Ok::<(), reknit_planner::Error>(())
//! ```

mod search;

use std::cmp::Ordering;

use reknit::Spec;

use crate::binomial::{exactly, ln_power};
use crate::error::require;
pub use crate::survivors::SurvivorSets;
use crate::{Error, Probability};
pub use search::{Choice, Frontier, Goal, Search};

/// Racks, over which the shards of a set are spread evenly.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Racks(usize);

impl Racks {
    /// Fails for none.
    pub fn new(count: usize) -> Result<Self, Error> {
        require!(count > 0, "the number of racks must be at least 1");
        Ok(Self(count))
    }

    /// The most shards of a set that one rack holds.
    pub fn shards_in_one(self, spec: Spec) -> usize {
        spec.shards().div_ceil(self.0)
    }

    /// What is left of a code's `tolerance` after a rack fails; `None` if that can take it out.
    pub fn spare(self, spec: Spec, tolerance: usize) -> Option<usize> {
        tolerance.checked_sub(self.shards_in_one(spec))
    }
}

/// Bytes stored per byte of data.
pub fn storage(spec: Spec) -> f64 {
    (spec.shards() * spec.sub_blocks()) as f64 / spec.data_sub_blocks() as f64
}

/// The probability that the online shards decode, for a code that need not be MDS.
/// `by_size[i]` describes the sets of i survivors, for i from 0 to n.
pub fn readable(by_size: &[SurvivorSets], availability: Probability) -> Probability {
    let (mut success, mut failure) = (0.0, 0.0);
    for (online, sets) in by_size.iter().enumerate() {
        let offline = by_size.len() - 1 - online;
        let one_set = ln_power(availability, online) + ln_power(availability.opposite(), offline);
        success += (sets.decodable.ln() + one_set).exp();
        failure += (sets.undecodable.ln() + one_set).exp();
    }
    Probability::from_weights(success, failure)
}

/// The most that [`readable`] can be for a locally repairable code with these groups, whose sizes
/// include their local parity. A group makes up for one loss of its own, and each global parity
/// for one more anywhere.
pub fn readable_at_best(
    groups: &[usize],
    globals: usize,
    availability: Probability,
) -> Probability {
    let losses = |size| (0..=size).map(move |lost| exactly(lost, size, availability.opposite()));
    // By the number of losses that are left to the global parities.
    let mut survived: Vec<f64> = losses(globals).collect();
    let mut failure = 0.0;
    for &size in groups {
        let mut next = vec![0.0; survived.len()];
        for (lost, chance) in losses(size).enumerate() {
            for (before, so_far) in survived.iter().enumerate() {
                let after = next.get_mut(before + lost.saturating_sub(1));
                *after.unwrap_or(&mut failure) += so_far * chance;
            }
        }
        survived = next;
    }
    Probability::from_weights(survived.iter().sum(), failure)
}

/// The two costs by which codes are compared.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tradeoff {
    /// Bytes stored per byte of data.
    pub storage: f64,
    /// Bytes sent per byte rebuilt.
    pub repair: f64,
}

impl Tradeoff {
    fn by_storage(&self, other: &Self) -> Ordering {
        self.storage.total_cmp(&other.storage).then(self.repair.total_cmp(&other.repair))
    }
}

/// The eligible candidates that no other beats, from least storage to least repair traffic. One
/// beats another if it is better in one cost and no worse in the other. Of equals, the first is
/// kept.
///
/// `admit` returns `None` for a candidate that is not eligible. It may be slow, so it is asked
/// only about those that would be kept.
pub fn frontier<T, Admitted>(
    mut candidates: Vec<T>,
    costs: impl Fn(&T) -> Tradeoff,
    mut admit: impl FnMut(T) -> Option<Admitted>,
) -> Vec<Admitted> {
    candidates.sort_by(|a, b| costs(a).by_storage(&costs(b)));
    let mut least_repair = f64::INFINITY;
    let mut kept = Vec::new();
    for candidate in candidates {
        let repair = costs(&candidate).repair;
        if repair < least_repair
            && let Some(admitted) = admit(candidate)
        {
            least_repair = repair;
            kept.push(admitted);
        }
    }
    kept
}
