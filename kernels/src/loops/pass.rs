//! What a loop is given to do.

use crate::cache::CACHE_LINE;
use crate::vector::Multiplier;

/// Every loop covers a multiple of so many columns with whole tiles, and so writes none twice.
pub(crate) const WIDEST_TILE: usize = 8 * CACHE_LINE;

/// How results reach the outputs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Store {
    Overwrite,
    Accumulate,
    /// Overwrite, past the cache. Nothing may touch those bytes again before a fence, so the pass
    /// must be a multiple of [`WIDEST_TILE`] long, and no output may overlap another buffer. Every
    /// output must be aligned to a cache line at `start`.
    Stream,
}

/// One walk over columns `start..end` of some buffers.
///
/// A pass is *valid* when `inputs` and `outputs` hold as many pointers as their counts say,
/// both at least one; each is good for reading or writing those columns; `coefficients` is
/// readable at `input * stride + output`; and, for the loops that read it, `script` describes them.
///
/// A pass for a *prepared* loop has [`Entries`](super::factors::Entries) in place of `coefficients`, is
/// at least a vector long, and does not accumulate. It may compute some columns twice.
#[derive(Clone, Copy)]
pub(crate) struct Pass {
    pub coefficients: *const u8,
    pub stride: usize,
    pub script: *const u8,
    pub inputs: *const *const u8,
    pub input_count: usize,
    pub outputs: *const *mut u8,
    pub output_count: usize,
    pub start: usize,
    pub end: usize,
    pub store: Store,
    /// How far ahead of the current column to ask for data, if at all.
    pub lookahead: usize,
}

impl Pass {
    pub fn streams_only_whole_tiles(&self) -> bool {
        self.store != Store::Stream || (self.end - self.start).is_multiple_of(WIDEST_TILE)
    }
}

pub(crate) type Routine = unsafe fn(&Pass);

pub(crate) trait Loop {
    /// The processor must have `T`'s instructions, and `pass` must be valid and have the
    /// numbers of inputs and outputs that this loop is made for.
    unsafe fn run<T: Target>(pass: &Pass);
}

/// Compiles loops with an instruction set enabled.
pub(crate) trait Target {
    type Multiplier: Multiplier;

    /// As [`Loop::run`].
    unsafe fn run<L: Loop>(pass: &Pass);
}
