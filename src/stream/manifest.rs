//! What must be known of a set before its frames can be read.

use std::fmt;

use super::format::{End, HEADER_LEN, Header, Layout, Trailer};
use super::{Error, SetId};
use crate::{MAX_SHARDS, Spec};

/// A set's header and trailer: all that a [`Task`](super::Task) needs besides the frames.
///
/// Encoding returns it, and a storage system can keep its few hundred bytes with its own
/// metadata. Without that, the end of any one shard gives it.
///
/// ```
/// use reknit::stream::{self, Manifest};
///
/// let mut shards = vec![Vec::new(); 6];
/// let encoded = stream::encode(&"rs:4+2".parse()?, &[7; 100_000][..], &mut shards)?;
/// assert_eq!(Manifest::from_bytes(&encoded.manifest.to_bytes())?, encoded.manifest);
///
/// let end = &shards[5][shards[5].len() - Manifest::MAX_LEN..];
/// assert_eq!(Manifest::from_bytes(end)?, encoded.manifest);
/// assert_eq!(encoded.manifest.shard_of(end), Some(5));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Manifest {
    pub(super) layout: Layout,
    pub(super) trailer: Option<Trailer>,
    /// The trailer's, or else what the last marks say.
    pub(super) end: Option<End>,
}

impl Manifest {
    /// The longest that any manifest is. So many bytes from the end of a shard always hold one.
    pub const MAX_LEN: usize = Trailer::len_for(MAX_SHARDS) + HEADER_LEN;

    /// The bytes of a header, which starts and ends every shard.
    pub const HEADER_LEN: usize = HEADER_LEN;

    pub(super) fn new(layout: Layout, trailer: Option<Trailer>) -> Self {
        Self { layout, end: trailer.as_ref().map(Trailer::end), trailer }
    }

    /// Reads what [`to_bytes`](Self::to_bytes) wrote, or the end of any shard or piece.
    ///
    /// A header alone, the first or last [`HEADER_LEN`](Self::HEADER_LEN) bytes of a shard, gives
    /// a manifest that lacks the input's length. A task can do with that, one stripe at a time.
    ///
    /// # Errors
    ///
    /// If the header or the trailer is damaged, or of a later format.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        let (before, header) = bytes.split_at(bytes.len().saturating_sub(HEADER_LEN));
        let header = Header::parse(header, 0)?;
        if before.is_empty() {
            return Ok(Self::new(header.layout, None));
        }
        let start = before.len().saturating_sub(Trailer::len(&header.layout));
        let trailer = Trailer::parse(&header.layout, &before[start..])
            .filter(|trailer| {
                Header::of_shard(header.layout, 0).file_len(trailer.input_len).is_some()
            })
            .ok_or(Error::DamagedTrailer)?;
        Ok(Self::new(header.layout, Some(trailer)))
    }

    /// The bytes to keep: 128, and 8 for each shard. They are those that end shard 0. If every
    /// trailer is lost they are the header alone, which does not say how long the input is.
    pub fn to_bytes(&self) -> Vec<u8> {
        let header = Header::of_shard(self.layout, 0);
        match &self.trailer {
            Some(trailer) => header.tail(Some(trailer)),
            None => header.to_bytes().to_vec(),
        }
    }

    /// Which shard of this set `bytes` are from, if they end with its header.
    pub fn shard_of(&self, bytes: &[u8]) -> Option<usize> {
        let header = Header::parse(bytes.last_chunk::<HEADER_LEN>()?, 0).ok()?;
        (header == Header::of_shard(self.layout, header.shard)).then_some(header.shard)
    }

    /// The set's id.
    pub fn set_id(&self) -> SetId {
        self.layout.set_id
    }

    /// The set's code.
    pub fn spec(&self) -> Spec {
        self.layout.spec
    }

    /// The length of a block, in every stripe but the last.
    pub fn block_len(&self) -> usize {
        self.layout.block_len()
    }

    /// The input's length, if known.
    pub fn input_len(&self) -> Option<u64> {
        self.end.map(|end| end.input_len)
    }

    /// The input's XXH3-128 hash, if known.
    pub fn input_hash(&self) -> Option<u128> {
        self.trailer.as_ref().map(|trailer| trailer.input_hash)
    }

    /// The length of an intact shard, if the input's is known.
    pub fn shard_len(&self) -> Option<u64> {
        Header::of_shard(self.layout, 0).file_len(self.input_len()?)
    }

    /// The input bytes in the longest stripe that the set has, or may have.
    pub(super) fn longest_stripe(&self) -> usize {
        self.layout.len_of(0, self.input_len().unwrap_or(u64::MAX))
    }
}

impl fmt::Debug for Manifest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Manifest")
            .field("set_id", &self.set_id())
            .field("spec", &self.spec())
            .field("block_len", &self.block_len())
            .field("input_len", &self.input_len())
            .finish_non_exhaustive()
    }
}
