//! Reed-Solomon on the caller's buffers.

mod buffers;
mod corruption;
mod generators;
mod rebuild;
#[cfg(feature = "rayon")]
mod threads;

use rand::rngs::SmallRng;
use rand::{RngCore, SeedableRng};
use reknit::{Generator, ReedSolomon};

const GENERATORS: [Generator; 5] = [
    Generator::Cauchy,
    Generator::IsalVandermonde,
    Generator::Backblaze,
    Generator::Jerasure,
    Generator::Zfec,
];

/// Random data shards and their parity, which started dirty.
fn encoded(code: &ReedSolomon, len: usize) -> Vec<Vec<u8>> {
    let mut rng = SmallRng::seed_from_u64(len as u64);
    let mut shards = vec![vec![0; len]; code.shards()];
    shards.iter_mut().for_each(|shard| rng.fill_bytes(shard));
    let (data, parity) = shards.split_at_mut(code.data_shards());
    code.encode(data, parity).unwrap();
    shards
}

fn without(shards: &[Vec<u8>], lost: &[usize]) -> Vec<Vec<u8>> {
    let mut damaged = shards.to_vec();
    lost.iter().for_each(|&index| damaged[index].fill(0xDD));
    damaged
}

/// Every set of shards whose size is in `sizes`.
fn sets(shards: usize, sizes: std::ops::RangeInclusive<usize>) -> impl Iterator<Item = Vec<usize>> {
    (0..1u32 << shards)
        .filter(move |bits| sizes.contains(&(bits.count_ones() as usize)))
        .map(move |bits| (0..shards).filter(|shard| bits >> shard & 1 == 1).collect())
}
