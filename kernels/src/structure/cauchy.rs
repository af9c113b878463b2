//! Recognising a Cauchy matrix with scaled rows and columns.
//!
//! Its entry for output `r` and input `j` is `scale(r) scale(j) / (point(r) + point(j))`. So is
//! that of every matrix from some symbols of a Reed-Solomon codeword to others.

use alloc::vec::Vec;

use super::Matrix;
use crate::gf;

/// A different element of the field for each input and output.
#[derive(Clone, Debug)]
pub(crate) struct Points {
    pub inputs: Vec<u8>,
    pub outputs: Vec<u8>,
}

impl Points {
    /// Gives nothing if two are the same.
    pub fn new(inputs: &[u8], outputs: &[u8]) -> Option<Self> {
        let mut seen = [false; 256];
        let is_new = |&point: &u8| !core::mem::replace(&mut seen[usize::from(point)], true);
        (inputs.iter().chain(outputs).all(is_new))
            .then(|| Self { inputs: inputs.to_vec(), outputs: outputs.to_vec() })
    }

    pub fn square_roots(&self) -> Self {
        let roots = |points: &[u8]| points.iter().map(|&point| square_root(point)).collect();
        Self { inputs: roots(&self.inputs), outputs: roots(&self.outputs) }
    }

    /// 0, 1, 2 and so on, through the inputs and then the outputs, if the field has so many.
    pub fn consecutive(matrix: Matrix<'_>) -> Option<Self> {
        let from = |first: usize, count| (first..first + count).map(|point| point as u8).collect();
        (matrix.inputs + matrix.outputs <= 256).then(|| Self {
            inputs: from(0, matrix.inputs),
            outputs: from(matrix.inputs, matrix.outputs),
        })
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Term {
    pub point: u8,
    /// Never zero.
    pub scale: u8,
}

#[derive(Clone)]
pub(crate) struct Cauchy {
    pub inputs: Vec<Term>,
    pub outputs: Vec<Term>,
}

impl Cauchy {
    /// Finds the scales, if the matrix is of this kind on these points. It must not be empty.
    pub fn find(matrix: Matrix<'_>, points: &Points) -> Option<Self> {
        let numerator = |output: usize, input: usize| {
            gf::mul(matrix.of_input(input)[output], points.outputs[output] ^ points.inputs[input])
        };
        let outputs: Vec<Term> = (points.outputs.iter().enumerate())
            .map(|(r, &point)| Term { point, scale: gf::div(numerator(r, 0), numerator(0, 0)) })
            .collect();
        let input = |(j, &point): (usize, &u8)| {
            let scale = numerator(0, j);
            let fits = |(output, &entry): (&Term, &u8)| {
                entry != 0 && gf::mul(entry, output.point ^ point) == gf::mul(output.scale, scale)
            };
            outputs.iter().zip(matrix.of_input(j)).all(fits).then_some(Term { point, scale })
        };
        let inputs = points.inputs.iter().enumerate().map(input).collect::<Option<_>>()?;
        Some(Self { inputs, outputs })
    }

    /// Whether the inputs' scales differ, or the outputs'.
    pub fn needs_scales(&self) -> bool {
        [&self.inputs, &self.outputs]
            .iter()
            .any(|terms| terms.iter().any(|term| term.scale != terms[0].scale))
    }

    /// One more than the last point with an input.
    pub fn end_of_inputs(&self) -> usize {
        self.inputs.iter().map(|term| usize::from(term.point) + 1).max().unwrap_or(0)
    }

    /// The matrix of the square roots of the entries. Roots keep both sums and products.
    pub fn square_roots(mut self) -> Self {
        for Term { point, scale } in self.inputs.iter_mut().chain(&mut self.outputs) {
            (*point, *scale) = (square_root(*point), square_root(*scale));
        }
        self
    }
}

fn square_root(element: u8) -> u8 {
    gf::pow(element, 128)
}
