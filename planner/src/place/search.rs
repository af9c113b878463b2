//! Looks for a better placement than the equal and the proportional one.
//!
//! Two families give starting points, and a local search then moves blocks between nodes. Effort
//! is counted in placements judged, not in seconds, so the result is the same everywhere.

use rand::Rng as _;

use super::{Judged, Problem, apportion};
use crate::experiment::{Rng, rng_for};

/// Effort is in units of one node times one block. Small problems get at least this much,
const LEAST_EFFORT: usize = 100_000_000;
/// large ones at most this much,
const MOST_EFFORT: usize = 3_000_000_000;
/// and those between them this many placements.
const USUAL_TRIALS: usize = 150;
const MOST_TRIALS: usize = 30_000;
/// A climb with fewer trials per node than this gets nowhere, so fewer climbs are made.
const TRIALS_PER_NODE: usize = 100;

pub(super) fn improve(problem: &Problem, mut starts: Vec<Judged>) -> Judged {
    let nodes = problem.nodes.len();
    let cost = nodes * problem.blocks;
    let trials = ((USUAL_TRIALS * cost).clamp(LEAST_EFFORT, MOST_EFFORT) / cost).min(MOST_TRIALS);

    let samples = (trials / 8).clamp(2, 24);
    let coarse: Vec<f64> = (0..samples).map(|i| i as f64 / samples as f64).collect();
    let judge_by_odds = |cut: &f64| problem.judge(by_log_odds(problem, *cut));
    let tried: Vec<Judged> = coarse.iter().map(judge_by_odds).collect();
    let best_cut = coarse[best_of(&tried)];
    starts.extend(tried);
    let fine = coarse.iter().map(|step| best_cut + (2.0 * step - 1.0) / samples as f64);
    starts.extend(fine.map(|cut| judge_by_odds(&cut)));
    let users = (1..=samples.min(nodes)).map(|i| i * nodes / samples.min(nodes));
    starts.extend(users.map(|users| problem.judge(equal_on_best(problem, users))));

    let left = trials.saturating_sub(starts.len());
    let climbs = (left / (TRIALS_PER_NODE * nodes)).clamp(1, starts.len());
    let mut rng = rng_for(0, 0);
    let mut found = starts.clone();
    for _ in 0..climbs {
        let start = starts.swap_remove(best_of(&starts));
        starts.retain(|other| other.placement.blocks != start.placement.blocks);
        found.push(climb(problem, start, left / climbs, &mut rng));
        if starts.is_empty() {
            break;
        }
    }
    let better =
        |best: Judged, other: Judged| if other.worth() > best.worth() { other } else { best };
    found.into_iter().reduce(better).expect("there are starting points")
}

fn best_of(judged: &[Judged]) -> usize {
    (0..judged.len()).fold(0, |best, i| if judged[i].merit > judged[best].merit { i } else { best })
}

/// Weights of max(0, log-odds - threshold) minimise Chernoff's bound on the chance of failure, so
/// with many nodes they are close to the best. A `cut` towards 0 lowers the threshold until the
/// weights are equal; towards 1 it raises it until only the best nodes are left.
fn by_log_odds(problem: &Problem, cut: f64) -> Vec<usize> {
    let log_odds: Vec<f64> =
        problem.nodes.iter().map(|n| n.log_odds().clamp(-30.0, 30.0)).collect();
    let (best, worst) = (log_odds[0], log_odds[log_odds.len() - 1]);
    let cut = cut.clamp(0.01, 0.99);
    let threshold = best - (best - worst + 0.01) * 0.5 * (1.0 - cut) / cut;
    let weights: Vec<f64> = log_odds.iter().map(|odds| odds - threshold).collect();
    apportion(problem.blocks, &weights, problem.blocks)
}

/// With few nodes, the best placement is often an equal one on some of them.
fn equal_on_best(problem: &Problem, users: usize) -> Vec<usize> {
    let weights: Vec<f64> = (0..problem.nodes.len()).map(|node| f64::from(node < users)).collect();
    apportion(problem.blocks, &weights, problem.blocks)
}

/// Makes random moves and keeps those that do no harm, so it can cross the many plateaus.
fn climb(problem: &Problem, mut best: Judged, trials: usize, rng: &mut Rng) -> Judged {
    for _ in 0..trials {
        let mut blocks = best.placement.blocks.clone();
        for _ in 0..rng.random_range(1..=3) {
            let [from, to] = [(); 2].map(|()| rng.random_range(0..blocks.len()));
            // Evenly spread in the logarithm: mostly fine steps, sometimes all that a node has.
            let moved = ((blocks[from] + 1) as f64).powf(rng.random()) as usize;
            let moved = moved.min(blocks[from]);
            blocks[from] -= moved;
            blocks[to] += moved;
        }
        // Giving the larger holding to the more available node never hurts.
        blocks.sort_unstable_by(|a, b| b.cmp(a));
        if blocks != best.placement.blocks {
            let trial = problem.judge(blocks);
            if trial.merit >= best.merit {
                best = trial;
            }
        }
    }
    best
}
