//! The sizes of the processor's caches.

use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};

pub(crate) const CACHE_LINE: usize = 64;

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
