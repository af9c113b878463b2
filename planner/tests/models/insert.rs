use rand::{RngCore, SeedableRng};
use reknit_planner::Error;
use reknit_planner::insert::{Insertion, Origin, Policy, SourcePolicy, Transfer};
use reknit_planner::presence::Presence;

use crate::{assert_close, assert_ignores_threads, assert_rounds_to, chance, runs};

/// Steps of a second keep the shards small.
fn insertion(needed: usize, shards: usize) -> Insertion {
    Insertion {
        needed,
        shards,
        steps: 120,
        step: 1.0,
        source_upload: 250.0,
        node_upload: 25.0..=250.0,
        download_factor: 4.0,
        presence: Presence::exponential(chance(0.75), 24.0).unwrap(),
    }
}

fn schedule(insertion: &Insertion, policy: Policy) -> Vec<Transfer> {
    let mut transfers = Vec::new();
    insertion.schedule(policy, 7, |transfer| transfers.push(transfer)).unwrap();
    transfers
}

#[test]
fn a_slow_source_reaches_the_limits() {
    let insertion = Insertion {
        source_upload: 21e3,
        node_upload: 1e6..=1e6,
        presence: Presence::Always,
        ..insertion(3, 7)
    };
    let limits = insertion.limits();
    let limits = [limits.throughput, limits.traffic, limits.source_upload];
    assert_rounds_to(limits.map(|change| 100.0 * change), "133 57 -57");

    let outcome = insertion.simulate(runs(10)).unwrap();
    assert_close(outcome.baseline_throughput.value, 9e3, 1e-12);
    assert_eq!(outcome.gains.len(), 16);
    for gain in outcome.gains {
        assert!(gain.throughput.value <= limits[0] + 1e-12);
        if gain.policy.source == SourcePolicy::MostData {
            let found = [gain.throughput, gain.traffic.unwrap(), gain.source_upload.unwrap()];
            found
                .iter()
                .zip(limits)
                .for_each(|(found, limit)| assert_close(found.value, limit, 0.02));
        }
    }
}

#[test]
fn replaying_a_schedule_gives_the_encoders_bytes() {
    for (k, n) in [(3, 7), (4, 15)] {
        let code: reknit::Code = format!("hsrc:{k}+{}", n - k).parse().unwrap();
        let mut encoded = vec![vec![0u8; 120 * 250]; n];
        let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
        encoded.iter_mut().for_each(|shard| rng.fill_bytes(shard));
        code.encode(&mut encoded).unwrap();

        for policy in Policy::all() {
            let mut held = vec![Vec::new(); n];
            let mut made_in_network = 0;
            for Transfer { origin, receiver, bytes, .. } in schedule(&insertion(k, n), policy) {
                let range = bytes.start as usize..bytes.end as usize;
                assert_eq!(range.start, held[receiver].len());
                let mut piece = vec![0; range.len()];
                match origin {
                    Origin::Source => piece.copy_from_slice(&encoded[receiver][range]),
                    Origin::Pair(first, second) => {
                        let plan = code.rebuild_plan(&[first, second], &[receiver]).unwrap();
                        let sent = plan.sources().iter().map(|&shard| &held[shard][range.clone()]);
                        plan.run(&sent.collect::<Vec<_>>(), &mut [&mut piece]).unwrap();
                        made_in_network += piece.len();
                    }
                }
                held[receiver].extend(piece);
            }
            assert!(made_in_network > 0, "{policy:?}");
            for (held, encoded) in held.iter().zip(&encoded) {
                assert!(!held.is_empty() && encoded.starts_with(held), "{policy:?}");
            }
        }
    }
}

#[test]
fn schedules_keep_to_the_bandwidth_and_to_a_basis() {
    let insertion = Insertion { node_upload: 30.0..=30.0, ..insertion(3, 7) };
    let code: reknit::Code = "hsrc:3+4".parse().unwrap();
    for policy in Policy::all() {
        for step in schedule(&insertion, policy).chunk_by(|a, b| a.step == b.step) {
            let (mut source, mut sent, mut received, mut fed) = (0, [0; 7], [0; 7], Vec::new());
            for transfer in step {
                let length = transfer.bytes.end - transfer.bytes.start;
                received[transfer.receiver] += length;
                if let Origin::Pair(first, second) = transfer.origin {
                    received[transfer.receiver] += length;
                    sent[first] += length;
                    sent[second] += length;
                } else {
                    source += length;
                    fed.push(transfer.receiver);
                }
            }
            assert!(
                source <= 250
                    && sent.iter().all(|&s| s <= 30)
                    && received.iter().all(|&r| r <= 120)
            );
            assert!(
                policy.source == SourcePolicy::NoBasis
                    || fed.len() < 3
                    || fed.len() == 3 && code.is_decodable(&fed)
            );
        }
    }
}

#[test]
fn threads_change_nothing() {
    assert_ignores_threads(|| insertion(3, 7).simulate(runs(8)).unwrap());
}

#[test]
fn refuses_other_shapes_and_endless_runs() {
    assert!(matches!(insertion(3, 8).simulate(runs(2)), Err(Error::Invalid(_))));
    assert!(matches!(insertion(8, 255).simulate(runs(500)), Err(Error::TooLarge { .. })));
}
