//! Working space for plans of several steps.

use alloc::vec::Vec;

/// Working space for [`Plan::run_with`](crate::Plan::run_with). It grows to what the largest
/// plan needs, which does not depend on the length of the buffers, and serves any plan.
///
/// With the `std` feature, the other ways to run a plan keep one for each thread. Without it,
/// they allocate one for each call that needs it. Reed-Solomon plans need none.
#[derive(Clone, Debug, Default)]
pub struct Scratch(Vec<u8>);

impl Scratch {
    /// No space yet; this does not allocate.
    pub const fn new() -> Self {
        Self(Vec::new())
    }

    pub(crate) fn bytes(&mut self, len: usize) -> &mut [u8] {
        if self.0.len() < len {
            self.0 = alloc::vec![0; len];
        }
        &mut self.0[..len]
    }

    /// Lends `len` bytes, with anything in them.
    #[cfg(feature = "std")]
    pub(crate) fn lend<T>(len: usize, work: impl FnOnce(&mut [u8]) -> T) -> T {
        use core::cell::Cell;

        std::thread_local!(static KEPT: Cell<Scratch> = const { Cell::new(Scratch::new()) });
        // Taken out while in use, so a nested call or a thread that is ending makes its own.
        let mut scratch = KEPT.try_with(Cell::take).unwrap_or_default();
        let result = work(scratch.bytes(len));
        let _ = KEPT.try_with(|kept| kept.set(scratch));
        result
    }

    /// Lends `len` bytes, with anything in them.
    #[cfg(not(feature = "std"))]
    pub(crate) fn lend<T>(len: usize, work: impl FnOnce(&mut [u8]) -> T) -> T {
        work(Self::new().bytes(len))
    }
}
