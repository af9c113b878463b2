//! A program bound to buffers, and the walk over their columns.

use core::ops::Range;

use crate::buffers::{Operands, Pointers};
use crate::cache::CACHE_LINE;
use crate::kernel::Kernel;
use crate::program::steps::{Action, Steps};
use crate::program::{Body, Program, Region};
use crate::strategy::Traffic;
use crate::tuning::{MOST_SCRATCH, NARROWEST_STRIP, WIDEST_PROGRAM_STRIP};

/// The work of running a [`Program`] on some columns of its buffers.
///
/// A column is the bytes at one offset in every sub-block. Columns do not depend on each
/// other, so a job can be split and its parts run on different threads.
pub struct Job<'a> {
    program: &'a Program,
    buffers: Operands<'a>,
    /// The length of a sub-block.
    width: usize,
    columns: Range<usize>,
}

// SAFETY: a job shares its inputs as `&[u8]` would, and alone touches its columns of the outputs.
unsafe impl Send for Job<'_> {}

impl Steps {
    /// How many columns to finish before moving on. Narrow strips of many sub-blocks defeat
    /// prefetching and crowd into a few cache sets, so only the scratch narrows them.
    fn strip_width(&self) -> usize {
        let fitting = MOST_SCRATCH / self.scratch_regions.max(1);
        (fitting / NARROWEST_STRIP * NARROWEST_STRIP).clamp(NARROWEST_STRIP, WIDEST_PROGRAM_STRIP)
    }
}

impl<'a> Job<'a> {
    /// `buffers` must be the program's, with sub-blocks of `width` bytes, and borrowed for `'a`:
    /// the outputs exclusively.
    #[inline]
    pub(crate) unsafe fn new(program: &'a Program, buffers: Operands<'a>, width: usize) -> Self {
        Self { program, buffers, width, columns: 0..width }
    }

    /// The number of columns to compute.
    #[inline]
    pub fn columns(&self) -> usize {
        self.columns.len()
    }

    /// The [`Program::effort`] of its columns.
    #[inline]
    pub fn effort(&self) -> usize {
        self.program.effort(self.columns())
    }

    /// Keeps about half of the columns, and returns a job for the others.
    pub fn split_off_half(&mut self) -> Self {
        let middle = self.columns.start + self.columns() / 2 / CACHE_LINE * CACHE_LINE;
        let columns = middle..self.columns.end;
        self.columns.end = middle;
        Self { columns, ..*self }
    }

    /// How many bytes of scratch [`run`](Self::run) needs.
    #[inline]
    pub fn scratch_len(&self) -> usize {
        match &self.program.body {
            Body::Steps(body) if body.scratch_regions > 0 => {
                let regions = body.scratch_regions.saturating_mul(self.scratch_stride(body));
                regions.saturating_add(CACHE_LINE)
            }
            _ => 0,
        }
    }

    /// An odd number of cache lines, so that scratch regions spread over all cache sets.
    fn scratch_stride(&self, body: &Steps) -> usize {
        let strip = body.strip_width().min(self.columns());
        (strip.div_ceil(CACHE_LINE) | 1) * CACHE_LINE
    }

    /// Does the work.
    ///
    /// # Panics
    ///
    /// If `scratch` is shorter than [`scratch_len`](Self::scratch_len).
    #[inline(always)]
    pub fn run(&self, kernel: Kernel, scratch: &mut [u8]) {
        match &self.program.body {
            Body::Whole(transform, mode) => {
                let buffers = transform.inputs() + transform.outputs();
                let traffic = || Traffic::of(buffers, self.width);
                // SAFETY: the program has a buffer for each row and column, `width` bytes long.
                unsafe {
                    transform.recipe().apply(
                        kernel,
                        self.buffers,
                        self.columns.clone(),
                        *mode,
                        traffic,
                    )
                }
            }
            Body::Steps(body) => self.run_steps(body, kernel, scratch),
        }
    }

    /// Runs all steps on one strip of columns after another, so that what one step writes is
    /// still in cache when the next reads it.
    fn run_steps(&self, body: &Steps, kernel: Kernel, scratch: &mut [u8]) {
        assert!(scratch.len() >= self.scratch_len(), "too little scratch");
        let padding = scratch.as_ptr().addr().wrapping_neg() % CACHE_LINE;
        let scratch = scratch.as_mut_ptr().wrapping_add(padding);
        let stride = self.scratch_stride(body);
        let strip = body.strip_width();
        // Later steps may read what is written, so it must not bypass the cache.
        let traffic = Traffic::of(body.buffer_regions, self.width).min(Traffic::Far);

        let mut pointers = Pointers::new();
        for start in self.columns.clone().step_by(strip) {
            let len = strip.min(self.columns.end - start);
            let offset = |sub_block: u32| sub_block as usize * self.width + start;
            let locate = |region: &Region| match *region {
                Region::Input { buffer, sub_block } => self.buffers.inputs[usize::from(buffer)]
                    .wrapping_add(offset(sub_block))
                    .cast_mut(),
                Region::Output { buffer, sub_block } => {
                    self.buffers.outputs[usize::from(buffer)].wrapping_add(offset(sub_block))
                }
                Region::Scratch(index) => scratch.wrapping_add(index as usize * stride),
            };
            let mut regions = &body.regions[..];
            for call in &body.calls {
                let Action { transform, mode } = &body.actions[call.action];
                let (reads, writes);
                (reads, regions) = regions.split_at(transform.inputs());
                (writes, regions) = regions.split_at(transform.outputs());
                let reads = reads.iter().map(|region| (locate(region).cast_const(), len));
                let writes = writes.iter().map(|region| (locate(region), len));
                let filled = (pointers.inputs.fill(reads, |_, _| Ok(())))
                    .and(pointers.outputs.fill(writes, |_, _| Ok(())));
                filled.expect("`Program::new` limits the size of steps");
                let operands = Operands {
                    inputs: pointers.inputs.as_slice(),
                    outputs: pointers.outputs.as_slice(),
                };
                let traffic = || if call.reads_scratch { Traffic::Near } else { traffic };
                // SAFETY: `Program::new` checked that the regions exist, fit the matrix, and are
                // not inputs if written. The strip is within this job's columns, and no longer
                // than a scratch region.
                unsafe { transform.recipe().apply(kernel, operands, 0..len, *mode, traffic) }
            }
        }
    }
}
