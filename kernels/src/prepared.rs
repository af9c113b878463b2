//! A small matrix with its factors laid out for one kernel.
//!
//! Its loop looks nothing up, and ends on a vector that overlaps the one before.

use alloc::boxed::Box;
use alloc::vec::Vec;

use crate::apply::TransformRef;
use crate::kernel::Kernel;
use crate::loops::{Pass, Routine, dyadic};
use crate::method::Method;

/// Beyond this many in one pass, copies of the table's entries would take more cache than the table.
const MAX_FACTORS: usize = 256;

#[derive(Clone, Debug)]
pub(crate) struct Prepared {
    kernel: Kernel,
    routine: Routine,
    entries: Box<[u64]>,
}

impl Prepared {
    /// Gives nothing if there is no prepared loop for the matrix.
    pub fn new(matrix: TransformRef<'_>, inputs: usize, kernel: Kernel) -> Option<Self> {
        let outputs = matrix.columns.len().checked_div(inputs)?;
        let (routines, id) = (kernel.routines(), matrix.method.prepared_routine(outputs)?);
        let factors = match matrix.method {
            Method::Dense => matrix.columns,
            _ => &matrix.scripts[dyadic::COUNTS + inputs..],
        };
        if factors.len() > MAX_FACTORS {
            return None;
        }
        let table = routines.table;
        let words = table.len() / 256;
        let mut entries = Vec::with_capacity(factors.len() * words);
        for &factor in factors {
            entries.extend_from_slice(&table[usize::from(factor) * words..][..words]);
        }
        let routine =
            (routines.unrolled)(inputs, outputs, matrix.scripts).unwrap_or(routines.get(id));
        Some(Self { kernel, routine, entries: entries.into() })
    }

    /// Whether [`run`](Self::run) may do so many columns on behalf of `kernel`.
    #[inline(always)]
    pub fn suits(&self, kernel: Kernel, columns: usize) -> bool {
        core::ptr::eq(self.kernel.routines(), kernel.routines())
            && columns >= kernel.routines().vector_len
    }

    /// `pass` must be a valid one for the matrix that [`suits`](Self::suits) it, and does not
    /// accumulate.
    #[inline(always)]
    pub unsafe fn run(&self, pass: Pass) {
        // SAFETY: passed on from the caller, with the entries that the loop was chosen for.
        unsafe { (self.routine)(&Pass { coefficients: self.entries.as_ptr().cast(), ..pass }) }
    }
}
