//! The [solver](crate::tableau), in terms of shards and circuits.
//!
//! It decodes whatever can be decoded, for any linear code. Codes with one sub-block in a block
//! rely on it; the structured decoders of the others are tested against it.

use alloc::vec::Vec;

use reknit_kernels::ROWS_IN_ONE_PASS;

use super::construction::{Block, complement};
use super::{RepairStep, Spec};
use crate::Error;
use crate::matrix::Matrix;
use crate::plan::{Circuit, Codeword, Value};
use crate::tableau::{Solution, Tableau};

pub(super) struct Solver {
    spec: Spec,
    /// Its symbols are the stored sub-blocks, shard by shard.
    tableau: Tableau,
    /// For each shard, if the code is a Reed-Solomon code that has them.
    points: Option<Vec<u8>>,
}

impl Solver {
    /// `generator` has a row for each stored sub-block, and a column for each of the input.
    pub fn new(spec: Spec, generator: Matrix) -> Self {
        Self { spec, tableau: Tableau::new(generator), points: None }
    }

    /// For the generator that has the identity on top of `parity_rows`.
    pub fn systematic(spec: Spec, parity_rows: &Matrix) -> Self {
        Self { spec, tableau: Tableau::systematic(parity_rows.clone()), points: None }
    }

    pub fn with_points(self, points: Option<Vec<u8>>) -> Self {
        Self { points, ..self }
    }

    pub fn is_decodable(&self, alive: &[usize]) -> bool {
        self.solve(alive).missing_rank() == 0
    }

    /// Says how far `alive` is from decoding, and which of the other shards would bring it closer.
    pub fn shortfall(&self, alive: &[usize]) -> Error {
        let solution = self.solve(alive);
        let mut helpful = complement(self.spec, alive);
        helpful.retain(|&shard| !self.symbols(&[shard]).all(|symbol| solution.determines(symbol)));
        let more_needed = solution.missing_rank().div_ceil(self.spec.sub_blocks());
        Error::Undecodable { more_needed, helpful }
    }

    /// The step that makes `wanted` from the earliest of `held` that suffice, leaving out those
    /// that it would multiply by zero.
    pub fn step(&self, held: &[usize], wanted: &[usize]) -> Option<RepairStep> {
        let (solution, targets) = (self.solve(held), Vec::from_iter(self.symbols(wanted)));
        let is_source = |&shard: &usize| {
            self.symbols(&[shard]).any(|symbol| solution.draws_on(&targets, symbol))
        };
        targets.iter().all(|&target| solution.determines(target)).then(|| {
            RepairStep::from_blocks(held.iter().copied().filter(is_source).collect(), wanted.into())
        })
    }

    pub fn rebuild(
        &self,
        circuit: &mut Circuit,
        held: &[usize],
        wanted: &[usize],
        stripe: &mut [Block],
    ) {
        let sub_blocks = self.spec.sub_blocks();
        let (solution, targets) = (self.solve(held), Vec::from_iter(self.symbols(wanted)));
        let is_determined = targets.iter().all(|&target| solution.determines(target));
        assert!(is_determined, "a schedule's sources span what it rebuilds");
        let sources: Vec<usize> =
            self.symbols(held).filter(|&symbol| solution.draws_on(&targets, symbol)).collect();
        let matrix = Matrix::from_fn(targets.len(), sources.len(), |row, column| {
            solution.weight(targets[row], sources[column])
        });
        let value_of = |&symbol: &usize| stripe[symbol / sub_blocks][symbol % sub_blocks];
        let inputs: Vec<Value> = sources.iter().map(value_of).collect();
        let outputs = match &self.points {
            Some(points) if targets.len() > ROWS_IN_ONE_PASS => {
                let of = |shards: &[usize]| shards.iter().map(|&shard| points[shard]).collect();
                let codeword = Codeword { inputs: of(&sources), outputs: of(&targets) };
                circuit.apply_to_codewords(&matrix, &inputs, &[codeword])
            }
            _ => circuit.apply(&matrix, &inputs),
        };
        for (&shard, block) in wanted.iter().zip(outputs.chunks(sub_blocks)) {
            stripe[shard] = block.to_vec();
        }
    }

    fn symbols<'a>(&self, shards: &'a [usize]) -> impl Iterator<Item = usize> + use<'a> {
        let sub_blocks = self.spec.sub_blocks();
        shards.iter().flat_map(move |shard| shard * sub_blocks..(shard + 1) * sub_blocks)
    }

    fn solve(&self, held: &[usize]) -> Solution {
        self.tableau.solve(self.symbols(held))
    }
}
