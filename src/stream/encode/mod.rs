//! From an input to its shards.

mod encoding;
mod sealer;
mod stripe;

use std::io;

pub use encoding::Encoding;

use super::format::{Header, Layout};
use super::{Error, Manifest, SetId};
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
    min_shards: usize,
}

/// The next bytes of one shard: `framing`, then `block`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Chunk<'a> {
    /// The shard's index.
    pub shard: usize,
    /// A header, a frame's mark and checksums, or the trailer.
    pub framing: &'a [u8],
    /// A frame's block, or nothing. A block of input is lent from it, not copied.
    pub block: &'a [u8],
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
    /// Its manifest, with which it can be opened without a read.
    pub manifest: Manifest,
    /// The shards that are missing from it, in order. There are none unless
    /// [`Encoder::with_min_shards`] allows it. Discard whatever was written of them.
    pub failures: Vec<WriteFailure>,
}

/// A shard that an encode went on without.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct WriteFailure {
    /// The shard's index.
    pub shard: usize,
    /// The kind of its writer's error.
    pub kind: io::ErrorKind,
    /// That error's message.
    pub message: String,
}

impl WriteFailure {
    /// For a failure that comes after the encode, as in storing a shard for good.
    pub fn new(shard: usize, error: &io::Error) -> Self {
        Self { shard, kind: error.kind(), message: error.to_string() }
    }
}

impl Encoder {
    /// An encoder that draws a random set id for each input, and suits the block length to the code.
    pub fn new(code: &Code) -> Self {
        let sub_block_len = default_sub_block_len(code);
        Self { code: code.clone(), set_id: None, sub_block_len, min_shards: code.shards() }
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

    /// Goes on when writers fail, for as long as `count` shards are left and can be decoded. By
    /// default the first failure ends the encode. [`Encoded::failures`] lists the missing shards.
    ///
    /// # Errors
    ///
    /// Unless `count` is from k to n.
    pub fn with_min_shards(self, count: usize) -> Result<Self, Error> {
        let (least, most) = (self.code.data_shards(), self.code.shards());
        if !(least..=most).contains(&count) {
            return Err(Error::MinShards { count, least, most });
        }
        Ok(Self { min_shards: count, ..self })
    }

    /// Whether a set that lacks the shards `missing` still has the least that was asked for. Use it
    /// for failures that come before or after the encode, as in creating or syncing a file.
    pub fn can_do_without(&self, missing: &[usize]) -> bool {
        let left = Vec::from_iter((0..self.code.shards()).filter(|shard| !missing.contains(shard)));
        left.len() >= self.min_shards && self.code.is_decodable(&left)
    }

    /// The code.
    pub fn code(&self) -> &Code {
        &self.code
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

    /// Starts an encode that leaves all I/O to you.
    pub fn start(&self) -> Encoding {
        Encoding::new(self, self.layout(self.set_id.unwrap_or_else(SetId::random)))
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
    // Where pieces differ, that of the last shard for the first is among the shortest.
    let piece = code.assist(code.shards() - 1, 0);
    let in_piece = piece.map_or(in_block, |transfer| transfer.piece_len(in_block));
    let in_stripe = code.shards() * in_block;
    let shortest = SHORTEST_BLOCK.div_ceil(in_block).max(SHORTEST_PIECE.div_ceil(in_piece));
    (CACHED_STRIPE / in_stripe / PAGE * PAGE)
        .clamp(shortest.next_multiple_of(PAGE), LONGEST_SUB_BLOCK)
        .min(LARGEST_STRIPE / in_stripe / 64 * 64)
}
