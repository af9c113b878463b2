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
pub enum Name {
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
    pub name: Name,
    pub start: *mut u8,
    pub len: usize,
}

impl Buffer {
    pub fn whole(name: &'static str, start: *const u8, len: usize) -> Self {
        Self { name: Name::Whole(name), start: start.cast_mut(), len }
    }

    pub fn entry(name: &'static str, list: &[*mut u8], index: usize, len: usize) -> Self {
        Self { name: Name::Entry(name, index), start: list[index], len }
    }

    /// Where a slice of it starts, if there can be one.
    fn checked_start(self) -> Result<*mut u8> {
        let Self { name, start, len } = self;
        if len == 0 {
            Ok(NonNull::dangling().as_ptr())
        } else if start.is_null() {
            Err(null(name))
        } else if len > isize::MAX as usize {
            Err(Status::BAD_LENGTH.because(format_args!("{name} cannot have {len} bytes")))
        } else {
            Ok(start)
        }
    }

    fn overlaps(self, other: Self) -> bool {
        let starts_in =
            |a: Self, b: Self| a.len > 0 && a.start.addr().wrapping_sub(b.start.addr()) < b.len;
        starts_in(self, other) || starts_in(other, self)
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
        for buffer in inputs.clone().chain(outputs.clone()) {
            buffer.checked_start()?;
        }
        for (index, output) in outputs.clone().enumerate() {
            let mut others = inputs.clone().chain(outputs.clone().take(index));
            if let Some(other) = others.find(|&other| output.overlaps(other)) {
                let cause = format!("{} overlaps {}", output.name, other.name);
                return Err(Status::BAD_ARGUMENT.because(cause));
            }
        }
        for input in inputs {
            // SAFETY: the caller's memory, which no output overlaps.
            self.inputs.push(unsafe { slice::from_raw_parts(input.checked_start()?, input.len) });
        }
        for output in outputs {
            let start = output.checked_start()?;
            // SAFETY: the caller's memory, which no other buffer overlaps.
            self.outputs.push(unsafe { slice::from_raw_parts_mut(start, output.len) });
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
