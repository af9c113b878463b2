//! How widely to spread a file: the probability of recovery against the rate of service.

use statrs::function::factorial::ln_binomial;

use crate::binomial::exactly;
use crate::error::{counted, require};
use crate::{Error, Probability};

/// The most nodes.
pub const MAX_NODES: usize = 5_000;

/// Which nodes a request reaches.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Access {
    /// This many, picked at random whether they hold a part of the file or not.
    Random(usize),
    /// All, but each fails to answer with this probability.
    Failing(Probability),
}

/// One way to spend the storage budget.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Spreading {
    /// s, the nodes that together recover the file. Each holds 1/s of its size.
    pub needed: usize,
    /// The nodes that hold a part: the budget times s, rounded down.
    pub holders: usize,
    /// The probability that a request reaches s of them.
    pub recovery: Probability,
    /// The expected requests served in the time in which one node answers once, on average.
    pub service_rate: f64,
}

/// Every spreading of `budget` times the file's size that fits on `nodes` and can be recovered,
/// from s = 1 up.
pub fn spreadings(nodes: usize, budget: f64, access: Access) -> Result<Vec<Spreading>, Error> {
    counted("nodes", nodes, MAX_NODES)?;
    require!(budget >= 1.0, "a budget of {budget} cannot hold the file; it must be at least 1");
    require!(
        budget <= nodes as f64,
        "a budget of {budget} is more than a whole copy on each of {nodes} nodes"
    );
    let most_reached = match access {
        Access::Random(accessed) => accessed,
        Access::Failing(_) => nodes,
    };
    require!(
        (1..=nodes).contains(&most_reached),
        "a request must access from 1 to {nodes} nodes, not {most_reached}"
    );
    let mut harmonic = vec![0.0; nodes + 1];
    for i in 1..=nodes {
        harmonic[i] = harmonic[i - 1] + 1.0 / i as f64;
    }
    let spreading = |needed: usize| {
        // The nudge keeps 1.1 x 10 from rounding down.
        let holders = (budget * needed as f64 + 1e-9) as usize;
        if holders > nodes {
            return None;
        }
        let (mut success, mut failure, mut service_rate) = (0.0, 0.0, 0.0);
        for reached in 0..=holders.min(most_reached) {
            let chance = chance_to_reach(reached, holders, nodes, access);
            if reached < needed {
                failure += chance;
            } else {
                success += chance;
                service_rate += chance / (harmonic[reached] - harmonic[reached - needed]);
            }
        }
        Some(Spreading {
            needed,
            holders,
            recovery: Probability::from_weights(success, failure),
            service_rate,
        })
    };
    Ok((1..=most_reached).map_while(spreading).collect())
}

fn chance_to_reach(reached: usize, holders: usize, nodes: usize, access: Access) -> f64 {
    let ways = |n: usize, k: usize| ln_binomial(n as u64, k as u64);
    match access {
        Access::Failing(failure) => exactly(reached, holders, failure.opposite()),
        Access::Random(accessed) => (ways(holders, reached)
            + ways(nodes - holders, accessed - reached)
            - ways(nodes, accessed))
        .exp(),
    }
}

/// The spreading that is most often recovered; of equals, the narrowest.
pub fn best_for_recovery(spreadings: &[Spreading]) -> Option<&Spreading> {
    spreadings
        .iter()
        .reduce(|best, other| if best.recovery.meets(other.recovery) { best } else { other })
}

/// The spreading that serves fastest; of equals, the narrowest.
pub fn best_for_service(spreadings: &[Spreading]) -> Option<&Spreading> {
    spreadings
        .iter()
        .reduce(|best, other| if other.service_rate > best.service_rate { other } else { best })
}
