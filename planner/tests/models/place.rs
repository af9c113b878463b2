use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use reknit_planner::place::{Goal, OnlineBlocks, compare};
use reknit_planner::{Error, Probability};
use statrs::distribution::{Beta, ContinuousCDF};

use crate::{assert_close, assert_rounds_to, chance};

fn six_nodes() -> [Probability; 6] {
    [0.3, 0.5, 0.6, 0.8, 0.9, 0.95].map(chance)
}

fn failure_by_enumeration(nodes: &[Probability], blocks: &[usize], k: usize) -> f64 {
    let failure = |mask: u32| {
        let is_online = |node: &usize| mask >> node & 1 == 1;
        let online: usize = (0..nodes.len()).filter(is_online).map(|node| blocks[node]).sum();
        let state = |i: usize| if is_online(&i) { nodes[i].value() } else { nodes[i].complement() };
        if online < k { (0..nodes.len()).map(state).product() } else { 0.0 }
    };
    (0..1 << nodes.len()).map(failure).sum()
}

#[test]
fn six_unequal_nodes() {
    let one_each = OnlineBlocks::new(&six_nodes(), &[1; 6]).unwrap();
    assert_rounds_to([one_each.at_least(4).value()], "0.71847");

    let found = compare(&six_nodes(), 60, Goal::Target(chance(0.99))).unwrap();
    assert_eq!(found.proportional.blocks, [5, 7, 9, 12, 13, 14]);
    assert_eq!([found.equal.needed, found.proportional.needed], [20, 21]);
    assert_close(found.proportional.usable_share(), 21.0 / (6.0 * 14.0), 1e-12);
}

#[test]
fn a_hundred_nodes_of_beta_distributed_availability() {
    for (mean, expected, saving) in
        [(0.25, [1600, 2703], "40.8"), (0.5, [3900, 4644], "16.0"), (0.75, [6600, 7175], "8.0")]
    {
        let concentration = mean * (1.0 - mean) / 0.04 - 1.0;
        let beta = Beta::new(mean * concentration, (1.0 - mean) * concentration).unwrap();
        let node = |i: u8| chance(beta.inverse_cdf((f64::from(i) + 0.5) / 100.0));
        let nodes: Vec<_> = (0..100).map(node).collect();
        let found = compare(&nodes, 10_000, Goal::Target(chance(0.99))).unwrap();
        assert_eq!([found.equal.needed, found.proportional.needed], expected);
        assert_rounds_to([100.0 * found.proportional.saving(&found.equal)], saving);
        assert!(found.searched.needed > found.proportional.needed);
    }
}

/// The largest k of any placement that gives the more available nodes no fewer blocks.
fn best_possible(
    nodes: &[Probability],
    placed: &mut Vec<usize>,
    left: usize,
    target: Probability,
) -> usize {
    let least = placed.last().copied().unwrap_or(0);
    if placed.len() == nodes.len() {
        let is_whole = left == 0;
        return if is_whole {
            OnlineBlocks::new(nodes, placed).unwrap().most_needed(target)
        } else {
            0
        };
    }
    let most = left / (nodes.len() - placed.len());
    let with = |held| {
        placed.push(held);
        let best = best_possible(nodes, placed, left - held, target);
        placed.pop();
        best
    };
    (least..=most).map(with).max().unwrap_or(0)
}

#[test]
fn the_search_finds_the_optimum_for_six_nodes() {
    for target in [0.8, 0.9, 0.99, 0.999].map(chance) {
        let found = compare(&six_nodes(), 60, Goal::Target(target)).unwrap();
        assert_eq!(found.searched.needed, best_possible(&six_nodes(), &mut Vec::new(), 60, target));
    }
}

#[test]
fn the_search_takes_no_risk_that_saves_no_storage() {
    let found = compare(&[chance(0.9999); 60], 600, Goal::Target(chance(0.99999999999))).unwrap();
    assert_eq!(found.searched.needed, found.equal.needed);
    assert!(found.searched.readable.meets(found.equal.readable));
}

#[test]
fn proportional_shares_stop_at_k() {
    let found = compare(&[0.99, 0.3, 0.3, 0.3].map(chance), 40, Goal::Needed(12)).unwrap();
    assert_eq!(found.proportional.blocks, [12, 10, 9, 9]);
}

#[test]
fn refuses_the_impossible_and_the_huge() {
    let outcome = compare(&[0.5, 0.5].map(chance), 10, Goal::Target(chance(0.99)));
    assert!(matches!(outcome, Err(Error::Unreachable { best, .. }) if best.value() == 0.75));
    let outcome = compare(&[chance(0.5); 1000], 1_000_000, Goal::Needed(1));
    assert!(matches!(outcome, Err(Error::TooLarge { .. })));
}

fn node() -> impl Strategy<Value = Probability> {
    prop_oneof![4 => 0.0..1.0, 1 => Just(0.0), 1 => Just(1.0), 1 => Just(0.999999)].prop_map(chance)
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 48,
        rng_seed: RngSeed::Fixed(6),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn convolution_agrees_with_enumeration(held in prop::collection::vec((node(), 0..9usize), 0..9)) {
        let (nodes, blocks): (Vec<_>, Vec<_>) = held.into_iter().chain([(chance(0.5), 1)]).unzip();
        let online = OnlineBlocks::new(&nodes, &blocks).unwrap();
        for k in 0..=blocks.iter().sum::<usize>() + 1 {
            assert_close(online.at_least(k).complement(), failure_by_enumeration(&nodes, &blocks, k), 1e-12);
        }
    }

    #[test]
    fn placements_are_what_they_claim(
        mut nodes in prop::collection::vec(node(), 0..7),
        blocks in 1..40usize,
        target in 0.05..0.95,
    ) {
        nodes.push(chance(0.95));
        let found = compare(&nodes, blocks, Goal::Target(chance(target))).unwrap();
        for other in [&found.equal, &found.proportional] {
            let saving = found.searched.saving(other);
            prop_assert!(saving > 0.0 || saving == 0.0 && found.searched.readable.meets(other.readable));
        }
        for placement in [found.equal, found.proportional, found.searched] {
            let success = |k| 1.0 - failure_by_enumeration(&nodes, &placement.blocks, k);
            prop_assert!(placement.needed >= 1 && placement.blocks.iter().sum::<usize>() <= blocks);
            prop_assert!(success(placement.needed) >= target && success(placement.needed + 1) < target);
        }
    }
}
