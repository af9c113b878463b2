//! The work on one stripe that does not depend on those before it.

use std::mem;
use std::ops::Range;

use crate::Code;
use crate::stream::buffer::{Buffer, recycle};
use crate::stream::format::{Checker, Header, StripeSums};
use crate::stream::geometry::Geometry;

/// One stripe on its way from input to frames.
pub(super) struct Stripe {
    pub input: Input,
    /// For input that is not lent.
    pub buffer: Buffer,
    pub sums: StripeSums,
    pub blocks: Vec<Block>,
    inputs: Vec<&'static [u8]>,
    outputs: Vec<&'static mut [u8]>,
    own: Vec<&'static mut [u8]>,
}

/// Where a stripe's input is.
#[derive(Clone)]
pub(super) enum Input {
    /// In the slice that the caller has lent.
    Lent(Range<usize>),
    /// At the start of the stripe's buffer.
    Buffered(usize),
}

impl Input {
    pub fn len(&self) -> usize {
        match self {
            Self::Lent(range) => range.len(),
            Self::Buffered(len) => *len,
        }
    }

    pub fn bytes<'a>(&self, lent: &'a [u8], buffer: &'a [u8]) -> &'a [u8] {
        match self {
            Self::Lent(range) => &lent[range.clone()],
            Self::Buffered(len) => &buffer[..*len],
        }
    }
}

pub(super) struct Block {
    /// Where it starts in the input, if it is a stretch of that and can stay there.
    in_input: Option<usize>,
    buffer: Buffer,
    pub checker: Checker,
}

impl Block {
    pub fn bytes<'a>(&'a self, input: &'a [u8], len: usize) -> &'a [u8] {
        &self.in_input.map_or(&*self.buffer, |start| &input[start..])[..len]
    }
}

impl Stripe {
    pub fn new(shards: usize) -> Self {
        // Blocks in the input lie at the start of their pages, so the others keep away from there.
        let block = |shard| Block {
            in_input: None,
            buffer: Buffer::new(0, shard + 1),
            checker: Checker::default(),
        };
        Self {
            input: Input::Buffered(0),
            buffer: Buffer::default(),
            sums: StripeSums::default(),
            blocks: (0..shards).map(block).collect(),
            inputs: Vec::new(),
            outputs: Vec::new(),
            own: Vec::new(),
        }
    }

    /// Makes the parity, every CRC and the sums of the input.
    pub fn code(&mut self, code: &Code, geometry: &Geometry, lent: &[u8]) {
        let input = self.input.bytes(lent, &self.buffer);
        let block_len = geometry.layout.block_len_for(input.len());
        let header = Header::of_shard(geometry.layout, 0);
        self.sums.start(&geometry.layout, input.len());
        lay_out(&mut self.blocks, geometry, input);

        // This pass reads the input in order, which brings it into the cache fastest.
        for (shard, block) in self.blocks.iter_mut().enumerate() {
            if let Some(start) = block.in_input {
                let sums = geometry.sums_of(shard, &mut self.sums);
                block.checker.scan(&header, &input[start..][..block_len], sums);
            }
        }

        let plan = code.encode_plan();
        let in_input = |block: &Block| block.in_input.map(|start| &input[start..][..block_len]);
        let mut inputs: Vec<&[u8]> = mem::take(&mut self.inputs);
        inputs.extend(plan.sources().iter().map(|&s| in_input(&self.blocks[s]).unwrap_or(&[])));
        let mut own: Vec<&mut [u8]> = recycle(mem::take(&mut self.own));
        own.extend(self.blocks.iter_mut().map(|block| match block.in_input {
            Some(_) => &mut [][..],
            None => &mut block.buffer[..block_len],
        }));
        let mut outputs: Vec<&mut [u8]> = recycle(mem::take(&mut self.outputs));
        outputs.extend(plan.targets().iter().map(|&shard| mem::take(&mut own[shard])));
        for (input, &shard) in inputs.iter_mut().zip(plan.sources()) {
            if input.is_empty() {
                *input = &*mem::take::<&mut [u8]>(&mut own[shard]);
            }
        }
        plan.run(&inputs, &mut outputs).expect("the blocks are those of the plan's code");
        (self.inputs, self.outputs, self.own) = (recycle(inputs), recycle(outputs), recycle(own));

        for (shard, block) in self.blocks.iter_mut().enumerate() {
            if block.in_input.is_none() {
                let sums = geometry.sums_of(shard, &mut self.sums);
                block.checker.scan(&header, &block.buffer[..block_len], sums);
            }
        }
    }
}

/// Leaves each block that is a stretch of `input` there. The rest of `input` is copied into the
/// other blocks, and padded.
fn lay_out(blocks: &mut [Block], geometry: &Geometry, input: &[u8]) {
    let (len, block_len) = (input.len(), geometry.layout.block_len_for(input.len()));
    blocks.iter_mut().for_each(|block| block.in_input = None);
    for extent in geometry.extents(len, 0..len) {
        let block = &mut blocks[extent.shard];
        if extent.in_block.len() == block_len {
            block.in_input = Some(extent.in_stripe.start);
        } else {
            block.buffer.grow(block_len);
            block.buffer[extent.in_block].copy_from_slice(&input[extent.in_stripe]);
        }
    }
    for block in blocks.iter_mut().filter(|block| block.in_input.is_none()) {
        block.buffer.grow(block_len);
    }
    for extent in geometry.padding(len) {
        blocks[extent.shard].buffer[extent.in_block].fill(0);
    }
}
