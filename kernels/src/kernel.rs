//! Choosing an instruction set at run time.

use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::fmt;
use core::hash::{Hash, Hasher};
use core::str::FromStr;

use crate::isa::{self, InstructionSet};
use crate::loops::Routines;

/// An instruction set that this processor has, with the loops compiled for it.
///
/// Every kernel gives the same bytes. The names are `avx512-gfni`, `avx2-gfni`, `avx512`, `avx2`,
/// `ssse3`, `neon`, `simd128` and `portable`; parse one to force it.
///
/// ```
/// # use reknit_kernels::Kernel;
/// let portable: Kernel = "portable".parse()?;
/// assert!(Kernel::available().any(|kernel| kernel == portable));
/// # Ok::<(), reknit_kernels::KernelError>(())
/// ```
#[derive(Clone, Copy)]
pub struct Kernel(
    // Always supported: all calls into the loops rest on this.
    &'static InstructionSet,
);

impl Kernel {
    /// The fastest kernel that this processor can run.
    #[inline]
    pub fn best() -> Self {
        Self::available().next().expect("the portable kernel runs everywhere")
    }

    /// Every kernel that this processor can run, fastest first.
    #[inline]
    pub fn available() -> impl Iterator<Item = Self> {
        isa::ALL.iter().filter(|set| (set.is_supported)()).map(|set| Self(set))
    }

    /// The name that selects this kernel.
    pub fn name(self) -> &'static str {
        self.0.name
    }

    #[inline]
    pub(crate) fn routines(self) -> &'static Routines {
        &self.0.routines
    }
}

impl Default for Kernel {
    fn default() -> Self {
        Self::best()
    }
}

impl PartialEq for Kernel {
    fn eq(&self, other: &Self) -> bool {
        self.name() == other.name()
    }
}

impl Eq for Kernel {}

impl Hash for Kernel {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.name().hash(state);
    }
}

impl fmt::Display for Kernel {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.name())
    }
}

impl fmt::Debug for Kernel {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Kernel({self})")
    }
}

impl FromStr for Kernel {
    type Err = KernelError;

    fn from_str(name: &str) -> Result<Self, KernelError> {
        Self::available()
            .find(|kernel| kernel.name().eq_ignore_ascii_case(name))
            .ok_or_else(|| KernelError { name: name.to_string() })
    }
}

/// A name that is not that of a kernel which this processor can run.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("this processor has no kernel {name:?}; choose from {}", available_names())]
pub struct KernelError {
    name: String,
}

#[cfg(feature = "std")]
impl From<KernelError> for std::io::Error {
    /// Wraps the error, as `InvalidInput`.
    fn from(error: KernelError) -> Self {
        Self::new(std::io::ErrorKind::InvalidInput, error)
    }
}

fn available_names() -> String {
    Kernel::available().map(Kernel::name).collect::<Vec<_>>().join(", ")
}
