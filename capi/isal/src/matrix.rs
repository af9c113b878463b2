//! Single elements, generator matrices and inversion. Matrices are stored row by row.

use std::ffi::c_int;
use std::slice;

use reknit_kernels::{Kernel, Mode, gf};

use crate::sizes;

/// The product of two elements.
#[unsafe(no_mangle)]
pub extern "C" fn gf_mul(a: u8, b: u8) -> u8 {
    gf::mul(a, b)
}

/// The inverse of an element, or zero for zero.
#[unsafe(no_mangle)]
pub extern "C" fn gf_inv(a: u8) -> u8 {
    gf::inv(a)
}

/// Writes `rows` rows of `k` entries: the identity, then parity rows with entries
/// `2^(parity row * column)`. Not every `k` of these rows are independent.
///
/// # Safety
///
/// `matrix` must be writable for `rows * k` bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn gf_gen_rs_matrix(matrix: *mut u8, rows: c_int, k: c_int) {
    let Some([rows, k]) = sizes([rows, k]) else { return };
    // SAFETY: passed on from the caller.
    unsafe { write_systematic(matrix, rows, k, |row, column| gf::exp((row - k) * column)) }
}

/// Writes `rows` rows of `k` entries: the identity, then parity rows with entries
/// `1 / (row xor column)`.
///
/// # Safety
///
/// `matrix` must be writable for `rows * k` bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn gf_gen_cauchy1_matrix(matrix: *mut u8, rows: c_int, k: c_int) {
    let Some([rows, k]) = sizes([rows, k]) else { return };
    // SAFETY: passed on from the caller.
    unsafe { write_systematic(matrix, rows, k, |row, column| gf::inv((row ^ column) as u8)) }
}

/// `matrix` must be writable for `rows * k` bytes.
unsafe fn write_systematic(
    matrix: *mut u8,
    rows: usize,
    k: usize,
    parity: impl Fn(usize, usize) -> u8,
) {
    for row in 0..rows {
        for column in 0..k {
            let entry = if row < k { u8::from(row == column) } else { parity(row, column) };
            // SAFETY: within the matrix.
            unsafe { matrix.add(row * k + column).write(entry) }
        }
    }
}

/// Writes the inverse of an `n` by `n` matrix and returns 0, or returns -1 if there is none.
///
/// # Safety
///
/// `matrix` must be readable, and `inverse` writable, for `n * n` bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn gf_invert_matrix(matrix: *const u8, inverse: *mut u8, n: c_int) -> c_int {
    let Some([n]) = sizes([n]) else { return -1 };
    if n == 0 {
        return 0;
    }
    // SAFETY: the caller gives that many bytes, and the borrow ends before anything is written.
    let mut system = Augmented::new(unsafe { slice::from_raw_parts(matrix, n * n) }, n);
    if !(0..n).all(|column| system.eliminate(column)) {
        return -1;
    }
    for (index, row) in system.cells.chunks_exact(system.width).enumerate() {
        // SAFETY: row `index` of the caller's `n`.
        unsafe { inverse.add(index * n).copy_from_nonoverlapping(row[n..].as_ptr(), n) }
    }
    0
}

/// A matrix with the identity to its right, for Gauss-Jordan elimination on the kernels.
struct Augmented {
    cells: Vec<u8>,
    width: usize,
    pivot_row: Vec<u8>,
    factors: Vec<u8>,
}

impl Augmented {
    /// Rows of whole vectors spare the kernels their slower tails.
    const WIDEST_VECTOR: usize = 64;

    fn new(matrix: &[u8], n: usize) -> Self {
        let width = (2 * n).next_multiple_of(Self::WIDEST_VECTOR);
        let mut cells = vec![0; n * width];
        for (index, row) in cells.chunks_exact_mut(width).enumerate() {
            row[..n].copy_from_slice(&matrix[index * n..][..n]);
            row[n + index] = 1;
        }
        Self { cells, width, pivot_row: vec![0; width], factors: Vec::with_capacity(n) }
    }

    /// Makes `column` that of the identity, as those before it are, unless the matrix is singular.
    fn eliminate(&mut self, column: usize) -> bool {
        let Self { cells, width, pivot_row, factors } = self;
        let mut later_rows = cells.chunks_exact_mut(*width).skip(column);
        let Some(own_row) = later_rows.next() else { return false };
        if own_row[column] == 0 {
            let Some(other) = later_rows.find(|row| row[column] != 0) else { return false };
            own_row.swap_with_slice(other);
        }
        pivot_row.copy_from_slice(own_row);
        let scale = gf::inv(pivot_row[column]);

        factors.clear();
        factors.extend(cells.chunks_exact(*width).map(|row| gf::mul(row[column], scale)));
        // Adding this multiple of the pivot row to itself scales it.
        factors[column] = 1 ^ scale;
        let batch = reknit_kernels::MAX_BUFFERS;
        for (factors, rows) in factors.chunks(batch).zip(cells.chunks_mut(batch * *width)) {
            Kernel::best()
                .multiply(
                    factors,
                    [&pivot_row[..]],
                    rows.chunks_exact_mut(*width),
                    Mode::Accumulate,
                )
                .expect("there is a factor for each row, and rows are equally long");
        }
        true
    }
}
