//! The one loop of a build without optimisation, which is what a dependent's `cargo test` gets.
//!
//! There, every intrinsic and every step of an iterator is a call, and every inlined call keeps its
//! own stack slots, so the tiles would be slow and have frames of hundreds of kilobytes. This loop
//! calls nothing for a byte, and makes its products for all rows at once, a row in each byte of a word:
//!
//! ```text
//! for each strip of columns:
//!     for each input:  for each column:  sums[column] += low[its low nibble] + high[its high nibble]
//!     for each row:    for each column:  output[row][column] = byte `row` of sums[column]
//! ```

use super::{Pass, Store};
use crate::vector::MAX_ROWS;

/// A strip is so many runs of eight columns.
const RUNS: usize = 64;

type Strip<T> = [[T; 8]; RUNS];

/// Repeats a statement for each column of a run. Counting them would take as long as the work.
macro_rules! each_column {
    (|$column:ident| $body:expr) => { each_column!($column, $body, 0 1 2 3 4 5 6 7) };
    ($column:ident, $body:expr, $($place:literal)*) => {
        $({
            const $column: usize = $place;
            $body;
        })*
    };
}

/// Any matrix of up to [`MAX_ROWS`] rows. The pass must be valid.
pub(super) unsafe fn run(pass: &Pass) {
    const { assert!(MAX_ROWS <= size_of::<u64>()) };
    for at in (pass.start..pass.end).step_by(8 * RUNS) {
        let len = (pass.end - at).min(8 * RUNS);
        let (mut sums, mut bytes, runs) = ([[0; 8]; RUNS], [[0; 8]; RUNS], len.div_ceil(8));
        // SAFETY: these are inputs, outputs and columns of the pass, and its coefficients. `bytes`
        // has room for so many columns.
        unsafe {
            for input in 0..pass.input_count {
                let mut factors = [0; size_of::<u64>()];
                let of_input = pass.coefficients.add(input * pass.stride);
                of_input.copy_to(factors.as_mut_ptr(), pass.output_count);
                (*pass.inputs.add(input)).add(at).copy_to(bytes.as_mut_ptr().cast(), len);
                add_products(&mut sums, &bytes, runs, u64::from_le_bytes(factors));
            }
            for row in 0..pass.output_count {
                let to = (*pass.outputs.add(row)).add(at);
                bytes = [[0; 8]; RUNS];
                if pass.store == Store::Accumulate {
                    to.copy_to(bytes.as_mut_ptr().cast(), len);
                }
                add_row(&mut bytes, &sums, runs, row);
                to.copy_from(bytes.as_ptr().cast(), len);
            }
        }
    }
}

fn add_products(sums: &mut Strip<u64>, bytes: &Strip<u8>, mut runs: usize, mut factors: u64) {
    let (low, high) = (multiples(&mut factors), multiples(&mut factors));
    while runs > 0 {
        runs -= 1;
        let (sums, bytes) = (&mut sums[runs], &bytes[runs]);
        each_column!(|I| sums[I] ^= low[bytes[I] as usize & 15] ^ high[bytes[I] as usize >> 4]);
    }
}

fn add_row(bytes: &mut Strip<u8>, sums: &Strip<u64>, mut runs: usize, row: usize) {
    let shift = 8 * row;
    while runs > 0 {
        runs -= 1;
        let (sums, bytes) = (&sums[runs], &mut bytes[runs]);
        each_column!(|I| bytes[I] ^= (sums[I] >> shift) as u8);
    }
}

/// Each byte of `factors` times each nibble. It leaves them multiplied by sixteen.
fn multiples(factors: &mut u64) -> [u64; 16] {
    const HIGH_BITS: u64 = 0x8080_8080_8080_8080;

    let (mut table, mut bit) = ([0; 16], 1);
    while bit < 16 {
        let mut below = 0;
        while below < bit {
            table[bit + below] = *factors ^ table[below];
            below += 1;
        }
        let carries = (*factors & HIGH_BITS) >> 7;
        *factors = ((*factors & !HIGH_BITS) << 1) ^ (carries * crate::gf::POLYNOMIAL as u64);
        bit *= 2;
    }
    table
}
