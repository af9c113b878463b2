//! What a task is for, and what that asks of each stripe.

use std::ops::{Bound, Range, RangeBounds};

use super::spans::overlap;
use crate::stream::Error;
use crate::stream::format::Layout;

#[derive(Clone, Debug)]
pub(super) enum Goal {
    Decode,
    Range(Span),
    Salvage(Span),
    Verify,
    Repair(Vec<usize>),
    /// A piece for this shard.
    Assist(usize),
    /// This shard, from pieces.
    Regenerate(usize),
}

impl Goal {
    /// The input that each stripe must give.
    pub fn span(&self) -> Option<Span> {
        match *self {
            Self::Decode | Self::Verify => Some(Span::ALL),
            Self::Range(span) | Self::Salvage(span) => Some(span),
            Self::Repair(_) | Self::Assist(_) | Self::Regenerate(_) => None,
        }
    }

    /// The lanes whose frames are written out, each as a shard or piece.
    pub fn made(&self) -> &[usize] {
        match self {
            Self::Repair(shards) => shards,
            Self::Assist(lost) | Self::Regenerate(lost) => std::slice::from_ref(lost),
            Self::Decode | Self::Range(_) | Self::Salvage(_) | Self::Verify => &[],
        }
    }

    /// Whether it walks the whole set, so that the hash and the trailer bear on it.
    pub fn is_whole(&self) -> bool {
        match self {
            Self::Range(_) => false,
            Self::Salvage(span) => *span == Span::ALL,
            _ => true,
        }
    }

    pub fn is_verify(&self) -> bool {
        matches!(self, Self::Verify)
    }

    pub fn outlives_a_lost_stripe(&self) -> bool {
        matches!(self, Self::Salvage(_) | Self::Verify)
    }
}

/// A range of the input, perhaps open at the end.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Span {
    pub start: u64,
    pub end: Option<u64>,
}

impl Span {
    const ALL: Self = Self { start: 0, end: None };

    pub fn new(range: impl RangeBounds<u64>, input_len: Option<u64>) -> Result<Self, Error> {
        let after = |offset: &u64| offset.checked_add(1).ok_or(Error::Range { input_len });
        let start = match range.start_bound() {
            Bound::Included(&start) => start,
            Bound::Excluded(start) => after(start)?,
            Bound::Unbounded => 0,
        };
        let end = match range.end_bound() {
            Bound::Included(end) => Some(after(end)?),
            Bound::Excluded(&end) => Some(end),
            Bound::Unbounded => None,
        };
        let span = Self { start, end };
        span.check(input_len)?;
        Ok(span)
    }

    pub fn check(self, input_len: Option<u64>) -> Result<(), Error> {
        let end = self.end.unwrap_or(self.start);
        if end < self.start || input_len.is_some_and(|len| end > len) {
            return Err(Error::Range { input_len });
        }
        Ok(())
    }

    /// The last stripe that it touches, unless it is open.
    pub fn last_stripe(self, layout: &Layout) -> Option<u64> {
        self.end.map(|end| layout.stripe_at(end.saturating_sub(1).max(self.start)))
    }

    /// Its bytes in a stripe that holds `len`.
    pub fn within(self, layout: &Layout, stripe: u64, len: usize) -> Range<usize> {
        overlap(&(self.start..self.end.unwrap_or(u64::MAX)), layout.stripe_start(stripe), len)
    }
}
