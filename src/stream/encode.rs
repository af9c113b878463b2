//! From an input to its shards.

use std::io::{Read, Write};

use twox_hash::XxHash3_128;

use super::blocks::{Blocks, extents};
use super::format::{Header, Layout, Mark};
use super::source::fill;
use super::writer::{SetSealer, Writer};
use super::{Error, SetId};
use crate::{Code, Spec};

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
        Self { code: code.clone(), set_id: None, sub_block_len: default_sub_block_len(code.spec()) }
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
        let layout = self.layout(self.set_id.unwrap_or_else(SetId::random));
        let writers = Writer::start_all(layout, 0..self.code.shards(), shards)?;
        encode_stripes(&self.code, layout, &mut input, writers)
    }
}

fn default_sub_block_len(spec: Spec) -> usize {
    /// Leaves half of a 1 MiB L2 cache for what passes through.
    const CACHED_STRIPE: usize = 480 << 10;
    /// For codes with so many sub-blocks that even a page each would be too much.
    const LARGEST_STRIPE: usize = 32 << 20;
    /// Keeps the framing of a piece under 1%, and a helper's reads worth making.
    const PAGE: usize = 4096;
    const SHORTEST_BLOCK: usize = 16 << 10;
    const LONGEST_SUB_BLOCK: usize = 64 << 10;

    let sub_blocks = spec.shards() * spec.sub_blocks();
    let shortest = SHORTEST_BLOCK.div_ceil(spec.sub_blocks()).next_multiple_of(PAGE);
    let cached = (CACHED_STRIPE / sub_blocks / PAGE * PAGE).clamp(shortest, LONGEST_SUB_BLOCK);
    cached.min(LARGEST_STRIPE / sub_blocks / 64 * 64)
}

fn encode_stripes(
    code: &Code,
    layout: Layout,
    input: &mut dyn Read,
    mut writers: Vec<Writer>,
) -> Result<Encoded, Error> {
    let mut blocks = Blocks::new(code.shards(), writers[0].header.prefix_len(), layout.block_len());
    let mut sealer = SetSealer::new(layout);
    let mut hasher = XxHash3_128::new();
    let mut input_len = 0;
    loop {
        let len = read_stripe(code, &layout, input, &mut blocks, &mut hasher)?;
        input_len += len as u64;
        let mark = Mark { len, hash: hasher.finish_128() as u64 };
        code.encode(&mut blocks.all_mut(layout.block_len_for(len)))?;
        sealer.seal(mark, &mut blocks);
        writers.iter_mut().try_for_each(|writer| writer.write_from(&blocks, mark))?;
        if len < layout.stripe_len() {
            break;
        }
    }
    let input_hash = hasher.finish_128();
    let trailer = sealer.trailer(input_len, input_hash);
    writers.iter_mut().try_for_each(|writer| writer.finish(Some(&trailer)))?;
    Ok(Encoded { set_id: layout.set_id, input_len, input_hash, shard_len: writers[0].written })
}

/// Reads a stripe's input straight to where the code wants it, and returns its length.
fn read_stripe(
    code: &Code,
    layout: &Layout,
    input: &mut dyn Read,
    blocks: &mut Blocks,
    hasher: &mut XxHash3_128,
) -> Result<usize, Error> {
    let block_len = layout.block_len();
    let mut len = 0;
    for extent in extents(code, block_len, 0..layout.stripe_len()) {
        let bytes = &mut blocks.block_mut(extent.shard, block_len)[extent.bytes];
        let filled = fill(input, bytes).map_err(Error::ReadInput)?;
        hasher.write(&bytes[..filled]);
        len += filled;
        if filled < bytes.len() {
            // The last stripe has shorter blocks, so its bytes belong elsewhere.
            let stripe = blocks.input(code, block_len, 0..len).collect::<Vec<_>>().concat();
            code.split(&stripe, &mut blocks.all_mut(layout.block_len_for(len)))?;
            break;
        }
    }
    Ok(len)
}
