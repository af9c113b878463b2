//! From an input to its shards.

use std::io::{Read, Write};

use super::blocks::{Blocks, Frame};
use super::format::{Header, InputHasher, Layout, Mark};
use super::source::fill;
use super::writer::{SetSealer, Writer};
use super::{Error, SetId};
use crate::Code;

/// Encodes streams with settings of your choice.
///
/// The same input, code, block length and set id always give the same shards.
///
/// ```
/// use reknit::stream::{Encoder, SetId};
///
/// let encoder = Encoder::new(&"clay:4+2".parse()?).with_set_id(SetId::from_bytes([7; 16]));
/// let mut shards = vec![Vec::new(); 6];
/// let encoded = encoder.encode(&b"any reader"[..], &mut shards)?;
/// assert_eq!(encoded.shard_len, shards[0].len() as u64);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Encoder {
    code: Code,
    set_id: Option<SetId>,
    sub_block_len: usize,
}

/// The set that an encode made.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Encoded {
    /// Its id.
    pub set_id: SetId,
    /// The bytes read.
    pub input_len: u64,
    /// Their XXH3-128 hash.
    pub input_hash: u128,
    /// The bytes written to each shard.
    pub shard_len: u64,
}

impl Encoder {
    /// An encoder that draws a random set id for each input, and suits the block length to the code.
    pub fn new(code: &Code) -> Self {
        Self { code: code.clone(), set_id: None, sub_block_len: default_sub_block_len(code) }
    }

    /// Fixes the set id. Give each input a different one: it is what keeps their shards apart.
    #[must_use]
    pub fn with_set_id(self, set_id: SetId) -> Self {
        Self { set_id: Some(set_id), ..self }
    }

    /// Sets the block length: the unit of reading, of writing and of loss.
    ///
    /// It must be a positive multiple of the code's sub-blocks, and a stripe's blocks may total at
    /// most [`MAX_STRIPE_LEN`](super::MAX_STRIPE_LEN).
    pub fn with_block_len(self, len: usize) -> Result<Self, Error> {
        let multiple = self.code.sub_blocks();
        let max = Layout::max_sub_block_len(self.code.spec()) * multiple;
        if !(multiple..=max).contains(&len) || !len.is_multiple_of(multiple) {
            return Err(Error::BlockLen { len, multiple, max });
        }
        Ok(Self { sub_block_len: len / multiple, ..self })
    }

    /// The length of a block, in every stripe but the last.
    pub fn block_len(&self) -> usize {
        self.sub_block_len * self.code.sub_blocks()
    }

    /// The length of each shard for an input of this length, unless that overflows.
    pub fn shard_len(&self, input_len: u64) -> Option<u64> {
        Header::of_shard(self.layout(SetId::from_bytes([0; 16])), 0).file_len(input_len)
    }

    fn layout(&self, set_id: SetId) -> Layout {
        Layout::new(set_id, self.code.spec(), self.sub_block_len)
    }

    /// Encodes all of `input` into one writer for each shard, in order.
    pub fn encode(
        &self,
        mut input: impl Read,
        shards: &mut [impl Write],
    ) -> Result<Encoded, Error> {
        self.start(shards)?.run_on_reader(&mut input)
    }

    /// As [`encode`](Self::encode), but faster for an input in memory, which it does not copy.
    pub fn encode_slice(&self, input: &[u8], shards: &mut [impl Write]) -> Result<Encoded, Error> {
        self.start(shards)?.run_on_slice(input)
    }

    fn start<'a>(&'a self, shards: &'a mut [impl Write]) -> Result<Encoding<'a>, Error> {
        let layout = self.layout(self.set_id.unwrap_or_else(SetId::random));
        let writers = Writer::start_all(layout, 0..self.code.shards(), shards)?;
        Ok(Encoding {
            code: &self.code,
            layout,
            blocks: Blocks::new(writers.len(), writers[0].header.prefix_len()),
            hasher: InputHasher::default(),
            sealer: SetSealer::new(layout),
            writers,
            input_len: 0,
        })
    }
}

fn default_sub_block_len(code: &Code) -> usize {
    /// Fits a 1 MiB L2 cache. Shorter blocks cost more in system calls than they gain in cache.
    const CACHED_STRIPE: usize = 960 << 10;
    /// For codes with so many sub-blocks that even a page each would be too much.
    const LARGEST_STRIPE: usize = 32 << 20;
    /// Makes a helper's reads worth making.
    const PAGE: usize = 4096;
    /// Keeps the framing of a piece well under 1%.
    const SHORTEST_PIECE: usize = 8 << 10;
    const SHORTEST_BLOCK: usize = 16 << 10;
    const LONGEST_SUB_BLOCK: usize = 64 << 10;

    let in_block = code.sub_blocks();
    let in_piece = code.assist(1, 0).map_or(in_block, |transfer| transfer.piece_len(in_block));
    let in_stripe = code.shards() * in_block;
    let shortest = SHORTEST_BLOCK.div_ceil(in_block).max(SHORTEST_PIECE.div_ceil(in_piece));
    (CACHED_STRIPE / in_stripe / PAGE * PAGE)
        .clamp(shortest.next_multiple_of(PAGE), LONGEST_SUB_BLOCK)
        .min(LARGEST_STRIPE / in_stripe / 64 * 64)
}

/// An encode under way.
struct Encoding<'a> {
    code: &'a Code,
    layout: Layout,
    blocks: Blocks,
    hasher: InputHasher,
    sealer: SetSealer,
    writers: Vec<Writer<'a>>,
    input_len: u64,
}

impl Encoding<'_> {
    fn run_on_reader(mut self, input: &mut dyn Read) -> Result<Encoded, Error> {
        let mut buffer = Blocks::new(1, 0);
        buffer.reserve(self.layout.stripe_len());
        let stripe = buffer.block_mut(0, self.layout.stripe_len());
        loop {
            let len = fill(input, stripe).map_err(Error::ReadInput)?;
            self.write_stripe(&stripe[..len])?;
            if len < stripe.len() {
                return self.finish();
            }
        }
    }

    fn run_on_slice(mut self, input: &[u8]) -> Result<Encoded, Error> {
        let mut stripes = input.chunks_exact(self.layout.stripe_len());
        stripes.try_for_each(|stripe| self.write_stripe(stripe))?;
        self.write_stripe(stripes.remainder())?;
        self.finish()
    }

    fn write_stripe(&mut self, stripe: &[u8]) -> Result<(), Error> {
        self.input_len += stripe.len() as u64;
        self.hasher.add(stripe);
        let mark = Mark { len: stripe.len(), hash: self.hasher.value() as u64 };
        let block_len = self.layout.block_len_for(stripe.len());
        self.blocks.reserve(block_len);
        let lent = self.lay_out(stripe, block_len);

        let plan = self.code.encode_plan();
        let mut own = self.blocks.all_mut(block_len);
        let mut outputs: Vec<&mut [u8]> =
            plan.targets().iter().map(|&shard| std::mem::take(&mut own[shard])).collect();
        let inputs: Vec<&[u8]> =
            plan.sources().iter().map(|&shard| lent[shard].unwrap_or(own[shard])).collect();
        plan.run(&inputs, &mut outputs)?;

        for (shard, writer) in self.writers.iter_mut().enumerate() {
            let sealer = &mut self.sealer.shards[shard];
            if let Some(block) = lent[shard] {
                let Frame { prefix, .. } = self.blocks.parts_mut(shard, block_len);
                sealer.seal(mark, prefix, block);
                writer.write_parts(prefix, block)?;
            } else {
                writer.write(sealer.seal_in(mark, &mut self.blocks, shard))?;
            }
        }
        Ok(())
    }

    /// For each shard, its block if that is a stretch of `stripe` and can stay there. The rest of
    /// `stripe` is copied into the other blocks, and padded.
    fn lay_out<'s>(&mut self, mut stripe: &'s [u8], block_len: usize) -> Vec<Option<&'s [u8]>> {
        let mut lent = vec![None; self.writers.len()];
        for range in self.code.data_ranges(block_len) {
            let input;
            (input, stripe) = stripe.split_at(range.bytes.len().min(stripe.len()));
            if input.len() == block_len {
                lent[range.shard] = Some(input);
            } else {
                let place = &mut self.blocks.block_mut(range.shard, block_len)[range.bytes];
                let (filled, padding) = place.split_at_mut(input.len());
                filled.copy_from_slice(input);
                padding.fill(0);
            }
        }
        lent
    }

    fn finish(mut self) -> Result<Encoded, Error> {
        let (input_len, input_hash) = (self.input_len, self.hasher.value());
        let trailer = self.sealer.trailer(input_len, input_hash);
        self.writers.iter_mut().try_for_each(|writer| writer.finish(Some(&trailer)))?;
        let shard_len = self.writers[0].written;
        Ok(Encoded { set_id: self.layout.set_id, input_len, input_hash, shard_len })
    }
}
