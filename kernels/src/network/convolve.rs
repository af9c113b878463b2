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
use crate::gf;
use crate::loops::Network;
use crate::structure::{Cauchy, Points, Term};
use crate::tuning::LEAVES_AT_ONCE;

const MOST_LEAVES: usize = u64::BITS as usize;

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
        // Either the gauge saves one for each leaf but the first, or there are no scales.
        let couplings = (sources * targets - shared).saturating_sub(sources + targets - 1);
        (sources + targets + shared) * transform + couplings * size - at_zero * (size - 1)
    }

    fn starts(self, leaves: u64) -> Vec<usize> {
        (0..MOST_LEAVES)
            .filter(|leaf| leaves >> leaf & 1 == 1)
            .map(|leaf| leaf * self.size)
            .collect()
    }
}

/// A factor for each leaf's inputs and one for its outputs, by the leaf's number. Where those have
/// scales anyway, these cost nothing, and they turn many couplings into ones.
struct Gauge {
    size: usize,
    of_sources: [u8; MOST_LEAVES],
    of_targets: [u8; MOST_LEAVES],
}

impl Gauge {
    /// Makes ones of the couplings from the last source, and of one from each other source.
    fn new(matrix: &Cauchy, size: usize, sources: &[usize], targets: &[usize]) -> Self {
        let mut gauge = Self { size, of_sources: [1; MOST_LEAVES], of_targets: [1; MOST_LEAVES] };
        let Some((&last, others)) = sources.split_last().filter(|_| matrix.needs_scales()) else {
            return gauge;
        };
        for &target in targets.iter().filter(|&&target| target != last) {
            gauge.of_targets[target / size] = gf::inv(coupling(size, last ^ target));
        }
        for &source in others {
            if let Some(&target) = targets.iter().find(|&&target| target != source) {
                let coupling =
                    gf::mul(gauge.between(source, target), coupling(size, source ^ target));
                gauge.of_sources[source / size] = gf::inv(coupling);
            }
        }
        gauge
    }

    fn between(&self, source: usize, target: usize) -> u8 {
        gf::mul(self.of_sources[source / self.size], self.of_targets[target / self.size])
    }

    fn taken_out_of(&self, mut matrix: Cauchy) -> Cauchy {
        let sides =
            [(&mut matrix.inputs, &self.of_sources), (&mut matrix.outputs, &self.of_targets)];
        for (terms, factors) in sides {
            for Term { point, scale } in terms {
                *scale = gf::div(*scale, factors[usize::from(*point) / self.size]);
            }
        }
        matrix
    }
}

/// `leaves` must be those of the matrix's points.
pub(crate) fn convolve(matrix: Cauchy, leaves: Leaves, mode: Mode) -> Option<Network> {
    let size = leaves.size;
    let [sources, targets] =
        [leaves.with_inputs, leaves.with_outputs].map(|set| leaves.starts(set));
    let gauge = Gauge::new(&matrix, size, &sources, &targets);
    let mut recorder = Recorder::new(&gauge.taken_out_of(matrix), mode);
    let bits = (0..size.ilog2()).map(|bit| 1 << bit);
    let slopes: Vec<(usize, u8)> = bits.map(|bit| (bit, coupling(bit, bit))).collect();
    let couplings: Vec<u8> =
        (0..256).step_by(size).map(|distance| coupling(size, distance)).collect();

    // Both by point.
    let (mut polynomials, mut sums) = (vec![Value::ZERO; 256], vec![Value::ZERO; 256]);
    let mut terms = Vec::new();
    for sources in sources.chunks(LEAVES_AT_ONCE) {
        for &source in sources {
            recorder.inverse(&mut polynomials[source..][..size], source);
        }
        // In this order each coefficient is soon done with, and its row is free for a sum.
        for i in 0..size {
            for &target in &targets {
                terms.clear();
                for &source in sources {
                    let between = gauge.between(source, target);
                    let term =
                        |factor, i: usize| (gf::mul(between, factor), polynomials[source + i]);
                    if source == target {
                        let higher = slopes.iter().filter(|(bit, _)| i & bit == 0);
                        terms.extend(higher.map(|&(bit, slope)| term(slope, i + bit)));
                    } else {
                        terms.push(term(couplings[(source ^ target) >> size.ilog2()], i));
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
