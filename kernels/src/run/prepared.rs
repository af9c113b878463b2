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
use crate::strategy::{Bargain, Method, Walk, cheaper_network, strip_width};
use crate::structure::{Matrix, Points};
use crate::tuning::MOST_COPIED_FACTORS;

#[derive(Clone, Debug)]
pub(crate) struct Prepared {
    kernel: Kernel,
    least_columns: usize,
    /// [`Wide::run`] if the matrix is wide, so that narrow ones need not ask.
    routine: Routine,
    /// For one group of outputs after another. Empty for a network.
    entries: Box<[u64]>,
    wide: Option<Box<Wide>>,
}

/// How to apply a matrix that takes more than one pass of a tile.
#[derive(Clone, Debug)]
enum Wide {
    Network(Network, Routine),
    Groups(Groups),
}

#[derive(Clone, Debug)]
struct Groups {
    /// In each but the last, which may have fewer and so has its own loop.
    outputs: usize,
    routine: Routine,
    last_routine: Routine,
    scripts: Box<[u8]>,
    script_len: usize,
    entries_len: usize,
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
        let wide = Some(Wide::Network(network, routine).into());
        Some(Self { kernel, least_columns, routine: Wide::run, entries: [].into(), wide })
    }

    /// Gives nothing if there is no prepared loop for the matrix. `scripts` are those of `method`.
    pub fn factors(
        matrix: Matrix<'_>,
        method: Method,
        scripts: &[u8],
        kernel: Kernel,
    ) -> Option<Self> {
        let (Matrix { inputs, outputs, .. }, routines) = (matrix, kernel.routines());
        if inputs == 0 || outputs == 0 {
            return None;
        }
        let routine_for = |rows: usize| {
            let general = routines.prepared(method.prepared_routine(rows)?)?;
            Some((routines.unrolled)(inputs, rows, scripts).unwrap_or(general))
        };
        let rows = method.outputs_in_group(outputs, routines.abilities);
        let (mut routine, groups) = (routine_for(rows)?, outputs.div_ceil(rows));
        let script_len = scripts.len() / groups;
        let factors = match method {
            Method::Dense => inputs * rows,
            _ => script_len - dyadic::COUNTS - inputs,
        };
        if factors > MOST_COPIED_FACTORS {
            return None;
        }

        let words = factors * routines.entry_words;
        let mut entries = Vec::with_capacity(groups * words);
        let mut copy = |factors: &[u8]| (routines.copy_entries)(factors, &mut entries);
        for group in 0..groups {
            if method == Method::Dense {
                let rows = group * rows..outputs.min((group + 1) * rows);
                (0..inputs).for_each(|input| copy(&matrix.of_input(input)[rows.clone()]));
            } else {
                copy(&scripts[(group + 1) * script_len - factors..][..factors]);
            }
        }

        let mut wide = None;
        if groups > 1 {
            wide = Some(Box::new(Wide::Groups(Groups {
                outputs: rows,
                routine: core::mem::replace(&mut routine, Wide::run),
                last_routine: routine_for(outputs - (groups - 1) * rows)?,
                scripts: scripts.into(),
                script_len,
                entries_len: words * size_of::<u64>(),
            })));
        }
        let least_columns = routines.abilities.vector_len;
        Some(Self { kernel, least_columns, routine, entries: entries.into(), wide })
    }

    pub fn walk(&self) -> Walk {
        match self.wide.as_deref() {
            Some(Wide::Network(..)) => Walk::Network,
            _ => Walk::Prepared,
        }
    }

    /// The products for each column, if it is a network.
    pub fn products(&self) -> Option<usize> {
        let Wide::Network(network, _) = self.wide.as_deref()? else { return None };
        Some(network.gates.iter().map(|gate| gate.kind.shape().products).sum())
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
        let script = self.wide.as_deref().map_or(pass.script, |wide| (&raw const *wide).cast());
        // SAFETY: passed on from the caller, with what the loop was chosen for.
        unsafe { (self.routine)(&Pass { coefficients, script, ..pass }) }
    }
}

impl Wide {
    /// As [`Prepared::run`]. The script must be the matrix's `Wide`.
    unsafe fn run(pass: &Pass) {
        // SAFETY: passed on from the caller.
        unsafe {
            match &*pass.script.cast::<Self>() {
                Self::Network(network, routine) => {
                    routine(&Pass { script: (&raw const *network).cast(), ..*pass })
                }
                Self::Groups(groups) => groups.run(pass),
            }
        }
    }
}

impl Groups {
    /// `pass` must be a prepared one for the whole matrix.
    unsafe fn run(&self, pass: &Pass) {
        // Every group reads all the inputs, so go in strips that keep them in cache.
        let strip = strip_width(pass.input_count + self.outputs);
        let (script, mut start) = (self.scripts.as_ptr(), pass.start);
        while start < pass.end {
            // The last takes in what would be too little for a strip, or for a prepared loop.
            let end = if pass.end - start <= 2 * strip { pass.end } else { start + strip };
            let mut group = Pass { script, output_count: self.outputs, start, end, ..*pass };
            let mut left = pass.output_count;
            // SAFETY: strips are whole tiles of the pass, or its rest. Each group has its outputs,
            // script and entries after those of the one before.
            unsafe {
                while left > self.outputs {
                    (self.routine)(&group);
                    group.outputs = group.outputs.add(self.outputs);
                    group.script = group.script.add(self.script_len);
                    group.coefficients = group.coefficients.add(self.entries_len);
                    left -= self.outputs;
                }
                (self.last_routine)(&Pass { output_count: left, ..group });
            }
            start = end;
        }
    }
}
