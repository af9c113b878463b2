//! Decisions read from a fuzzer's bytes.

use std::ops::RangeInclusive;

use arbitrary::Unstructured;

/// Never fails: once the bytes run out, every choice is the least.
pub(super) struct Choices<'a>(Unstructured<'a>);

impl<'a> Choices<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self(Unstructured::new(bytes))
    }

    pub fn within(&mut self, range: RangeInclusive<usize>) -> usize {
        // In 64 bits, so that the width of `usize` does not change what the bytes mean.
        let range = *range.start() as u64..=*range.end() as u64;
        self.0.int_in_range(range.clone()).unwrap_or(*range.start()) as usize
    }

    pub fn one_of<T: Copy>(&mut self, options: &[T]) -> T {
        options[self.within(0..=options.len() - 1)]
    }

    pub fn one_in(&mut self, odds: usize) -> bool {
        self.within(1..=odds) == odds
    }

    /// At most `most`, with each order of magnitude about as likely as the next.
    pub fn size(&mut self, most: usize) -> usize {
        let bits = (usize::BITS - most.leading_zeros()) as usize;
        let ceiling = most.checked_shr(self.within(0..=bits) as u32).unwrap_or(0);
        self.within(0..=ceiling)
    }

    /// For [`noise`].
    pub fn seed(&mut self) -> u64 {
        self.within(0..=0xFFFF) as u64
    }
}

/// Random bytes that depend only on the seed.
pub(super) fn noise(seed: u64, len: usize) -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(seed);
    std::iter::repeat_with(|| random.u64(..)).flat_map(u64::to_le_bytes).take(len).collect()
}
