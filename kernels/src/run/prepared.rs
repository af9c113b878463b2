//! What a matrix that is applied many times keeps for one kernel.
//!
//! That is a network of butterflies where one is cheaper. Otherwise a small matrix keeps copies of
//! its factors in the order of use, so that its loop looks nothing up. Both end on vectors that
//! overlap those before, which is harmless only when overwriting.

use alloc::boxed::Box;
use alloc::vec::Vec;

use crate::buffers::Mode;
use crate::kernel::Kernel;
use crate::loops::{Network, Pass, Routine, RoutineId, dyadic};
use crate::strategy::{Bargain, Method, Walk, cheaper_network};
use crate::structure::{Matrix, Points};
use crate::tuning::MOST_COPIED_FACTORS;

#[derive(Clone, Debug)]
pub(crate) struct Prepared {
    kernel: Kernel,
    least_columns: usize,
    routine: Routine,
    /// Empty for a network.
    entries: Box<[u64]>,
    network: Option<Box<Network>>,
}

impl Prepared {
    /// Gives nothing unless butterflies are cheaper than `method`.
    pub fn network(
        matrix: Matrix<'_>,
        points: Option<&Points>,
        method: Method,
        mode: Mode,
        kernel: Kernel,
    ) -> Option<Self> {
        let routines = kernel.routines();
        let routine = routines.prepared(RoutineId::NETWORK)?;
        let Bargain { network, least_columns } =
            cheaper_network(matrix, points, method, mode, routines.abilities)?;
        Some(Self {
            kernel,
            least_columns,
            routine,
            entries: [].into(),
            network: Some(network.into()),
        })
    }

    /// Gives nothing if there is no prepared loop for the matrix. `scripts` are those of `method`.
    pub fn factors(
        matrix: Matrix<'_>,
        method: Method,
        scripts: &[u8],
        kernel: Kernel,
    ) -> Option<Self> {
        let routines = kernel.routines();
        let general = routines.prepared(method.prepared_routine(matrix.inputs, matrix.outputs)?)?;
        let factors = match method {
            Method::Dense => matrix.coefficients,
            _ => &scripts[dyadic::COUNTS + matrix.inputs..],
        };
        if factors.len() > MOST_COPIED_FACTORS {
            return None;
        }
        let words = routines.table.len() / 256;
        let mut entries = Vec::with_capacity(factors.len() * words);
        for &factor in factors {
            entries.extend_from_slice(&routines.table[usize::from(factor) * words..][..words]);
        }
        Some(Self {
            kernel,
            least_columns: routines.abilities.vector_len,
            routine: (routines.unrolled)(matrix.inputs, matrix.outputs, scripts).unwrap_or(general),
            entries: entries.into(),
            network: None,
        })
    }

    pub fn walk(&self) -> Walk {
        if self.network.is_some() { Walk::Network } else { Walk::Prepared }
    }

    /// The products for each column, if it is a network.
    pub fn products(&self) -> Option<usize> {
        Some(self.network.as_ref()?.gates.iter().map(|gate| gate.kind.shape().products).sum())
    }

    pub fn least_columns(&self) -> usize {
        self.least_columns
    }

    /// Whether [`run`](Self::run) may do so many columns on behalf of `kernel`.
    #[inline(always)]
    pub fn suits(&self, kernel: Kernel, columns: usize) -> bool {
        core::ptr::eq(self.kernel.routines(), kernel.routines()) && columns >= self.least_columns
    }

    /// `pass` must be a valid one for the matrix that [`suits`](Self::suits) it, in the mode that
    /// was prepared for. To accumulate, it must be whole [steps](crate::loops::NETWORK_STEP).
    #[inline(always)]
    pub unsafe fn run(&self, pass: Pass) {
        let coefficients = self.entries.as_ptr().cast();
        let network = self.network.as_deref();
        // SAFETY: passed on from the caller, with what the loop was chosen for.
        unsafe {
            let script = network.map_or(pass.script, |network| core::ptr::from_ref(network).cast());
            (self.routine)(&Pass { coefficients, script, ..pass })
        }
    }
}
