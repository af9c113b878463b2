//! The caller's buffers, checked and reduced to pointers without allocating.

use core::mem::MaybeUninit;

use crate::cache::{CACHE_LINE, Level};

/// The most inputs, and the most outputs, of a program, a step or a multiplication.
pub const MAX_BUFFERS: usize = 256;

/// What happens to the bytes that an output already holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Mode {
    /// They are ignored and replaced.
    Overwrite,
    /// The result is added to them.
    Accumulate,
}

/// Buffers that do not fit what is to be done with them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages explain the fields")]
pub enum BufferError {
    /// The wrong number of buffers to read.
    #[error("expected {expected} input buffers, got {found}")]
    InputCount { expected: usize, found: usize },
    /// The wrong number of buffers to write.
    #[error("expected {expected} output buffers, got {found}")]
    OutputCount { expected: usize, found: usize },
    /// More than [`MAX_BUFFERS`] inputs or outputs.
    #[error("more than {MAX_BUFFERS} inputs or outputs")]
    TooMany,
    /// A buffer's length disagrees with the first one's.
    #[error("buffer {index} has {found} bytes, but the first one implies {expected}")]
    Length { index: usize, expected: usize, found: usize },
    /// The first buffer cannot be cut into equal sub-blocks.
    #[error(
        "buffer {index} has {found} bytes, which is no multiple of its {sub_blocks} sub-blocks"
    )]
    Indivisible { index: usize, sub_blocks: usize, found: usize },
    /// The list of buffers ends before one that is needed.
    #[error("buffer {index} is needed, but only {found} were given")]
    Missing { index: usize, found: usize },
    /// Two different buffers have the same number, so they cannot be picked from one list.
    #[error("two buffers are numbered {index}, so inputs and outputs must be given separately")]
    Repeated { index: usize },
    /// The matrix does not have one entry for each input and output.
    #[error("expected {expected} coefficients, got {found}")]
    MatrixSize { expected: usize, found: usize },
}

#[cfg(feature = "std")]
impl From<BufferError> for std::io::Error {
    /// Wraps the error, as `InvalidInput`.
    fn from(error: BufferError) -> Self {
        Self::new(std::io::ErrorKind::InvalidInput, error)
    }
}

/// The starts of the buffers that a matrix reads and writes.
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

    /// How many columns after `start` the outputs reach a cache line, if they all do at once.
    #[inline]
    pub fn head(self, start: usize) -> Option<usize> {
        let head = |output: &*mut u8| (output.addr() + start).wrapping_neg() % CACHE_LINE;
        let first = head(self.outputs.first()?);
        self.outputs.iter().all(|output| head(output) == first).then_some(first)
    }

    /// Whether an output overlaps any other buffer, if each has `len` bytes.
    pub fn share_bytes(self, len: usize) -> bool {
        self.outputs.iter().any(|output| {
            self.addresses().filter(|other| other.abs_diff(output.addr()) < len).count() > 1
        })
    }

    /// Whether more buffers start in one set of the first level of cache than it holds, as those
    /// that start on pages do.
    #[inline]
    pub fn overfill_a_cache_set(self) -> bool {
        const SETS: usize = 64;
        let (mut counts, ways) = ([0u16; SETS], Level::First.bytes() / CACHE_LINE / SETS);
        self.addresses().map(|address| address / CACHE_LINE % SETS).any(|set| {
            counts[set] += 1;
            usize::from(counts[set]) > ways
        })
    }
}

/// Up to [`MAX_BUFFERS`] values on the stack. Making one costs nothing, which small calls notice.
pub(crate) struct List<T> {
    len: usize,
    items: [MaybeUninit<T>; MAX_BUFFERS],
}

impl<T: Copy> List<T> {
    /// Replaces the contents with the starts of `buffers`, or fails at the first one that `check`
    /// refuses, by place and length, or that does not fit.
    #[inline(always)]
    pub fn fill(
        &mut self,
        buffers: impl Iterator<Item = (T, usize)>,
        mut check: impl FnMut(usize, usize) -> Result<(), BufferError>,
    ) -> Result<(), BufferError> {
        let mut count = 0;
        for (start, len) in buffers {
            let Some(item) = self.items.get_mut(count) else { return Err(BufferError::TooMany) };
            item.write(start);
            check(count, len)?;
            count += 1;
        }
        self.len = count;
        Ok(())
    }

    #[inline(always)]
    pub fn as_slice(&self) -> &[T] {
        // SAFETY: `fill` wrote the first `len` items.
        unsafe { core::slice::from_raw_parts(self.items.as_ptr().cast(), self.len) }
    }
}

pub(crate) struct Pointers {
    pub inputs: List<*const u8>,
    pub outputs: List<*mut u8>,
}

impl Pointers {
    // Unoptimised, inlining would leave each copy that is made here in the caller's frame.
    #[cfg_attr(not(unoptimised), inline(always))]
    pub fn new() -> Self {
        // Built field by field, the compiler would clear or copy all four kilobytes.
        let mut pointers = MaybeUninit::<Self>::uninit();
        // SAFETY: the two lengths are the only fields that must be initialised.
        unsafe {
            (&raw mut (*pointers.as_mut_ptr()).inputs.len).write(0);
            (&raw mut (*pointers.as_mut_ptr()).outputs.len).write(0);
            pointers.assume_init()
        }
    }

    /// Takes buffers that must all be equally long, and gives that length. Errors number the
    /// inputs first, then the outputs.
    #[inline(always)]
    pub fn collect_equal<'a>(
        &mut self,
        inputs: impl IntoIterator<Item = &'a [u8]>,
        outputs: impl IntoIterator<Item = &'a mut [u8]>,
    ) -> Result<usize, BufferError> {
        let (mut inputs, mut outputs) =
            (inputs.into_iter().peekable(), outputs.into_iter().peekable());
        let expected = match inputs.peek() {
            Some(first) => first.len(),
            None => outputs.peek().map_or(0, |first| first.len()),
        };
        let check = |index, found| match found == expected {
            true => Ok(()),
            false => Err(BufferError::Length { index, expected, found }),
        };
        self.inputs.fill(inputs.map(readable), check)?;
        let first = self.inputs.len;
        self.outputs.fill(outputs.map(writable), |place, len| check(first + place, len))?;
        Ok(expected)
    }
}

#[inline(always)]
pub(crate) fn readable(buffer: &[u8]) -> (*const u8, usize) {
    (buffer.as_ptr(), buffer.len())
}

#[inline(always)]
pub(crate) fn writable(buffer: &mut [u8]) -> (*mut u8, usize) {
    (buffer.as_mut_ptr(), buffer.len())
}
