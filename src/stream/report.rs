//! What operations tell their callers.

use std::fmt;
use std::ops::Range;

use super::SetId;
use super::format::Header;
use crate::Spec;

/// What a shard or piece says about itself.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Info {
    /// The set that it is of.
    pub set_id: SetId,
    /// The set's code.
    pub spec: Spec,
    /// The set's block length, in every stripe but the last.
    pub block_len: usize,
    /// The shard's index; for a piece, its helper's.
    pub shard: usize,
    /// For a piece, the shard that it helps to regenerate.
    pub piece_for: Option<usize>,
    /// The input's length, unless the end is lost or out of reach.
    pub input_len: Option<u64>,
    /// The input's XXH3-128 hash, unless the trailer is lost or out of reach.
    pub input_hash: Option<u128>,
}

impl Info {
    pub(super) fn of_header(header: &Header) -> Self {
        Self {
            set_id: header.layout.set_id,
            spec: header.layout.spec,
            block_len: header.layout.block_len(),
            shard: header.shard,
            piece_for: header.piece_for,
            input_len: None,
            input_hash: None,
        }
    }
}

/// A reader, and the shard that it was found to hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Member {
    /// The reader's position in the list that was passed in.
    pub source: usize,
    /// The shard's index.
    pub shard: usize,
}

/// What an operation moved, and the damage that it worked around.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    /// The input's length. Only a range read or a salvage can finish without learning it.
    pub input_len: Option<u64>,
    /// All bytes written.
    pub bytes_written: u64,
    /// The bytes of blocks and pieces read, framing aside.
    pub bytes_read: u64,
    /// The bytes that helpers send, framing aside. Decoding sends the intact blocks that it reads.
    pub bytes_sent: u64,
    /// The separate ranges of frames that were fetched.
    pub requests: u64,
    /// What a salvage could not get, and wrote zeros for.
    pub lost: Lost,
    /// The shards that a partial repair gave up, in the order in which it did.
    pub unrepaired: Vec<Unrepaired>,
    /// Only the damage that the operation met: [`Set::verify`](super::Set::verify) finds all.
    pub damaged: Vec<Damage>,
}

/// A shard that a [partial repair](super::Set::repair_partly) gave up. Discard what was written of it.
///
/// It converts to the error that a repair of that shard alone would end with.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Unrepaired {
    /// The shard's index.
    pub shard: usize,
    /// The first stripe with too little left to rebuild it.
    pub stripe: u64,
    /// The shards whose block of that stripe was not found missing or damaged.
    pub intact: Vec<usize>,
    /// What the code lacks.
    pub cause: crate::Error,
}

impl From<Unrepaired> for super::Error {
    fn from(Unrepaired { stripe, intact, cause, .. }: Unrepaired) -> Self {
        Self::TooFewBlocks { stripe, intact, cause }
    }
}

/// The state of a set, from reading all of it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Health {
    /// The shards that no reader holds.
    pub missing: Vec<usize>,
    /// The readers with any fault.
    pub damaged: Vec<Damage>,
    /// The readers that hold their shard exactly as it was written.
    pub intact: Vec<Member>,
    /// How many more shards can be lost, whichever they are. `None` if a stripe has too few already.
    pub spare_losses: Option<usize>,
    /// The first stripe that cannot be decoded.
    pub first_lost_stripe: Option<u64>,
    /// The bytes of the input that not even a salvage can get.
    pub lost: Lost,
    /// The input's length, unless every shard has lost its end.
    pub input_len: Option<u64>,
    /// The bytes of blocks read, framing aside.
    pub bytes_read: u64,
}

impl Health {
    /// Whether nothing is missing or damaged.
    pub fn is_intact(&self) -> bool {
        self.missing.is_empty() && self.damaged.is_empty()
    }

    /// The shards that have no intact copy, in order.
    pub fn needs_repair(&self) -> Vec<usize> {
        let mut shards: Vec<usize> = (self.damaged.iter().map(|damage| damage.shard))
            .filter(|&shard| self.intact.iter().all(|member| member.shard != shard))
            .chain(self.missing.iter().copied())
            .collect();
        shards.sort_unstable();
        shards.dedup();
        shards
    }
}

/// Bytes of the input that cannot be had.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Lost {
    /// Where they lie, in order. If every shard has lost its end, so that the input's length is
    /// unknown, the last range ends at `u64::MAX`.
    ///
    /// There are at most [`MOST_RANGES`](Self::MOST_RANGES). The last then runs on to cover all
    /// later losses, and the intact bytes between them.
    pub ranges: Vec<Range<u64>>,
    /// How many there are, not counting an end of unknown length.
    pub bytes: u64,
}

impl Lost {
    /// Bounds the memory that a wrecked set can take.
    pub const MOST_RANGES: usize = 1 << 16;

    /// Whether nothing is lost.
    pub fn is_empty(&self) -> bool {
        self.ranges.is_empty()
    }

    /// Takes ranges in order.
    pub(super) fn add(&mut self, range: Range<u64>) {
        if range.end != u64::MAX {
            self.bytes += range.end - range.start;
        }
        let is_full = self.ranges.len() == Self::MOST_RANGES;
        match self.ranges.last_mut() {
            _ if range.is_empty() => {}
            Some(last) if is_full || last.end == range.start => last.end = range.end,
            _ => self.ranges.push(range),
        }
    }
}

/// What is wrong with one reader's shard or piece.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Damage {
    /// The reader's position in the list that was passed in.
    pub source: usize,
    /// The shard's index.
    pub shard: usize,
    /// At least one fault, each kind once.
    pub faults: Vec<Fault>,
}

/// One way in which a shard or piece differs from what was written.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fault {
    /// The header is damaged.
    Header,
    /// The trailer is damaged.
    Trailer,
    /// Blocks fail their checksums.
    Blocks {
        /// How many.
        count: u64,
        /// The stripe of the first.
        first_stripe: u64,
    },
    /// The end is missing.
    Truncated,
    /// Other bytes follow the end.
    Extended,
    /// A read failed. This is the first error's message.
    Unreadable(String),
    /// The blocks pass their checksums, but are not those that the trailer's digest describes.
    WrongContent,
    /// Bytes were cut out or put in, and later frames were found away from their places.
    Shifted,
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Header => f.write_str("damaged header"),
            Self::Trailer => f.write_str("damaged trailer"),
            Self::Blocks { count: 1, first_stripe } => {
                write!(f, "1 damaged block, in stripe {first_stripe}")
            }
            Self::Blocks { count, first_stripe } => {
                write!(f, "{count} damaged blocks, the first in stripe {first_stripe}")
            }
            Self::Truncated => f.write_str("truncated"),
            Self::Extended => f.write_str("extra bytes at the end"),
            Self::Unreadable(error) => write!(f, "read error: {error}"),
            Self::Shifted => f.write_str("bytes cut out or put in"),
            Self::WrongContent => f.write_str("does not match its digest"),
        }
    }
}

/// One reader's faults, in a fixed amount of memory.
#[derive(Clone, Debug, Default)]
pub(super) struct Faults(pub Vec<Fault>);

impl Faults {
    pub fn add(&mut self, fault: Fault) {
        let kind = std::mem::discriminant(&fault);
        match self.0.iter_mut().find(|known| std::mem::discriminant(*known) == kind) {
            Some(Fault::Blocks { count, .. }) => *count += 1,
            Some(_) => {}
            None => self.0.push(fault),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lost_ranges_are_joined_and_bounded() {
        let mut lost = Lost::default();
        [0..2, 2..5, 7..7].into_iter().for_each(|range| lost.add(range));
        (1..100_000).for_each(|tenth| lost.add(10 * tenth..10 * tenth + 1));
        assert_eq!((lost.ranges.len(), lost.bytes), (Lost::MOST_RANGES, 100_004));
        assert_eq!(lost.ranges[..2], [0..5, 10..11]);
        assert_eq!(lost.ranges.last(), Some(&(655_350..999_991)));
    }
}
