use std::collections::HashSet;

use proptest::prelude::*;
use reknit::Family;
use reknit::harness::Scenarios;

#[test]
fn seeds_reach_the_default_families_every_harm_and_both_verdicts() {
    let (mut families, mut descriptions, mut recoverable) = (HashSet::new(), String::new(), 0);
    for scenario in (0..200).map(|seed| Scenarios::damage().seeded(seed)) {
        families.insert(scenario.code().spec().family());
        descriptions += &scenario.to_string();
        recoverable += usize::from(scenario.apply(scenario.blocks()).is_recoverable());
    }
    assert_eq!(families, Family::all().filter(|&family| family != Family::Less).collect());
    assert!((100..180).contains(&recoverable), "{recoverable}");
    let harms = "lost,flipped,zeroed,garbled,cut off,extended,swapped,bytes of shard,replaced";
    for harm in harms.split(',') {
        assert!(descriptions.contains(harm), "{harm}");
    }
}

#[test]
fn each_family_can_be_asked_for() {
    for family in Family::all() {
        let scenarios = Scenarios::losses().with_families([family]);
        let specs: HashSet<_> = (0..100).map(|seed| scenarios.seeded(seed).code().spec()).collect();
        assert!(specs.len() > 5 && specs.iter().all(|spec| spec.family() == family), "{family}");
    }
}

#[test]
fn a_seed_gives_the_same_trial_again() {
    let trial_of = |seed| {
        let scenario = Scenarios::damage().seeded(seed);
        scenario.apply(scenario.blocks()).shards().to_vec()
    };
    assert!(trial_of(7) == trial_of(7));
    assert!(trial_of(7) != trial_of(8));
}

#[test]
fn losses_leave_the_other_shards_alone() {
    for scenario in (0..50).map(|seed| Scenarios::losses().with_max_input_len(100).seeded(seed)) {
        assert!(scenario.input().len() <= 100);
        let trial = scenario.apply(scenario.blocks());
        assert!(trial.harmed().iter().all(|&shard| trial.shards()[shard].is_none()));
    }
}

#[test]
fn without_parity_any_loss_is_beyond_recovery() {
    for spec in ["1+0", "3+0"] {
        let scenarios = Scenarios::losses().with_code(&spec.parse().unwrap());
        for scenario in (0..50).map(|seed| scenarios.seeded(seed)) {
            let trial = scenario.apply(scenario.blocks());
            assert_eq!(trial.is_recoverable(), trial.harmed().is_empty(), "{scenario}");
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_bytes_harm_shards_of_any_lengths(bytes: Vec<u8>, step in 0..5usize, most in 0..3usize) {
        let scenario = Scenarios::damage().with_max_input_len(most).generate(&bytes);
        let shard = |index: usize| vec![index as u8; index * step % 7];
        let trial = scenario.apply((0..scenario.code().shards()).map(shard).collect());
        for (index, left) in trial.shards().iter().enumerate() {
            prop_assert_eq!(trial.intact().contains(&index), *left == Some(shard(index)));
        }
    }
}
