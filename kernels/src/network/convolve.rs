//! Decoding, and any other points: the sum of `input(y) / (x + y)` at each output's point `x`.
//!
//! Cut the field into spans of one size, the *leaves*, and put zero where a leaf has no input. The
//! inputs of a leaf then add a multiple of their polynomial to the outputs of any other leaf, and
//! its derivative to those of their own.
//!
//! ```text
//! for each leaf A with inputs:   P(A) = inverse(A)
//! for each leaf B with outputs:  forward(P(B)' + sum over A != B of coupling(A + B) P(A), B)
//! ```
//!
//! With leaves of one point that is the matrix itself, and with a single leaf it is the usual
//! decoder with an erasure locator. The cheapest size lies between.

use alloc::vec;
use alloc::vec::Vec;

use super::basis::coupling;
use super::recorder::{Recorder, Value};
use crate::buffers::Mode;
use crate::loops::Network;
use crate::structure::{Cauchy, Points};
use crate::tuning::LEAVES_AT_ONCE;

/// The leaves that are in use, as a bit for each.
#[derive(Clone, Copy)]
pub(crate) struct Leaves {
    size: usize,
    with_inputs: u64,
    with_outputs: u64,
}

impl Leaves {
    /// For each size that could be the cheapest.
    pub fn of_every_size(points: &Points) -> impl Iterator<Item = Self> {
        (2..8).map(|level| {
            let bits =
                |points: &[u8]| points.iter().fold(0, |bits, point| bits | 1 << (point >> level));
            let (with_inputs, with_outputs) = (bits(&points.inputs), bits(&points.outputs));
            Self { size: 1 << level, with_inputs, with_outputs }
        })
    }

    /// About how many products [`convolve`] takes, apart from scales.
    pub fn products(self) -> usize {
        let Self { size, with_inputs, with_outputs } = self;
        let [sources, targets, shared] = [with_inputs, with_outputs, with_inputs & with_outputs]
            .map(|leaves| leaves.count_ones() as usize);
        let transform = size / 2 * size.ilog2() as usize;
        let at_zero = (with_inputs & 1) as usize + (with_outputs & 1) as usize;
        (sources + targets) * transform - at_zero * (size - 1)
            + (sources * targets - shared) * size
            + shared * (transform - size / 2)
    }

    fn starts(self, leaves: u64) -> Vec<usize> {
        (0..64).filter(|leaf| leaves >> leaf & 1 == 1).map(|leaf| leaf * self.size).collect()
    }
}

/// `leaves` must be those of the matrix's points.
pub(crate) fn convolve(matrix: &Cauchy, leaves: Leaves, mode: Mode) -> Option<Network> {
    let (mut recorder, size) = (Recorder::new(matrix, mode), leaves.size);
    let targets = leaves.starts(leaves.with_outputs);
    let bits = (0..size.ilog2()).map(|bit| 1 << bit);
    let slopes: Vec<(usize, u8)> = bits.map(|bit| (bit, coupling(bit, bit))).collect();
    let couplings: Vec<u8> =
        (0..256).step_by(size).map(|distance| coupling(size, distance)).collect();

    // Both by point.
    let (mut polynomials, mut sums) = (vec![Value::ZERO; 256], vec![Value::ZERO; 256]);
    let mut terms = Vec::new();
    for sources in leaves.starts(leaves.with_inputs).chunks(LEAVES_AT_ONCE) {
        for &source in sources {
            recorder.inverse(&mut polynomials[source..][..size], source);
        }
        // In this order each coefficient is soon done with, and its row is free for a sum.
        for i in 0..size {
            for &target in &targets {
                terms.clear();
                for &source in sources {
                    let polynomial = &polynomials[source..];
                    if source == target {
                        let higher = slopes.iter().filter(|(bit, _)| i & bit == 0);
                        terms.extend(higher.map(|&(bit, slope)| (slope, polynomial[i + bit])));
                    } else {
                        terms.push((couplings[(source ^ target) >> size.ilog2()], polynomial[i]));
                    }
                }
                sums[target + i] = recorder.sum(sums[target + i], &terms);
            }
        }
    }
    for target in targets {
        recorder.forward(&mut sums[target..][..size], target);
    }
    recorder.finish()
}
