use reknit_planner::choose::{SurvivorSets, Tradeoff, frontier, readable, readable_at_best};
use reknit_planner::cost::{Curve, Fleet, Requirement, Scheme};
use reknit_planner::{Error, at_least};
use statrs::distribution::{Binomial, DiscreteCDF};

use crate::{assert_close, assert_rounds_to, chance};

fn six_nines(availability: f64) -> Requirement {
    Requirement::new(chance(availability), chance(0.999999)).unwrap()
}

#[test]
fn shards_and_helpers_at_six_nines() {
    for (availability, replicas, codes) in [
        (0.5, 20, [(159, Some(59)), (81, Some(24)), (36, Some(7))]),
        (0.75, 10, [(95, Some(61)), (47, Some(25)), (20, Some(7))]),
        (0.9, 6, [(71, Some(65)), (34, Some(27)), (13, Some(8))]),
        (0.97, 4, [(61, None), (27, None), (10, Some(9))]),
        (0.99, 3, [(57, None), (25, None), (8, None)]),
    ] {
        let need = six_nines(availability);
        assert_eq!(need.shards(1), Ok(replicas));
        let found = [50, 20, 5]
            .map(|k| (need.shards(k).unwrap(), need.least_helpers_to_beat_replication(k).unwrap()));
        assert_eq!(found, codes, "at {availability}");
    }
}

#[test]
fn storage_saved_against_replication() {
    for (availability, k, expected) in
        [(0.5, 50, "84.1 68.8 81.2"), (0.75, 20, "76.5 55.2 70.4"), (0.99, 5, "46.7 11.1 25.3")]
    {
        let need = six_nines(availability);
        let replication = Scheme::replication(need.shards(1).unwrap()).unwrap().cost();
        let n = need.shards(k).unwrap();
        let schemes = [Scheme::msr(k, n, k), Scheme::mbr(k, n, k), Scheme::mbr(k, n, n - 1)];
        assert_rounds_to(
            schemes.map(|s| 100.0 * s.unwrap().cost().storage_saved(replication)),
            expected,
        );
    }
}

#[test]
fn hybrids_keep_replicas_for_a_lower_target() {
    for (availability, expected) in [(0.5, [7, 6, 5]), (0.75, [4, 3, 3])] {
        let hybrid = |lower| six_nines(availability).hybrid(20, chance(lower)).unwrap();
        assert_eq!([0.99, 0.98, 0.95].map(|lower| hybrid(lower).replicas), expected);
    }
    // 7 + 47/20 is below ten replicas, and 8 + 47/20 is not.
    let largest = six_nines(0.75).largest_paying_hybrid(20).unwrap().unwrap();
    assert_eq!((largest.replicas, largest.cost.redundancy), (7, 9.35));
    assert_close(largest.replica_online.complement(), 0.25f64.powi(7), 1e-12);
    assert_eq!(six_nines(0.999).largest_paying_hybrid(5), Ok(None));
}

#[test]
fn bandwidth_and_objects_are_inverse() {
    let fleet =
        Fleet { nodes: 500, availability: chance(0.75), lifetime: 8.64e6, object_size: 120e6 };
    let cost = Scheme::reed_solomon(20, 47).unwrap().cost();
    assert_close(
        fleet.upload(cost, 1000.0),
        120e6 * 47.0 * 1000.0 / (0.75 * 500.0 * 8.64e6),
        1e-12,
    );
    assert_eq!(fleet.most_objects(cost, 10e3), 5744.0);
}

#[test]
fn the_knee_is_the_first_k_near_the_limit() {
    let need = six_nines(0.9);
    let excess = |k: usize| 1.0 - (1.0 / 0.9) / (need.shards(k).unwrap() as f64 / k as f64);
    let knee = need.knee(Curve::Msr, 0.2).unwrap().needed();
    assert!(excess(knee) < 0.2 && (1..knee).all(|k| excess(k) >= 0.2));
    for curve in [Curve::Msr, Curve::MbrFewestHelpers, Curve::MbrMostHelpers] {
        assert_close(
            need.schemes(curve).nth(20_000).unwrap().cost().redundancy,
            need.limit(curve),
            0.015,
        );
    }
}

#[test]
fn twelve_nines_and_thousands_of_shards_stay_exact() {
    for (availability, k) in [(0.3, 1000), (0.75, 3000), (0.999, 5000)] {
        let need = Requirement::new(chance(availability), chance(0.999999999999)).unwrap();
        let n = need.shards(k).unwrap();
        let failure = |n: usize| Binomial::new(availability, n as u64).unwrap().cdf(k as u64 - 1);
        assert!(failure(n) <= 1e-12 && failure(n - 1) > 1e-12);
        assert_close(at_least(k, n, chance(availability)).complement(), failure(n), 1e-8);
    }
}

#[test]
fn an_impossible_target_gives_the_best_there_is() {
    let Err(Error::Unreachable { best, .. }) = six_nines(1e-5).shards(1) else { panic!() };
    assert_rounds_to([best.value()], "0.632");
    assert!(Requirement::new(chance(0.9), chance(1.0)).is_err());
    assert!(matches!(six_nines(0.9).shards(usize::MAX), Err(Error::TooLarge { .. })));
}

/// At an availability of 0.9.
fn failure_by_enumeration(code: &reknit::Code) -> f64 {
    let n = code.shards();
    let failure = (0..1u32 << n).map(|mask| {
        let alive: Vec<usize> = (0..n).filter(|shard| mask >> shard & 1 == 1).collect();
        let weight = 0.9f64.powi(alive.len() as i32) * 0.1f64.powi((n - alive.len()) as i32);
        if code.is_decodable(&alive) { 0.0 } else { weight }
    });
    failure.sum()
}

#[test]
fn counts_of_sets_give_what_enumeration_does() {
    for spec in ["hsrc:3+4", "lrc:6+4,groups=2", "clay:4+2"] {
        let code: reknit::Code = spec.parse().unwrap();
        let counts = code.decodable_counts().unwrap().into_iter();
        let sets: Vec<_> = counts
            .map(|c| SurvivorSets { decodable: c.decodable, undecodable: c.undecodable })
            .collect();
        assert_close(
            readable(&sets, chance(0.9)).complement(),
            failure_by_enumeration(&code),
            1e-10,
        );
    }
}

#[test]
fn a_maximally_recoverable_lrc_reaches_the_bound() {
    let bound = readable_at_best(&[4, 4], 2, chance(0.9));
    assert_close(bound.complement(), failure_by_enumeration(&"lrc:6+4".parse().unwrap()), 1e-10);
}

#[test]
fn the_frontier_drops_what_is_beaten_equalled_or_not_admitted() {
    let all = vec![('a', 2, 2), ('b', 1, 9), ('c', 1, 5), ('d', 3, 2), ('e', 2, 2), ('f', 1, 1)];
    let costs = |&(_, storage, repair): &(char, u8, u8)| Tradeoff {
        storage: storage.into(),
        repair: repair.into(),
    };
    assert_eq!(frontier(all, costs, |(name, ..)| (name != 'f').then_some(name)), ['c', 'a']);
}
