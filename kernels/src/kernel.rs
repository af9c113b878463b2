//! Choosing an instruction set at run time.

use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::fmt;
use core::str::FromStr;

use crate::apply::{Operands, TransformRef};
use crate::buffers::{BufferError, Pointers};
use crate::cache::Traffic;
use crate::isa::{self, InstructionSet};
use crate::loops::Routines;
use crate::method::Method;
use crate::transform::Mode;

/// An instruction set that this processor has, with the loops compiled for it.
///
/// Every kernel gives the same bytes. The names are `avx512-gfni`, `avx2-gfni`, `avx512`, `avx2`,
/// `ssse3`, `neon` and `portable`; parse one to force it.
///
/// ```
/// # use reknit_kernels::Kernel;
/// let portable: Kernel = "portable".parse()?;
/// assert!(Kernel::available().any(|kernel| kernel == portable));
/// # Ok::<(), reknit_kernels::KernelError>(())
/// ```
#[derive(Clone, Copy)]
pub struct Kernel(
    // Always supported: all calls into the loops rest on this.
    &'static InstructionSet,
);

impl Kernel {
    /// The fastest kernel that this processor can run.
    #[inline]
    pub fn best() -> Self {
        Self::available().next().expect("the portable kernel runs everywhere")
    }

    /// Every kernel that this processor can run, fastest first.
    #[inline]
    pub fn available() -> impl Iterator<Item = Self> {
        isa::ALL.iter().filter(|set| (set.is_supported)()).map(|set| Self(set))
    }

    /// The name that selects this kernel.
    pub fn name(self) -> &'static str {
        self.0.name
    }

    #[inline]
    pub(crate) fn routines(self) -> &'static Routines {
        &self.0.routines
    }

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
        /// On shorter buffers, looking for structure in the matrix costs more than it can save.
        const WORTH_EXAMINING: usize = 8 << 10;

        let (mut room, mut scripts_len) = (None, 0);
        let method = if len < WORTH_EXAMINING {
            Method::for_any(inputs.len())
        } else {
            Method::choose(columns, inputs.len(), outputs.len(), |len| {
                let scripts = room.insert([0; 1024]).get_mut(..len)?;
                scripts_len = len;
                Some(scripts)
            })
        };
        let transform = TransformRef {
            columns,
            method,
            scripts: room.as_ref().map_or(&[], |room| &room[..scripts_len]),
            one_pass: method.one_pass(inputs.len(), outputs.len()),
            prepared: None,
        };
        let traffic = || Traffic::of(inputs.len() + outputs.len(), len);
        // SAFETY: passed on from the caller.
        unsafe { transform.apply(self, Operands { inputs, outputs }, 0..len, mode, traffic) };
    }
}

impl Default for Kernel {
    fn default() -> Self {
        Self::best()
    }
}

impl PartialEq for Kernel {
    fn eq(&self, other: &Self) -> bool {
        self.name() == other.name()
    }
}

impl Eq for Kernel {}

impl fmt::Display for Kernel {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.name())
    }
}

impl fmt::Debug for Kernel {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Kernel({self})")
    }
}

impl FromStr for Kernel {
    type Err = KernelError;

    fn from_str(name: &str) -> Result<Self, KernelError> {
        Self::available()
            .find(|kernel| kernel.name().eq_ignore_ascii_case(name))
            .ok_or_else(|| KernelError { name: name.to_string() })
    }
}

/// A name that is not that of a kernel which this processor can run.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("this processor has no kernel {name:?}; choose from {}", available_names())]
pub struct KernelError {
    name: String,
}

fn available_names() -> String {
    Kernel::available().map(Kernel::name).collect::<Vec<_>>().join(", ")
}
