//! Matrices for each of the kernels' loops, and ones that only just miss a loop's structure.

use arbitrary::Arbitrary;
use reknit_kernels::Transform;

use crate::{noise, oracle, pick};

#[derive(Arbitrary, Clone, Copy, Debug, Hash)]
pub struct Structure {
    kind: Kind,
    flaw: Option<Flaw>,
}

#[derive(Arbitrary, Clone, Copy, Debug, Hash)]
enum Kind {
    Dense,
    Sparse,
    Binary,
    /// A first row of ones.
    OneRun,
    /// A first row that sums so many inputs, and a second that sums the rest.
    TwoRuns {
        first: u8,
    },
    /// Blocks whose entries depend on `row xor column`: some of four, then `[p q; q p]`, then
    /// some columns in no block.
    Dyadic {
        fours: u8,
        singles: u8,
        shuffled: bool,
    },
    /// `scale / ((k + row) xor column)`, in the nearest shape that has a transform.
    Fft {
        scale: u8,
    },
}

#[derive(Arbitrary, Clone, Copy, Debug, Hash)]
struct Flaw {
    row: u8,
    column: u8,
    change: u8,
}

pub struct Matrix {
    pub rows: Vec<Vec<u8>>,
    pub inputs: usize,
}

impl Structure {
    /// A matrix with at most so many rows and columns.
    pub fn matrix(self, mut outputs: usize, mut inputs: usize, seed: u8) -> Matrix {
        if matches!(self.kind, Kind::Fft { .. }) && inputs > 0 {
            inputs = 1 << inputs.ilog2().min(7);
            outputs = outputs.min(inputs);
        }
        let random = noise(seed, outputs * (inputs + 1));
        let any = |row: usize, column: usize| random[row * (inputs + 1) + column];
        let shuffle = pick(&noise(seed, inputs), 0..inputs);
        let entry = |row: usize, column: usize| match self.kind {
            Kind::Sparse => any(row, column).saturating_sub(200),
            Kind::Binary => any(row, column) & 1,
            Kind::OneRun if row == 0 => 1,
            Kind::TwoRuns { first } if row < 2 => {
                u8::from((row == 0) == (column < usize::from(first) % (inputs + 1)))
            }
            Kind::Dense | Kind::OneRun | Kind::TwoRuns { .. } => any(row, column),
            Kind::Dyadic { fours, singles, shuffled } => {
                let column = if shuffled { shuffle[column] } else { column };
                let low_bits = match column / 4 < usize::from(fours) % (inputs / 4 + 1) {
                    true => 3,
                    false => usize::from(column + usize::from(singles % 8) < inputs),
                };
                any(row & !low_bits, column ^ (row & low_bits))
            }
            Kind::Fft { scale } => oracle::divide(scale, ((inputs + row) ^ column) as u8),
        };
        let mut rows: Vec<Vec<u8>> = (0..outputs)
            .map(|row| (0..inputs).map(|column| entry(row, column)).collect())
            .collect();
        if let Some(Flaw { row, column, change }) = self.flaw.filter(|_| inputs * outputs > 0) {
            rows[usize::from(row) % outputs][usize::from(column) % inputs] ^= change;
        }
        Matrix { rows, inputs }
    }
}

impl Matrix {
    pub fn transform(&self) -> Transform {
        Transform::new(self.rows.len(), self.inputs, |row, column| self.rows[row][column])
    }

    pub fn columns(&self) -> Vec<u8> {
        (0..self.inputs).flat_map(|column| self.rows.iter().map(move |row| row[column])).collect()
    }
}
