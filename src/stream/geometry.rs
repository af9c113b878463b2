//! Where the input lies among the blocks of a set.

use std::ops::Range;

use super::format::{Layout, RunSums, StripeSums};
use crate::Code;

/// A set's layout, with what follows from its code.
pub(super) struct Geometry {
    pub layout: Layout,
    /// In the input's order, which is that of the shards too.
    runs: Vec<Run>,
}

/// The sub-blocks of one block that are input.
struct Run {
    shard: usize,
    sub_blocks: Range<usize>,
    /// The first one's number among the input's.
    first: usize,
}

/// Some of a stripe's input, in one block.
pub(super) struct Extent {
    pub shard: usize,
    pub in_block: Range<usize>,
    pub in_stripe: Range<usize>,
}

impl Geometry {
    pub fn new(code: &Code, layout: Layout) -> Self {
        let mut end = 0;
        // With sub-blocks of one byte, bytes are sub-blocks.
        let runs = code.data_ranges(code.sub_blocks()).map(|range| {
            let first = end;
            end += range.bytes.len();
            Run { shard: range.shard, sub_blocks: range.bytes, first }
        });
        Self { layout, runs: runs.collect() }
    }

    /// Where the `wanted` bytes lie, in order, of a stripe that holds `len`. Those past `len` are
    /// its padding. No extent is empty.
    pub fn extents(&self, len: usize, wanted: Range<usize>) -> impl Iterator<Item = Extent> {
        let sub_block_len = self.layout.sub_block_len_for(len);
        self.runs.iter().filter_map(move |run| {
            let start = run.first * sub_block_len;
            let end = start + run.sub_blocks.len() * sub_block_len;
            let in_stripe = wanted.start.clamp(start, end)..wanted.end.clamp(start, end);
            let offset = run.sub_blocks.start * sub_block_len + in_stripe.start - start;
            let in_block = offset..offset + in_stripe.len();
            (!in_block.is_empty()).then_some(Extent { shard: run.shard, in_block, in_stripe })
        })
    }

    pub fn padding(&self, len: usize) -> impl Iterator<Item = Extent> {
        self.extents(len, len..usize::MAX)
    }

    /// The sums of the input in a shard's block, if it has any and the stripe has sums.
    pub fn sums_of<'a>(&self, shard: usize, sums: &'a mut StripeSums) -> Option<RunSums<'a>> {
        let run = &self.runs[self.runs.binary_search_by_key(&shard, |run| run.shard).ok()?];
        sums.of_run(run.sub_blocks.clone(), run.first)
    }
}
