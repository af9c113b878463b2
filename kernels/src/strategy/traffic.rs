//! Where the buffers are likely to be, and what that means for a loop.

use crate::cache::{CACHE_LINE, Level};
use crate::tuning::{BYTES_IN_FLIGHT, FARTHEST_LOOKAHEAD, FEW_BUFFERS, FOLLOWED_BUFFERS};

/// Where a job's buffers are likely to be, if it is run on them again and again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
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
    /// For walking so many buffers of `len` bytes side by side.
    #[inline]
    pub fn of(buffers: usize, len: usize) -> Self {
        let bytes = buffers.saturating_mul(len);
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
        } else if buffers > FOLLOWED_BUFFERS {
            Self::Crowded
        } else {
            Self::Followed
        }
    }

    /// How far ahead to ask for each input, in a loop that memory holds back. Zero is not at all.
    pub(super) fn lookahead_of_fast_loop(self) -> usize {
        if self >= Self::Crowded { FARTHEST_LOOKAHEAD } else { 0 }
    }

    /// The same for a loop that arithmetic holds back. That fills the processor's queues, so it
    /// starts no load early, and waits even for the second level.
    pub(super) fn lookahead_of_slow_loop(self, buffers: usize) -> usize {
        match self {
            Self::Near => 0,
            Self::Followed | Self::Crowded if buffers <= FEW_BUFFERS => 0,
            Self::Followed | Self::Crowded => CACHE_LINE,
            Self::Far | Self::Streamed => (BYTES_IN_FLIGHT / buffers)
                .next_multiple_of(CACHE_LINE)
                .clamp(CACHE_LINE, FARTHEST_LOOKAHEAD),
        }
    }

    /// Whether a slow loop with one output gains by reading only a few inputs at a time. It then
    /// cannot stream.
    pub(super) fn is_better_in_groups(self, buffers: usize) -> bool {
        match self {
            Self::Near => false,
            Self::Followed | Self::Crowded | Self::Far => buffers > FEW_BUFFERS,
            Self::Streamed => buffers > FOLLOWED_BUFFERS,
        }
    }
}
