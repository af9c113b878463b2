//! Linear algebra over GF(2^8), for building plans.

use alloc::vec;
use alloc::vec::Vec;
use core::ops::{Index, IndexMut};

use reknit_kernels::{Kernel, MAX_BUFFERS, Mode, gf};

/// `row += factor * other`, for rows of equal length.
pub(crate) fn add_multiple(row: &mut [u8], factor: u8, other: &[u8]) {
    /// Shorter rows are done before a kernel has started.
    const WORTH_A_KERNEL: usize = 24;

    if factor == 0 {
        return;
    }
    if row.len() < WORTH_A_KERNEL {
        for (entry, &other) in row.iter_mut().zip(other) {
            *entry ^= gf::mul(factor, other);
        }
    } else {
        let added = Kernel::best().multiply(&[factor], [other], [row], Mode::Accumulate);
        added.expect("rows of one matrix are equally long");
    }
}

pub(crate) fn scale(row: &mut [u8], factor: u8) {
    for entry in row {
        *entry = gf::mul(factor, *entry);
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Matrix {
    rows: usize,
    columns: usize,
    entries: Vec<u8>,
}

impl Matrix {
    pub fn zero(rows: usize, columns: usize) -> Self {
        Self { rows, columns, entries: vec![0; rows * columns] }
    }

    pub fn from_fn(rows: usize, columns: usize, mut entry: impl FnMut(usize, usize) -> u8) -> Self {
        let mut entries = Vec::with_capacity(rows * columns);
        for row in 0..rows {
            entries.extend((0..columns).map(|column| entry(row, column)));
        }
        Self { rows, columns, entries }
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    pub fn columns(&self) -> usize {
        self.columns
    }

    pub fn row(&self, row: usize) -> &[u8] {
        &self.entries[row * self.columns..][..self.columns]
    }

    pub fn row_mut(&mut self, row: usize) -> &mut [u8] {
        &mut self.entries[row * self.columns..][..self.columns]
    }

    pub fn select_rows(&self, rows: &[usize]) -> Self {
        Self::from_fn(rows.len(), self.columns, |row, column| self[(rows[row], column)])
    }

    pub fn product(&self, other: &Self) -> Self {
        assert_eq!(self.columns, other.rows);
        let mut product = Self::zero(self.rows, other.columns);
        for row in 0..self.rows {
            for (inner, &factor) in self.row(row).iter().enumerate() {
                add_multiple(product.row_mut(row), factor, other.row(inner));
            }
        }
        product
    }

    /// Reads the matrix as giving one variable a row in terms of one variable a column, and
    /// makes the variables of `row` and `column` change places. Their entry must not be zero.
    pub fn exchange(&mut self, row: usize, column: usize) {
        /// From so many entries on, one call of a kernel for many rows beats a row at a time.
        const WORTH_ONE_CALL: usize = 64;

        let width = self.columns;
        let (above, rest) = self.entries.split_at_mut(row * width);
        let (pivot_row, below) = rest.split_at_mut(width);
        let inverse = gf::inv(core::mem::replace(&mut pivot_row[column], 1));
        scale(pivot_row, inverse);
        if self.rows * width < WORTH_ONE_CALL {
            for other in above.chunks_exact_mut(width).chain(below.chunks_exact_mut(width)) {
                let factor = core::mem::take(&mut other[column]);
                add_multiple(other, factor, pivot_row);
            }
            return;
        }
        for others in [above, below].into_iter().flat_map(|all| all.chunks_mut(MAX_BUFFERS * width))
        {
            let mut factors = [0; MAX_BUFFERS];
            let factors = &mut factors[..others.len() / width];
            for (factor, other) in factors.iter_mut().zip(others.chunks_exact_mut(width)) {
                *factor = core::mem::take(&mut other[column]);
            }
            let others = others.chunks_exact_mut(width);
            let added = Kernel::best().multiply(factors, [&*pivot_row], others, Mode::Accumulate);
            added.expect("rows of one matrix are equally long");
        }
    }

    /// `None` if the matrix is singular.
    pub fn inverse(&self) -> Option<Self> {
        assert_eq!(self.rows, self.columns);
        let size = self.rows;
        let mut exchanged = self.clone();
        let mut row_of_column = Vec::with_capacity(size);
        let mut column_of_row = vec![None; size];
        for column in 0..size {
            let is_pivot =
                |&row: &usize| column_of_row[row].is_none() && exchanged[(row, column)] != 0;
            let row = (0..size).find(is_pivot)?;
            exchanged.exchange(row, column);
            column_of_row[row] = Some(column);
            row_of_column.push(row);
        }
        let column_of_row: Vec<usize> = column_of_row.into_iter().flatten().collect();
        Some(Self::from_fn(size, size, |r, c| exchanged[(row_of_column[r], column_of_row[c])]))
    }
}

impl Index<(usize, usize)> for Matrix {
    type Output = u8;

    fn index(&self, (row, column): (usize, usize)) -> &u8 {
        &self.row(row)[column]
    }
}

impl IndexMut<(usize, usize)> for Matrix {
    fn index_mut(&mut self, (row, column): (usize, usize)) -> &mut u8 {
        &mut self.row_mut(row)[column]
    }
}

/// The space that some rows span, built up one row at a time.
#[derive(Clone, Debug)]
pub(crate) struct Span {
    width: usize,
    echelon: Vec<EchelonRow>,
}

#[derive(Clone, Debug)]
struct EchelonRow {
    /// Where this row has a one, and all later ones have zeros.
    pivot: usize,
    /// The row, followed by its coefficients over the rows kept up to and including it.
    entries: Vec<u8>,
}

impl Span {
    pub fn new(width: usize) -> Self {
        Self { width, echelon: Vec::new() }
    }

    pub fn rank(&self) -> usize {
        self.echelon.len()
    }

    /// Keeps `row` if it is independent of those kept so far, and says whether it was.
    pub fn insert(&mut self, row: &[u8]) -> bool {
        let mut entries = self.reduce(row);
        let Some(pivot) = entries[..self.width].iter().position(|&entry| entry != 0) else {
            return false;
        };
        entries.push(1);
        let inverse = gf::inv(entries[pivot]);
        scale(&mut entries, inverse);
        self.echelon.push(EchelonRow { pivot, entries });
        true
    }

    /// The coefficients that make `row` from the rows kept, if it is in their span.
    pub fn express(&self, row: &[u8]) -> Option<Vec<u8>> {
        let mut remainder = self.reduce(row);
        let coefficients = remainder.split_off(self.width);
        remainder.iter().all(|&entry| entry == 0).then_some(coefficients)
    }

    /// What is left of `row` outside the span, followed by the coefficients of the part inside.
    fn reduce(&self, row: &[u8]) -> Vec<u8> {
        assert_eq!(row.len(), self.width);
        let mut entries = Vec::with_capacity(self.width + self.rank() + 1);
        entries.extend_from_slice(row);
        entries.resize(self.width + self.rank(), 0);
        for known in &self.echelon {
            let factor = entries[known.pivot];
            add_multiple(&mut entries[..known.entries.len()], factor, &known.entries);
        }
        entries
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::SmallRng;
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn inverses_exist_exactly_at_full_rank_and_multiply_to_the_identity() {
        let mut rng = SmallRng::seed_from_u64(1);
        let mut singular = 0;
        for size in (1..40).cycle().take(200) {
            // Sparse, so that pivots must be searched for and some matrices are singular.
            let matrix = Matrix::from_fn(size, size, |_, _| {
                rng.random::<u8>() * u8::from(rng.random_bool(0.3))
            });
            let mut span = Span::new(size);
            let rank = (0..size).filter(|&row| span.insert(matrix.row(row))).count();
            let Some(inverse) = matrix.inverse() else {
                assert!(rank < size);
                singular += 1;
                continue;
            };
            let identity = Matrix::from_fn(size, size, |row, column| u8::from(row == column));
            assert_eq!(matrix.product(&inverse), identity);
            for row in 0..size {
                assert_eq!(span.express(identity.row(row)).unwrap(), inverse.row(row));
            }
        }
        assert!((10..190).contains(&singular));
    }
}
