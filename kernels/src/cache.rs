//! The sizes of the processor's caches, and what they mean for a job.

use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::loops::CACHE_LINE;

/// Where a job's buffers are likely to be, if it is run on them again and again.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Traffic {
    /// In the first level of cache.
    Near,
    /// In cache, from where the processor fetches them ahead by itself.
    Followed,
    /// In the shared cache, but too many for the processor to follow.
    Crowded,
    /// Partly in memory.
    Far,
    /// In memory. Outputs would be evicted before anyone read them, so they go past the cache.
    Streamed,
}

impl Traffic {
    /// About as many streams as the processor fetches into the first level by itself.
    pub const FEW_STREAMS: usize = 8;

    /// About as many streams as the processor follows by itself from the shared cache.
    const FOLLOWED_STREAMS: usize = 16;

    /// For walking `streams` buffers of `len` bytes side by side.
    #[inline]
    pub fn of(streams: usize, len: usize) -> Self {
        let bytes = streams.saturating_mul(len);
        if bytes <= Level::First.bytes() {
            Self::Near
        } else if bytes <= 2 * Level::Second.bytes() {
            // Up to twice the second level, much is still found there.
            Self::Followed
        } else if bytes > Level::Third.bytes() {
            Self::Streamed
        } else if bytes > Level::Third.bytes() / 2 {
            // Other cores use the third level too, so misses begin well before it is full.
            Self::Far
        } else if streams > Self::FOLLOWED_STREAMS {
            Self::Crowded
        } else {
            Self::Followed
        }
    }

    /// How far ahead to ask for each input, in a loop that memory holds back. Zero is not at all.
    pub fn lookahead_of_fast_loop(self) -> usize {
        if self >= Self::Crowded { 1024 } else { 0 }
    }

    /// The same for a loop that arithmetic holds back. That fills the processor's queues, so it
    /// starts no load early, and waits even for the second level.
    pub fn lookahead_of_slow_loop(self, streams: usize) -> usize {
        /// About as many bytes as such a loop reads while it waits for memory.
        const IN_FLIGHT: usize = 4 << 10;
        match self {
            Self::Near => 0,
            Self::Followed | Self::Crowded if streams <= Self::FEW_STREAMS => 0,
            Self::Followed | Self::Crowded => CACHE_LINE,
            Self::Far | Self::Streamed => {
                (IN_FLIGHT / streams).next_multiple_of(CACHE_LINE).clamp(CACHE_LINE, 1024)
            }
        }
    }

    /// Whether a slow loop with one output gains by reading only a few inputs at a time. It then
    /// cannot stream.
    pub fn is_better_in_groups(self, streams: usize) -> bool {
        match self {
            Self::Near => false,
            Self::Followed | Self::Crowded | Self::Far => streams > Self::FEW_STREAMS,
            Self::Streamed => streams > Self::FOLLOWED_STREAMS,
        }
    }
}

/// Whether more of these addresses belong in one set of the first level than it holds. Buffers that
/// start on pages do, and then a line is gone again by the next tile.
pub(crate) fn overfill_a_set(addresses: impl Iterator<Item = usize>) -> bool {
    const SETS: usize = 64;
    let (mut counts, ways) = ([0u16; SETS], Level::First.bytes() / CACHE_LINE / SETS);
    addresses.map(|address| address / CACHE_LINE % SETS).any(|set| {
        counts[set] += 1;
        usize::from(counts[set]) > ways
    })
}

/// Orders stores that went past the cache before whatever follows.
pub(crate) fn fence() {
    #[cfg(x86_kernels)]
    // SAFETY: every x86-64 processor has SSE.
    unsafe {
        core::arch::x86_64::_mm_sfence();
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Level {
    First = 1,
    Second = 2,
    Third = 3,
}

impl Level {
    /// The size of this level's data cache, or a typical one where the processor does not say.
    #[inline]
    pub fn bytes(self) -> usize {
        static KNOWN: [AtomicUsize; 3] = [const { AtomicUsize::new(0) }; 3];
        let known = &KNOWN[self as usize - 1];
        match known.load(Relaxed) {
            0 => {
                let bytes = self.detect();
                known.store(bytes, Relaxed);
                bytes
            }
            bytes => bytes,
        }
    }

    #[cold]
    fn detect(self) -> usize {
        let typical = match self {
            Self::First => 32 << 10,
            Self::Second => 1 << 20,
            Self::Third => 32 << 20,
        };
        // Hypervisors sometimes report nonsense.
        let plausible = typical / 16..=typical * 32;
        self.reported().filter(|bytes| plausible.contains(bytes)).unwrap_or(typical)
    }

    #[cfg(all(x86_kernels, not(target_env = "sgx"), not(miri)))]
    fn reported(self) -> Option<usize> {
        use core::arch::x86_64::{__cpuid_count, CpuidResult};

        const INTEL_LEAF: u32 = 4;
        const AMD_LEAF: u32 = 0x8000_001D;
        const DATA: u32 = 1;
        const UNIFIED: u32 = 3;

        #[allow(unused_unsafe, reason = "the intrinsic is safe only in newer compilers")]
        // SAFETY: every x86-64 processor has `cpuid`.
        let cpuid = |leaf, index| unsafe { __cpuid_count(leaf, index) };
        let exists = |leaf: &u32| cpuid(leaf & 0x8000_0000, 0).eax >= *leaf;
        let is_this_level = |cache: &CpuidResult| {
            matches!(cache.eax & 0x1F, DATA | UNIFIED) && cache.eax >> 5 & 7 == self as u32
        };
        let cache = [INTEL_LEAF, AMD_LEAF]
            .into_iter()
            .filter(exists)
            .flat_map(|leaf| (0..5).map(move |index| cpuid(leaf, index)))
            .find(is_this_level)?;
        // Ways, partitions, line size and sets, each stored less one.
        [cache.ebx >> 22, cache.ebx >> 12 & 0x3FF, cache.ebx & 0xFFF, cache.ecx]
            .into_iter()
            .try_fold(1usize, |bytes, field| bytes.checked_mul(field as usize + 1))
    }

    #[cfg(not(all(x86_kernels, not(target_env = "sgx"), not(miri))))]
    fn reported(self) -> Option<usize> {
        None
    }
}
