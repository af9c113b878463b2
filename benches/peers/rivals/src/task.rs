//! One Reed-Solomon job, and the check that a library did it right.

use std::{fmt, str::FromStr};

use anyhow::{Context, Result, ensure};
use reed_solomon_erasure::galois_8::{ReedSolomon, div, mul_slice_xor};

use crate::{Arena, Batch};

/// Numbers of data and parity shards.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shape {
    pub k: usize,
    pub m: usize,
}

impl Shape {
    pub const fn new(k: usize, m: usize) -> Self {
        Self { k, m }
    }

    pub const fn n(self) -> usize {
        self.k + self.m
    }
}

impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}+{}", self.k, self.m)
    }
}

impl FromStr for Shape {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> Result<Self> {
        let (k, m) = text.split_once('+').context("a shape is DATA+PARITY, such as 10+4")?;
        let shape = Self::new(k.parse::<u8>()?.into(), m.parse::<u8>()?.into());
        ensure!(shape.k > 0 && shape.m > 0, "the peers need data and parity shards");
        ensure!(shape.n() <= 256, "a shape has at most 256 shards");
        Ok(shape)
    }
}

/// The parity rows that a library uses.
#[derive(Clone, Copy, Debug)]
pub enum Matrix {
    Cauchy,
    Backblaze,
}

impl Matrix {
    /// All n rows, the identity included.
    pub(crate) fn generator(self, Shape { k, m }: Shape) -> Result<rusty_erasure::Matrix> {
        let mut rows = vec![vec![0; k]; k + m];
        (0..k).for_each(|shard| rows[shard][shard] = 1);
        match self {
            Self::Cauchy => {
                for (shard, row) in rows.iter_mut().enumerate().skip(k) {
                    *row = (0..k).map(|column| div(1, (shard ^ column) as u8)).collect();
                }
            }
            // The parity of the identity is the parity rows.
            Self::Backblaze => ReedSolomon::new(k, m)?.encode(&mut rows)?,
        }
        Ok(rusty_erasure::Matrix::from_bytes(k + m, k, rows.concat())?)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operation {
    Encode,
    /// Rebuilds `lost` data shards from the first k survivors.
    Decode {
        lost: usize,
    },
}

/// A job that reads k blocks and writes some others.
///
/// Any k blocks determine a codeword, so libraries with different matrices can all decode the
/// same random bytes.
#[derive(Clone, Copy, Debug)]
pub struct Task {
    pub shape: Shape,
    pub len: usize,
    pub operation: Operation,
}

/// The blocks that a task reads and writes, in shard order.
pub struct Buffers<'a> {
    pub inputs: Vec<&'a [u8]>,
    pub outputs: Vec<&'a mut [u8]>,
}

impl Task {
    /// The shards that are read, in order.
    pub fn sources(self) -> Vec<usize> {
        let targets = self.targets();
        (0..self.shape.n()).filter(|shard| !targets.contains(shard)).take(self.shape.k).collect()
    }

    /// The shards that are written, in order.
    ///
    /// Losses are scattered over 1, 3, 6, 10 and so on, because a run of neighbours can give a
    /// matrix with a structure that is cheaper to apply.
    pub fn targets(self) -> Vec<usize> {
        let k = self.shape.k;
        let Operation::Decode { lost } = self.operation else {
            return (k..self.shape.n()).collect();
        };
        let mut targets = Vec::new();
        for start in (1..=lost).map(|step| step * (step + 1) / 2) {
            let mut from_start = (start..start + k).map(|shard| shard % k);
            targets.extend(from_start.find(|shard| !targets.contains(shard)));
        }
        targets.sort_unstable();
        targets
    }

    pub fn buffers(self, arena: &mut Arena) -> Buffers<'_> {
        let (sources, targets) = (self.sources(), self.targets());
        let mut buffers = Buffers { inputs: Vec::new(), outputs: Vec::new() };
        for (shard, block) in arena.blocks(self.shape.n(), self.len).into_iter().enumerate() {
            if sources.contains(&shard) {
                buffers.inputs.push(block);
            } else if targets.contains(&shard) {
                buffers.outputs.push(block);
            }
        }
        buffers
    }

    /// All n blocks with whether each survives, for the libraries that decode in place.
    pub(crate) fn flagged_blocks(self, arena: &mut Arena) -> Vec<(&mut [u8], bool)> {
        arena.blocks(self.shape.n(), self.len).into_iter().zip(self.present()).collect()
    }

    pub(crate) fn present(self) -> impl Iterator<Item = bool> {
        let targets = self.targets();
        (0..self.shape.n()).map(move |shard| !targets.contains(&shard))
    }

    /// One row of k coefficients for each target, for the kernels that take a bare matrix.
    pub(crate) fn coefficients(self, matrix: Matrix) -> Result<Vec<u8>> {
        let generator = matrix.generator(self.shape)?;
        let sources = generator.select_rows(&self.sources())?;
        let targets = generator.select_rows(&self.targets())?;
        Ok(targets.multiply(&sources.invert()?)?.as_bytes().to_vec())
    }

    pub(crate) fn scramble_targets(self, arena: &mut Arena) {
        arena.scramble(&vec![self.len; self.shape.n()], |shard| self.targets().contains(&shard));
    }

    /// A checked batch for a library that takes separate inputs and outputs.
    pub fn batch(
        self,
        arena: &mut Arena,
        matrix: Matrix,
        mut call: impl FnMut(&[&[u8]], &mut [&mut [u8]]) + 'static,
    ) -> Result<Batch> {
        self.checked(arena, matrix, move |arena, calls| {
            let Buffers { inputs, mut outputs } = self.buffers(arena);
            for _ in 0..calls {
                call(&inputs, std::hint::black_box(&mut outputs));
            }
        })
    }

    /// Runs `batch` once and returns it if every byte that it wrote is right.
    pub fn checked(
        self,
        arena: &mut Arena,
        matrix: Matrix,
        mut batch: impl FnMut(&mut Arena, usize) + 'static,
    ) -> Result<Batch> {
        self.scramble_targets(arena);
        batch(arena, 1);

        let Shape { k, .. } = self.shape;
        let generator = matrix.generator(self.shape)?;
        let rows = generator.parity_bytes().chunks(k).take(self.targets().len());
        let blocks = arena.blocks(self.shape.n(), self.len);
        ensure!(satisfies(rows, &blocks[..k], &blocks[k..]), "wrong output for {self:?}");
        Ok(Box::new(batch))
    }
}

/// Whether each row times `data` gives the matching block of `parity`.
fn satisfies<'a>(
    rows: impl Iterator<Item = &'a [u8]> + Clone,
    data: &[&mut [u8]],
    parity: &[&mut [u8]],
) -> bool {
    const COLUMNS: usize = 16 << 10;
    let len = data[0].len();
    (0..len).step_by(COLUMNS).all(|start| {
        let columns = start..len.min(start + COLUMNS);
        rows.clone().zip(parity).all(|(row, block)| {
            let mut sum = vec![0; columns.len()];
            for (&coefficient, input) in row.iter().zip(data) {
                mul_slice_xor(coefficient, &input[columns.clone()], &mut sum);
            }
            sum == block[columns.clone()]
        })
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Layout, isal};

    #[test]
    fn one_wrong_byte_fails_the_check() {
        for operation in [Operation::Encode, Operation::Decode { lost: 2 }] {
            let task = Task { shape: Shape::new(5, 3), len: 40_000, operation };
            let arena = &mut Arena::new(Layout::Unaligned);
            let mut right = isal::batch(task, arena, isal::Api::best()).unwrap();
            let wrong = move |arena: &mut Arena, calls| {
                right(arena, calls);
                task.buffers(arena).outputs[1][39_999] ^= 1;
            };
            assert!(task.checked(arena, Matrix::Cauchy, wrong).is_err());
            assert!(task.checked(arena, Matrix::Cauchy, |_, _| ()).is_err());
        }
    }
}
