//! What can go wrong with codes and buffers.

use alloc::string::String;
use alloc::vec::Vec;

use reknit_kernels::BufferError;

use crate::{MAX_SHARDS, Spec};

/// Why a code could not be built or run. A call that fails has written nothing.
///
/// With the `std` feature, `?` turns it into a `std::io::Error`.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages explain the fields")]
pub enum Error {
    /// No data shards, or too many shards in all.
    #[error(
        "cannot build {data}+{parity}: a code has at least 1 data shard and at most {MAX_SHARDS} shards in all"
    )]
    Shape { data: usize, parity: usize },
    /// One of the caller's own parity rows has the wrong length.
    #[error("parity row {row} has {found} coefficients, but there are {expected} data shards")]
    ParityRow { row: usize, expected: usize, found: usize },
    /// A name that is not that of a [`Generator`](crate::Generator).
    #[error(
        "unknown generator {name:?}; choose from cauchy, isal-vandermonde, backblaze, jerasure, zfec"
    )]
    UnknownGenerator { name: String },
    /// Text that does not have the form of a [`Spec`].
    #[error("bad code spec: {reason}")]
    MalformedSpec { reason: String },
    /// A [`Spec`] outside its family's limits.
    #[error("{rule}; the nearest code that works is {nearest}")]
    UnsupportedSpec { rule: &'static str, nearest: Spec },
    /// The buffers' numbers or lengths do not fit. Buffers are numbered as their shards are.
    #[error(transparent)]
    Buffers(#[from] BufferError),
    /// A list that should have a buffer for every shard has more or fewer.
    #[error("expected {expected} shards, got {found}")]
    ShardCount { expected: usize, found: usize },
    /// An index past the last shard, or past the last data shard where only those make sense.
    #[error("shard index {index} is out of range: it must be below {shards}")]
    IndexOutOfRange { index: usize, shards: usize },
    /// The same shard twice.
    #[error("shard {index} is named twice")]
    RepeatedIndex { index: usize },
    /// A shard to be rebuilt is also among those to be read.
    #[error("shard {index} is to be rebuilt, but is not among the lost shards")]
    NotLost { index: usize },
    /// More losses than the code has parity.
    #[error("only {found} shards survive, and {needed} are needed")]
    TooFewShards { needed: usize, found: usize },
    /// Enough shards survive, but some say the same as others, as can happen unless a code is MDS.
    #[error("the surviving shards hold only {rank} of the {needed} independent rows needed")]
    Dependent { needed: usize, rank: usize },
    /// The survivors of a [`Code`](crate::Code) that is not MDS fall short. Each of `helpful`
    /// would lower `more_needed` by one.
    #[error(
        "the surviving shards do not determine the data: it takes {more_needed} more, and any of shards {helpful:?} would help"
    )]
    Undecodable { more_needed: usize, helpful: Vec<usize> },
    /// Fewer pieces than a regenerating code needs. Whole blocks may still be enough.
    #[error("regenerating a shard takes pieces from {needed} helpers, and there are only {found}")]
    TooFewHelpers { needed: usize, found: usize },
    /// Enough helpers by number, but without some whose pieces are larger than the others', as in
    /// a LESS group. Whole blocks may still be enough.
    #[error("these pieces do not regenerate shard {lost}: add those of shards {missing:?}")]
    MissingHelpers { lost: usize, missing: Vec<usize> },
    /// More input than a stripe of these blocks holds.
    #[error("{len} bytes do not fit in a stripe that holds {capacity}")]
    StripeTooLong { len: usize, capacity: usize },
    /// The shards disagree in a way that so few corrupt ones cannot explain.
    #[error("the shards disagree, and more than {most} are corrupt, so it cannot be told which")]
    TooMuchCorruption { most: usize },
    /// Corruption can be located only if any k shards determine the rest.
    #[error("these parity rows are not MDS, so corrupt shards cannot be located")]
    NotMds,
    /// Parity rows without known structure, in a shape too large to search.
    #[error("locating corruption with these parity rows could take over {limit} trials")]
    SearchTooLarge { limit: u64 },
    /// An [`Encoder`](crate::Encoder) was finished early.
    #[error("data shard {index} was never added, so the parity is incomplete")]
    Incomplete { index: usize },
    /// A range of bytes that does not lie within the shard.
    #[error("{len} bytes at offset {offset} do not fit in a shard of {shard_len} bytes")]
    RangeOutOfBounds { offset: usize, len: usize, shard_len: usize },
    /// A [`Code`](crate::Code) of another family cannot become a
    /// [`ReedSolomon`](crate::ReedSolomon).
    #[error("{spec} is not a Reed-Solomon code")]
    NotReedSolomon { spec: Spec },
    /// A [`ReedSolomon`](crate::ReedSolomon) with the caller's own rows cannot become a
    /// [`Code`](crate::Code).
    #[error("no spec names a code with your own parity rows")]
    NoSpec,
}

impl Error {
    pub(crate) fn check_shard_count(expected: usize, found: usize) -> Result<(), Self> {
        if found == expected { Ok(()) } else { Err(Self::ShardCount { expected, found }) }
    }

    #[cfg(feature = "std")]
    pub(crate) fn io_kind(&self) -> std::io::ErrorKind {
        match self {
            Self::TooFewShards { .. }
            | Self::Dependent { .. }
            | Self::Undecodable { .. }
            | Self::TooFewHelpers { .. }
            | Self::MissingHelpers { .. }
            | Self::TooMuchCorruption { .. } => std::io::ErrorKind::InvalidData,
            Self::NotMds | Self::SearchTooLarge { .. } => std::io::ErrorKind::Unsupported,
            _ => std::io::ErrorKind::InvalidInput,
        }
    }
}

#[cfg(feature = "std")]
impl From<Error> for std::io::Error {
    /// Wraps the error, which [`std::io::Error::downcast`] gives back. The kind is `InvalidData`
    /// if too little survives, `Unsupported` if the code cannot locate corruption, and
    /// `InvalidInput` for a wrong argument.
    fn from(error: Error) -> Self {
        Self::new(error.io_kind(), error)
    }
}
