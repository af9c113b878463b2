//! Product-matrix minimum-storage regenerating codes (Rashmi, Shah and Kumar, 2011).
//!
//! The message is two symmetric polynomials S1 and S2, of degree below α in each variable. The
//! node at the field element x stores f_x(v) = S1(x², v) + x S2(x², v), as its values at
//! v = 0², 1², .., (α - 1)². Any α + 1 nodes determine the rest. For d > 2k - 2 the first nodes
//! hold zeros and are not stored.
//!
//! One identity drives both decoding and repair. Fix a node b, and let h(x) = (x + b) f_x(b²).
//! Split into even and odd powers, h(x) = E(x²) + x O(x²), and by symmetry O is f_b itself.

use alloc::vec;
use alloc::vec::Vec;

use reknit_kernels::gf;

use super::Spec;
use super::construction::{Block, Construction, Regenerating};
use crate::matrix::Matrix;
use crate::plan::{Circuit, Codeword, Value};
use crate::reed_solomon::lagrange;

pub(super) struct Msr {
    spec: Spec,
    /// The nodes that hold zeros, before shard 0.
    zeros: usize,
    /// The nodes at whose squares every f_x is stored: 0, 1, .., α - 1.
    stored_at: Vec<u8>,
}

fn squares(nodes: &[u8]) -> Vec<u8> {
    nodes.iter().map(|&x| gf::mul(x, x)).collect()
}

/// Maps a polynomial's values at the squares of `from` to those at the squares of `to`.
fn resampling(from: &[u8], to: &[u8]) -> Matrix {
    lagrange(&squares(from), &squares(to))
}

impl Msr {
    pub fn new(spec: Spec) -> Self {
        Self {
            spec,
            zeros: spec.sub_blocks() + 1 - spec.data_shards(),
            stored_at: (0..spec.sub_blocks() as u8).collect(),
        }
    }

    fn nodes(&self, shards: &[usize]) -> Vec<u8> {
        let node = |shard: &usize| (shard + self.zeros) as u8;
        shards.iter().map(node).collect()
    }

    /// The zero nodes, which every decode and repair has for free, and then those of `shards`.
    fn zeros_and(&self, shards: &[usize]) -> Vec<u8> {
        (0..self.zeros as u8).chain(self.nodes(shards)).collect()
    }
}

impl Construction for Msr {
    fn spec(&self) -> Spec {
        self.spec
    }

    /// For each of the first α known nodes b, interpolates E and O from the known nodes i:
    ///
    /// ```text
    /// (w + b) f_w(b²) = Σ L_i(w²) [(i + b) f_i(b²) + (i + w)(i + a)/(w + a) f_b(i²)]
    /// ```
    ///
    /// L is the Lagrange basis on their squares. O has one value more than its degree needs; the
    /// factor (i + a)/(w + a) spends that on dropping the last node a. So a sub-block depends on
    /// at most d others, where elimination would use all kα.
    ///
    /// L_i(w²) has the denominator (i + w)², so the first terms are a Reed-Solomon codeword on the
    /// squares of the nodes, and the second terms one on the nodes themselves.
    fn rebuild(
        &self,
        circuit: &mut Circuit,
        held: &[usize],
        wanted: &[usize],
        stripe: &mut [Block],
    ) {
        let alpha = self.stored_at.len();
        let known = self.zeros_and(held);
        let (sampled_at, last) = (&known[..alpha], known[alpha]);
        let unknown = self.nodes(wanted);

        let sampling = resampling(&self.stored_at, sampled_at);
        let mut samples = vec![vec![Value::ZERO; alpha]; self.zeros];
        samples.extend(held.iter().map(|&s| circuit.apply(&sampling, &stripe[s])));

        let basis = resampling(&known, &unknown);
        let codewords = [
            Codeword { inputs: sampled_at.to_vec(), outputs: unknown.clone() },
            Codeword { inputs: squares(&known), outputs: squares(&unknown) },
        ];
        let mut rebuilt = vec![Block::new(); wanted.len()];
        for (column, &b) in sampled_at.iter().enumerate() {
            let across = samples.iter().map(|sample| sample[column]);
            let mut inputs = samples[column].clone();
            inputs.extend(across);
            let weights = Matrix::from_fn(wanted.len(), inputs.len(), |row, input| {
                let w = unknown[row];
                let (index, factor) = match input.checked_sub(alpha) {
                    Some(index) => (index, known[index] ^ b),
                    None => {
                        let i = known[input];
                        (input, gf::div(gf::mul(i ^ w, i ^ last), w ^ last))
                    }
                };
                gf::div(gf::mul(basis[(row, index)], factor), w ^ b)
            });
            let values = circuit.apply_to_codewords(&weights, &inputs, &codewords);
            for (block, value) in rebuilt.iter_mut().zip(values) {
                block.push(value);
            }
        }

        let storing = resampling(sampled_at, &self.stored_at);
        for (&shard, samples) in wanted.iter().zip(&rebuilt) {
            stripe[shard] = circuit.apply(&storing, samples);
        }
    }

    fn regenerating(&self) -> Option<&dyn Regenerating> {
        Some(self)
    }
}

impl Regenerating for Msr {
    /// Node x sends f_x(b²) towards b: one stored sub-block if b < α.
    fn assist(&self, circuit: &mut Circuit, _helper: usize, lost: usize, block: &[Value]) -> Block {
        circuit.apply(&resampling(&self.stored_at, &self.nodes(&[lost])), block)
    }

    /// The pieces are 2α values of h(x) / (x + b). They give its coefficients, and so those of O.
    fn regenerate(
        &self,
        circuit: &mut Circuit,
        lost: usize,
        helpers: &[usize],
        pieces: &[Block],
    ) -> Block {
        let b = self.nodes(&[lost])[0];
        let nodes = self.zeros_and(helpers);
        let terms = nodes.len();
        let to_coefficients = Matrix::from_fn(terms, terms, |row, t| gf::pow(nodes[row], t))
            .inverse()
            .expect("a Vandermonde matrix of distinct nodes is invertible");
        let to_block = Matrix::from_fn(self.stored_at.len(), terms, |row, t| {
            let power = gf::pow(self.stored_at[row], t & !1);
            if t % 2 == 0 { power } else { gf::mul(b, power) }
        });
        let mut values = vec![Value::ZERO; self.zeros];
        values.extend(pieces.concat());
        circuit.apply(&to_block.product(&to_coefficients), &values)
    }
}
