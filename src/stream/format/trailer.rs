//! The trailer: what only the end of the input can tell. It is the same in every shard and piece.

use super::{CRC_LEN, Layout, MARK_LEN, Mark, crc, field, mix};

const HASH_AT: usize = 8;
const DIGESTS_AT: usize = 24;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(in crate::stream) struct Trailer {
    pub input_len: u64,
    pub input_hash: u128,
    /// One for each shard.
    pub digests: Vec<u64>,
}

impl Trailer {
    pub fn new(input_len: u64, input_hash: u128, digests: &[Digest]) -> Self {
        Self { input_len, input_hash, digests: digests.iter().map(|digest| digest.0).collect() }
    }

    pub const fn len_for(shards: usize) -> usize {
        DIGESTS_AT + (shards + 1) * CRC_LEN
    }

    pub fn len(layout: &Layout) -> usize {
        Self::len_for(layout.spec.shards())
    }

    pub fn to_bytes(&self, layout: &Layout) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(Self::len(layout));
        bytes.extend(self.input_len.to_le_bytes());
        bytes.extend(self.input_hash.to_le_bytes());
        bytes.extend(self.digests.iter().flat_map(|digest| digest.to_le_bytes()));
        bytes.extend(Self::checksum(layout, &bytes));
        bytes
    }

    /// The trailer that starts `bytes`, if it is intact and of this set.
    pub fn parse(layout: &Layout, bytes: &[u8]) -> Option<Self> {
        let (body, checksum) = bytes.get(..Self::len(layout))?.split_last_chunk()?;
        (Self::checksum(layout, body) == *checksum).then(|| Self {
            input_len: u64::from_le_bytes(field(body, 0)),
            input_hash: u128::from_le_bytes(field(body, HASH_AT)),
            digests: (body[DIGESTS_AT..].as_chunks().0.iter())
                .map(|&digest| u64::from_le_bytes(digest))
                .collect(),
        })
    }

    fn checksum(layout: &Layout, body: &[u8]) -> [u8; CRC_LEN] {
        crc(&[&layout.key.to_le_bytes(), body].concat()).to_le_bytes()
    }

    /// The commonest of several copies. They differ only if a checksum has failed to notice.
    pub fn commonest<'a>(copies: impl Iterator<Item = &'a Self>) -> Option<Self> {
        let mut tally: Vec<(&Self, usize)> = Vec::new();
        for copy in copies {
            match tally.iter_mut().find(|(trailer, _)| *trailer == copy) {
                Some((_, count)) => *count += 1,
                None => tally.push((copy, 1)),
            }
        }
        let commonest = tally.into_iter().max_by_key(|&(_, count)| count);
        commonest.map(|(trailer, _)| trailer.clone())
    }

    pub fn end(&self) -> End {
        End { input_len: self.input_len, hash: self.input_hash as u64 }
    }
}

/// What the trailer and the last mark both say. It tells apart inputs that share a set id.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::stream) struct End {
    pub input_len: u64,
    pub hash: u64,
}

impl End {
    /// The end that a mark announces, if its stripe is the last.
    pub fn of_mark(layout: &Layout, stripe: u64, mark: Mark) -> Option<Self> {
        let input_len = layout.stripe_start(stripe).saturating_add(mark.len as u64);
        (mark.len < layout.stripe_len()).then_some(Self { input_len, hash: mark.hash })
    }
}

/// A running digest of one shard's checksums.
#[derive(Clone, Copy, Default)]
pub(in crate::stream) struct Digest(u64);

impl Digest {
    /// Takes in the checksums of the next frame, from the bytes before its payload.
    pub fn add(&mut self, prefix: &[u8]) {
        self.0 = mix(self.0, &prefix[MARK_LEN..]);
    }

    pub fn value(self) -> u64 {
        self.0
    }
}
