//! Times contenders in interleaved rounds.

use std::time::{Duration, Instant};

use rivals::{Arena, Batch};

/// How long a race lasts.
#[derive(Clone, Copy)]
pub struct Effort {
    pub rounds: usize,
    /// The least time for which one contender runs in one round.
    pub turn: Duration,
}

/// A contender runs in only one round in three if one call takes three times as long as both a
/// turn and the first contender's call.
const LAGGARD: usize = 3;

/// The seconds per call of each batch: the first one's median, and for each other that times the
/// median of their ratios in a round.
///
/// Each round gives every batch a turn, in a new order. A change in clock speed or load then falls
/// on all of them, and none always follows a batch that empties the caches.
pub fn race(arena: &mut Arena, batches: &mut [Batch], effort: Effort) -> Vec<f64> {
    let turn = effort.turn.as_secs_f64();
    let estimates = Vec::from_iter(batches.iter_mut().map(|batch| estimate(arena, batch, turn)));
    let lags = |index: usize| estimates[index] > LAGGARD as f64 * turn.max(estimates[0]);

    let mut rounds = vec![vec![None; batches.len()]; effort.rounds];
    let (mut order, mut random) = (Vec::from_iter(0..batches.len()), fastrand::Rng::with_seed(1));
    for (round, times) in rounds.iter_mut().enumerate() {
        random.shuffle(&mut order);
        for &index in &order {
            if lags(index) && round % LAGGARD != 0 {
                continue;
            }
            let calls = (turn / estimates[index]).ceil() as usize;
            if estimates[index] < 2.0 * turn {
                // Leaves the caches as this contender does, not as the one before did.
                batches[index](arena, calls.div_ceil(8));
            }
            times[index] = Some(seconds(arena, &mut batches[index], calls) / calls as f64);
        }
    }
    paired_medians(&rounds)
}

/// Comparing within each round cancels a slow spell that covers about half of them, where
/// separate medians could fall on either side of it.
fn paired_medians(rounds: &[Vec<Option<f64>>]) -> Vec<f64> {
    let first = median(rounds.iter().filter_map(|times| times[0]).collect());
    let ratio = |index: usize| {
        median(rounds.iter().filter_map(|times| Some(times[index]? / times[0]?)).collect())
    };
    (0..rounds[0].len()).map(|index| first * ratio(index)).collect()
}

/// The batch that wins a short race.
pub fn fastest(arena: &mut Arena, mut batches: Vec<Batch>, effort: Effort) -> Batch {
    let times = race(arena, &mut batches, Effort { rounds: 3, ..effort });
    let winner = (0..times.len()).min_by(|&a, &b| times[a].total_cmp(&times[b]));
    batches.swap_remove(winner.expect("there is a batch"))
}

pub fn median(mut samples: Vec<f64>) -> f64 {
    samples.sort_by(f64::total_cmp);
    f64::midpoint(samples[(samples.len() - 1) / 2], samples[samples.len() / 2])
}

/// Rough seconds per call.
fn estimate(arena: &mut Arena, batch: &mut Batch, turn: f64) -> f64 {
    let mut calls = 1;
    loop {
        let mut elapsed = seconds(arena, batch, calls);
        // One interruption here would give a quick contender too few calls in every turn to hide
        // its batch's setting up.
        for _ in 0..2 {
            if (turn / 4.0..25.0 * turn).contains(&elapsed) {
                elapsed = elapsed.min(seconds(arena, batch, calls));
            }
        }
        if elapsed >= turn / 4.0 {
            return elapsed / calls as f64;
        }
        calls *= 4;
    }
}

fn seconds(arena: &mut Arena, batch: &mut Batch, calls: usize) -> f64 {
    let start = Instant::now();
    batch(arena, calls);
    start.elapsed().as_secs_f64()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slow_spell_leaves_the_ratio_alone() {
        // The machine becomes three times as slow in the middle of the second round.
        let rounds = [[1.0, 2.0], [1.0, 6.0], [3.0, 6.0]].map(|times| times.map(Some).to_vec());
        assert_eq!(paired_medians(&rounds), [1.0, 2.0]);
    }
}
