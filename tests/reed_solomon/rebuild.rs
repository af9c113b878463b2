use bytes::Bytes;
use rand::rngs::SmallRng;
use rand::seq::index::sample;
use rand::{Rng, SeedableRng};
use reed_solomon_erasure::galois_8;
use reknit::{BufferError, Error, Generator, Kernel, ReedSolomon};

use crate::{GENERATORS, encoded, sets};

fn lacking(shards: &[Vec<u8>], lost: &[usize]) -> Vec<Option<Vec<u8>>> {
    (0..shards.len()).map(|index| (!lost.contains(&index)).then(|| shards[index].clone())).collect()
}

#[test]
fn every_pattern_gives_what_reed_solomon_erasure_gives() {
    let ours = ReedSolomon::with_generator(5, 3, Generator::Backblaze).unwrap();
    let theirs = galois_8::ReedSolomon::new(5, 3).unwrap();
    let shards = encoded(&ours, 77);
    for lost in sets(8, 0..=8) {
        for only_data in [false, true] {
            let (mut found, mut expected) = (lacking(&shards, &lost), lacking(&shards, &lost));
            let (rebuilt, reconstructed) = match only_data {
                false => (ours.rebuild(&found), theirs.reconstruct(&mut expected)),
                true => (ours.rebuild_data(&found), theirs.reconstruct_data(&mut expected)),
            };
            if reconstructed.is_err() {
                assert_eq!(rebuilt, Err(Error::TooFewShards { needed: 5, found: 8 - lost.len() }));
                continue;
            }
            for (index, shard) in rebuilt.unwrap() {
                assert_eq!(found[index].replace(shard), None);
            }
            assert_eq!(found, expected, "{lost:?}");
        }
    }
}

/// The lengths lie on both sides of those at which a plan is prepared.
#[test]
fn random_shapes_lengths_and_losses_come_back_on_every_kernel() {
    let mut rng = SmallRng::seed_from_u64(3);
    let random = Vec::from_iter((0..12).map(|_| (rng.random_range(1..20), rng.random_range(0..9))));
    for (data, parity) in [(1, 0), (1, 255), (255, 1), (32, 32)].into_iter().chain(random) {
        for (kernel, generator) in Kernel::available().zip(GENERATORS.into_iter().cycle()) {
            if !generator.is_mds(data, parity) {
                continue;
            }
            let code = ReedSolomon::with_generator(data, parity, generator).unwrap();
            for len in [0, rng.random_range(1..300), rng.random_range(8192..9000)] {
                let shards = encoded(&code, len);
                let mut lost = sample(&mut rng, data + parity, parity).into_vec();
                lost.sort_unstable();
                let rebuilt = code.clone().with_kernel(kernel).rebuild(&lacking(&shards, &lost));
                let expected = lost.iter().map(|&index| (index, shards[index].clone()));
                assert!(rebuilt == Ok(expected.collect()), "{data}+{parity} {len} {kernel}");
            }
        }
    }
}

#[test]
fn any_holder_of_bytes_will_do() {
    let code = ReedSolomon::new(2, 1).unwrap();
    let shards = encoded(&code, 9);
    let expected = Ok(vec![(1, shards[1].clone())]);
    assert_eq!(code.rebuild(&[Some(&shards[0][..]), None, Some(&shards[2][..])]), expected);
    let shared = lacking(&shards, &[1]).into_iter().map(|shard| shard.map(Bytes::from));
    assert_eq!(code.rebuild(&Vec::from_iter(shared)), expected);
}

#[test]
fn rows_that_are_not_mds_rebuild_what_they_can() {
    let code = ReedSolomon::with_parity_rows(2, &[[1, 0], [0, 0]]).unwrap();
    let (a, zeros) = ([7; 5], [0; 5]);
    assert_eq!(code.rebuild(&[Some(a), Some(a), Some(a), None]), Ok(vec![(3, zeros.to_vec())]));
    let dependent = Err(Error::Dependent { needed: 2, rank: 1 });
    assert_eq!(code.rebuild_data(&[Some(a), None, Some(a), Some(zeros)]), dependent);
}

#[test]
fn entries_that_do_not_fit_are_refused_even_if_they_would_not_be_read() {
    let code = ReedSolomon::new(2, 2).unwrap();
    let (long, empty) = (Some(&[1; 4][..]), Some(&[][..]));
    assert_eq!(code.rebuild(&[long; 3]), Err(Error::ShardCount { expected: 4, found: 3 }));
    let length = Err(BufferError::Length { index: 3, expected: 4, found: 0 }.into());
    assert_eq!(code.rebuild(&[None, long, long, empty]), length);
    assert_eq!(code.rebuild_data(&[long, long, None, empty]), length);
}
