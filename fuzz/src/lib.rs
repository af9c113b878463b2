//! What the fuzz targets check. Each public module is one target, and panics on a finding.

#![forbid(unsafe_code)]

pub mod codes;
pub mod damage;
pub mod kernels;
pub mod readers;
pub mod spec;

mod file;
mod format;

use reknit::Kernel;

/// What outputs hold before they are written.
const DIRT: u8 = 0xA5;

/// So many columns are allowed even where that makes the oracle slow: a wide matrix is applied by
/// butterflies only from 128 on.
const ENOUGH_FOR_BUTTERFLIES: usize = 300;

/// Random bytes, so that the fuzzer spends its own on structure.
fn noise(seed: impl Into<u64>, len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    fastrand::Rng::with_seed(seed.into()).fill(&mut bytes);
    bytes
}

fn kernel(choice: u8) -> Kernel {
    let kernels: Vec<Kernel> = Kernel::available().collect();
    kernels[usize::from(choice) % kernels.len()]
}

/// The distinct items that `choices` pick, in the order picked.
fn pick(choices: &[u8], items: impl IntoIterator<Item = usize>) -> Vec<usize> {
    let mut left: Vec<usize> = items.into_iter().collect();
    let choices = choices.iter().take(left.len());
    choices.map(|&choice| left.remove(usize::from(choice) % left.len())).collect()
}
