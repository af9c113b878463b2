//! A matrix, and the choice of the loop that applies it.

use alloc::vec::Vec;

use crate::apply::TransformRef;
use crate::kernel::Kernel;
use crate::method::{Method, OnePass};
use crate::prepared::Prepared;

/// What happens to the bytes that an output already holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// They are ignored and replaced.
    Overwrite,
    /// The result is added to them.
    Accumulate,
}

/// A matrix to multiply buffers by, examined once for structure that saves work.
#[derive(Clone, Debug)]
pub struct Transform {
    columns: Vec<u8>,
    inputs: usize,
    outputs: usize,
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
        let mut columns = Vec::with_capacity(inputs * outputs);
        for input in 0..inputs {
            columns.extend((0..outputs).map(|output| coefficient(output, input)));
        }
        let mut scripts = Vec::new();
        let method = Method::choose(&columns, inputs, outputs, |len| {
            scripts.resize(len, 0);
            Some(&mut scripts[..])
        });
        let one_pass = method.one_pass(inputs, outputs);
        Self { columns, inputs, outputs, method, scripts, one_pass, prepared: None }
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
            Method::Runs(rows) => self.columns.len() - usize::from(rows) * self.inputs,
            _ => self.columns.len(),
        }
    }

    /// The time that one column takes, in multiplications. Moving a byte counts as four.
    pub(crate) fn effort(&self) -> usize {
        let arithmetic = match self.method {
            Method::Fft(_) => self.inputs * (self.inputs.ilog2() as usize + 2),
            _ => self.multiplications(),
        };
        arithmetic + 4 * (self.inputs + self.outputs)
    }

    /// From now on, it may be applied only in `mode`.
    pub(crate) fn prepare(&mut self, kernel: Kernel, mode: Mode) {
        if mode == Mode::Overwrite {
            self.prepared = Prepared::new(self.borrow(), self.inputs, kernel);
        }
    }

    #[inline]
    pub(crate) fn borrow(&self) -> TransformRef<'_> {
        let Self { ref columns, method, ref scripts, one_pass, .. } = *self;
        TransformRef { columns, method, scripts, one_pass, prepared: self.prepared.as_ref() }
    }
}
