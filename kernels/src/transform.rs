//! A matrix, and the choice of the loop that applies it.

use alloc::vec::Vec;
use core::ops::Range;

use crate::cache::{self, Level, Traffic};
use crate::kernel::Kernel;
use crate::loops::{CACHE_LINE, Pass, Store};
use crate::method::{Method, OnePass};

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
        Self { columns, inputs, outputs, method, scripts, one_pass }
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

    #[inline]
    pub(crate) fn borrow(&self) -> TransformRef<'_> {
        let Self { ref columns, method, ref scripts, one_pass, .. } = *self;
        TransformRef { columns, method, scripts, one_pass }
    }
}

/// The starts of the buffers that a transform reads and writes.
#[derive(Clone, Copy)]
pub(crate) struct Operands<'a> {
    pub inputs: &'a [*const u8],
    pub outputs: &'a [*mut u8],
}

#[derive(Clone, Copy)]
pub(crate) struct TransformRef<'a> {
    pub columns: &'a [u8],
    pub method: Method,
    /// What [`Method::choose`] wrote, and no more.
    pub scripts: &'a [u8],
    /// See [`Method::one_pass`].
    pub one_pass: Option<OnePass>,
}

impl TransformRef<'_> {
    /// Below this many columns, aligning the outputs costs more than it saves.
    const WORTH_ALIGNING: usize = 32 * CACHE_LINE;

    /// The matrix must have a column for each input and a row for each output, and every
    /// pointer must be good for reading or writing the bytes in `columns`.
    #[inline(always)]
    pub unsafe fn apply(
        self,
        kernel: Kernel,
        operands: Operands<'_>,
        columns: Range<usize>,
        mode: Mode,
        traffic: impl FnOnce() -> Traffic,
    ) {
        let Operands { inputs, outputs } = operands;
        let pass = Pass {
            coefficients: self.columns.as_ptr(),
            stride: outputs.len(),
            script: self.scripts.as_ptr(),
            inputs: inputs.as_ptr(),
            input_count: inputs.len(),
            outputs: outputs.as_ptr(),
            output_count: outputs.len(),
            start: columns.start,
            end: columns.end,
            store: match mode {
                Mode::Overwrite => Store::Overwrite,
                Mode::Accumulate => Store::Accumulate,
            },
            prefetch: false,
        };
        let routines = kernel.routines();
        // SAFETY: the caller's promises make the pass valid once it has inputs and outputs.
        unsafe {
            match self.one_pass {
                Some(pick) if columns.len() <= routines.short_len => {
                    routines.get(pick.short)(&pass)
                }
                Some(pick) if columns.len() < Self::WORTH_ALIGNING => {
                    routines.get(pick.long)(&pass)
                }
                // Copied here, so that the arms above need neither in memory twice.
                _ => Self { ..self }.apply_large(kernel, Pass { ..pass }, outputs, traffic()),
            }
        }
    }

    /// `pass` must be valid but for its counts, which may be zero. `outputs` are its outputs.
    unsafe fn apply_large(
        self,
        kernel: Kernel,
        mut pass: Pass,
        outputs: &[*mut u8],
        traffic: Traffic,
    ) {
        let Some(first) = outputs.first() else { return };
        let len = pass.end - pass.start;
        pass.prefetch = traffic != Traffic::Plain;
        if pass.input_count == 0 {
            if pass.store == Store::Overwrite {
                for output in outputs {
                    // SAFETY: these are the columns of the pass.
                    unsafe { output.add(pass.start).write_bytes(0, len) };
                }
            }
            return;
        }
        // A store that straddles two cache lines costs two, and cannot be streamed.
        let phase = |output: &*mut u8| (output.addr() + pass.start) % CACHE_LINE;
        if len >= Self::WORTH_ALIGNING && outputs.iter().all(|output| phase(output) == phase(first))
        {
            let aligned = pass.start + (CACHE_LINE - phase(first)) % CACHE_LINE;
            if aligned > pass.start {
                // SAFETY: fewer columns of the same pass.
                unsafe { self.run_row_groups(kernel, &Pass { end: aligned, ..pass }) };
                pass.start = aligned;
            }
            if traffic == Traffic::Streamed && pass.store == Store::Overwrite {
                pass.store = Store::Stream;
            }
        }
        // SAFETY: the rest of the pass, which streams only if all outputs are now aligned.
        unsafe { self.run_row_groups(kernel, &pass) };
        if pass.store == Store::Stream {
            cache::fence();
        }
    }

    /// Runs a valid pass with any number of outputs.
    unsafe fn run_row_groups(self, kernel: Kernel, pass: &Pass) {
        let routine = |rows| kernel.routines().get(self.method.routine(rows));
        let group_rows = self.method.rows_at_once(pass.output_count);
        if group_rows == pass.output_count {
            // SAFETY: this is the loop for that many outputs.
            return unsafe { routine(group_rows)(pass) };
        }
        let script_len = self.scripts.len() / pass.output_count.div_ceil(group_rows);
        // Every group reads all the inputs, so go in strips that keep them in cache.
        let strip = strip_width(pass.input_count + group_rows);
        for start in (pass.start..pass.end).step_by(strip) {
            for (group, row) in (0..pass.output_count).step_by(group_rows).enumerate() {
                let rows = group_rows.min(pass.output_count - row);
                // SAFETY: some rows and columns of the pass; strips are whole cache lines.
                unsafe {
                    routine(rows)(&Pass {
                        coefficients: pass.coefficients.add(row),
                        script: pass.script.add(group * script_len),
                        outputs: pass.outputs.add(row),
                        output_count: rows,
                        start,
                        end: pass.end.min(start + strip),
                        ..*pass
                    });
                }
            }
        }
    }
}

/// How many columns of so many buffers to finish before moving on, for them to stay in cache.
fn strip_width(buffers: usize) -> usize {
    // Narrower strips would spend their time starting loops.
    const UNIT: usize = 8 * CACHE_LINE;
    (Level::First.bytes() / 2 / buffers / UNIT).max(1) * UNIT
}
