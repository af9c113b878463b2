//! Cutting the work of one matrix into passes that suit the loops and the caches.

use core::ops::Range;

use crate::cache::{self, Level, Traffic};
use crate::kernel::Kernel;
use crate::loops::{CACHE_LINE, MAX_ROWS, Pass, Store, WIDEST_TILE};
use crate::method::{Method, OnePass};
use crate::prepared::Prepared;
use crate::transform::Mode;

/// Below this many columns, looking after alignment and the caches costs more than it saves.
pub(crate) const WORTH_ARRANGING: usize = 32 * CACHE_LINE;

/// The starts of the buffers that a transform reads and writes.
#[derive(Clone, Copy)]
pub(crate) struct Operands<'a> {
    pub inputs: &'a [*const u8],
    pub outputs: &'a [*mut u8],
}

impl Operands<'_> {
    fn addresses(self) -> impl Iterator<Item = usize> {
        let outputs = self.outputs.iter().map(|start| start.addr());
        self.inputs.iter().map(|start| start.addr()).chain(outputs)
    }

    /// Whether an output overlaps any other buffer, if each has `len` bytes.
    fn share_bytes(self, len: usize) -> bool {
        self.outputs.iter().any(|output| {
            self.addresses().filter(|other| other.abs_diff(output.addr()) < len).count() > 1
        })
    }
}

#[derive(Clone, Copy)]
pub(crate) struct TransformRef<'a> {
    pub columns: &'a [u8],
    pub method: Method,
    /// What [`Method::choose`] wrote, and no more.
    pub scripts: &'a [u8],
    /// See [`Method::one_pass`].
    pub one_pass: Option<OnePass>,
    /// Only where the outputs are overwritten. One that is also an input gets unspecified bytes.
    pub prepared: Option<&'a Prepared>,
}

impl TransformRef<'_> {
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
        let (routines, len) = (kernel.routines(), columns.len());
        let pass = self.pass(operands, columns, mode);
        // SAFETY: the caller's promises make the pass valid once it has inputs and outputs.
        unsafe {
            match self.one_pass {
                Some(pick) if len < WORTH_ARRANGING => match self.prepared_for(kernel, len) {
                    Some(prepared) => prepared.run(pass),
                    None if len <= 2 * routines.vector_len => routines.get(pick.short)(&pass),
                    None => routines.get(pick.long)(&pass),
                },
                // Copied here, so that the arms above need neither in memory twice.
                _ => Self { ..self }.arrange(kernel, Pass { ..pass }, operands, traffic()),
            }
        }
    }

    #[inline(always)]
    pub fn pass(self, operands: Operands<'_>, columns: Range<usize>, mode: Mode) -> Pass {
        let Operands { inputs, outputs } = operands;
        Pass {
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
            lookahead: 0,
        }
    }

    #[inline(always)]
    pub fn prepared_for(&self, kernel: Kernel, columns: usize) -> Option<&Prepared> {
        self.prepared.filter(|prepared| prepared.suits(kernel, columns))
    }

    /// `pass` must be valid but for its counts, which may be zero. `operands` are its own.
    unsafe fn arrange(
        mut self,
        kernel: Kernel,
        mut pass: Pass,
        operands: Operands<'_>,
        traffic: Traffic,
    ) {
        let Operands { inputs, outputs } = operands;
        let Some(first) = outputs.first() else { return };
        let len = pass.end - pass.start;
        if inputs.is_empty() {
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
        let can_align = len >= WORTH_ARRANGING && outputs.iter().all(|o| phase(o) == phase(first));
        if can_align && phase(first) > 0 {
            let aligned = pass.start + CACHE_LINE - phase(first);
            // SAFETY: fewer columns of the same pass.
            unsafe { self.run_row_groups(kernel, &Pass { end: aligned, ..pass }) };
            pass.start = aligned;
        }

        let routines = kernel.routines();
        if routines.is_cheap || self.method == Method::Binary {
            pass.lookahead = traffic.lookahead_of_fast_loop();
        } else {
            let streams = inputs.len() + outputs.len();
            if self.method == Method::Dense
                && outputs.len() == 1
                && traffic.is_better_in_groups(streams)
                && !inputs.contains(&first.cast_const())
            {
                // SAFETY: the rest of the pass, whose one output is not an input.
                return unsafe { run_input_groups(kernel, &pass, traffic) };
            }
            let lines_are_lost =
                traffic > Traffic::Near && cache::overfill_a_set(operands.addresses());
            if !lines_are_lost || traffic >= Traffic::Far {
                pass.lookahead = traffic.lookahead_of_slow_loop(streams);
            }
            if lines_are_lost && self.method == Method::Fours && routines.has_few_registers {
                // Its prepared loop takes half a line at a time.
                self.prepared = None;
            }
        }
        // Streaming to several outputs gains a shuffle kernel little, and can lose it four fifths
        // where buffers start at about the same place in their pages.
        let may_stream = can_align && (routines.is_cheap || outputs.len() == 1);
        if may_stream && traffic == Traffic::Streamed && pass.store == Store::Overwrite {
            let end = pass.end - (pass.end - pass.start) % WIDEST_TILE;
            if !operands.share_bytes(len) {
                // SAFETY: whole tiles of the pass, whose outputs are now aligned and apart.
                unsafe { self.run_row_groups(kernel, &Pass { end, store: Store::Stream, ..pass }) };
                cache::fence();
                pass.start = end;
            }
        }
        // SAFETY: the rest of the pass.
        unsafe { self.run_row_groups(kernel, &pass) };
    }

    /// Runs a valid pass with any number of outputs.
    unsafe fn run_row_groups(self, kernel: Kernel, pass: &Pass) {
        if let Some(prepared) = self.prepared_for(kernel, pass.end - pass.start) {
            // SAFETY: it suits the pass, which does not accumulate.
            return unsafe { prepared.run(*pass) };
        }
        let routine = |rows| kernel.routines().get(self.method.routine(rows));
        let group_rows = match self.method {
            // Fewer rows of a wider tile share the looking up of their factors.
            Method::Dense
                if pass.output_count > MAX_ROWS && kernel.routines().has_few_registers =>
            {
                4
            }
            method => method.rows_at_once(pass.output_count),
        };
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

/// Adds a few inputs at a time to a strip of the output, which stays in the second-level cache.
///
/// The pass must be valid, with one output that is not an input, and must not stream.
unsafe fn run_input_groups(kernel: Kernel, pass: &Pass, traffic: Traffic) {
    let groups = pass.input_count.div_ceil(Traffic::FEW_STREAMS - 1);
    let group_inputs = pass.input_count.div_ceil(groups);
    let strip = (Level::Second.bytes() / 8).next_multiple_of(CACHE_LINE);
    let routine = kernel.routines().get(Method::Dense.routine(1));
    let lookahead = if traffic == Traffic::Streamed {
        traffic.lookahead_of_slow_loop(group_inputs + 1)
    } else {
        0
    };
    for start in (pass.start..pass.end).step_by(strip) {
        for input in (0..pass.input_count).step_by(group_inputs) {
            // SAFETY: some inputs and columns of the pass. Only the first group may find the
            // output uninitialised.
            unsafe {
                routine(&Pass {
                    coefficients: pass.coefficients.add(input * pass.stride),
                    inputs: pass.inputs.add(input),
                    input_count: group_inputs.min(pass.input_count - input),
                    start,
                    end: pass.end.min(start + strip),
                    store: if input == 0 { pass.store } else { Store::Accumulate },
                    lookahead,
                    ..*pass
                });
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
