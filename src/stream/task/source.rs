//! The shards or pieces that a task can draw on, and its requests of them.

use std::ops::Range;

use crate::stream::report::Faults;

/// A stored shard, or a piece, that a [`Task`](super::Task) can ask for bytes.
///
/// A task calls it by its position in the list that it was given. Several may hold one shard:
/// damaged copies complete each other.
#[derive(Clone, Debug)]
pub struct Source {
    pub(in crate::stream) shard: usize,
    pub(in crate::stream) len: Option<u64>,
    pub(in crate::stream) cost: Cost,
    pub(in crate::stream) is_sequential: bool,
    /// What errors and reports call it, if not its position.
    pub(in crate::stream) number: Option<usize>,
    pub(in crate::stream) opened: Option<Opened>,
}

/// What a driver found when it looked at the ends of a source.
#[derive(Clone, Debug, Default)]
pub(in crate::stream) struct Opened {
    pub faults: Faults,
    /// Whether it ends with the manifest's trailer and its own header.
    pub has_intact_tail: bool,
}

impl Source {
    /// One that is thought to hold `shard`, or that helper's piece. If it does not, its frames
    /// fail their checksums.
    pub fn new(shard: usize) -> Self {
        let cost = Cost::default();
        Self { shard, len: None, cost, is_sequential: false, number: None, opened: None }
    }

    /// Gives its length in bytes, which saves asking for any past its end.
    #[must_use]
    pub fn with_len(self, len: u64) -> Self {
        Self { len: Some(len), ..self }
    }

    /// Says what fetching from it costs. By default a byte costs 1 and a request nothing.
    #[must_use]
    pub fn with_cost(self, cost: Cost) -> Self {
        Self { cost, ..self }
    }

    /// Says that it can only be read forwards. The task then asks for all of it, one frame at a
    /// time and in step with the others, so that one writer can feed several.
    #[must_use]
    pub fn sequential(self) -> Self {
        Self { is_sequential: true, ..self }
    }
}

impl From<usize> for Source {
    fn from(shard: usize) -> Self {
        Self::new(shard)
    }
}

/// What fetching from a [`Source`] costs, in any unit that all of a task's sources share.
///
/// A task takes the cheapest route, and reads through a gap whose bytes cost less than another
/// request would. A disk that seeks for 8 ms and reads 200 MB/s is `Cost::new(1, 1_600_000)`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Cost {
    /// For each byte.
    pub per_byte: u32,
    /// For each request, however long.
    pub per_request: u64,
}

impl Cost {
    /// So much for each byte, and so much for each request.
    pub const fn new(per_byte: u32, per_request: u64) -> Self {
        Self { per_byte, per_request }
    }

    pub(super) fn of_bytes(self, bytes: u64) -> u128 {
        u128::from(self.per_byte) * u128::from(bytes)
    }

    /// Of getting past a gap, by reading through it or by asking again.
    pub(super) fn of_gap(self, bytes: u64) -> u128 {
        self.of_bytes(bytes).min(self.per_request.into())
    }

    pub(super) fn reads_through(self, gap: u64) -> bool {
        self.of_bytes(gap) <= self.per_request.into()
    }
}

impl Default for Cost {
    fn default() -> Self {
        Self::new(1, 0)
    }
}

/// Bytes that a [`Task`](super::Task) wants from one of its sources.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Request {
    pub(super) source: usize,
    pub(super) range: Range<u64>,
    pub(super) purpose: Purpose,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Purpose {
    /// Frames, thought to lie so far from where they were written.
    Frames { shift: i64, is_joined: bool },
    /// Anything else.
    Probe,
}

impl Request {
    /// The source's position in the task's list.
    pub fn source(&self) -> usize {
        self.source
    }

    /// The bytes, counted from the start of the shard. It may run past the end of one whose length
    /// the task does not know.
    pub fn range(&self) -> Range<u64> {
        self.range.clone()
    }
}
