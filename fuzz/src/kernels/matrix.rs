//! Matrices for each of the kernels' loops, and ones that only just miss a loop's structure.

use arbitrary::Arbitrary;
use reknit_kernels::Transform;

use crate::{noise, pick};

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
    /// What butterflies apply, in the nearest shape that has a point for each row and column.
    Cauchy {
        points: Points,
        scales: Scales,
    },
    /// The first rows of `[1 g; g 1]`.
    Coupled(u8),
}

#[derive(Arbitrary, Clone, Copy, Debug, Hash)]
enum Points {
    Consecutive,
    Squares,
    /// The inputs' are the first points, but for up to so many, and the outputs' follow.
    WithHoles(u8),
    /// Any of the first points, with so many left over.
    Scattered(u8),
}

#[derive(Arbitrary, Clone, Copy, Debug, Hash)]
enum Scales {
    Ones,
    Lagrange,
    Random,
}

impl Points {
    fn get(self, inputs: usize, count: usize, seed: u8) -> Vec<u8> {
        let first = |spare: u8| (0..=255).take(count + usize::from(spare));
        let shuffled = |len: usize| pick(&noise(seed, len), 0..len);
        match self {
            Self::Consecutive => first(0).collect(),
            Self::Squares => first(0).map(|x| oracle::mul(x, x)).collect(),
            Self::WithHoles(holes) => {
                let spare = first(holes % 8).count() - count;
                let holes = &shuffled(inputs + spare)[..spare];
                first(spare as u8).filter(|&point| !holes.contains(&point.into())).collect()
            }
            Self::Scattered(spare) => {
                shuffled(first(spare).count())[..count].iter().map(|&point| point as u8).collect()
            }
        }
    }
}

impl Scales {
    fn get(self, points: &[u8], inputs: usize, seed: u8) -> Vec<u8> {
        match self {
            Self::Ones => vec![1; points.len()],
            Self::Lagrange => oracle::lagrange_scales(points, inputs),
            Self::Random => noise(seed, points.len()).iter().map(|&scale| scale.max(1)).collect(),
        }
    }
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
    /// Of the inputs and then the outputs, or none.
    points: Vec<u8>,
}

impl Structure {
    /// A matrix with at most so many rows and columns.
    pub fn matrix(self, mut outputs: usize, mut inputs: usize, seed: u8) -> Matrix {
        let (mut points, mut cauchy) = (Vec::new(), Vec::new());
        if let Kind::Cauchy { points: choice, scales } = self.kind {
            inputs = inputs.min(255);
            outputs = outputs.min(256 - inputs);
            points = choice.get(inputs, inputs + outputs, seed);
            cauchy = oracle::scaled_cauchy(&points, &scales.get(&points, inputs, seed), inputs);
        }
        if let Kind::Coupled(_) = self.kind {
            (outputs, inputs) = (outputs.min(2), inputs.min(2));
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
            Kind::Coupled(g) => {
                if row == column {
                    1
                } else {
                    g
                }
            }
            Kind::Cauchy { .. } => cauchy[row][column],
        };
        let mut rows = oracle::table(outputs, inputs, entry);
        if let Some(Flaw { row, column, change }) = self.flaw.filter(|_| inputs * outputs > 0) {
            rows[usize::from(row) % outputs][usize::from(column) % inputs] ^= change;
        }
        Matrix { rows, inputs, points }
    }
}

impl Matrix {
    pub fn transform(&self) -> Transform {
        let (inputs, outputs) = self.points.split_at_checked(self.inputs).unwrap_or_default();
        Transform::new(self.rows.len(), self.inputs, |row, column| self.rows[row][column])
            .on_points(inputs, outputs)
    }

    pub fn columns(&self) -> Vec<u8> {
        (0..self.inputs).flat_map(|column| self.rows.iter().map(move |row| row[column])).collect()
    }
}
