//! Each kernel that this processor can run, on each kind of matrix, in bytes of input a second.
//!
//! `cargo bench --bench kernels -- avx2/` runs one kernel.

mod common;

use criterion::{BenchmarkId, Criterion, Throughput};
use reknit::{Kernel, ReedSolomon};

/// One in the first- or second-level cache, and one beyond both.
const BLOCK_LENS: [usize; 2] = [4 << 10, 1 << 20];

/// A code for each of the kernels' loops.
fn matrices() -> Result<[(&'static str, ReedSolomon); 5], reknit::Error> {
    Ok([
        ("one-row-10+1", ReedSolomon::new(10, 1)?),
        ("dense-11+4", ReedSolomon::new(11, 4)?),
        ("cauchy-10+4", ReedSolomon::new(10, 4)?),
        ("xor-10+1", ReedSolomon::with_parity_rows(10, &[[1; 10]])?),
        ("fft-32+32", ReedSolomon::new(32, 32)?),
    ])
}

fn main() -> Result<(), reknit::Error> {
    let mut criterion = common::criterion();
    for kernel in Kernel::available() {
        for (name, code) in matrices()? {
            measure(&mut criterion, name, &code.with_kernel(kernel));
        }
    }
    criterion.final_summary();
    Ok(())
}

fn measure(criterion: &mut Criterion, name: &str, code: &ReedSolomon) {
    let mut group = criterion.benchmark_group(code.kernel().name());
    for len in BLOCK_LENS {
        let mut blocks = common::random_blocks(code.shards(), len);
        let (data, parity) = blocks.split_at_mut(code.data_shards());
        group.throughput(Throughput::BytesDecimal((data.len() * len) as u64));
        group.bench_function(BenchmarkId::new(name, len), |bencher| {
            bencher.iter(|| code.encode(data, parity).unwrap());
            assert!(code.verify(data, parity).unwrap());
        });
    }
}
