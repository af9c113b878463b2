//! The limit: a loop with a coder's memory traffic that multiplies nothing.
//!
//! It reads each input once and writes their XOR to each output. Which way of doing so is fastest
//! depends on where the blocks are cached, so there are several for the caller to race.

use anyhow::{Result, ensure};

use crate::{Arena, Batch, Task};

const LINE: usize = 64;
const PREFETCH_DISTANCE: usize = 512;

type Loop = unsafe fn(&[&[u8]], &mut [&mut [u8]]);

/// One checked batch for each way of running the loop.
pub fn batches(task: Task, arena: &mut Arena) -> Result<Vec<Batch>> {
    let buffers = task.buffers(arena);
    let mut expected = vec![0; task.len];
    for input in buffers.inputs {
        expected.iter_mut().zip(input).for_each(|(sum, byte)| *sum ^= byte);
    }
    let aligned = buffers.outputs.iter().all(|block| block.as_ptr().addr().is_multiple_of(LINE));

    let mut loops = loops::<false>();
    if aligned && task.len.is_multiple_of(LINE) {
        loops.extend(self::loops::<true>());
    }
    let checked = |run: Loop| {
        let mut batch: Batch = Box::new(move |arena, calls| {
            let mut buffers = task.buffers(arena);
            for _ in 0..calls {
                // SAFETY: `loops` checked the instruction set, a task's blocks have one length,
                // and streaming loops were offered only for outputs on whole cache lines.
                unsafe { run(&buffers.inputs, std::hint::black_box(&mut buffers.outputs)) };
            }
        });
        task.scramble_targets(arena);
        batch(arena, 1);
        let right = task.buffers(arena).outputs.iter().all(|block| **block == expected);
        ensure!(right, "wrong output for {task:?}");
        Ok(batch)
    };
    loops.into_iter().map(checked).collect()
}

/// The loops for the widest registers that this processor has.
fn loops<const STREAM: bool>() -> Vec<Loop> {
    #[cfg(target_arch = "x86_64")]
    {
        use x86::{avx2, avx512};
        if is_x86_feature_detected!("avx512f") {
            return vec![
                avx512::<8, false, STREAM>,
                avx512::<4, true, STREAM>,
                avx512::<1, true, STREAM>,
            ];
        }
        if is_x86_feature_detected!("avx2") {
            return vec![
                avx2::<8, false, STREAM>,
                avx2::<8, true, STREAM>,
                avx2::<2, true, STREAM>,
            ];
        }
    }
    if STREAM { Vec::new() } else { vec![xor::<u64, 16, false, false>] }
}

/// A register. Every method needs the register's instruction set.
trait Lane: Copy {
    unsafe fn xor(self, other: Self) -> Self;

    /// Stores to an aligned address, past the cache if the processor can.
    unsafe fn stream(self, to: *mut Self);

    fn prefetch(_address: *const u8) {}
}

impl Lane for u64 {
    unsafe fn xor(self, other: Self) -> Self {
        self ^ other
    }

    unsafe fn stream(self, to: *mut Self) {
        // SAFETY: the caller passes an aligned, writable address.
        unsafe { to.write(self) }
    }
}

/// # Safety
/// There is an input, and all blocks have one length. With `STREAM`, outputs are whole cache lines.
#[inline(always)]
unsafe fn xor<L: Lane, const LANES: usize, const PREFETCH: bool, const STREAM: bool>(
    inputs: &[&[u8]],
    outputs: &mut [&mut [u8]],
) {
    let (len, lane) = (inputs[0].len(), size_of::<L>());
    if len < lane {
        for at in 0..len {
            let sum = inputs.iter().fold(0, |sum, input| sum ^ input[at]);
            outputs.iter_mut().for_each(|output| output[at] = sum);
        }
        return;
    }
    let mut at = 0;
    // SAFETY: each tile ends within the blocks. The last may overlap the one before.
    unsafe {
        while at + LANES * lane <= len {
            tile::<L, LANES, PREFETCH, STREAM>(inputs, outputs, at);
            at += LANES * lane;
        }
        while at < len {
            tile::<L, 1, false, STREAM>(inputs, outputs, at.min(len - lane));
            at += lane;
        }
    }
}

/// # Safety
/// As for [`xor`], and every block has `LANES` lanes from `at` on.
#[inline(always)]
unsafe fn tile<L: Lane, const LANES: usize, const PREFETCH: bool, const STREAM: bool>(
    inputs: &[&[u8]],
    outputs: &mut [&mut [u8]],
    at: usize,
) {
    let prefetch = |tile: *const u8| {
        for line in (0..LANES * size_of::<L>()).step_by(LINE) {
            L::prefetch(tile.wrapping_add(PREFETCH_DISTANCE + line));
        }
    };
    // SAFETY: the caller vouches for the bounds, the alignment and the instruction set. Zero is a
    // valid register.
    unsafe {
        let mut sums: [L; LANES] = std::mem::zeroed();
        for input in inputs {
            let from = input.as_ptr().add(at);
            if PREFETCH {
                prefetch(from);
            }
            for (lane, sum) in sums.iter_mut().enumerate() {
                *sum = sum.xor(from.cast::<L>().add(lane).read_unaligned());
            }
        }
        for output in outputs {
            let to = output.as_mut_ptr().add(at);
            if PREFETCH && !STREAM {
                prefetch(to);
            }
            for (lane, sum) in sums.iter().enumerate() {
                let to = to.cast::<L>().add(lane);
                if STREAM { sum.stream(to) } else { to.write_unaligned(*sum) }
            }
        }
    }
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use super::{Lane, xor};

    macro_rules! instruction_set {
        ($name:ident, $feature:literal, $lane:ty, $xor:ident, $stream:ident) => {
            impl Lane for $lane {
                #[inline(always)]
                unsafe fn xor(self, other: Self) -> Self {
                    // SAFETY: the caller has the instruction set.
                    unsafe { $xor(self, other) }
                }

                #[inline(always)]
                unsafe fn stream(self, to: *mut Self) {
                    // SAFETY: the caller has the instruction set and passes an aligned address.
                    unsafe { $stream(to, self) }
                }

                #[inline(always)]
                fn prefetch(address: *const u8) {
                    // SAFETY: every x86-64 processor can prefetch, and no address faults.
                    unsafe { _mm_prefetch::<_MM_HINT_T0>(address.cast()) }
                }
            }

            /// # Safety
            /// As for [`xor`], on a processor with this instruction set.
            #[target_feature(enable = $feature)]
            pub unsafe fn $name<const LANES: usize, const PREFETCH: bool, const STREAM: bool>(
                inputs: &[&[u8]],
                outputs: &mut [&mut [u8]],
            ) {
                // SAFETY: the caller's promises are the same.
                unsafe { xor::<$lane, LANES, PREFETCH, STREAM>(inputs, outputs) };
                if STREAM {
                    _mm_sfence();
                }
            }
        };
    }

    instruction_set!(avx512, "avx512f", __m512i, _mm512_xor_si512, _mm512_stream_si512);
    instruction_set!(avx2, "avx2", __m256i, _mm256_xor_si256, _mm256_stream_si256);
}
