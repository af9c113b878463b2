//! Applying a matrix to buffers, in the way that [`crate::strategy`] chose.

mod multiply;
mod prepared;

use core::ops::Range;

use crate::buffers::{Mode, Operands};
use crate::isa;
use crate::kernel::Kernel;
use crate::loops::{NETWORK_STEP, Pass, Store};
use crate::strategy::{Call, Method, OnePass, Strategy, Traffic, Walk, strip_width};
use crate::tuning::WORTH_ARRANGING;
pub(crate) use prepared::Prepared;

/// A matrix, with all that has been decided about it.
#[derive(Clone, Copy)]
pub(crate) struct Recipe<'a> {
    pub coefficients: &'a [u8],
    pub method: Method,
    /// What [`Method::choose`] wrote, and no more.
    pub scripts: &'a [u8],
    /// See [`Method::one_pass`]. There is none beside a network.
    pub one_pass: Option<OnePass>,
    /// For the mode that will be asked for. An output that is also an input gets unspecified bytes.
    pub prepared: Option<&'a Prepared>,
}

impl Recipe<'_> {
    /// The matrix must fit the numbers of inputs and outputs, and every pointer must be good for
    /// reading or writing the bytes in `columns`.
    #[inline(always)]
    pub unsafe fn apply(
        self,
        kernel: Kernel,
        operands: Operands<'_>,
        columns: Range<usize>,
        mode: Mode,
        traffic: impl FnOnce() -> Traffic,
    ) {
        let (routines, len) = (kernel.routines(), columns.len());
        // SAFETY: the caller's promises make the pass valid once it has inputs and outputs.
        unsafe {
            match self.one_pass {
                Some(pick) if len < WORTH_ARRANGING => {
                    let pass = self.pass(operands, columns, mode);
                    match self.prepared_for(kernel, len) {
                        Some(prepared) => prepared.run(pass),
                        None if len <= 2 * routines.abilities.vector_len => {
                            routines.get(pick.short)(&pass)
                        }
                        None => routines.get(pick.long)(&pass),
                    }
                }
                // Copied here, so that the arms above need not have it in memory.
                _ => Self { ..self }.arrange(kernel, operands, columns, mode, traffic()),
            }
        }
    }

    #[inline(always)]
    pub fn pass(self, operands: Operands<'_>, columns: Range<usize>, mode: Mode) -> Pass {
        let Operands { inputs, outputs } = operands;
        Pass {
            coefficients: self.coefficients.as_ptr(),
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
            lookahead: 0,
        }
    }

    #[inline(always)]
    pub fn prepared_for(&self, kernel: Kernel, columns: usize) -> Option<&Prepared> {
        self.prepared.filter(|prepared| prepared.suits(kernel, columns))
    }

    /// As [`apply`](Self::apply).
    unsafe fn arrange(
        self,
        kernel: Kernel,
        operands: Operands<'_>,
        columns: Range<usize>,
        mode: Mode,
        traffic: Traffic,
    ) {
        if operands.inputs.is_empty() || operands.outputs.is_empty() {
            for output in operands.outputs.iter().filter(|_| mode == Mode::Overwrite) {
                // SAFETY: these are the caller's columns.
                unsafe { output.add(columns.start).write_bytes(0, columns.len()) };
            }
            return;
        }
        let mut pass = self.pass(operands, columns.clone(), mode);
        let offer =
            self.prepared_for(kernel, columns.len()).map_or(Walk::OutputGroups, Prepared::walk);
        let abilities = kernel.routines().abilities;
        let call = Call {
            kernel: abilities,
            method: self.method,
            offer,
            operands,
            columns,
            mode,
            traffic,
        };
        let Strategy { walk, head, streamed, lookahead } = Strategy::choose(&call);

        // SAFETY: parts of a valid pass. The strategy streams only whole tiles of outputs that
        // the head has aligned and that overlap nothing, and the fence comes before the last part.
        unsafe {
            if head > 0 {
                // A network may do columns twice, and takes no fewer than it suits.
                let least =
                    self.prepared.filter(|_| walk == Walk::Network).map(Prepared::least_columns);
                let end = pass.start + head.max(least.unwrap_or(0));
                self.walk(walk, kernel, &Pass { end, ..pass });
                pass.start += head;
            }
            pass.lookahead = lookahead;
            if streamed > 0 {
                let end = pass.start + streamed;
                self.walk(walk, kernel, &Pass { end, store: Store::Stream, ..pass });
                isa::fence();
                pass.start = end;
            }
            if walk == Walk::Network && mode == Mode::Accumulate {
                // Columns that were done twice would be added twice, so the tiles do the rest.
                let end = pass.end - (pass.end - pass.start) % NETWORK_STEP;
                self.walk(walk, kernel, &Pass { end, ..pass });
                pass.start = end;
            }
            self.walk(walk, kernel, &pass);
        }
    }

    /// The pass must be valid, and one for which the walk was chosen, or a part of it.
    unsafe fn walk(&self, walk: Walk, kernel: Kernel, pass: &Pass) {
        // SAFETY: passed on from the caller. What is prepared suits the pass.
        unsafe {
            match (walk, self.prepared_for(kernel, pass.end - pass.start)) {
                (Walk::Prepared | Walk::Network, Some(prepared)) => prepared.run(*pass),
                (Walk::InputGroups { inputs, strip }, _) => {
                    input_groups(kernel, pass, inputs, strip)
                }
                _ => self.output_groups(kernel, pass),
            }
        }
    }

    /// Runs a valid pass with any number of outputs.
    unsafe fn output_groups(&self, kernel: Kernel, pass: &Pass) {
        let routines = kernel.routines();
        let routine = |outputs| routines.get(self.method.routine(outputs));
        let group_size = self.method.outputs_in_group(pass.output_count, routines.abilities);
        if group_size == pass.output_count {
            // SAFETY: this is the loop for that many outputs.
            return unsafe { routine(group_size)(pass) };
        }
        let script_len = self.scripts.len() / pass.output_count.div_ceil(group_size);
        // Every group reads all the inputs, so go in strips that keep them in cache.
        let strip = strip_width(pass.input_count + group_size);
        for start in (pass.start..pass.end).step_by(strip) {
            for (group, first) in (0..pass.output_count).step_by(group_size).enumerate() {
                let output_count = group_size.min(pass.output_count - first);
                // SAFETY: some outputs and columns of the pass; strips are whole tiles.
                unsafe {
                    routine(output_count)(&Pass {
                        coefficients: pass.coefficients.add(first),
                        script: pass.script.add(group * script_len),
                        outputs: pass.outputs.add(first),
                        output_count,
                        start,
                        end: pass.end.min(start + strip),
                        ..*pass
                    });
                }
            }
        }
    }
}

/// The pass must be valid, with one output that is not an input, and must not stream.
unsafe fn input_groups(kernel: Kernel, pass: &Pass, group_size: usize, strip: usize) {
    let routine = kernel.routines().get(Method::Dense.routine(1));
    for start in (pass.start..pass.end).step_by(strip) {
        for first in (0..pass.input_count).step_by(group_size) {
            // SAFETY: some inputs and columns of the pass. Only the first group may find the
            // output uninitialised.
            unsafe {
                routine(&Pass {
                    coefficients: pass.coefficients.add(first * pass.stride),
                    inputs: pass.inputs.add(first),
                    input_count: group_size.min(pass.input_count - first),
                    start,
                    end: pass.end.min(start + strip),
                    store: if first == 0 { pass.store } else { Store::Accumulate },
                    ..*pass
                });
            }
        }
    }
}
