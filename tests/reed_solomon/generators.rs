use reknit::{Error, Generator, ReedSolomon};

use crate::{GENERATORS, encoded, sets, without};

#[test]
fn parity_equals_the_other_libraries_rows() {
    let lines: Vec<_> =
        include_str!("generators.txt").lines().filter(|line| !line.starts_with('#')).collect();
    assert_eq!(lines.len(), 20);
    for line in lines {
        let words: Vec<&str> = line.split(' ').collect();
        let (data, parity) = (words[1].parse().unwrap(), words[2].parse().unwrap());
        let code = ReedSolomon::with_generator(data, parity, words[0].parse().unwrap()).unwrap();
        // The parity of the identity is the rows themselves.
        let identity: Vec<Vec<u8>> =
            (0..data).map(|j| (0..data).map(|i| u8::from(i == j)).collect()).collect();
        let mut rows = vec![vec![0xDD; data]; parity];
        code.encode(&identity, &mut rows).unwrap();
        let hex = |row: &Vec<u8>| row.iter().map(|byte| format!("{byte:02x}")).collect::<String>();
        assert_eq!(rows.iter().map(hex).collect::<Vec<_>>(), words[3..], "{line}");
    }
}

#[test]
fn names_round_trip() {
    for generator in GENERATORS {
        assert_eq!(generator.to_string().parse(), Ok(generator));
    }
    assert_eq!("rs".parse::<Generator>(), Err(Error::UnknownGenerator { name: "rs".into() }));
}

#[test]
fn every_generator_decodes_small_shapes_and_the_largest() {
    for generator in GENERATORS {
        let small = [(1, 0), (1, 1), (3, 1), (5, 5), (4, 6)];
        let cases =
            small.into_iter().flat_map(|(k, m)| sets(k + m, m..=m).map(move |lost| (k, m, lost)));
        for (data, parity, lost) in
            cases.chain([(253, 3, vec![0, 252, 254]), (3, 253, (0..253).collect())])
        {
            let code = ReedSolomon::with_generator(data, parity, generator).unwrap();
            let shards = encoded(&code, 9);
            let mut damaged = without(&shards, &lost);
            code.reconstruct(&mut damaged, &lost).unwrap();
            assert_eq!(damaged, shards, "{generator} {data}+{parity} {lost:?}");
        }
    }
}

#[test]
fn isal_vandermonde_is_mds_exactly_where_it_says() {
    let generator = Generator::IsalVandermonde;
    for (data, parity) in [(21, 4), (22, 4), (5, 5), (6, 5), (5, 6)] {
        let code = ReedSolomon::with_generator(data, parity, generator).unwrap();
        let all_decode =
            sets(data + parity, parity..=parity).all(|lost| code.plan(&lost, &lost).is_ok());
        assert_eq!(generator.is_mds(data, parity), all_decode, "{data}+{parity}");
    }
}

#[test]
fn singular_survivors_are_an_error_and_one_more_survivor_is_used() {
    let survivors = [0, 1, 2, 3, 4, 6, 7, 10, 12, 15];
    let ten: Vec<usize> = (0..20).filter(|shard| !survivors.contains(shard)).collect();
    for (data, lost) in [(10, ten), (9, vec![0, 1, 2, 5, 7, 9, 10, 14, 16])] {
        let code = ReedSolomon::with_generator(data, data, Generator::IsalVandermonde).unwrap();
        let shards = encoded(&code, 40);
        let mut damaged = without(&shards, &lost);
        assert_eq!(
            code.reconstruct(&mut damaged, &lost),
            Err(Error::Dependent { needed: data, rank: data - 1 })
        );

        let fewer = &lost[..data - 1];
        let mut damaged = without(&shards, fewer);
        code.reconstruct(&mut damaged, fewer).unwrap();
        assert_eq!(damaged, shards);
    }
}

#[test]
fn own_rows_read_only_the_shards_they_need() {
    let code =
        ReedSolomon::with_parity_rows(4, &[[1, 1, 0, 0], [0, 0, 1, 1], [0, 0, 0, 0]]).unwrap();
    assert_eq!(code.plan(&[0, 2, 3], &[0]).unwrap().sources(), [1, 4]);
    assert_eq!(code.plan(&[0, 1], &[0]).unwrap_err(), Error::Dependent { needed: 4, rank: 3 });
    let shards = encoded(&code, 10);
    let mut damaged = without(&shards, &[6]);
    code.reconstruct(&mut damaged, &[6]).unwrap();
    assert_eq!(damaged[6], [0; 10]);

    let error = ReedSolomon::with_parity_rows(3, &[[1, 2]]).unwrap_err();
    assert_eq!(error, Error::ParityRow { row: 0, expected: 3, found: 2 });
}

#[test]
fn shards_go_both_ways_with_reed_solomon_erasure() {
    for (data, parity) in [(4, 2), (10, 4), (17, 3), (16, 16), (32, 20), (128, 128)] {
        let ours = ReedSolomon::with_generator(data, parity, Generator::Backblaze).unwrap();
        let theirs = reed_solomon_erasure::galois_8::ReedSolomon::new(data, parity).unwrap();
        let lost: Vec<usize> = (1..=parity).collect();
        let shards = encoded(&ours, 77);

        let keep =
            |(index, shard): (usize, &Vec<u8>)| (!lost.contains(&index)).then(|| shard.clone());
        let mut received: Vec<_> = shards.iter().enumerate().map(keep).collect();
        theirs.reconstruct(&mut received).unwrap();
        assert!(received.iter().flatten().eq(&shards));

        let mut written = without(&shards, &(data..data + parity).collect::<Vec<_>>());
        theirs.encode(&mut written).unwrap();
        let mut damaged = without(&written, &lost);
        ours.reconstruct(&mut damaged, &lost).unwrap();
        assert_eq!(damaged, shards);
    }
}

#[test]
fn wide_shapes_decode_scattered_losses_through_both_interfaces() {
    for generator in GENERATORS.into_iter().filter(|generator| generator.is_mds(32, 32)) {
        for (data, parity) in [(29, 51), (32, 32), (128, 128)] {
            let code = ReedSolomon::with_generator(data, parity, generator).unwrap();
            let spec: reknit::Code = format!("rs:{data}+{parity},gen={generator}").parse().unwrap();
            let shards = encoded(&code, 1000);
            let is_lost = |shard: &usize| shard * shard % 7 < 2;
            let (lost, alive): (Vec<usize>, Vec<usize>) = (0..data + parity).partition(is_lost);
            for plan in [code.plan(&lost, &lost), spec.rebuild_plan(&alive, &lost)] {
                let mut damaged = without(&shards, &lost);
                plan.unwrap().run_in_place(&mut damaged).unwrap();
                assert!(damaged == shards, "{generator} {data}+{parity}");
            }
        }
    }
}
