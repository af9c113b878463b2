//! Where a loop gets its factors from.

use alloc::vec::Vec;

use crate::vector::Multiplier;

/// A place in a list of factors. The methods need `M`'s instructions, and a list that long.
pub(super) trait Factors: Copy {
    /// Whether the pass is for a prepared loop.
    const PREPARED: bool;

    fn starting_at(start: *const u8) -> Self;

    fn skip<M: Multiplier>(self, count: usize) -> Self;

    unsafe fn get<M: Multiplier>(self, index: usize) -> M::Factor;
}

/// Plain bytes, each looked up in the multiplier's table.
#[derive(Clone, Copy)]
pub(super) struct Coefficients(pub *const u8);

impl Factors for Coefficients {
    const PREPARED: bool = false;

    #[inline(always)]
    fn starting_at(start: *const u8) -> Self {
        Self(start)
    }

    #[inline(always)]
    fn skip<M: Multiplier>(self, count: usize) -> Self {
        Self(self.0.wrapping_add(count))
    }

    #[inline(always)]
    unsafe fn get<M: Multiplier>(self, index: usize) -> M::Factor {
        // SAFETY: passed on from the caller.
        unsafe { M::factor(*self.0.add(index)) }
    }
}

/// Copies of the table's entries, in the order in which the loop uses them.
#[derive(Clone, Copy)]
pub(super) struct Entries(*const u64);

impl Entries {
    pub fn copy<M: Multiplier>(factors: &[u8], to: &mut Vec<u64>) {
        for &factor in factors {
            to.extend_from_slice(
                &M::TABLE[usize::from(factor) * M::ENTRY_WORDS..][..M::ENTRY_WORDS],
            );
        }
    }
}

impl Factors for Entries {
    const PREPARED: bool = true;

    #[inline(always)]
    fn starting_at(start: *const u8) -> Self {
        Self(start.cast())
    }

    #[inline(always)]
    fn skip<M: Multiplier>(self, count: usize) -> Self {
        Self(self.0.wrapping_add(count * M::ENTRY_WORDS))
    }

    #[inline(always)]
    unsafe fn get<M: Multiplier>(self, index: usize) -> M::Factor {
        // SAFETY: passed on from the caller.
        unsafe { M::factor_at(self.0.add(index * M::ENTRY_WORDS)) }
    }
}
