use reknit::harness::{Scenario, Scenarios, Trial, Violation};

use crate::decode;

/// The first violation by a decoder of bare blocks, in a hundred scenarios.
fn first_violation(
    scenarios: Scenarios,
    decoder: impl Fn(&Scenario, &Trial) -> Result<Vec<u8>, reknit::Error>,
) -> Option<Violation> {
    (0..100).find_map(|seed| {
        let scenario = scenarios.seeded(seed);
        let trial = scenario.apply(scenario.blocks());
        trial.check_decode(decoder(&scenario, &trial)).err()
    })
}

fn losses_of(spec: &str) -> Scenarios {
    Scenarios::losses().with_code(&spec.parse().unwrap())
}

#[test]
fn a_sound_decoder_passes() {
    for scenarios in [Scenarios::losses(), Scenarios::damage()] {
        let sound = |scenario: &Scenario, trial: &Trial| decode(scenario, trial, trial.intact());
        assert_eq!(first_violation(scenarios, sound), None);
    }
}

#[test]
fn trusting_damaged_shards_gives_wrong_bytes() {
    let violation = first_violation(Scenarios::damage(), |scenario, trial| {
        let shards = 0..trial.shards().len();
        let present: Vec<usize> = shards.filter(|&shard| trial.shards()[shard].is_some()).collect();
        decode(scenario, trial, &present)
    });
    assert!(matches!(violation, Some(Violation::WrongBytes { .. })), "{violation:?}");
}

#[test]
fn returning_the_padding_gives_wrong_bytes() {
    let violation = first_violation(losses_of("rs:4+2"), |scenario, trial| {
        let mut output = decode(scenario, trial, trial.intact())?;
        output.resize(output.len().next_multiple_of(4), 0);
        Ok(output)
    });
    let Some(Violation::WrongBytes { offset, expected_len, found_len, .. }) = violation else {
        panic!("{violation:?}");
    };
    assert_eq!((offset, found_len), (expected_len, expected_len.next_multiple_of(4)));
}

#[test]
fn making_up_what_is_lost_gives_wrong_bytes() {
    let violation = first_violation(losses_of("clay:4+2"), |scenario, trial| {
        decode(scenario, trial, trial.intact()).or(Ok(vec![0; scenario.input().len()]))
    });
    assert!(matches!(violation, Some(Violation::WrongBytes { .. })), "{violation:?}");
}

#[test]
fn taking_the_first_k_shards_refuses_needlessly_unless_the_code_is_mds() {
    let first_k = |scenario: &Scenario, trial: &Trial| {
        let k = scenario.code().data_shards().min(trial.intact().len());
        decode(scenario, trial, &trial.intact()[..k])
    };
    assert_eq!(first_violation(losses_of("rs:6+4"), first_k), None);
    for spec in ["lrc:6+4,groups=2", "hsrc:3+4"] {
        let violation = first_violation(losses_of(spec), first_k);
        assert!(matches!(violation, Some(Violation::NeedlessRefusal { .. })), "{violation:?}");
        assert!(violation.unwrap().to_string().contains(spec));
    }
}

#[test]
fn a_repair_is_held_to_the_original_shard() {
    let scenarios = losses_of("msr:3+3");
    let mut judged = 0;
    for scenario in (0..30).map(|seed| scenarios.seeded(seed)) {
        let blocks = scenario.blocks();
        let trial = scenario.apply(blocks.clone());
        for shard in trial.harmed() {
            assert_eq!(trial.check_repair(shard, Ok::<_, &str>(&blocks[shard])), Ok(()));
            let refusal = trial.check_repair(shard, Err::<Vec<u8>, _>("no"));
            assert_eq!(refusal.is_err(), trial.intact().len() >= 3);

            let mut wrong = blocks[shard].clone();
            let Some(last) = wrong.last_mut() else { continue };
            *last ^= 1;
            let verdict = trial.check_repair(shard, Ok::<_, &str>(&wrong));
            assert!(
                matches!(verdict, Err(Violation::WrongBytes { offset, .. }) if offset == wrong.len() - 1)
            );
            judged += 1;
        }
    }
    assert!(judged > 30);
}
