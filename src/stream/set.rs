//! The shards of one encoding, opened.

use std::fmt;
use std::io::{Read, Seek};

use super::find::{Found, Sorted, likeliest_cause};
use super::format::{Header, Layout, Trailer};
use super::pass::Pass;
use super::reader::Reader;
use super::source::Source;
use super::{Error, Member, SetId, find_sets};
use crate::{Code, Kernel, Spec};

/// Whatever is left of the shards of one encoding, ready to decode, verify or repair.
///
/// Several copies of a shard are welcome: damaged ones complete each other.
///
/// ```
/// use reknit::stream::{self, Set};
/// use std::io::Cursor;
///
/// let mut shards = vec![Vec::new(); 6];
/// stream::encode(&"rs:4+2".parse()?, &b"the only copy"[..], &mut shards)?;
/// let original = shards[1].clone();
/// shards[1][120] ^= 1;
///
/// let mut set = Set::open(shards.iter().map(Cursor::new))?;
/// assert_eq!(set.verify()?.needs_repair(), [1]);
/// let mut repaired = Vec::new();
/// set.repair(&[1], &mut [&mut repaired])?;
/// assert_eq!(repaired, original);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Set<R> {
    /// At least one.
    readers: Vec<Reader<R>>,
    pub(super) layout: Layout,
    /// As found on opening, which pipes cannot offer.
    pub(super) trailer: Option<Trailer>,
    kernel: Kernel,
    was_read: bool,
}

impl<R: Read> Set<R> {
    /// Opens the one set that these readers hold, passing over any that hold no shard.
    ///
    /// It refuses to choose between several sets, or between a set and shards too new to read: use
    /// [`find_sets`] for that.
    pub fn open(readers: impl IntoIterator<Item = R>) -> Result<Self, Error>
    where
        R: Seek,
    {
        Self::only(find_sets(readers))
    }

    /// As [`Set::open`], for readers that cannot seek. The set is then good for one operation,
    /// which reads all of every shard.
    pub fn open_sequential(readers: impl IntoIterator<Item = R>) -> Result<Self, Error> {
        let sources = readers.into_iter().enumerate();
        Self::only(
            Sorted::new(sources.map(|(index, reader)| Source::pipe(index, reader))).into_sets(),
        )
    }

    fn only(Found { mut sets, rejected }: Found<R>) -> Result<Self, Error> {
        if sets.len() > 1 {
            if sets.iter().all(|set| set.id() == sets[0].id()) {
                return Err(Error::ReusedSetId);
            }
            return Err(Error::SeveralSets { ids: sets.iter().map(Self::id).collect() });
        }
        match (sets.pop(), likeliest_cause(rejected)) {
            (_, Some(error @ (Error::NewerVersion { .. } | Error::UnknownCode { .. }))) => {
                Err(error)
            }
            (Some(set), Some(error @ Error::Read { .. })) if !set.is_decodable() => Err(error),
            (Some(set), _) => Ok(set),
            (None, cause) => Err(cause.unwrap_or(Error::NoShards)),
        }
    }

    pub(super) fn new(readers: Vec<Reader<R>>) -> Self {
        Self {
            layout: readers[0].header.layout,
            trailer: Trailer::commonest(
                readers.iter().filter_map(|reader| reader.trailer.as_ref()),
            ),
            kernel: Kernel::best(),
            was_read: false,
            readers,
        }
    }

    /// Computes with this kernel rather than the best one.
    #[must_use]
    pub fn with_kernel(self, kernel: Kernel) -> Self {
        Self { kernel, ..self }
    }

    /// The set's id.
    pub fn id(&self) -> SetId {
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

    /// The input's length, unless every shard's end is lost or out of reach.
    pub fn input_len(&self) -> Option<u64> {
        self.readers.iter().find_map(|reader| reader.end).map(|end| end.input_len)
    }

    /// The input's XXH3-128 hash, unless every trailer is lost or out of reach.
    pub fn input_hash(&self) -> Option<u128> {
        self.trailer.as_ref().map(|trailer| trailer.input_hash)
    }

    /// The length of an intact shard, if the input's is known.
    pub fn shard_len(&self) -> Option<u64> {
        Header::of_shard(self.layout, 0).file_len(self.input_len()?)
    }

    /// The readers of this set, in the order given.
    pub fn members(&self) -> impl Iterator<Item = Member> {
        self.readers.iter().map(Reader::member)
    }

    /// The shards that no reader holds, in order.
    pub fn missing(&self) -> Vec<usize> {
        (0..self.spec().shards()).filter(|&shard| !self.holds(shard)).collect()
    }

    /// Whether enough shards are present to decode, supposing them intact. It reads nothing.
    pub fn is_decodable(&self) -> bool {
        let present: Vec<usize> =
            (0..self.spec().shards()).filter(|&shard| self.holds(shard)).collect();
        self.code().is_decodable(&present)
    }

    fn holds(&self, shard: usize) -> bool {
        self.members().any(|member| member.shard == shard)
    }

    pub(super) fn code(&self) -> Code {
        Code::new(self.spec()).with_kernel(self.kernel)
    }

    pub(super) fn can_be_read(&self) -> bool {
        !self.was_read || self.readers.iter().all(|reader| !reader.marks.source.is_pipe())
    }

    pub(super) fn pass(&mut self) -> Result<Pass<'_, R>, Error> {
        if !self.can_be_read() {
            return Err(Error::AlreadyRead);
        }
        self.was_read = true;
        Ok(Pass::new(&mut self.readers))
    }
}

impl<R> fmt::Debug for Set<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Set")
            .field("id", &self.layout.set_id)
            .field("spec", &self.layout.spec)
            .finish_non_exhaustive()
    }
}
