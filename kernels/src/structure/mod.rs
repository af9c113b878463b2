//! Looking at a matrix for structure that saves multiplications.
#![forbid(unsafe_code)]

mod blocks;
mod cauchy;

pub(crate) use blocks::Blocks;
pub(crate) use cauchy::{Cauchy, Points, Term};

/// A matrix with a row for each output.
#[derive(Clone, Copy)]
pub(crate) struct Matrix<'a> {
    /// All those of the first input, then of the second, and so on.
    pub coefficients: &'a [u8],
    pub inputs: usize,
    pub outputs: usize,
}

impl<'a> Matrix<'a> {
    /// The coefficients of one input.
    #[inline]
    pub fn of_input(self, input: usize) -> &'a [u8] {
        &self.coefficients[input * self.outputs..][..self.outputs]
    }

    pub fn is_binary(self) -> bool {
        self.coefficients.iter().all(|&coefficient| coefficient <= 1)
    }

    /// Whether it is `[1 g; g 1]`, or the first row of that.
    pub fn is_coupled(self) -> bool {
        match (self.inputs, self.coefficients) {
            (2, [1, _]) => true,
            (2, [1, below, above, 1]) => below == above,
            _ => false,
        }
    }

    /// How many inputs the first row sums, if it sums all of them or the second row sums the rest.
    pub fn first_run(self) -> Option<usize> {
        let each = || self.coefficients.chunks_exact(self.outputs);
        if each().all(|of_input| of_input[0] == 1) {
            return Some(self.inputs);
        }
        let first_run = each().take_while(|of_input| of_input.starts_with(&[1, 0])).count();
        each().skip(first_run).all(|of_input| of_input.starts_with(&[0, 1])).then_some(first_run)
    }
}
