//! What can happen to a shard. None of it depends on the shard's format or length.

use std::fmt;
use std::ops::Range;

use super::choices::{Choices, noise};

/// The most bytes that one harm changes or adds: two disk sectors.
const LONGEST: usize = 8192;

/// Further than any shard worth fuzzing is long.
const FURTHEST: usize = (1 << 24) - 1;

#[derive(Clone, Copy, Debug)]
pub(super) struct Harm {
    pub shard: usize,
    pub kind: Kind,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Kind {
    Lose,
    FlipBit { at: Place, bit: usize },
    Zero { at: Place, len: usize },
    Garble { at: Place, len: usize, seed: u64 },
    Truncate { at: Place },
    Extend { len: usize, seed: u64 },
    SwapWithin { at: Place, len: usize },
    TakeRange { at: Place, len: usize, from: usize },
    TakeAll { from: usize },
}

/// An offset that wraps around the shard. Formats keep what matters most near the two ends.
#[derive(Clone, Copy, Debug)]
pub(super) enum Place {
    FromStart(usize),
    FromEnd(usize),
}

impl Place {
    fn any(choices: &mut Choices) -> Self {
        let ends = [Self::FromStart, Self::FromEnd];
        let end = choices.one_of(&ends);
        end(choices.size(FURTHEST))
    }

    /// Up to `len` bytes from here, in a shard of `shard_len`.
    fn range(self, len: usize, shard_len: usize) -> Range<usize> {
        let start = match self {
            _ if shard_len == 0 => 0,
            Self::FromStart(offset) => offset % shard_len,
            Self::FromEnd(offset) => shard_len - 1 - offset % shard_len,
        };
        start..shard_len.min(start + len)
    }
}

impl Kind {
    /// Any harm, in a code with this many shards.
    pub fn any(choices: &mut Choices, shards: usize) -> Self {
        let len = |choices: &mut Choices| 1 + choices.size(LONGEST - 1);
        let shard = |choices: &mut Choices| choices.within(0..=shards - 1);
        match choices.within(0..=8) {
            0 => Self::Lose,
            1 => Self::FlipBit { at: Place::any(choices), bit: choices.within(0..=7) },
            2 => Self::Zero { at: Place::any(choices), len: len(choices) },
            3 => Self::Garble { at: Place::any(choices), len: len(choices), seed: choices.seed() },
            4 => Self::Truncate { at: Place::any(choices) },
            5 => Self::Extend { len: len(choices), seed: choices.seed() },
            6 => Self::SwapWithin { at: Place::any(choices), len: len(choices) },
            7 => {
                Self::TakeRange { at: Place::any(choices), len: len(choices), from: shard(choices) }
            }
            _ => Self::TakeAll { from: shard(choices) },
        }
    }
}

impl Harm {
    /// Harms one of `shards`, taking misplaced bytes from the `originals`.
    pub fn apply(self, shards: &mut [Option<Vec<u8>>], originals: &[Vec<u8>]) {
        let Some(bytes) = &mut shards[self.shard] else { return };
        let shard_len = bytes.len();
        match self.kind {
            Kind::Lose => shards[self.shard] = None,
            Kind::FlipBit { at, bit } => {
                bytes[at.range(1, shard_len)].iter_mut().for_each(|byte| *byte ^= 1 << bit)
            }
            Kind::Zero { at, len } => bytes[at.range(len, shard_len)].fill(0),
            Kind::Garble { at, len, seed } => {
                let range = at.range(len, shard_len);
                bytes[range.clone()].copy_from_slice(&noise(seed, range.len()));
            }
            Kind::Truncate { at } => bytes.truncate(at.range(0, shard_len).start),
            Kind::Extend { len, seed } => bytes.extend(noise(seed, len)),
            Kind::SwapWithin { at, len } => {
                let both = &mut bytes[at.range(2 * len, shard_len)];
                both.rotate_left(both.len() / 2);
            }
            Kind::TakeRange { at, len, from } => {
                let range = at.range(len, shard_len.min(originals[from].len()));
                bytes[range.clone()].copy_from_slice(&originals[from][range]);
            }
            Kind::TakeAll { from } => bytes.clone_from(&originals[from]),
        }
    }
}

impl fmt::Display for Harm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "shard {} ", self.shard)?;
        match self.kind {
            Kind::Lose => write!(f, "is lost"),
            Kind::FlipBit { at, bit } => write!(f, "has bit {bit} flipped {at}"),
            Kind::Zero { at, len } => write!(f, "has {len} bytes zeroed {at}"),
            Kind::Garble { at, len, .. } => write!(f, "has {len} bytes garbled {at}"),
            Kind::Truncate { at } => write!(f, "is cut off {at}"),
            Kind::Extend { len, .. } => write!(f, "is extended by {len} bytes"),
            Kind::SwapWithin { at, len } => write!(f, "has two runs of {len} bytes swapped {at}"),
            Kind::TakeRange { at, len, from } => write!(f, "has {len} bytes of shard {from} {at}"),
            Kind::TakeAll { from } => write!(f, "is replaced by shard {from}"),
        }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::FromStart(offset) => write!(f, "at offset {offset}"),
            Self::FromEnd(offset) => write!(f, "at {offset} before its last byte"),
        }
    }
}
