//! Memory that is kept from one stripe to the next.

use std::ops::{Deref, DerefMut};

const CACHE_LINE: usize = 64;

/// Bytes that start where the kernels like them to. It is empty until some are asked for, so that
/// a short input takes little.
#[derive(Default)]
pub(super) struct Buffer {
    bytes: Vec<u8>,
    start: usize,
    len: usize,
    /// How many bytes precede the first one that is coded.
    lead: usize,
    /// Its place among the buffers that are coded together.
    rank: usize,
}

impl Buffer {
    pub fn new(lead: usize, rank: usize) -> Self {
        Self { lead, rank, ..Self::default() }
    }

    /// Makes it at least `len` bytes long, and keeps what it holds.
    pub fn grow(&mut self, len: usize) {
        /// The addresses that lie this far apart share a set in the first cache.
        const PAGE: usize = 4096;
        /// An odd number of lines, and more than a kernel's tile, keeps blocks out of each
        /// other's sets.
        const STAGGER: usize = 5 * CACHE_LINE;

        if len <= self.len {
            return;
        }
        let alignment = if len < 4 * PAGE { CACHE_LINE } else { PAGE };
        let mut bytes = vec![0; len + alignment];
        let first_coded = bytes.as_ptr().addr() + self.lead;
        let start = (self.rank * STAGGER).wrapping_sub(first_coded) % alignment;
        bytes[start..][..self.len].copy_from_slice(self);
        *self = Self { bytes, start, len, ..*self };
    }
}

impl Deref for Buffer {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.bytes[self.start..][..self.len]
    }
}

impl DerefMut for Buffer {
    fn deref_mut(&mut self) -> &mut [u8] {
        &mut self.bytes[self.start..][..self.len]
    }
}

/// Empties a list of borrowed things, for use with another lifetime. Collecting reuses the
/// allocation, so a list that is kept this way costs none for each stripe.
pub(super) fn recycle<A, B>(list: Vec<A>) -> Vec<B> {
    const { assert!(size_of::<A>() == size_of::<B>() && align_of::<A>() == align_of::<B>()) };
    list.into_iter().filter_map(|_| None).collect()
}
