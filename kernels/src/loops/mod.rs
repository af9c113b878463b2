//! The loops, each written once for every instruction set.

mod dot;
mod fft;
mod lanes;

use crate::vector::Multiplier;
use dot::{Binary, Dense, Mirrored};
pub(crate) use fft::{FFT_SIZES, is_fft_matrix};

/// The most outputs that one pass of a matrix loop keeps in registers.
pub(crate) const MAX_ROWS: usize = 6;

pub(crate) const CACHE_LINE: usize = 64;

/// How far ahead of the current column to ask for data.
const PREFETCH_DISTANCE: usize = 1024;

/// How results reach the outputs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Store {
    Overwrite,
    Accumulate,
    /// Overwrite, past the cache. Every output must be aligned to a cache line at `start`.
    Stream,
}

/// One walk over columns `start..end` of some buffers.
///
/// A pass is *valid* when `inputs` and `outputs` hold as many pointers as their counts say,
/// both at least one; each is good for reading or writing those columns; and `coefficients` is
/// readable at `input * stride + output`.
#[derive(Clone, Copy)]
pub(crate) struct Pass {
    pub coefficients: *const u8,
    pub stride: usize,
    pub inputs: *const *const u8,
    pub input_count: usize,
    pub outputs: *const *mut u8,
    pub output_count: usize,
    pub start: usize,
    pub end: usize,
    pub store: Store,
    pub prefetch: bool,
}

pub(crate) trait Loop {
    /// The processor must have `M`'s instructions, and `pass` must be valid and have the
    /// numbers of inputs and outputs that this loop is made for.
    unsafe fn run<M: Multiplier>(pass: &Pass);
}

/// Compiles loops with an instruction set enabled.
pub(crate) trait Target {
    /// As [`Loop::run`].
    unsafe fn run<L: Loop>(pass: &Pass);
}

pub(crate) type Routine = unsafe fn(&Pass);

/// Every loop of one kernel. Matrix loops are indexed by their number of outputs, less one.
pub(crate) struct Routines {
    pub dense: [Routine; MAX_ROWS],
    pub mirrored: [Routine; MAX_ROWS],
    pub binary: [Routine; MAX_ROWS],
    /// In the order of [`FFT_SIZES`].
    pub fft: [Routine; FFT_SIZES.len()],
}

impl Routines {
    pub const fn of<T: Target>() -> Self {
        macro_rules! for_each_row_count {
            ($loop:ident) => {
                [
                    T::run::<$loop<1>>,
                    T::run::<$loop<2>>,
                    T::run::<$loop<3>>,
                    T::run::<$loop<4>>,
                    T::run::<$loop<5>>,
                    T::run::<$loop<6>>,
                ]
            };
        }
        Self {
            dense: for_each_row_count!(Dense),
            mirrored: for_each_row_count!(Mirrored),
            binary: for_each_row_count!(Binary),
            fft: fft::routines::<T>(),
        }
    }
}
