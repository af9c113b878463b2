//! Plans, and the engine that runs them.
//!
//! A code does its algebra on a [`Circuit`], which compiles to a [`Plan`].

mod circuit;
mod compile;
mod scratch;
#[cfg(feature = "rayon")]
mod threads;

use alloc::vec;
use alloc::vec::Vec;

pub(crate) use circuit::{Circuit, Codeword, Value};
use reknit_kernels::{Job, Kernel, Program};
pub use scratch::Scratch;

use crate::Error;

/// Preparing a program takes about as long as it saves on blocks of this length.
const WORTH_PREPARING: usize = 4 << 10;

/// The largest matrices gain so much by butterflies that this effort repays it on shorter blocks.
const EFFORT_WORTH_PREPARING: usize = 8 << 20;

/// A prepared encode, decode or repair: what to compute from which buffers.
///
/// Preparing a plan does the algebra, and running it only moves bytes, so keep one for as long
/// as the same shards are lost. A plan is immutable, can be shared between threads, and runs on
/// buffers of any length without allocating, once its [`Scratch`] exists. For a single stripe,
/// [`ReedSolomon::rebuild`](crate::ReedSolomon::rebuild) and [`Code::rebuild`](crate::Code::rebuild)
/// need no plan.
///
/// ```
/// let code = reknit::ReedSolomon::new(2, 1)?;
/// let (data, mut parity) = ([*b"left", *b"rite"], [[0; 4]]);
/// code.encode(&data, &mut parity)?;
///
/// let plan = code.plan(&[0], &[0])?;
/// assert_eq!(plan.sources(), [1, 2]);
/// let mut rebuilt = [[0; 4]];
/// plan.run(&[data[1], parity[0]], &mut rebuilt)?;
/// assert_eq!(&rebuilt[0], b"left");
/// # Ok::<(), reknit::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Plan {
    program: Program,
    kernel: Kernel,
}

impl Plan {
    pub(crate) fn new(mut program: Program, kernel: Kernel) -> Self {
        program.prepare(kernel);
        Self { program, kernel }
    }

    /// For a single run, on blocks of `len` bytes.
    pub(crate) fn for_one_run(program: Program, kernel: Kernel, len: usize) -> Self {
        if len >= WORTH_PREPARING || program.effort(len) >= EFFORT_WORTH_PREPARING {
            return Self::new(program, kernel);
        }
        Self { program, kernel }
    }

    pub(crate) fn with_kernel(self, kernel: Kernel) -> Self {
        if kernel == self.kernel { self } else { Self::new(self.program, kernel) }
    }

    /// The shard that each input comes from, in the order that [`run`](Self::run) takes them.
    pub fn sources(&self) -> &[usize] {
        self.program.input_numbers()
    }

    /// The shard that each output is for, in the order that [`run`](Self::run) takes them.
    pub fn targets(&self) -> &[usize] {
        self.program.output_numbers()
    }

    /// The multiplications in the matrices that the plan applies, for each byte of a sub-block.
    /// Matrices of zeros and ones count nothing.
    pub fn multiplications(&self) -> usize {
        self.program.multiplications()
    }

    /// Computes one output for each target from one input for each source. Outputs may start
    /// dirty.
    ///
    /// # Errors
    ///
    /// If there are too many or too few buffers, or their lengths disagree.
    #[inline]
    pub fn run(
        &self,
        inputs: &[impl AsRef<[u8]>],
        outputs: &mut [impl AsMut<[u8]>],
    ) -> Result<(), Error> {
        if self.program.try_run(self.kernel, inputs, outputs) {
            return Ok(());
        }
        self.run_on(inputs.iter().map(AsRef::as_ref), outputs.iter_mut().map(AsMut::as_mut))
    }

    /// As [`run`](Self::run), on a list with a block for each shard. Blocks that are neither
    /// sources nor targets are not looked at, and may be empty.
    ///
    /// # Errors
    ///
    /// If the list is too short, or the lengths of the blocks used disagree.
    #[inline]
    pub fn run_in_place(&self, blocks: &mut [impl AsMut<[u8]>]) -> Result<(), Error> {
        Ok(self.program.bind_in_place(blocks, |mut job| self.execute(&mut job))?)
    }

    /// As [`run`](Self::run), always on the calling thread and in the caller's own working space.
    ///
    /// # Errors
    ///
    /// As for [`run`](Self::run).
    pub fn run_with(
        &self,
        inputs: &[impl AsRef<[u8]>],
        outputs: &mut [impl AsMut<[u8]>],
        scratch: &mut Scratch,
    ) -> Result<(), Error> {
        if self.program.try_run(self.kernel, inputs, outputs) {
            return Ok(());
        }
        let inputs = inputs.iter().map(AsRef::as_ref);
        let outputs = outputs.iter_mut().map(AsMut::as_mut);
        Ok(self.program.bind(inputs, outputs, |job| {
            let scratch = scratch.bytes(job.scratch_len());
            job.run(self.kernel, scratch);
        })?)
    }

    /// Gives each target with a new block of `len` bytes. Sources are whole blocks.
    pub(crate) fn run_into_new<'a>(
        &self,
        block: impl Fn(usize) -> &'a [u8],
        len: usize,
    ) -> Result<Vec<(usize, Vec<u8>)>, Error> {
        let inputs = self.sources().iter().map(|&source| block(source));
        #[cfg(feature = "rayon")]
        let is_shared = threads::would_share(&self.program, len);
        #[cfg(not(feature = "rayon"))]
        let is_shared = false;
        if !is_shared && let Some(made) = self.program.try_run_into_new(self.kernel, inputs) {
            return Ok(made);
        }
        let mut made = Vec::from_iter(self.targets().iter().map(|&target| (target, vec![0; len])));
        let outputs = made.iter_mut().map(|(_, bytes)| &mut bytes[..]);
        self.run_on(self.sources().iter().map(|&source| block(source)), outputs)?;
        Ok(made)
    }

    // Kept apart, so that the shortest calls stay small.
    #[inline(never)]
    pub(crate) fn run_on<'a>(
        &self,
        inputs: impl ExactSizeIterator<Item = &'a [u8]>,
        outputs: impl ExactSizeIterator<Item = &'a mut [u8]>,
    ) -> Result<(), Error> {
        Ok(self.program.bind(inputs, outputs, |mut job| self.execute(&mut job))?)
    }

    #[inline(always)]
    fn execute(&self, job: &mut Job<'_>) {
        #[cfg(feature = "rayon")]
        if threads::is_worth_splitting(job.effort(), job.columns()) {
            return threads::run(job, self.kernel);
        }
        run_here(job, self.kernel);
    }
}

#[inline(always)]
fn run_here(job: &Job<'_>, kernel: Kernel) {
    match job.scratch_len() {
        0 => job.run(kernel, &mut []),
        len => run_in_lent_scratch(job, kernel, len),
    }
}

// Kept apart, so that small calls that need no scratch stay small.
#[inline(never)]
fn run_in_lent_scratch(job: &Job<'_>, kernel: Kernel, len: usize) {
    Scratch::lend(len, |scratch| job.run(kernel, scratch));
}
