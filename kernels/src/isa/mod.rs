//! One thin file for each instruction set.
//!
//! The methods in these files are one intrinsic or two each, and are sound under the contracts
//! in [`crate::vector`], so their bodies are not wrapped and argued one by one.
#![allow(unsafe_op_in_unsafe_fn)]

#[cfg(x86_kernels)]
mod avx2;
#[cfg(x86_kernels)]
mod avx512;
#[cfg(x86_kernels)]
mod gfni;
#[cfg(neon_kernel)]
mod neon;
#[cfg(any(x86_kernels, neon_kernel, simd128_kernel))]
mod nibbles;
mod portable;
#[cfg(simd128_kernel)]
mod simd128;
#[cfg(x86_kernels)]
mod ssse3;

use crate::loops::Routines;

/// One kernel as compiled, whether or not this processor can run it.
pub(crate) struct InstructionSet {
    pub name: &'static str,
    pub is_supported: fn() -> bool,
    pub routines: Routines,
}

/// Every kernel compiled for this target, fastest first.
pub(crate) static ALL: &[&InstructionSet] = &[
    #[cfg(x86_kernels)]
    &gfni::AVX512_GFNI,
    #[cfg(x86_kernels)]
    &gfni::AVX2_GFNI,
    #[cfg(x86_kernels)]
    &avx512::AVX512,
    #[cfg(x86_kernels)]
    &avx2::AVX2,
    #[cfg(x86_kernels)]
    &ssse3::SSSE3,
    #[cfg(neon_kernel)]
    &neon::NEON,
    #[cfg(simd128_kernel)]
    &simd128::SIMD128,
    &portable::PORTABLE,
];

/// Orders stores that went past the cache before whatever follows.
pub(crate) fn fence() {
    #[cfg(x86_kernels)]
    // SAFETY: every x86-64 processor has SSE.
    unsafe {
        core::arch::x86_64::_mm_sfence();
    }
}

/// Defines a kernel. One list of features is both enabled for its loops and checked at run
/// time, so the two cannot drift apart.
macro_rules! kernel {
    ($item:ident, $name:literal, $multiplier:ty $(, $($feature:tt),+)?) => {
        pub(super) static $item: super::InstructionSet = {
            use crate::loops::{Loop, Pass, Routines, Target};

            struct Enabled;

            impl Target for Enabled {
                type Multiplier = $multiplier;

                #[inline(never)]
                $($(#[target_feature(enable = $feature)])+)?
                unsafe fn run<L: Loop>(pass: &Pass) {
                    debug_assert!(pass.streams_only_whole_tiles());
                    L::run::<Self>(pass)
                }
            }

            fn is_supported() -> bool {
                true $(&& {
                    cpufeatures::new!(features, $($feature),+);
                    features::get()
                })?
            }

            super::InstructionSet { name: $name, is_supported, routines: Routines::of::<Enabled>() }
        };
    };
}
use kernel;
