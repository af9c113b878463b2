//! The general solver: Gaussian elimination on a generator matrix.
//!
//! It decodes whatever can be decoded, for any linear code. Codes with one sub-block in a block
//! rely on it; the structured decoders of the others are tested against it.

use alloc::vec::Vec;
use core::ops::Range;

use super::construction::{Block, complement};
use super::{RepairStep, Spec};
use crate::Error;
use crate::matrix::{Matrix, Span};
use crate::plan::{Circuit, Value};

pub(super) struct Solver {
    spec: Spec,
    /// One row for each stored sub-block, shard by shard, and one column for each of the input.
    generator: Matrix,
}

/// Independent rows of the generator, taken from the earliest shards that offer them.
struct Basis {
    span: Span,
    rows: Vec<usize>,
}

impl Solver {
    pub fn new(spec: Spec, generator: Matrix) -> Self {
        Self { spec, generator }
    }

    /// For the generator that has the identity on top of `parity_rows`.
    pub fn systematic(spec: Spec, parity_rows: &Matrix) -> Self {
        let k = parity_rows.columns();
        let generator =
            Matrix::from_fn(k + parity_rows.rows(), k, |row, column| match row.checked_sub(k) {
                Some(parity) => parity_rows[(parity, column)],
                None => u8::from(row == column),
            });
        Self::new(spec, generator)
    }

    pub fn is_decodable(&self, alive: &[usize]) -> bool {
        self.basis(alive).rows.len() == self.generator.columns()
    }

    /// Says how far `alive` is from decoding, and which of the other shards would bring it closer.
    pub fn shortfall(&self, alive: &[usize]) -> Error {
        let basis = self.basis(alive);
        let mut helpful = complement(self.spec, alive);
        helpful.retain(|&shard| self.express(&basis, &[shard]).is_none());
        let missing_rank = self.generator.columns() - basis.rows.len();
        Error::Undecodable { more_needed: missing_rank.div_ceil(self.spec.sub_blocks()), helpful }
    }

    /// The step that makes `wanted` from the earliest of `held` that suffice, leaving out those
    /// that it would multiply by zero.
    pub fn step(&self, held: &[usize], wanted: &[usize]) -> Option<RepairStep> {
        let basis = self.basis(held);
        let recipe = self.express(&basis, wanted)?;
        let mut sources: Vec<usize> = (0..recipe.columns())
            .filter(|&column| (0..recipe.rows()).any(|row| recipe[(row, column)] != 0))
            .map(|column| basis.rows[column] / self.spec.sub_blocks())
            .collect();
        sources.dedup();
        Some(RepairStep::from_blocks(sources, wanted.to_vec()))
    }

    pub fn rebuild(
        &self,
        circuit: &mut Circuit,
        held: &[usize],
        wanted: &[usize],
        stripe: &mut [Block],
    ) {
        let sub_blocks = self.spec.sub_blocks();
        let basis = self.basis(held);
        let recipe =
            self.express(&basis, wanted).expect("a schedule's sources span what it rebuilds");
        let value_of = |&row: &usize| stripe[row / sub_blocks][row % sub_blocks];
        let inputs: Vec<Value> = basis.rows.iter().map(value_of).collect();
        let outputs = circuit.apply(&recipe, &inputs);
        for (&shard, block) in wanted.iter().zip(outputs.chunks(sub_blocks)) {
            stripe[shard] = block.to_vec();
        }
    }

    fn rows_of(&self, shard: usize) -> Range<usize> {
        let sub_blocks = self.spec.sub_blocks();
        shard * sub_blocks..(shard + 1) * sub_blocks
    }

    fn basis(&self, shards: &[usize]) -> Basis {
        let mut span = Span::new(self.generator.columns());
        let rows = (shards.iter().flat_map(|&shard| self.rows_of(shard)))
            .filter(|&row| span.insert(self.generator.row(row)))
            .take(self.generator.columns())
            .collect();
        Basis { span, rows }
    }

    /// The sub-blocks of `shards` as combinations of `basis`, one a row.
    fn express(&self, basis: &Basis, shards: &[usize]) -> Option<Matrix> {
        let mut recipe = Matrix::zero(shards.len() * self.spec.sub_blocks(), basis.rows.len());
        let rows = shards.iter().flat_map(|&shard| self.rows_of(shard));
        for (index, row) in rows.enumerate() {
            let coefficients = basis.span.express(self.generator.row(row))?;
            recipe.row_mut(index).copy_from_slice(&coefficients);
        }
        Some(recipe)
    }
}
