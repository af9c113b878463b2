//! Applying a matrix once, with nothing prepared.

use super::Recipe;
use crate::buffers::{BufferError, Mode, Operands, Pointers};
use crate::kernel::Kernel;
use crate::strategy::{Method, Traffic};
use crate::structure::Matrix;
use crate::tuning::WORTH_EXAMINING;

impl Kernel {
    /// Computes `outputs[r] = sum over j of columns[j * outputs.len() + r] * inputs[j]`, without
    /// allocating. The matrix is given column by column.
    ///
    /// # Errors
    ///
    /// If the buffers differ in length, there are over [`MAX_BUFFERS`](crate::MAX_BUFFERS)
    /// inputs or outputs, or the matrix has another size. Nothing is written then.
    #[inline]
    pub fn multiply<'a>(
        self,
        columns: &[u8],
        inputs: impl IntoIterator<Item = &'a [u8]>,
        outputs: impl IntoIterator<Item = &'a mut [u8]>,
        mode: Mode,
    ) -> Result<(), BufferError> {
        let mut pointers = Pointers::new();
        let len = pointers.collect_equal(inputs, outputs)?;
        let (inputs, outputs) = (pointers.inputs.as_slice(), pointers.outputs.as_slice());
        if columns.len() != inputs.len() * outputs.len() {
            return Err(BufferError::MatrixSize {
                expected: inputs.len() * outputs.len(),
                found: columns.len(),
            });
        }
        // SAFETY: the matrix fits the pointers, which are of borrowed buffers of `len` bytes.
        unsafe { self.multiply_raw(columns, inputs, outputs, len, mode) };
        Ok(())
    }

    /// As [`multiply`](Self::multiply), on any number of buffers given as pointers, and unchecked.
    ///
    /// Outputs that are overwritten need not be initialised. A sole output may also be one of the
    /// inputs; if an output overlaps another buffer in any other way, all results are unspecified.
    ///
    /// # Safety
    ///
    /// `columns` must have `inputs.len() * outputs.len()` entries. For `len` bytes, each input
    /// must be valid for reads, and each output for writes and, to accumulate, for reads.
    #[inline(always)]
    pub unsafe fn multiply_raw(
        self,
        columns: &[u8],
        inputs: &[*const u8],
        outputs: &[*mut u8],
        len: usize,
        mode: Mode,
    ) {
        let (mut room, mut scripts_len) = (None, 0);
        let method = if len < WORTH_EXAMINING {
            Method::for_any(inputs.len())
        } else {
            let matrix =
                Matrix { coefficients: columns, inputs: inputs.len(), outputs: outputs.len() };
            Method::choose(matrix, |len| {
                let scripts = room.insert([0; 1024]).get_mut(..len)?;
                scripts_len = len;
                Some(scripts)
            })
        };
        let recipe = Recipe {
            coefficients: columns,
            method,
            scripts: room.as_ref().map_or(&[], |room| &room[..scripts_len]),
            one_pass: method.one_pass(inputs.len(), outputs.len()),
            prepared: None,
        };
        let traffic = || Traffic::of(inputs.len() + outputs.len(), len);
        // SAFETY: passed on from the caller.
        unsafe { recipe.apply(self, Operands { inputs, outputs }, 0..len, mode, traffic) };
    }
}
