//! What the criterion benches share.

use std::time::Duration;

use criterion::Criterion;
use rand::rngs::SmallRng;
use rand::{RngCore, SeedableRng};

/// Shorter runs than criterion's own, since there are about a hundred. Its flags override them.
pub fn criterion() -> Criterion {
    Criterion::default()
        .warm_up_time(Duration::from_millis(200))
        .measurement_time(Duration::from_millis(800))
        .sample_size(20)
        .nresamples(10_000)
        .configure_from_args()
}

/// Separate allocations, as a caller would have.
pub fn random_blocks(count: usize, len: usize) -> Vec<Vec<u8>> {
    let mut random = SmallRng::seed_from_u64(1);
    let mut blocks = vec![vec![0; len]; count];
    blocks.iter_mut().for_each(|block| random.fill_bytes(block));
    blocks
}
