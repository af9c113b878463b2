//! The hash of the input, gathered along with the blocks' checksums.

use std::ops::Range;

use reknit_kernels::sums::{KIB, KibSum, LongHash, Summer};

use super::Layout;

/// What each KiB of a stripe's input adds to the hash. They are made along with the CRCs, in any
/// order, so that little is left to do in the order of the stripes.
#[derive(Default)]
pub(in crate::stream) struct StripeSums {
    sums: Vec<KibSum>,
    /// Zero if this stripe is hashed from its bytes instead.
    per_sub_block: usize,
}

/// The sums of the input that lies in one block.
pub(in crate::stream) struct RunSums<'a> {
    sub_blocks: Range<usize>,
    sums: &'a mut [KibSum],
}

impl StripeSums {
    /// The memory that they take for each stripe, at most.
    pub fn footprint(layout: &Layout) -> usize {
        layout.stripe_len() / KIB * size_of::<KibSum>()
    }

    /// Starts on a stripe of `len` input bytes. Only full stripes of whole KiBs have sums.
    pub fn start(&mut self, layout: &Layout, len: usize) {
        self.per_sub_block = 0;
        if len == layout.stripe_len() && layout.sub_block_len.is_multiple_of(KIB) {
            self.per_sub_block = layout.sub_block_len / KIB;
            self.sums.resize(len / KIB, KibSum::default());
        }
    }

    /// For some `sub_blocks` of a block, which are those of the input from `first` on.
    pub fn of_run(&mut self, sub_blocks: Range<usize>, first: usize) -> Option<RunSums<'_>> {
        let each = self.per_sub_block;
        let sums = &mut self.sums[first * each..][..sub_blocks.len() * each];
        (each > 0).then_some(RunSums { sub_blocks, sums })
    }
}

impl RunSums<'_> {
    pub(super) fn of_sub_block(&mut self, sub_block: usize) -> Option<&mut [KibSum]> {
        let each = self.sums.len() / self.sub_blocks.len();
        let index = sub_block.checked_sub(self.sub_blocks.start)?;
        self.sums.get_mut(index * each..(index + 1) * each)
    }

    /// Makes them from a block that needs no CRC.
    pub fn make(self, block: &[u8]) {
        let sub_block_len = self.sums.len() / self.sub_blocks.len() * KIB;
        let bytes = &block[self.sub_blocks.start * sub_block_len..][..self.sums.len() * KIB];
        Summer::best().sum(bytes, self.sums);
    }
}

/// The running XXH3-128 of an input.
pub(in crate::stream) struct InputHasher(LongHash);

impl InputHasher {
    pub fn new() -> Self {
        Self(LongHash::new(Summer::best()))
    }

    /// Takes in the next stripe, whose `input` is cut only between sub-blocks.
    pub fn add_stripe<'a>(&mut self, input: impl Iterator<Item = &'a [u8]>, sums: &StripeSums) {
        if sums.per_sub_block == 0 {
            return input.for_each(|bytes| self.0.add(bytes));
        }
        let mut start = 0;
        for bytes in input {
            self.0.add_summed(bytes, &sums.sums[start..][..bytes.len() / KIB]);
            start += bytes.len() / KIB;
        }
    }

    pub fn value(&self) -> u128 {
        self.0.value(twox_hash::XxHash3_128::oneshot)
    }
}
