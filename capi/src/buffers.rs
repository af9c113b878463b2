//! The caller's buffers, checked before they become slices, and running plans on them.

use std::cell::Cell;
use std::ptr::NonNull;
use std::{fmt, slice};

use reknit::{Plan, Scratch};
use smallvec::SmallVec;

use crate::arguments::null;
use crate::status::{Result, Status};

/// A list of buffers, which for common codes needs no allocation.
pub type List<T> = SmallVec<[T; 32]>;

/// An argument of an exported function, or an entry of one.
#[derive(Clone, Copy)]
enum Name {
    Whole(&'static str),
    Entry(&'static str, usize),
}

impl fmt::Display for Name {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Whole(name) => formatter.write_str(name),
            Self::Entry(name, index) => write!(formatter, "{name}[{index}]"),
        }
    }
}

/// A buffer as C describes it.
#[derive(Clone, Copy)]
pub struct Buffer {
    name: Name,
    start: *mut u8,
    len: usize,
}

impl Buffer {
    pub fn whole(name: &'static str, start: *const u8, len: usize) -> Self {
        Self { name: Name::Whole(name), start: start.cast_mut(), len }
    }

    #[inline]
    pub fn entry(name: &'static str, list: &[*mut u8], index: usize, len: usize) -> Self {
        Self { name: Name::Entry(name, index), start: list[index], len }
    }

    /// Its bytes, if a slice can describe them.
    #[inline]
    fn span(self) -> Result<Span> {
        let Self { name, start, len } = self;
        if len == 0 {
            Ok(Span { start: NonNull::dangling().as_ptr(), len })
        } else if start.is_null() {
            Err(null(name))
        } else if len > isize::MAX as usize {
            Err(Status::BAD_LENGTH.because(format_args!("{name} cannot have {len} bytes")))
        } else {
            Ok(Span { start, len })
        }
    }
}

/// Bytes that are not at null. Empty ones lie where no others can.
#[derive(Clone, Copy)]
struct Span {
    start: *mut u8,
    len: usize,
}

impl Span {
    #[inline]
    fn overlaps(self, other: Self) -> bool {
        // Which of the two comes first is unpredictable, so this must not branch on it.
        let distance = self.start.addr().wrapping_sub(other.start.addr());
        (distance < other.len) | (distance.wrapping_neg() < self.len)
    }
}

/// What a call reads and writes.
#[derive(Default)]
pub struct Buffers<'a> {
    pub inputs: List<&'a [u8]>,
    pub outputs: List<&'a mut [u8]>,
}

impl Buffers<'_> {
    /// Adds buffers to an empty set, refusing null ones and outputs that overlap anything. The
    /// others must be the caller's memory, which nothing else writes while the set lasts.
    pub unsafe fn fill(
        &mut self,
        inputs: impl Iterator<Item = Buffer> + Clone,
        outputs: impl Iterator<Item = Buffer> + Clone,
    ) -> Result {
        let mut spans = List::new();
        for input in inputs.clone() {
            spans.push(input.span()?);
        }
        let input_count = spans.len();
        for output in outputs.clone() {
            let span = output.span()?;
            let overlapped = spans.iter().position(|&other| span.overlaps(other));
            if let Some(other) =
                overlapped.and_then(|at| inputs.clone().chain(outputs.clone()).nth(at))
            {
                let cause = format!("{} overlaps {}", output.name, other.name);
                return Err(Status::BAD_ARGUMENT.because(cause));
            }
            spans.push(span);
        }
        let (inputs, outputs) = spans.split_at(input_count);
        // SAFETY: the caller's memory, where no output overlaps another buffer.
        unsafe {
            self.inputs.extend(inputs.iter().map(|s| slice::from_raw_parts(s.start, s.len)));
            self.outputs.extend(outputs.iter().map(|s| slice::from_raw_parts_mut(s.start, s.len)));
        }
        Ok(())
    }
}

/// Runs a plan on the calling thread. The buffers must be as for [`Buffers::fill`].
pub unsafe fn run(
    plan: &Plan,
    inputs: impl Iterator<Item = Buffer> + Clone,
    outputs: impl Iterator<Item = Buffer> + Clone,
) -> Result {
    thread_local!(static KEPT: Cell<Scratch> = const { Cell::new(Scratch::new()) });

    let mut buffers = Buffers::default();
    // SAFETY: passed on from the caller.
    unsafe { buffers.fill(inputs, outputs) }?;
    // A thread that is ending has lost its own, and makes do with a new one.
    let mut scratch = KEPT.try_with(Cell::take).unwrap_or_default();
    let outcome = plan.run_with(&buffers.inputs, &mut buffers.outputs, &mut scratch);
    let _ = KEPT.try_with(|kept| kept.set(scratch));
    Ok(outcome?)
}
