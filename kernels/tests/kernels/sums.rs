//! The CRC and the hash, on every instruction set here, against crates that compute them.

use rand::rngs::SmallRng;
use rand::{Rng, RngCore, SeedableRng};
use reknit_kernels::sums::{KIB, KibSum, LongHash, Summer};
use xxhash_rust::xxh3::xxh3_128;

use crate::scope::full_or_short;

fn noise(len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    SmallRng::seed_from_u64(1).fill_bytes(&mut bytes);
    bytes
}

#[test]
fn the_crc_of_every_length() {
    let bytes = noise(70_000);
    for summer in Summer::available() {
        // The emulators' scripts look for this.
        println!("sums under test: {}.", summer.name());
        assert_eq!(summer.crc(b"123456789"), 0xAE8B_1486_0A79_9888);
        for len in (0..full_or_short(2100, 600)).chain([65_536, 65_537]) {
            let bytes = &bytes[len % 64..][..len];
            assert_eq!(summer.crc(bytes), crc_fast::crc64_nvme(bytes), "{}, {len}", summer.name());
        }
    }
}

#[test]
fn the_hash_of_every_length_however_it_is_fed() {
    let bytes = noise(full_or_short(200_000, 40_000));
    let mut random = SmallRng::seed_from_u64(2);
    for summer in Summer::available() {
        for longest_step in [1, 100, 3 * KIB, 40 * KIB] {
            let (mut hash, mut len) = (LongHash::new(summer), 0);
            while len < bytes.len().min(longest_step * full_or_short(3200, 300)) {
                assert_eq!(hash.value(xxh3_128), xxh3_128(&bytes[..len]), "{}", summer.name());
                let end = bytes.len().min(len + random.random_range(1..=longest_step));
                hash.add(&bytes[len..end]);
                len = end;
            }
        }
    }
}

#[test]
fn one_pass_gives_the_crc_and_the_hash() {
    let bytes = &noise(40 * KIB)[3..];
    for summer in Summer::available() {
        let (mut hash, mut len) = (LongHash::new(summer), 0);
        for count in [0, 1, 1, 2, 0, 17, 1, 3] {
            let (next, mut sums) = (&bytes[len..][..count * KIB], vec![KibSum::default(); count]);
            assert_eq!(summer.crc_and_sum(next, &mut sums), crc_fast::crc64_nvme(next));
            hash.add_summed(next, &sums);
            len += next.len();
            assert_eq!(hash.value(xxh3_128), xxh3_128(&bytes[..len]), "{}", summer.name());
        }
        hash.add(&bytes[len..]);
        assert_eq!(hash.value(xxh3_128), xxh3_128(bytes));
    }
}
