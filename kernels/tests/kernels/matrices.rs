//! Matrices for each of the loops, and their products by the oracle.

use rand::rngs::SmallRng;
use rand::{RngCore, SeedableRng};
use reknit_kernels::{Kernel, Mode, Program, Transform};

pub fn random_bytes(seed: usize, len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    SmallRng::seed_from_u64(seed as u64).fill_bytes(&mut bytes);
    bytes
}

/// A row for each output.
#[derive(Clone, Debug)]
pub struct Rows(pub Vec<Vec<u8>>);

impl Rows {
    pub fn from_fn(outputs: usize, inputs: usize, entry: impl Fn(usize, usize) -> u8) -> Self {
        Self(oracle::table(outputs, inputs, entry))
    }

    pub fn dense(outputs: usize, inputs: usize) -> Self {
        let bytes = random_bytes(outputs * 1000 + inputs, outputs * inputs);
        Self::from_fn(outputs, inputs, |r, j| bytes[r * inputs + j])
    }

    pub fn binary(outputs: usize, inputs: usize) -> Self {
        let dense = Self::dense(outputs, inputs);
        Self::from_fn(outputs, inputs, |r, j| dense.0[r][j] & 1)
    }

    /// Blocks `[p q; q p]`.
    pub fn mirrored(outputs: usize, inputs: usize) -> Self {
        let dense = Self::dense(outputs, inputs + 1);
        Self::from_fn(outputs, inputs, |r, j| dense.0[r & !1][j ^ (r & 1)])
    }

    /// Dyadic blocks of four, in columns 0, 1, 4, 5, then 2, 3, 6, 7, and so on.
    pub fn dyadic(outputs: usize, inputs: usize) -> Self {
        let dense = Self::dense(outputs, inputs + 8);
        Self::from_fn(outputs, inputs, |r, j| dense.0[r & !3][j ^ (r & 1) ^ (r & 2) << 1])
    }

    /// As many dyadic blocks of four as there can be, then of two.
    pub fn consecutive_fours(outputs: usize, inputs: usize) -> Self {
        let dense = Self::dense(outputs, inputs + 4);
        Self::from_fn(outputs, inputs, |r, j| dense.0[r & !3][j ^ (r & 3)])
    }

    /// Row 0 sums the inputs before `split`, and row 1 any others.
    pub fn runs(outputs: usize, inputs: usize, split: usize) -> Self {
        let dense = Self::dense(outputs, inputs);
        Self::from_fn(outputs, inputs, |r, j| match r {
            0 => u8::from(j < split),
            1 if split < inputs => u8::from(j >= split),
            _ => dense.0[r][j],
        })
    }

    /// The first rows of `[1 g; g 1]`.
    pub fn coupled(outputs: usize, g: u8) -> Self {
        Self::from_fn(outputs, 2, |r, j| if r == j { 1 } else { g })
    }

    /// `scale / ((inputs + r) xor j)`, which butterflies can apply.
    pub fn cauchy(outputs: usize, inputs: usize, scale: u8) -> Self {
        Self::from_fn(outputs, inputs, |r, j| oracle::div(scale, ((inputs + r) ^ j) as u8))
    }

    /// One matrix for each loop that the kernels have.
    pub fn of_every_kind() -> [Self; 13] {
        [
            Self::dense(3, 3),
            Self::dense(6, 2),
            Self::mirrored(4, 5),
            Self::dyadic(4, 11),
            Self::dyadic(3, 9),
            Self::dense(1, 9),
            Self::binary(2, 3),
            Self::runs(4, 5, 3),
            Self::dense(1, 2),
            Self::dense(3, 1),
            Self::coupled(1, 2),
            Self::coupled(2, 0xB7),
            Self::cauchy(7, 8, 9),
        ]
    }

    pub fn inputs(&self) -> usize {
        self.0[0].len()
    }

    pub fn outputs(&self) -> usize {
        self.0.len()
    }

    pub fn program(&self, mode: Mode) -> Program {
        let transform = Transform::new(self.outputs(), self.inputs(), |r, j| self.0[r][j]);
        Program::whole((0..self.inputs() + self.outputs()).collect(), transform, mode)
    }

    pub fn prepared(&self, kernel: Kernel) -> Program {
        self.prepared_in(Mode::Overwrite, kernel)
    }

    pub fn prepared_in(&self, mode: Mode, kernel: Kernel) -> Program {
        let mut program = self.program(mode);
        program.prepare(kernel);
        program
    }

    pub fn times(&self, inputs: &[impl AsRef<[u8]>]) -> Vec<Vec<u8>> {
        oracle::product(&self.0, inputs)
    }
}

pub fn run<'a>(
    program: &Program,
    kernel: Kernel,
    inputs: impl ExactSizeIterator<Item = &'a [u8]>,
    outputs: impl ExactSizeIterator<Item = &'a mut [u8]>,
) {
    let run = |job: reknit_kernels::Job<'_>| {
        let mut scratch = vec![0xEE; job.scratch_len()];
        job.run(kernel, &mut scratch);
    };
    program.bind(inputs, outputs, run).unwrap();
}
