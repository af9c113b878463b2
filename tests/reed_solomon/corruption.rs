use rand::rngs::SmallRng;
use rand::seq::index::sample;
use rand::{Rng, RngCore, SeedableRng};
use reknit::{Error, Generator, ReedSolomon};

use crate::{GENERATORS, encoded};

#[test]
fn one_garbled_shard_of_8_3_is_named_and_two_are_not_guessed() {
    let code = ReedSolomon::new(8, 3).unwrap();
    let mut rng = SmallRng::seed_from_u64(3);
    let mut shards = encoded(&code, 256 << 10);
    assert_eq!(code.locate_corruption(&shards), Ok(vec![]));
    rng.fill_bytes(&mut shards[6][..128 << 10]);
    assert_eq!(code.locate_corruption(&shards), Ok(vec![6]));
    rng.fill_bytes(&mut shards[9][200_000..]);
    let before = shards.clone();
    assert_eq!(code.correct(&mut shards), Err(Error::TooMuchCorruption { most: 1 }));
    assert!(shards == before);
}

#[test]
fn up_to_t_shards_are_corrected_and_up_to_m_less_t_refused() {
    let mut rng = SmallRng::seed_from_u64(4);
    let shapes = [(1, 1), (2, 2), (8, 3), (10, 4), (5, 5), (3, 8), (30, 15), (240, 16)];
    let mut codes = vec![ReedSolomon::with_parity_rows(2, &[[1, 1], [1, 2], [1, 3]]).unwrap()];
    for generator in GENERATORS {
        let shapes = shapes.into_iter().filter(|&(k, m)| generator.is_mds(k, m));
        codes.extend(shapes.map(|(k, m)| ReedSolomon::with_generator(k, m, generator).unwrap()));
    }
    for code in codes {
        let shards = encoded(&code, 6);
        let most = (code.parity_shards() - 1) / 2;
        for count in (0..=code.parity_shards() - most).cycle().take(60) {
            let mut corrupt = sample(&mut rng, code.shards(), count).into_vec();
            corrupt.sort_unstable();
            let mut damaged = shards.clone();
            // The same column in every shard is the hardest case, and different ones the longest.
            let columns = if rng.random() { 1 } else { 6 };
            for &shard in &corrupt {
                damaged[shard][rng.random_range(0..columns)] ^= rng.random_range(1..=255);
            }
            if count <= most {
                assert_eq!(code.correct(&mut damaged), Ok(corrupt), "{code:?}");
                assert_eq!(damaged, shards);
            } else {
                assert_eq!(code.correct(&mut damaged), Err(Error::TooMuchCorruption { most }));
            }
        }
    }
}

#[test]
fn the_confirming_parity_can_be_spent() {
    let code = ReedSolomon::new(10, 4).unwrap();
    let mut shards = encoded(&code, 50);
    shards[0][7] ^= 1;
    shards[13][7] ^= 1;
    assert_eq!(code.locate_corruption(&shards), Err(Error::TooMuchCorruption { most: 1 }));
    assert_eq!(code.locate_corruption_up_to(&shards, usize::MAX), Ok(vec![0, 13]));
}

#[test]
fn codes_that_could_mislead_are_refused() {
    let refusal = |code: ReedSolomon| code.locate_corruption(&encoded(&code, 1)).unwrap_err();
    assert_eq!(
        refusal(ReedSolomon::with_generator(10, 10, Generator::IsalVandermonde).unwrap()),
        Error::NotMds
    );
    assert_eq!(
        refusal(ReedSolomon::with_parity_rows(2, &[[1, 1], [1, 2], [2, 4]]).unwrap()),
        Error::NotMds
    );
    let wide = ReedSolomon::with_parity_rows(50, &[[1; 50]; 9]).unwrap();
    assert_eq!(refusal(wide), Error::SearchTooLarge { limit: 100_000 });
}
