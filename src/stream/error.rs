//! Why a stream operation failed.

use std::io;

use super::{FORMAT_VERSION, SetId};

/// Why a stream operation failed.
///
/// A `source` is a reader's position in the list that was passed in. Messages leave it out, so that
/// you can put a file's name before them: see [`Error::source_index`].
///
/// A message is complete in itself. The error that caused it, if any, is also its
/// [`source()`](std::error::Error::source). `?` turns it into an [`io::Error`].
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// The input could not be read.
    ReadInput(io::Error),
    /// The decoded input, or a piece, could not be written.
    WriteOutput(io::Error),
    /// A shard could not be written.
    WriteShard {
        /// The shard's index.
        shard: usize,
        /// What its writer said.
        error: io::Error,
    },
    /// A shard or piece could not be read, and the others did not make up for it.
    Read {
        /// The reader.
        source: usize,
        /// What it said.
        error: io::Error,
    },
    /// Neither end of a file looks like a shard or piece.
    NotAShard {
        /// The reader.
        source: usize,
    },
    /// A header fails its checksum, and no intact copy is within reach.
    DamagedHeader {
        /// The reader.
        source: usize,
    },
    /// An intact header is of a later format than this library reads.
    NewerVersion {
        /// The reader.
        source: usize,
        /// The header's version.
        version: u16,
    },
    /// An intact header names a code that this library does not have.
    UnknownCode {
        /// The reader.
        source: usize,
        /// The header's spec.
        spec: String,
    },
    /// A header passes its checksum but is impossible, or past the limits.
    BadHeader {
        /// The reader.
        source: usize,
        /// The rule that it breaks.
        reason: &'static str,
    },
    /// No readers were given.
    NoShards,
    /// A stripe has too few intact blocks for the job.
    TooFewBlocks {
        /// The stripe, counted from 0.
        stripe: u64,
        /// The shards whose block of it was not found missing or damaged.
        intact: Vec<usize>,
        /// What the code lacks.
        cause: crate::Error,
    },
    /// A helper's own block is damaged or missing.
    DamagedBlock {
        /// The reader.
        source: usize,
        /// The stripe, counted from 0.
        stripe: u64,
    },
    /// A shard cannot be completed: no trailer is left, nor enough data to compute one.
    NoTrailer,
    /// The blocks pass their checksums, but do not give the input that was hashed.
    HashMismatch,
    /// The blocks pass their checksums, but do not give the shard that the trailer describes.
    DigestMismatch {
        /// The shard's index.
        shard: usize,
    },
    /// Different inputs were encoded under one set id, and these shards cannot be told apart.
    ReusedSetId,
    /// The shards belong to more than one set. [`find_sets`](super::find_sets) separates them.
    SeveralSets {
        /// Their ids.
        ids: Vec<SetId>,
    },
    /// A piece was given in place of a shard.
    IsAPiece {
        /// The reader.
        source: usize,
    },
    /// A shard was given in place of a piece.
    NotAPiece {
        /// The reader.
        source: usize,
    },
    /// A piece is of another set, or for another shard, than the others.
    ForeignPiece {
        /// The reader.
        source: usize,
        /// The set that it is of.
        set_id: SetId,
        /// The shard that it is for.
        piece_for: usize,
    },
    /// There is not one writer for each shard.
    OutputCount {
        /// The shards to write.
        expected: usize,
        /// The writers given.
        actual: usize,
    },
    /// A block length does not suit the code.
    BlockLen {
        /// The length given.
        len: usize,
        /// The code's sub-blocks, which must divide it.
        multiple: usize,
        /// The longest block allowed.
        max: usize,
    },
    /// A range runs backwards, or past the end of the input.
    Range {
        /// The input's length, if known.
        input_len: Option<u64>,
    },
    /// A second operation was asked of shards that cannot seek.
    AlreadyRead,
    /// Text is not a [`SetId`].
    BadSetId,
    /// The code refused the request, as for a shard that is out of range or named twice.
    Code(crate::Error),
    /// The trailer of a [`Manifest`](super::Manifest) is damaged or cut short.
    DamagedTrailer,
    /// The least number of shards to write is too few to decode, or more than the code has.
    MinShards {
        /// The number given.
        count: usize,
        /// The code's k.
        least: usize,
        /// The code's n.
        most: usize,
    },
    /// A task or an encode was carried on after an error had ended it.
    AlreadyFailed,
}

/// The broad cause of an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The request is wrong or ambiguous.
    Usage,
    /// Too little is intact, or in a format that this library reads.
    Data,
    /// A reader or writer failed.
    Io,
}

impl Error {
    /// The broad cause.
    pub fn kind(&self) -> ErrorKind {
        match self {
            Self::ReadInput(_)
            | Self::WriteOutput(_)
            | Self::WriteShard { .. }
            | Self::Read { .. } => ErrorKind::Io,
            Self::NotAShard { .. }
            | Self::DamagedHeader { .. }
            | Self::DamagedTrailer
            | Self::NewerVersion { .. }
            | Self::UnknownCode { .. }
            | Self::BadHeader { .. }
            | Self::NoShards
            | Self::TooFewBlocks { .. }
            | Self::DamagedBlock { .. }
            | Self::NoTrailer
            | Self::HashMismatch
            | Self::DigestMismatch { .. }
            | Self::ReusedSetId => ErrorKind::Data,
            Self::SeveralSets { .. }
            | Self::IsAPiece { .. }
            | Self::NotAPiece { .. }
            | Self::ForeignPiece { .. }
            | Self::OutputCount { .. }
            | Self::BlockLen { .. }
            | Self::Range { .. }
            | Self::MinShards { .. }
            | Self::AlreadyRead
            | Self::AlreadyFailed
            | Self::BadSetId
            | Self::Code(_) => ErrorKind::Usage,
        }
    }

    /// The reader at fault, as its position in the list that was passed in.
    pub fn source_index(&self) -> Option<usize> {
        match *self {
            Self::Read { source, .. }
            | Self::NotAShard { source }
            | Self::DamagedHeader { source }
            | Self::NewerVersion { source, .. }
            | Self::UnknownCode { source, .. }
            | Self::BadHeader { source, .. }
            | Self::DamagedBlock { source, .. }
            | Self::IsAPiece { source }
            | Self::NotAPiece { source }
            | Self::ForeignPiece { source, .. } => Some(source),
            _ => None,
        }
    }

    /// What the reader or writer said, for errors of [`ErrorKind::Io`].
    pub fn io_error(&self) -> Option<&io::Error> {
        match self {
            Self::ReadInput(error)
            | Self::WriteOutput(error)
            | Self::WriteShard { error, .. }
            | Self::Read { error, .. } => Some(error),
            _ => None,
        }
    }
}

impl From<crate::Error> for Error {
    fn from(error: crate::Error) -> Self {
        Self::Code(error)
    }
}

impl From<Error> for io::Error {
    /// Wraps the error, which [`io::Error::downcast`] gives back. If a reader or writer failed, the
    /// kind is the one that it gave. Otherwise it is `InvalidInput` for [`ErrorKind::Usage`],
    /// `Unsupported` for shards that need a newer reknit, and `InvalidData` for the rest.
    fn from(error: Error) -> Self {
        let kind = match (&error, error.io_error()) {
            (_, Some(cause)) => cause.kind(),
            (Error::Code(cause), _) => cause.io_kind(),
            (Error::NewerVersion { .. } | Error::UnknownCode { .. }, _) => {
                io::ErrorKind::Unsupported
            }
            _ if error.kind() == ErrorKind::Usage => io::ErrorKind::InvalidInput,
            _ => io::ErrorKind::InvalidData,
        };
        Self::new(kind, error)
    }
}

// Written out because thiserror takes any field named `source` for the underlying error.
impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        match self {
            Self::TooFewBlocks { cause, .. } => Some(cause),
            Self::Code(error) => error.source(),
            _ => self.io_error().map(|error| error as _),
        }
    }
}

impl std::fmt::Display for Error {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::ReadInput(error) => write!(f, "cannot read the input: {error}"),
            Self::WriteOutput(error) => write!(f, "cannot write the output: {error}"),
            Self::WriteShard { shard, error } => write!(f, "cannot write shard {shard}: {error}"),
            Self::Read { error, .. } => write!(f, "cannot be read: {error}"),
            Self::NotAShard { .. } => f.write_str("not a reknit shard or piece"),
            Self::DamagedHeader { .. } => {
                f.write_str("the header is damaged, and no intact copy is within reach")
            }
            Self::DamagedTrailer => f.write_str("the trailer is damaged or cut short"),
            Self::NewerVersion { version, .. } => write!(
                f,
                "format version {version} needs a newer reknit: this one reads version {FORMAT_VERSION}"
            ),
            Self::UnknownCode { spec, .. } => {
                write!(f, "the code {spec:?} is unknown: it may need a newer reknit")
            }
            Self::BadHeader { reason, .. } => write!(f, "the header is invalid: {reason}"),
            Self::NoShards => f.write_str("no shards or pieces were given"),
            Self::TooFewBlocks { stripe, cause, .. } => {
                write!(f, "too little of stripe {stripe} is intact: {cause}")
            }
            Self::DamagedBlock { stripe, .. } => {
                write!(f, "the block of stripe {stripe} is damaged or missing")
            }
            Self::NoTrailer => f.write_str(
                "every trailer is lost, and computing a new one takes enough shards to decode",
            ),
            Self::HashMismatch => f.write_str("the decoded data does not match the input's hash"),
            Self::DigestMismatch { shard } => {
                write!(f, "shard {shard} does not match its digest in the trailer")
            }
            Self::ReusedSetId => f.write_str("shards of different inputs have the same set id"),
            Self::SeveralSets { ids } => {
                write!(f, "the shards belong to {} sets:", ids.len())?;
                ids.iter().try_for_each(|id| write!(f, " {id}"))
            }
            Self::IsAPiece { .. } => f.write_str("a piece for a repair, not a shard"),
            Self::NotAPiece { .. } => f.write_str("a shard, not a piece made from one"),
            Self::ForeignPiece { set_id, piece_for, .. } => write!(
                f,
                "a piece for shard {piece_for} of set {set_id}, which the other pieces are not"
            ),
            Self::OutputCount { expected, actual } => {
                write!(f, "{expected} shards need as many writers, not {actual}")
            }
            Self::BlockLen { len, multiple, max } => write!(
                f,
                "a block of this code is a multiple of {multiple} from {multiple} to {max} bytes, not {len}"
            ),
            Self::MinShards { count, least, most } => {
                write!(f, "a set of this code needs {least} to {most} shards, not {count}")
            }
            Self::AlreadyFailed => f.write_str("an earlier error has ended this operation"),
            Self::Range { input_len: Some(len) } => {
                write!(f, "the range does not lie within the input's {len} bytes")
            }
            Self::Range { input_len: None } => {
                f.write_str("the range does not lie within the input")
            }
            Self::AlreadyRead => f.write_str("shards that cannot seek can be read only once"),
            Self::BadSetId => f.write_str("a set id is 32 hexadecimal digits"),
            Self::Code(error) => error.fmt(f),
        }
    }
}
