//! Every threshold at which the engine changes its ways, with the reason for it.
//!
//! None of them affects a result. They were measured on Zen 3, and those for GFNI on Zen 4, unless
//! they say otherwise. The shapes of tiles follow from an instruction set's registers, and are in
//! its file.

use crate::cache::CACHE_LINE;

// Short calls

/// Below this many columns, looking after alignment and the caches costs more than it saves.
pub const WORTH_ARRANGING: usize = 32 * CACHE_LINE;

/// A matrix that is applied once is not searched for structure unless there are so many columns.
pub const WORTH_EXAMINING: usize = 8 << 10;

/// With more inputs or outputs, a call takes long enough to hide the making of a job.
pub const MOST_BUFFERS_WITHOUT_JOB: usize = 32;

// Prepared loops

/// Beyond this many in one pass, copies of the table's entries would take more cache than the table.
pub const MOST_COPIED_FACTORS: usize = 256;

/// With more entries in a program's different matrices, short runs would spend their time fetching
/// copies.
pub const MOST_COPIED_IN_PROGRAM: usize = 1024;

/// With more inputs, a loop compiled for their number gains about 3% or less, for much more code.
pub const MOST_UNROLLED_INPUTS: usize = 10;

/// The same for dyadic blocks of four.
pub const MOST_UNROLLED_INPUTS_IN_FOURS: usize = 20;

// Groups and strips

/// With few registers, fewer outputs in a wider tile share the looking up of their factors. It is
/// even, to keep dyadic blocks whole.
pub const OUTPUTS_OF_WIDE_TILE: usize = 4;

/// Narrower strips would spend their time starting loops.
pub const NARROWEST_STRIP: usize = 8 * CACHE_LINE;

/// What one step of a program writes to a strip this wide is still in cache for the next.
pub const WIDEST_PROGRAM_STRIP: usize = 16 << 10;

/// A program's strips are narrowed until its scratch takes no more of the shared cache than this.
pub const MOST_SCRATCH: usize = 4 << 20;

// Prefetching

/// About as many buffers as the processor fetches into the first level by itself.
pub const FEW_BUFFERS: usize = 8;

/// About as many buffers as the processor follows by itself from the shared cache.
pub const FOLLOWED_BUFFERS: usize = 16;

/// With more, the arithmetic on each line hides the wait for the next from cache.
pub const MOST_OUTPUTS_THAT_WAIT: usize = 4;

/// How far ahead a loop that memory holds back asks for each buffer. No loop gains by more.
pub const FARTHEST_LOOKAHEAD: usize = 1024;

/// About as many bytes as a loop that arithmetic holds back reads while it waits for memory.
pub const BYTES_IN_FLIGHT: usize = 4 << 10;

// Butterflies

/// With fewer outputs, one tile reads each input once, and butterflies save too little to match it.
pub const LEAST_BUTTERFLY_OUTPUTS: usize = 5;

/// Wider strips save no more on starting a network's gates.
pub const WIDEST_NETWORK_STRIP: usize = 16 * CACHE_LINE;

/// How many leaves are summed at once. More would make longer sums, but need more working rows.
pub const LEAVES_AT_ONCE: usize = 3;

/// What the parts of a loop cost for each vector, in tenths of a vector instruction.
#[derive(Clone, Copy)]
pub struct Prices {
    /// Making a vector ready to be multiplied.
    pub operand: usize,
    /// Multiplying it and adding the product.
    pub product: usize,
    /// The same in a dense tile, whose products do not wait for each other.
    pub dense_product: usize,
    pub sum: usize,
    pub store: usize,
    /// Starting a gate, once for each strip.
    pub gate: usize,
}

/// Counted from the instructions, with `dense_product`, `store` and `gate` fitted to timings.
pub const SHUFFLE_PRICES: Prices =
    Prices { operand: 30, product: 40, dense_product: 37, sum: 10, store: 8, gate: 200 };

/// Counted, not timed, and on the side of the tiles: beside such cheap products, stores set the pace.
pub const AFFINE_PRICES: Prices =
    Prices { operand: 0, product: 15, dense_product: 15, sum: 10, store: 25, gate: 200 };
