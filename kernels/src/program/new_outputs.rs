//! Running a program into buffers that it allocates, and that nothing has to clear first.

use alloc::vec::Vec;

use crate::buffers::{Mode, Operands, Pointers};
use crate::kernel::Kernel;
use crate::program::{Body, Job, Program};

impl Program {
    /// Runs a program that overwrites its outputs with one matrix, and gives each output after its
    /// number.
    ///
    /// Gives nothing for any other program, or if the inputs are none or do not fit.
    #[inline]
    pub fn try_run_into_new<'a>(
        &self,
        kernel: Kernel,
        inputs: impl Iterator<Item = &'a [u8]>,
    ) -> Option<Vec<(usize, Vec<u8>)>> {
        let Body::Whole(_, Mode::Overwrite) = self.body else { return None };
        let mut pointers = Pointers::new();
        let len = pointers.collect_equal(inputs, []).ok()?;
        if self.inputs == 0 || pointers.inputs.as_slice().len() != self.inputs {
            return None;
        }
        let allocate = |&number: &usize| (number, Vec::with_capacity(len));
        let mut made: Vec<(usize, Vec<u8>)> = self.output_numbers().iter().map(allocate).collect();
        let starts = made.iter_mut().map(|(_, bytes)| (bytes.as_mut_ptr(), len));
        pointers.outputs.fill(starts, |_, _| Ok(())).ok()?;
        let (inputs, outputs) = (pointers.inputs.as_slice(), pointers.outputs.as_slice());
        // SAFETY: there is a buffer of `len` bytes for each row and column. A matrix that
        // overwrites sets every byte of its outputs, and reads none that it has not set.
        unsafe {
            Job::new(self, Operands { inputs, outputs }, len).run(kernel, &mut []);
            made.iter_mut().for_each(|(_, bytes)| bytes.set_len(len));
        }
        Some(made)
    }
}
