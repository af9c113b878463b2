//! Weighs real codes against each other.

use crate::Probability;
use crate::binomial::ln_power;

/// Of the ways to pick some number of survivors among a code's shards, how many decode.
#[derive(Clone, Copy, Debug)]
pub struct SurvivorSets {
    /// The sets that give the data back.
    pub decodable: f64,
    /// The others.
    pub undecodable: f64,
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

/// The two costs by which codes are compared.
#[derive(Clone, Copy, Debug)]
pub struct Tradeoff {
    /// Bytes stored per byte of data.
    pub storage: f64,
    /// Bytes sent per byte rebuilt.
    pub repair: f64,
}

/// The candidates that no other beats, from least storage to least repair traffic. One beats
/// another if it is better in one cost and no worse in the other. Of equals, the first is kept.
pub fn frontier<T>(
    candidates: impl IntoIterator<Item = T>,
    costs: impl Fn(&T) -> Tradeoff,
) -> Vec<T> {
    let mut sorted: Vec<T> = candidates.into_iter().collect();
    sorted.sort_by(|a, b| {
        let (a, b) = (costs(a), costs(b));
        a.storage.total_cmp(&b.storage).then(a.repair.total_cmp(&b.repair))
    });
    let mut least_repair = f64::INFINITY;
    sorted.retain(|candidate| {
        let repair = costs(candidate).repair;
        let is_better = repair < least_repair;
        least_repair = least_repair.min(repair);
        is_better
    });
    sorted
}
