use rand::rngs::SmallRng;
use rand::seq::index::sample;
use rand::{Rng, SeedableRng};
use reknit::{BufferError, Error, Kernel, ReedSolomon};

use crate::{encoded, sets, without};

#[test]
fn parity_is_the_cauchy_sum_in_another_field_implementation() {
    for (data, parity) in [(1, 1), (4, 2), (5, 2), (6, 3), (10, 4), (10, 10), (16, 16), (32, 31)] {
        for kernel in Kernel::available() {
            let shards = encoded(&ReedSolomon::new(data, parity).unwrap().with_kernel(kernel), 70);
            for row in data..data + parity {
                let term = |j: usize, at: usize| oracle::div(shards[j][at], (row ^ j) as u8);
                let sum = |at| (0..data).fold(0, |sum, j| sum ^ term(j, at));
                assert!(
                    (0..70).map(sum).eq(shards[row].iter().copied()),
                    "{data}+{parity} {kernel}"
                );
            }
        }
    }
}

#[test]
fn every_loss_pattern_of_10_4_decodes_and_one_more_loss_is_refused() {
    let code = ReedSolomon::new(10, 4).unwrap();
    let shards = encoded(&code, 100);
    for lost in sets(14, 0..=5) {
        let mut damaged = without(&shards, &lost);
        let result = code.reconstruct(&mut damaged, &lost);
        if lost.len() <= 4 {
            assert_eq!((result, &damaged), (Ok(()), &shards), "{lost:?}");
        } else {
            assert_eq!(result, Err(Error::TooFewShards { needed: 10, found: 9 }));
            assert_eq!(damaged, without(&shards, &lost));
        }
    }
}

#[test]
fn shapes_from_1_0_to_256_shards_survive_random_losses() {
    let mut rng = SmallRng::seed_from_u64(2);
    let random: Vec<_> =
        (0..60).map(|_| (rng.random_range(1..40), rng.random_range(0..20))).collect();
    for (data, parity) in
        [(1, 0), (256, 0), (1, 255), (255, 1), (128, 128)].into_iter().chain(random)
    {
        let code = ReedSolomon::new(data, parity).unwrap();
        for len in [0, rng.random_range(1..400)] {
            let shards = encoded(&code, len);
            let lost = sample(&mut rng, data + parity, parity).into_vec();
            let mut damaged = without(&shards, &lost);
            code.reconstruct(&mut damaged, &lost).unwrap();
            assert!(damaged == shards, "{data}+{parity} {lost:?}");
        }
    }
}

#[test]
fn only_what_is_asked_for_is_rebuilt() {
    let code = ReedSolomon::new(4, 3).unwrap();
    let shards = encoded(&code, 33);
    let lost = [5, 2, 0];

    let mut damaged = without(&shards, &lost);
    damaged[5].clear();
    code.reconstruct_data(&mut damaged, &lost).unwrap();
    assert_eq!(damaged[..4], shards[..4]);

    let mut damaged = without(&shards, &lost);
    code.reconstruct_only(&mut damaged, &lost, &[5]).unwrap();
    assert_eq!(damaged, without(&shards, &[0, 2]));
}

#[test]
fn one_plan_serves_many_stripes() {
    let code = ReedSolomon::new(4, 3).unwrap();
    let plan = code.plan(&[1, 4], &[4, 1]).unwrap();
    assert_eq!((plan.sources(), plan.targets()), (&[0, 2, 3, 5][..], &[4, 1][..]));
    for len in [1, 64, 5000] {
        let shards = encoded(&code, len);
        let inputs: Vec<_> = plan.sources().iter().map(|&source| &shards[source]).collect();
        let mut outputs = vec![vec![0xDD; len]; 2];
        plan.run(&inputs, &mut outputs).unwrap();
        assert_eq!(outputs, [&shards[4][..], &shards[1][..]]);
    }
}

#[test]
fn verify_notices_one_bit_anywhere() {
    let code = ReedSolomon::new(3, 2).unwrap();
    let mut shards = encoded(&code, 150_001);
    assert_eq!(code.verify(&shards[..3], &shards[3..]), Ok(true));
    for shard in 0..5 {
        for at in [0, 65_535, 65_536, 150_000] {
            shards[shard][at] ^= 1;
            assert_eq!(code.verify(&shards[..3], &shards[3..]), Ok(false));
            shards[shard][at] ^= 1;
        }
    }
}

#[test]
fn updates_keep_the_parity_right() {
    let code = ReedSolomon::new(5, 7).unwrap();
    let mut shards = encoded(&code, 500);
    let (data, parity) = shards.split_at_mut(5);
    for (index, range) in [(0, 0..500), (4, 499..500), (2, 17..300), (1, 500..500)] {
        let new: Vec<u8> = range.clone().map(|at| at as u8).collect();
        code.update(index, range.start, &data[index][range.clone()], &new, parity).unwrap();
        data[index][range].copy_from_slice(&new);
        assert_eq!(code.verify(data, parity), Ok(true));
    }
}

#[test]
fn shards_can_arrive_one_at_a_time() {
    let code = ReedSolomon::new(3, 2).unwrap();
    let shards = encoded(&code, 99);
    let mut parity = vec![vec![0xDD; 99]; 2];
    assert_eq!(code.encoder(&mut parity).unwrap().finish(), Err(Error::Incomplete { index: 0 }));

    let mut encoder = code.encoder(&mut parity).unwrap();
    encoder.add(2, &shards[2]).unwrap();
    assert_eq!(encoder.add(2, &shards[2]), Err(Error::RepeatedIndex { index: 2 }));
    assert_eq!(encoder.add(3, &shards[3]), Err(Error::IndexOutOfRange { index: 3, shards: 3 }));
    assert_eq!(
        encoder.add(0, &[1]),
        Err(BufferError::Length { index: 0, expected: 99, found: 1 }.into())
    );
    encoder.add(0, &shards[0]).unwrap();
    encoder.add(1, &shards[1]).unwrap();
    encoder.finish().unwrap();
    assert_eq!(parity, shards[3..]);
}

#[test]
fn bad_arguments_are_typed_errors() {
    for (data, parity) in [(0, 1), (200, 57), (usize::MAX, 2), (2, usize::MAX)] {
        assert_eq!(ReedSolomon::new(data, parity).unwrap_err(), Error::Shape { data, parity });
    }
    let code = ReedSolomon::new(2, 2).unwrap();
    let buffers = |lengths: &[usize]| lengths.iter().map(|&len| vec![0u8; len]).collect::<Vec<_>>();
    let length = |index, found| Error::from(BufferError::Length { index, expected: 4, found });

    let encode = |data, parity| code.encode(&buffers(data), &mut buffers(parity)).unwrap_err();
    assert_eq!(encode(&[4], &[4, 4]), BufferError::InputCount { expected: 2, found: 1 }.into());
    assert_eq!(encode(&[4, 4], &[]), BufferError::OutputCount { expected: 2, found: 0 }.into());
    assert_eq!(encode(&[4, 4], &[4, 5]), length(3, 5));
    assert_eq!(code.verify(&buffers(&[4, 4]), &buffers(&[4, 5])), Err(length(3, 5)));

    let rebuild = |shards, lost, wanted| {
        code.reconstruct_only(&mut buffers(shards), lost, wanted).unwrap_err()
    };
    assert_eq!(rebuild(&[4; 3], &[0], &[0]), Error::ShardCount { expected: 4, found: 3 });
    assert_eq!(rebuild(&[4; 4], &[4], &[4]), Error::IndexOutOfRange { index: 4, shards: 4 });
    assert_eq!(rebuild(&[4; 4], &[1, 1], &[1]), Error::RepeatedIndex { index: 1 });
    assert_eq!(rebuild(&[4; 4], &[1], &[2]), Error::NotLost { index: 2 });
    assert_eq!(rebuild(&[0, 4, 4, 4], &[0], &[0]), length(0, 0));
    assert_eq!(rebuild(&[4, 4, 4, 3], &[0], &[0]), length(3, 3));

    for offset in [3, usize::MAX] {
        let result = code.update(0, offset, &[0; 2], &[1; 2], &mut buffers(&[4, 4]));
        assert_eq!(result, Err(Error::RangeOutOfBounds { offset, len: 2, shard_len: 4 }));
    }
}
