//! Product-matrix minimum-bandwidth regenerating codes (Rashmi, Shah and Kumar, 2011).
//!
//! The message is a symmetric d x d matrix M that is zero outside its first k rows and columns.
//! Shard i stores ψ_i M. The first k rows of Ψ are unit vectors, so those shards are rows of M:
//! the input lies on and above the diagonal, and is mirrored below it.

use alloc::vec;
use alloc::vec::Vec;

use reknit_kernels::gf;

use super::Spec;
use super::construction::{Block, Construction, DataRun, Regenerating};
use crate::matrix::Matrix;
use crate::plan::{Circuit, Codeword, Value};
use crate::reed_solomon::lagrange;

pub(super) struct Mbr {
    spec: Spec,
    psi: Matrix,
}

fn points(shards: &[usize]) -> Vec<u8> {
    shards.iter().map(|&shard| shard as u8).collect()
}

/// Maps a polynomial's values at the shards `from` to its values at the shards `to`.
fn interpolation(from: &[usize], to: &[usize]) -> Matrix {
    lagrange(&points(from), &points(to))
}

impl Mbr {
    /// Column t of Ψ is the Lagrange polynomial t on the first k points if t < k, and otherwise
    /// x^t less its interpolant on those points.
    pub fn new(spec: Spec) -> Self {
        let (k, d) = (spec.data_shards(), spec.sub_blocks());
        let shards: Vec<usize> = (0..spec.shards()).collect();
        let basis = interpolation(&shards[..k], &shards);
        let interpolants = basis.product(&Matrix::from_fn(k, d, |x, t| gf::pow(x as u8, t)));
        let psi = Matrix::from_fn(shards.len(), d, |x, t| {
            if t < k { basis[(x, t)] } else { gf::pow(x as u8, t) ^ interpolants[(x, t)] }
        });
        Self { spec, psi }
    }

    /// Maps sub-block j < k of each of `held`, followed by the last d - k sub-blocks of shard
    /// j, to sub-block j of each of `wanted`. Interpolation is right for the first k columns of
    /// Ψ; those last sub-blocks correct what it gets wrong in the others.
    fn head_weights(&self, held: &[usize], wanted: &[usize]) -> Matrix {
        let basis = interpolation(held, wanted);
        let interpolated = basis.product(&self.psi.select_rows(held));
        Matrix::from_fn(wanted.len(), self.psi.columns(), |row, t| {
            if t < held.len() {
                basis[(row, t)]
            } else {
                self.psi[(wanted[row], t)] ^ interpolated[(row, t)]
            }
        })
    }
}

impl Construction for Mbr {
    fn spec(&self) -> Spec {
        self.spec
    }

    fn data_run(&self, index: usize) -> DataRun {
        DataRun { shard: index, sub_blocks: index..self.spec.sub_blocks() }
    }

    fn encode(&self, circuit: &mut Circuit, stripe: &mut [Block]) {
        for shard in 1..self.spec.data_shards() {
            let (above, rest) = stripe.split_at_mut(shard);
            for (mirrored, row) in rest[0].iter_mut().zip(above) {
                *mirrored = row[shard];
            }
        }
        let shards: Vec<usize> = (0..self.spec.shards()).collect();
        let (data, parity) = shards.split_at(self.spec.data_shards());
        self.rebuild(circuit, data, parity, stripe);
    }

    /// The last d - k sub-blocks, the tails, are plain Reed-Solomon codewords. The heads follow
    /// from the tails of the data shards, or by symmetry from a data shard that survives.
    fn rebuild(
        &self,
        circuit: &mut Circuit,
        held: &[usize],
        wanted: &[usize],
        stripe: &mut [Block],
    ) {
        let (k, d) = (self.spec.data_shards(), self.spec.sub_blocks());
        let column = |j: usize| -> Block { held.iter().map(|&s| stripe[s][j]).collect() };

        let mut tailed: Vec<usize> = (0..k).collect();
        tailed.extend(wanted.iter().filter(|&&shard| shard >= k));
        let tail_weights = interpolation(held, &tailed);
        let codeword = |to: &[usize]| [Codeword { inputs: points(held), outputs: points(to) }];
        let mut blocks = vec![vec![Value::ZERO; d]; stripe.len()];
        let tails = (k..d)
            .map(|j| circuit.apply_to_codewords(&tail_weights, &column(j), &codeword(&tailed)));
        for (j, tail) in (k..).zip(tails) {
            for (&shard, value) in tailed.iter().zip(tail) {
                blocks[shard][j] = value;
            }
        }

        let head_weights = self.head_weights(held, wanted);
        for j in 0..k {
            let inputs = [&column(j), &blocks[j][k..]].concat();
            let heads = circuit.apply_to_codewords(&head_weights, &inputs, &codeword(wanted));
            for (&shard, value) in wanted.iter().zip(heads) {
                let mirrored = shard < k && held.contains(&j);
                blocks[shard][j] = if mirrored { stripe[j][shard] } else { value };
            }
        }
        for &shard in wanted {
            stripe[shard] = core::mem::take(&mut blocks[shard]);
        }
    }

    fn regenerating(&self) -> Option<&dyn Regenerating> {
        Some(self)
    }
}

impl Regenerating for Mbr {
    /// One stored sub-block if `lost` is a data shard.
    fn assist(&self, circuit: &mut Circuit, _helper: usize, lost: usize, block: &[Value]) -> Block {
        vec![circuit.dot(self.psi.row(lost), block)]
    }

    /// By symmetry the pieces are the helpers' rows of Ψ times the lost block.
    fn regenerate(
        &self,
        circuit: &mut Circuit,
        _lost: usize,
        helpers: &[usize],
        pieces: &[Block],
    ) -> Block {
        let inverse = (self.psi.select_rows(helpers).inverse())
            .expect("Ψ is a Vandermonde matrix times an invertible one");
        circuit.apply(&inverse, &pieces.concat())
    }
}
