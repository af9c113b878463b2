//! Running a list of [gates](super::gates).
//!
//! ```text
//! for each strip of columns:
//!     for each gate:
//!         for each vector of the strip:
//!             load a few rows, do the gate's arithmetic, store a few rows
//! ```
//!
//! A *row* is a strip of an input, of an output, or of working space on the stack. Strips are
//! narrow enough for the working rows to stay in the first level of cache.

use alloc::vec::Vec;
use core::mem::MaybeUninit;

use super::gates::{Arithmetic, Kind, MAX_WIRES, with_gate};
use super::{Loop, Pass, Target};
use crate::cache::{CACHE_LINE, Level};
use crate::vector::{Multiplier, Vector};

/// Strips are multiples of this many columns, so that a short gate spends little on its loop.
pub(crate) const NETWORK_STEP: usize = 2 * CACHE_LINE;

/// Enough for a row of one step at each point of the field, and a few to spare. It is about the size
/// of a small first-level cache.
pub(crate) const NETWORK_SCRATCH: usize = (256 + 16) * NETWORK_STEP;

/// Each input and output has its own point of the field.
const MAX_NETWORK_ROWS: usize = 256 + NETWORK_SCRATCH / NETWORK_STEP;

/// Rows are numbered: the inputs, the outputs, and then the working rows, of which the first is
/// zero if it is read.
///
/// It is *valid* if its gates name only those rows, write neither an input nor the zeros, and read
/// no working row before it is written; if the working rows fit in [`NETWORK_SCRATCH`]; and if
/// the prefetches add up to no more than the buffers.
#[derive(Clone, Debug)]
pub(crate) struct Network {
    pub gates: Vec<Gate>,
    pub working_rows: usize,
    pub reads_zeros: bool,
    /// A multiple of [`NETWORK_STEP`].
    pub strip: usize,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Gate {
    pub kind: Kind,
    /// How many more buffers to ask for. So the asking is spread over the strip's time.
    pub prefetches: u16,
    pub factors: [u8; MAX_WIRES - 1],
    pub reads: [u16; MAX_WIRES],
    pub writes: [u16; MAX_WIRES],
}

#[repr(align(64))]
struct Scratch(#[expect(dead_code, reason = "it is used as rows")] [u8; NETWORK_SCRATCH]);

/// The script is a valid [`Network`], which has its own way to store. The pass is at least a
/// [step](NETWORK_STEP) long. Unless it is a whole number of them, some columns are done twice.
pub(super) struct Gates;

impl Loop for Gates {
    #[inline(always)]
    unsafe fn run<T: Target>(pass: &Pass) {
        let mut scratch = MaybeUninit::<Scratch>::uninit();
        let mut rows = MaybeUninit::<[*mut u8; MAX_NETWORK_ROWS]>::uninit();
        let (scratch, rows) =
            (scratch.as_mut_ptr().cast::<u8>(), rows.as_mut_ptr().cast::<*mut u8>());
        let Pass { inputs, input_count, outputs, output_count, start, end, lookahead, .. } = *pass;
        // SAFETY: the network is valid, so its rows fit both arrays, and all are set before a gate
        // runs. Each strip is whole steps within the pass, and no wider than a working row.
        unsafe {
            let network = &*pass.script.cast::<Network>();
            let strip = network.strip.min((end - start) / NETWORK_STEP * NETWORK_STEP);
            for row in 0..network.working_rows {
                *rows.add(input_count + output_count + row) = scratch.add(row * strip);
            }
            if network.reads_zeros {
                scratch.write_bytes(0, strip);
            }

            let mut at = start;
            while at < end {
                let width = strip.min((end - at).next_multiple_of(NETWORK_STEP));
                at = at.min(end - width);
                for input in 0..input_count {
                    *rows.add(input) = (*inputs.add(input)).add(at).cast_mut();
                }
                for output in 0..output_count {
                    *rows.add(input_count + output) = (*outputs.add(output)).add(at);
                }
                at += width;

                let mut next_buffer = rows.cast_const();
                for gate in &network.gates {
                    let count = if lookahead > 0 && at < end { gate.prefetches.into() } else { 0 };
                    let ahead = core::slice::from_raw_parts(next_buffer, count);
                    with_gate!(gate.kind, |G| sweep::<T::Multiplier, G>(gate, rows, width, ahead));
                    next_buffer = next_buffer.add(count);
                }
            }
        }
    }
}

/// One gate over a strip of whole steps. It may write the rows that it reads. Meanwhile it asks for
/// the strip that follows each of the rows `ahead`: many lines at once would stall the processor.
#[inline(always)]
unsafe fn sweep<M: Multiplier, G: Arithmetic>(
    gate: &Gate,
    rows: *const *mut u8,
    width: usize,
    ahead: &[*mut u8],
) {
    // SAFETY: the gate's rows are good for `width` bytes, and a prefetch may name any address.
    unsafe {
        let [mut from, mut to] = [[core::ptr::null_mut(); MAX_WIRES]; 2];
        let mut factors = [M::factor(0); MAX_WIRES - 1];
        for wire in 0..G::SHAPE.wires {
            from[wire] = *rows.add(gate.reads[wire].into());
        }
        for wire in G::SHAPE.written {
            to[wire] = *rows.add(gate.writes[wire].into());
        }
        for factor in 0..MAX_WIRES - 1 {
            factors[factor] = M::factor(gate.factors[factor]);
        }
        let mut step = 0;
        while step < width {
            for row in ahead {
                for line in 0..NETWORK_STEP / CACHE_LINE {
                    // In the first level, they would push the working rows out.
                    let at = row.wrapping_add(width + step + line * CACHE_LINE);
                    M::Vector::prefetch(at, Level::Second);
                }
            }
            for vector in 0..NETWORK_STEP / M::Vector::BYTES {
                let at = step + vector * M::Vector::BYTES;
                let mut wires = [M::Vector::splat(0); MAX_WIRES];
                for wire in 0..G::SHAPE.wires {
                    wires[wire] = M::Vector::load(from[wire].add(at));
                }
                G::apply::<M>(&mut wires, &factors);
                for wire in G::SHAPE.written {
                    wires[wire].store(to[wire].add(at));
                }
            }
            step += NETWORK_STEP;
        }
    }
}
