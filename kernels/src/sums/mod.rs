//! CRC-64/NVME and XXH3, the sums of reknit's shard format, in one pass over the bytes.
//!
//! A CRC keeps the carry-less multiplier busy and XXH3 the integer units, so one loop does both in
//! little more than the time of either. XXH3 adds up each KiB of its input without looking at its
//! state. Those [`KibSum`]s can therefore be made in any order, on any thread, and a [`LongHash`]
//! takes them in later at a sixteenth of the cost.

mod crc;
mod hash;
#[cfg(all(neon_kernel, target_endian = "little"))]
mod neon;
#[cfg(any(x86_kernels, all(neon_kernel, target_endian = "little")))]
mod wide;
#[cfg(x86_kernels)]
mod x86;

pub use hash::{KIB, KibSum, LongHash};

/// The loops for one instruction set that this processor has.
#[derive(Clone, Copy)]
pub struct Summer(
    // Always supported: all calls into the loops rest on this.
    &'static Loops,
);

/// Each loop that takes sums needs exactly one for each KiB of bytes.
struct Loops {
    name: &'static str,
    is_supported: fn() -> bool,
    crc: unsafe fn(&[u8]) -> u64,
    sums: unsafe fn(&[u8], &mut [KibSum]),
    both: unsafe fn(&[u8], &mut [KibSum]) -> u64,
}

static PORTABLE: Loops = Loops {
    name: "portable",
    is_supported: || true,
    crc: crc::by_table,
    sums: hash::sum_each,
    both: |bytes, sums| {
        hash::sum_each(bytes, sums);
        crc::by_table(bytes)
    },
};

/// Fastest first.
static ALL: &[&Loops] = &[
    #[cfg(x86_kernels)]
    &x86::AVX512,
    #[cfg(x86_kernels)]
    &x86::AVX2,
    #[cfg(x86_kernels)]
    &x86::AVX,
    #[cfg(x86_kernels)]
    &x86::SSE2,
    #[cfg(all(neon_kernel, target_endian = "little"))]
    &neon::NEON,
    &PORTABLE,
];

impl Summer {
    /// The fastest that this processor can run.
    pub fn best() -> Self {
        Self::available().next().expect("the portable loops run everywhere")
    }

    /// All that this processor can run, fastest first.
    pub fn available() -> impl Iterator<Item = Self> {
        ALL.iter().filter(|loops| (loops.is_supported)()).map(|loops| Self(loops))
    }

    /// The instruction set.
    pub fn name(self) -> &'static str {
        self.0.name
    }

    /// The CRC-64/NVME of `bytes`.
    pub fn crc(self, bytes: &[u8]) -> u64 {
        // SAFETY: the processor supports these loops.
        unsafe { (self.0.crc)(bytes) }
    }

    /// Adds up each KiB of `bytes`.
    ///
    /// # Panics
    ///
    /// Unless there is exactly one KiB for each of `sums`.
    pub fn sum(self, bytes: &[u8], sums: &mut [KibSum]) {
        assert_eq!(bytes.len(), sums.len() * KIB);
        // SAFETY: the processor supports these loops, and the lengths agree.
        unsafe { (self.0.sums)(bytes, sums) }
    }

    /// [`crc`](Self::crc) and [`sum`](Self::sum) at once.
    ///
    /// # Panics
    ///
    /// Unless there is exactly one KiB for each of `sums`.
    pub fn crc_and_sum(self, bytes: &[u8], sums: &mut [KibSum]) -> u64 {
        assert_eq!(bytes.len(), sums.len() * KIB);
        // SAFETY: the processor supports these loops, and the lengths agree.
        unsafe { (self.0.both)(bytes, sums) }
    }
}

impl Default for Summer {
    fn default() -> Self {
        Self::best()
    }
}
