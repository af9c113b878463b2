//! A matrix that keeps what has been decided about it.

use alloc::vec::Vec;

use crate::buffers::Mode;
use crate::kernel::Kernel;
use crate::run::{Prepared, Recipe};
use crate::strategy::{Method, OnePass};
use crate::structure::{Matrix, Points};
use crate::tuning::LEAST_BUTTERFLY_OUTPUTS;

/// A matrix to multiply buffers by, examined once for structure that saves work.
#[derive(Clone, Debug)]
pub struct Transform {
    coefficients: Vec<u8>,
    inputs: usize,
    outputs: usize,
    points: Option<Points>,
    method: Method,
    /// Empty unless the method needs them.
    scripts: Vec<u8>,
    one_pass: Option<OnePass>,
    prepared: Option<Prepared>,
}

impl Transform {
    /// The matrix whose entries are `coefficient(output, input)`.
    pub fn new(
        outputs: usize,
        inputs: usize,
        mut coefficient: impl FnMut(usize, usize) -> u8,
    ) -> Self {
        let mut coefficients = Vec::with_capacity(inputs * outputs);
        for input in 0..inputs {
            coefficients.extend((0..outputs).map(|output| coefficient(output, input)));
        }
        let mut scripts = Vec::new();
        let method =
            Method::choose(Matrix { coefficients: &coefficients, inputs, outputs }, |len| {
                scripts.resize(len, 0);
                Some(&mut scripts[..])
            });
        let one_pass = method.one_pass(inputs, outputs);
        Self {
            coefficients,
            inputs,
            outputs,
            points: None,
            method,
            scripts,
            one_pass,
            prepared: None,
        }
    }

    /// Says at which points of a Reed-Solomon codeword the inputs and outputs lie, each up to a
    /// factor, so that [`Program::prepare`](crate::Program::prepare) can use butterflies. It tries
    /// 0, 1, 2 and so on by itself. Those and their squares gain most. Points that do not fit the matrix are ignored.
    #[must_use]
    pub fn on_points(mut self, inputs: &[u8], outputs: &[u8]) -> Self {
        if (inputs.len(), outputs.len()) == (self.inputs, self.outputs)
            && self.outputs >= LEAST_BUTTERFLY_OUTPUTS
        {
            self.points = Points::new(inputs, outputs);
        }
        self
    }

    /// The number of buffers that it reads.
    pub fn inputs(&self) -> usize {
        self.inputs
    }

    /// The number of buffers that it writes.
    pub fn outputs(&self) -> usize {
        self.outputs
    }

    /// The number of entries in the matrix, without the rows of zeros and ones that need none.
    pub fn multiplications(&self) -> usize {
        match self.method {
            Method::Binary => 0,
            Method::Runs(rows) => self.coefficients.len() - usize::from(rows) * self.inputs,
            _ => self.coefficients.len(),
        }
    }

    /// The time that one column takes, in multiplications. Moving a byte counts as four.
    pub(crate) fn effort(&self) -> usize {
        // A butterfly takes about as long as two entries of a matrix.
        let products = self.prepared.as_ref().and_then(Prepared::products);
        let arithmetic = products.map_or(self.multiplications(), |products| 2 * products);
        arithmetic + 4 * (self.inputs + self.outputs)
    }

    /// Changes to butterflies if they are cheaper on `kernel`, and forgets what was prepared before.
    /// From now on, it may be applied only in `mode`.
    pub(crate) fn prepare_network(&mut self, kernel: Kernel, mode: Mode) {
        self.prepared = self.network(kernel, mode);
        self.one_pass =
            self.method.one_pass(self.inputs, self.outputs).filter(|_| self.prepared.is_none());
    }

    fn network(&self, kernel: Kernel, mode: Mode) -> Option<Prepared> {
        Prepared::network(self.matrix(), self.points.as_ref(), self.method, mode, kernel)
    }

    /// Whether preparing it for `kernel` would change to butterflies. Asking takes as long.
    pub fn gains_by_butterflies(&self, kernel: Kernel) -> bool {
        self.network(kernel, Mode::Overwrite).is_some()
    }

    /// Copies the factors of a small matrix that has no network. From now on, it may be applied
    /// only in `mode`.
    pub(crate) fn prepare_factors(&mut self, kernel: Kernel, mode: Mode) {
        if mode == Mode::Overwrite && self.prepared.is_none() {
            self.prepared = Prepared::factors(self.matrix(), self.method, &self.scripts, kernel);
        }
    }

    pub(crate) fn matrix(&self) -> Matrix<'_> {
        Matrix { coefficients: &self.coefficients, inputs: self.inputs, outputs: self.outputs }
    }

    #[inline]
    pub(crate) fn recipe(&self) -> Recipe<'_> {
        let Self { ref coefficients, method, ref scripts, one_pass, .. } = *self;
        Recipe { coefficients, method, scripts, one_pass, prepared: self.prepared.as_ref() }
    }
}
