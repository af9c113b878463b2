//! The shortest way from a program to its loop, for calls that take only nanoseconds.

use core::mem::MaybeUninit;

use crate::buffers::{Mode, Operands, readable, writable};
use crate::kernel::Kernel;
use crate::program::{Body, Program};
use crate::tuning::{MOST_BUFFERS_WITHOUT_JOB, WORTH_ARRANGING};

impl Program {
    /// Runs a small [prepared](Self::prepare) program on short buffers, in less time than
    /// [`bind`](Self::bind) takes to make a job.
    ///
    /// Gives `false`, with nothing written, in every other case, including buffers that do not fit.
    #[inline(always)]
    #[must_use = "the program may not have run"]
    pub fn try_run(
        &self,
        kernel: Kernel,
        inputs: &[impl AsRef<[u8]>],
        outputs: &mut [impl AsMut<[u8]>],
    ) -> bool {
        let (Body::Whole(transform, Mode::Overwrite), Some(first)) = (&self.body, inputs.first())
        else {
            return false;
        };
        let (matrix, len) = (transform.recipe(), first.as_ref().len());
        let Some(prepared) = matrix.prepared_for(kernel, len) else { return false };
        let (mut sources, mut targets) = (
            [MaybeUninit::uninit(); MOST_BUFFERS_WITHOUT_JOB],
            [MaybeUninit::uninit(); MOST_BUFFERS_WITHOUT_JOB],
        );
        if len < WORTH_ARRANGING
            && inputs.len() == transform.inputs()
            && outputs.len() == transform.outputs()
            && let Some(inputs) =
                starts(inputs.iter().map(|b| readable(b.as_ref())), len, &mut sources)
            && let Some(outputs) =
                starts(outputs.iter_mut().map(|b| writable(b.as_mut())), len, &mut targets)
        {
            // SAFETY: these are the matrix's numbers of borrowed buffers, `len` bytes each.
            unsafe {
                prepared.run(matrix.pass(Operands { inputs, outputs }, 0..len, Mode::Overwrite))
            };
            return true;
        }
        false
    }
}

/// Gives nothing unless all buffers have `len` bytes and fit in `room`.
#[inline(always)]
fn starts<T>(
    buffers: impl ExactSizeIterator<Item = (T, usize)>,
    len: usize,
    room: &mut [MaybeUninit<T>],
) -> Option<&[T]> {
    let room = room.get_mut(..buffers.len())?;
    for (place, (start, found)) in room.iter_mut().zip(buffers) {
        if found != len {
            return None;
        }
        place.write(start);
    }
    // SAFETY: the buffers come from a slice, so there were as many as they said.
    Some(unsafe { core::slice::from_raw_parts(room.as_ptr().cast(), room.len()) })
}
