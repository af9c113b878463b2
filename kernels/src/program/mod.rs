//! Lists of steps over numbered regions, checked once so that running them needs few checks.

mod job;
mod new_outputs;
mod short;
mod steps;

use alloc::vec::Vec;

use crate::buffers::{BufferError, MAX_BUFFERS, Mode, Operands, Pointers, readable, writable};
use crate::kernel::Kernel;
use crate::transform::Transform;
use crate::tuning::MOST_COPIED_IN_PROGRAM;
pub use job::Job;
use steps::Steps;

/// One of the buffers that a program is run on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Buffer {
    /// What errors call it, and its place in the list given to [`Program::bind_in_place`].
    pub number: usize,
    /// How many equal parts it has. Sub-blocks are equally long in all buffers of one run.
    pub sub_blocks: usize,
}

/// One sub-block's worth of bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "the variants explain the fields")]
pub enum Region {
    /// A sub-block of one of the program's inputs, counted from zero.
    Input { buffer: u16, sub_block: u32 },
    /// A sub-block of one of the program's outputs. Steps may also read it.
    Output { buffer: u16, sub_block: u32 },
    /// Working space, counted from zero.
    Scratch(u32),
}

/// One matrix applied to regions. No region should be both read and written by the same step.
#[derive(Clone, Debug)]
pub struct Step {
    /// The matrix.
    pub transform: Transform,
    /// A region for each of its columns.
    pub reads: Vec<Region>,
    /// A region for each of its rows.
    pub writes: Vec<Region>,
    /// Whether the results replace what those hold.
    pub mode: Mode,
}

/// Steps to be run, in order, on any buffers of the right shape.
#[derive(Clone, Debug)]
pub struct Program {
    /// The inputs, then the outputs.
    numbers: Vec<usize>,
    inputs: usize,
    repeated_number: Option<usize>,
    /// See [`Self::effort`].
    effort_per_column: usize,
    body: Body,
}

#[derive(Clone, Debug)]
enum Body {
    /// One matrix over whole buffers, which needs no regions looked up.
    Whole(Transform, Mode),
    Steps(Steps),
}

impl Body {
    /// The matrix of each step.
    fn transforms(&self) -> impl Iterator<Item = &Transform> {
        let (whole, steps) = match self {
            Self::Whole(transform, _) => (Some(transform), None),
            Self::Steps(body) => (None, Some(body.transforms())),
        };
        whole.into_iter().chain(steps.into_iter().flatten())
    }
}

impl Program {
    /// A program of one matrix over whole buffers. `numbers` has the [`Buffer::number`] of each
    /// input, then of each output.
    ///
    /// # Panics
    ///
    /// If `numbers` does not fit the matrix, or that has over [`MAX_BUFFERS`] rows or columns.
    pub fn whole(numbers: Vec<usize>, transform: Transform, mode: Mode) -> Self {
        assert_eq!(numbers.len(), transform.inputs() + transform.outputs());
        Self::with_body(numbers, transform.inputs(), Body::Whole(transform, mode))
    }

    /// A program of any steps.
    ///
    /// # Panics
    ///
    /// If a step does not fit its matrix, names a region that does not exist or writes an input;
    /// if a buffer has no sub-blocks; or if [`MAX_BUFFERS`] is exceeded.
    pub fn new(inputs: &[Buffer], outputs: &[Buffer], mut steps: Vec<Step>) -> Self {
        let buffers = || inputs.iter().chain(outputs);
        assert!(buffers().all(|buffer| buffer.sub_blocks > 0));
        let mut scratch_regions = 0;
        for Step { transform, reads, writes, .. } in &steps {
            assert!(reads.len() == transform.inputs() && reads.len() <= MAX_BUFFERS);
            assert!(writes.len() == transform.outputs() && writes.len() <= MAX_BUFFERS);
            assert!(!writes.iter().any(|region| matches!(region, Region::Input { .. })));
            for region in reads.iter().chain(writes) {
                let has = |buffers: &[Buffer], buffer: u16, sub_block: u32| {
                    (sub_block as usize) < buffers[usize::from(buffer)].sub_blocks
                };
                match *region {
                    Region::Input { buffer, sub_block } => assert!(has(inputs, buffer, sub_block)),
                    Region::Output { buffer, sub_block } => {
                        assert!(has(outputs, buffer, sub_block))
                    }
                    Region::Scratch(index) => {
                        let count = (index as usize).checked_add(1).expect("too much scratch");
                        scratch_regions = scratch_regions.max(count);
                    }
                }
            }
        }

        let numbers = buffers().map(|buffer| buffer.number).collect();
        let sub_blocks: Vec<usize> = buffers().map(|buffer| buffer.sub_blocks).collect();
        let covers_whole_buffers = |step: &mut Step| {
            let input = |buffer| Region::Input { buffer, sub_block: 0 };
            let output = |buffer| Region::Output { buffer, sub_block: 0 };
            step.reads.iter().copied().eq((0..inputs.len() as u16).map(input))
                && step.writes.iter().copied().eq((0..outputs.len() as u16).map(output))
        };
        if steps.len() == 1
            && sub_blocks.iter().all(|&count| count == 1)
            && let Some(step) = steps.pop_if(covers_whole_buffers)
        {
            return Self::whole(numbers, step.transform, step.mode);
        }
        let steps = Steps::new(steps, sub_blocks, scratch_regions);
        Self::with_body(numbers, inputs.len(), Body::Steps(steps))
    }

    fn with_body(numbers: Vec<usize>, inputs: usize, body: Body) -> Self {
        assert!(inputs <= MAX_BUFFERS && numbers.len() - inputs <= MAX_BUFFERS);
        let mut may_repeat = [false; 256];
        let repeats = |&index: &usize| {
            core::mem::replace(&mut may_repeat[numbers[index] % 256], true)
                && numbers[..index].contains(&numbers[index])
        };
        let repeated_number = (0..numbers.len()).find(repeats).map(|index| numbers[index]);
        let effort_per_column = body.transforms().map(Transform::effort).sum();
        Self { numbers, inputs, repeated_number, effort_per_column, body }
    }

    /// Makes the program faster on `kernel`, for up to 64 bytes of memory for each entry of its
    /// matrices. It still runs on any kernel.
    pub fn prepare(&mut self, kernel: Kernel) {
        let prepare = |transform: &mut Transform, mode, multiplications| {
            transform.prepare_network(kernel, mode);
            if multiplications <= MOST_COPIED_IN_PROGRAM {
                transform.prepare_factors(kernel, mode);
            }
        };
        match &mut self.body {
            Body::Whole(transform, mode) => prepare(transform, *mode, transform.multiplications()),
            Body::Steps(Steps { actions, .. }) => {
                let all = actions.iter().map(|action| action.transform.multiplications()).sum();
                for action in actions {
                    prepare(&mut action.transform, action.mode, all);
                }
            }
        }
        self.effort_per_column = self.body.transforms().map(Transform::effort).sum();
    }

    /// The [`Buffer::number`] of each input.
    #[inline]
    pub fn input_numbers(&self) -> &[usize] {
        &self.numbers[..self.inputs]
    }

    /// The [`Buffer::number`] of each output.
    #[inline]
    pub fn output_numbers(&self) -> &[usize] {
        &self.numbers[self.inputs..]
    }

    /// The sum of [`Transform::multiplications`] over the steps.
    pub fn multiplications(&self) -> usize {
        self.body.transforms().map(Transform::multiplications).sum()
    }

    /// Roughly how long so many columns take, counted in multiplications of one byte.
    #[inline]
    pub fn effort(&self, columns: usize) -> usize {
        columns.saturating_mul(self.effort_per_column)
    }

    /// Checks buffers against the program and hands the [`Job`] of running it on them to `run`.
    ///
    /// # Errors
    ///
    /// If the buffers' numbers or lengths do not fit.
    #[inline]
    pub fn bind<'a, T>(
        &self,
        inputs: impl ExactSizeIterator<Item = &'a [u8]>,
        outputs: impl ExactSizeIterator<Item = &'a mut [u8]>,
        run: impl FnOnce(Job<'_>) -> T,
    ) -> Result<T, BufferError> {
        self.check_counts(inputs.len(), outputs.len())?;
        let mut pointers = Pointers::new();
        let width = match &self.body {
            Body::Whole(..) => {
                pointers.collect_equal(inputs, outputs).map_err(|error| self.renumber(error))?
            }
            Body::Steps(body) => Widths { program: self, body, checked: 0, width: 0 }.collect(
                &mut pointers,
                inputs,
                outputs,
            )?,
        };
        let (inputs, outputs) = (pointers.inputs.as_slice(), pointers.outputs.as_slice());
        // An iterator may lie about its length, and memory safety rests on these counts.
        self.check_counts(inputs.len(), outputs.len())?;
        // SAFETY: the buffers were just checked, and stay borrowed while `run` has the job.
        Ok(run(unsafe { Job::new(self, Operands { inputs, outputs }, width) }))
    }

    /// As [`bind`](Self::bind), with each buffer picked from one list by its number.
    ///
    /// # Errors
    ///
    /// Also if the list is too short, or two of the program's buffers have the same number.
    #[inline]
    pub fn bind_in_place<B: AsMut<[u8]>, T>(
        &self,
        buffers: &mut [B],
        run: impl FnOnce(Job<'_>) -> T,
    ) -> Result<T, BufferError> {
        if let Some(index) = self.repeated_number {
            return Err(BufferError::Repeated { index });
        }
        if let Some(&index) = self.numbers.iter().find(|&&number| number >= buffers.len()) {
            return Err(BufferError::Missing { index, found: buffers.len() });
        }
        let list = buffers.as_mut_ptr();
        // SAFETY: the numbers are within the list and distinct, and each is picked once.
        let pick = |&number: &usize| unsafe { (*list.add(number)).as_mut() };
        let inputs = self.input_numbers().iter().map(|number| &*pick(number));
        self.bind(inputs, self.output_numbers().iter().map(pick), run)
    }

    #[inline]
    fn check_counts(&self, inputs: usize, outputs: usize) -> Result<(), BufferError> {
        let expected = self.numbers.len() - self.inputs;
        if inputs != self.inputs {
            Err(BufferError::InputCount { expected: self.inputs, found: inputs })
        } else if outputs != expected {
            Err(BufferError::OutputCount { expected, found: outputs })
        } else {
            Ok(())
        }
    }

    /// Names a buffer by its number instead of its place.
    #[cold]
    fn renumber(&self, mut error: BufferError) -> BufferError {
        if let BufferError::Length { index, .. } = &mut error {
            *index = self.numbers.get(*index).copied().unwrap_or(*index);
        }
        error
    }
}

/// Checks, one buffer after another, that all sub-blocks are as long as the first buffer's.
struct Widths<'a> {
    program: &'a Program,
    body: &'a Steps,
    checked: usize,
    width: usize,
}

impl Widths<'_> {
    /// Gives the length of a sub-block. Kept apart, so that small calls of one matrix stay small.
    #[inline(never)]
    fn collect<'a>(
        mut self,
        pointers: &mut Pointers,
        inputs: impl Iterator<Item = &'a [u8]>,
        outputs: impl Iterator<Item = &'a mut [u8]>,
    ) -> Result<usize, BufferError> {
        pointers.inputs.fill(inputs.map(readable), |_, len| self.check(len))?;
        pointers.outputs.fill(outputs.map(writable), |_, len| self.check(len))?;
        Ok(self.width)
    }

    #[inline]
    fn check(&mut self, found: usize) -> Result<(), BufferError> {
        let sub_blocks = *self.body.sub_blocks.get(self.checked).ok_or(BufferError::TooMany)?;
        let index = self.program.numbers[self.checked];
        if self.checked == 0 {
            if !found.is_multiple_of(sub_blocks) {
                return Err(BufferError::Indivisible { index, sub_blocks, found });
            }
            self.width = found / sub_blocks;
        }
        self.checked += 1;
        match self.width.saturating_mul(sub_blocks) {
            expected if expected == found => Ok(()),
            expected => Err(BufferError::Length { index, expected, found }),
        }
    }
}
