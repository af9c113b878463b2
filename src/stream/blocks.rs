//! Memory for one stripe.

use std::ops::Range;

use crate::Code;

const CACHE_LINE: usize = 64;

/// Aligned blocks, each with room for its frame's prefix just before it, so that a frame is read
/// or written in one call and coded where it lies.
pub(super) struct Blocks {
    bytes: Vec<u8>,
    count: usize,
    /// Where the first frame starts.
    start: usize,
    stride: usize,
    prefix_len: usize,
}

/// The two parts of a frame.
pub(super) struct Frame<'a> {
    pub prefix: &'a mut [u8],
    pub payload: &'a mut [u8],
}

impl Blocks {
    /// Has no memory until [`Self::reserve`], so that a short input takes little.
    pub fn new(count: usize, prefix_len: usize) -> Self {
        Self { bytes: Vec::new(), count, start: 0, stride: 0, prefix_len }
    }

    /// Makes room for blocks of this length. Their contents are lost if there was none before.
    pub fn reserve(&mut self, block_len: usize) {
        let frame_len = self.prefix_len + block_len;
        if self.stride > frame_len {
            return;
        }
        // An odd number of cache lines apart, and more than a kernel's tile out of step, blocks do
        // not compete for cache sets.
        self.stride = frame_len.next_multiple_of(8 * CACHE_LINE) + 5 * CACHE_LINE;
        self.bytes = vec![0; self.count * self.stride + CACHE_LINE - 1];
        let first_block = self.bytes.as_ptr().addr() + self.prefix_len;
        self.start = first_block.next_multiple_of(CACHE_LINE) - first_block;
    }

    fn frame_range(&self, index: usize, block_len: usize) -> Range<usize> {
        let start = self.start + index * self.stride;
        start..start + self.prefix_len + block_len
    }

    pub fn frame(&self, index: usize, block_len: usize) -> &[u8] {
        &self.bytes[self.frame_range(index, block_len)]
    }

    pub fn frame_mut(&mut self, index: usize, block_len: usize) -> &mut [u8] {
        let range = self.frame_range(index, block_len);
        &mut self.bytes[range]
    }

    pub fn parts_mut(&mut self, index: usize, block_len: usize) -> Frame<'_> {
        let prefix_len = self.prefix_len;
        let (prefix, payload) = self.frame_mut(index, block_len).split_at_mut(prefix_len);
        Frame { prefix, payload }
    }

    pub fn block(&self, index: usize, block_len: usize) -> &[u8] {
        &self.frame(index, block_len)[self.prefix_len..]
    }

    pub fn block_mut(&mut self, index: usize, block_len: usize) -> &mut [u8] {
        self.parts_mut(index, block_len).payload
    }

    pub fn all_mut(&mut self, block_len: usize) -> Vec<&mut [u8]> {
        (self.bytes[self.start..].chunks_exact_mut(self.stride))
            .map(|frame| &mut frame[self.prefix_len..][..block_len])
            .collect()
    }

    /// The given bytes of the stripe's input, where they lie in the blocks.
    pub fn input(
        &self,
        code: &Code,
        block_len: usize,
        wanted: Range<usize>,
    ) -> impl Iterator<Item = &[u8]> {
        extents(code, block_len, wanted)
            .map(move |extent| &self.block(extent.shard, block_len)[extent.bytes])
    }
}

/// Some of a stripe's input, in one block.
pub(super) struct Extent {
    pub shard: usize,
    pub bytes: Range<usize>,
}

/// Where the `wanted` bytes of a stripe's input lie, in order. None is empty.
pub(super) fn extents(
    code: &Code,
    block_len: usize,
    wanted: Range<usize>,
) -> impl Iterator<Item = Extent> {
    let mut end = 0;
    code.data_ranges(block_len).filter_map(move |range| {
        let start = end;
        end += range.bytes.len();
        let in_block = |offset: usize| range.bytes.start + offset.clamp(start, end) - start;
        let bytes = in_block(wanted.start)..in_block(wanted.end);
        (!bytes.is_empty()).then_some(Extent { shard: range.shard, bytes })
    })
}
