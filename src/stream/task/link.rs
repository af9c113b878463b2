//! What a task knows of each source, and how its wishes become requests.

use std::collections::VecDeque;
use std::io;
use std::ops::Range;
use std::task::Poll;

use super::source::{Purpose, Request, Source};
use super::spans::{Spans, overlap};
use crate::stream::format::{Digest, Header};
use crate::stream::report::Faults;
use crate::stream::{Fault, Member};

/// A source, as a task has come to know it.
pub(super) struct Link {
    pub source: Source,
    /// Its position in the task's list.
    position: usize,
    /// Where its frames are kept in a batch.
    pub lane: usize,
    pub header: Header,
    pub faults: Faults,
    pub is_slow: bool,
    pub is_given_up: bool,
    /// The latest.
    pub failure: Option<io::Error>,
    /// How far its frames now lie from where they were written.
    pub shift: i64,
    /// Of the frames that were read whole and intact, when verifying.
    pub digest: Digest,
    pub intact_frames: u64,
    pub probe: Option<Probe>,
    /// A request that may yet grow.
    draft: Option<Draft>,
}

struct Draft {
    range: Range<u64>,
    shift: i64,
    first: Wish,
    last: Wish,
}

/// The frame that some wanted bytes are of.
#[derive(Clone, Copy)]
pub(super) struct Wish {
    pub stripe: u64,
    /// Whether it must have requests of its own, since a longer one has failed.
    pub is_alone: bool,
}

/// A read of something other than frames: an end, or a stretch to search for marks.
pub(super) struct Probe {
    pub range: Range<u64>,
    bytes: Vec<u8>,
    held: Spans,
    pub has_failed: bool,
}

/// The start of what a probe asked for: all of it, unless the source ended or failed.
pub(super) struct Probed {
    pub bytes: Vec<u8>,
    pub has_failed: bool,
}

impl Link {
    pub fn new(source: Source, position: usize, lane: usize, header: Header) -> Self {
        Self {
            faults: source.opened.as_ref().map(|opened| opened.faults.clone()).unwrap_or_default(),
            source,
            position,
            lane,
            header,
            is_slow: false,
            is_given_up: false,
            failure: None,
            shift: 0,
            digest: Digest::default(),
            intact_frames: 0,
            probe: None,
            draft: None,
        }
    }

    pub fn member(&self) -> Member {
        Member { source: self.source.number.unwrap_or(self.position), shard: self.source.shard }
    }

    pub fn is_distrusted(&self) -> bool {
        self.faults.0.contains(&Fault::WrongContent)
    }

    /// Whether it is known that the bytes stop short of `end`.
    pub fn ends_before(&self, end: u64) -> bool {
        self.source.len.unwrap_or(u64::MAX - 1) < end
    }

    /// Where a byte that was written at `offset` is now. One that cannot be anywhere is past the end.
    pub fn shifted(&self, offset: u64) -> u64 {
        offset.checked_add_signed(self.shift).unwrap_or(u64::MAX)
    }

    pub fn note_failure(&mut self, error: io::Error) {
        self.faults.add(Fault::Unreadable(error.to_string()));
        self.failure = Some(error);
    }

    /// Adds a range to the request being drafted if that is cheaper than another, and otherwise
    /// starts a new one. Returns where the bytes that this adds to requests begin.
    pub fn wish(&mut self, range: Range<u64>, wish: Wish, queue: &mut VecDeque<Request>) -> u64 {
        if let Some(draft) = &mut self.draft
            && let Some(gap) = range.start.checked_sub(draft.range.end)
            && self.source.cost.reads_through(gap)
            && draft.shift == self.shift
            && (wish.stripe == draft.last.stripe
                || wish.stripe == draft.last.stripe + 1 && !wish.is_alone && !draft.last.is_alone)
        {
            draft.last = wish;
            return std::mem::replace(&mut draft.range.end, range.end);
        }
        self.send_draft(queue);
        let start = range.start;
        self.draft = Some(Draft { range, shift: self.shift, first: wish, last: wish });
        start
    }

    pub fn send_draft(&mut self, queue: &mut VecDeque<Request>) {
        if let Some(Draft { range, shift, first, last }) = self.draft.take() {
            let purpose = Purpose::Frames { shift, is_joined: first.stripe != last.stripe };
            queue.push_back(Request { source: self.position, range, purpose });
        }
    }

    /// Asks for `len` bytes at `offset`, and gives them to a later call once they have come.
    pub fn probe(
        &mut self,
        offset: u64,
        len: usize,
        queue: &mut VecDeque<Request>,
    ) -> Poll<Probed> {
        let range = offset..offset.saturating_add(len as u64);
        let there = overlap(&(0..self.source.len.unwrap_or(u64::MAX - 1)), offset, len);
        let mut probe =
            self.probe.take().filter(|probe| probe.range == range).unwrap_or_else(|| {
                if !there.is_empty() && !self.is_given_up {
                    let range = offset..offset + there.end as u64;
                    queue.push_back(Request {
                        source: self.position,
                        range,
                        purpose: Purpose::Probe,
                    });
                }
                Probe {
                    range,
                    bytes: vec![0; there.end],
                    held: Spans::default(),
                    has_failed: false,
                }
            });
        let has_failed = probe.has_failed || self.is_given_up;
        let gap = probe.held.first_gap(there.clone());
        if gap.is_some() && !has_failed {
            self.probe = Some(probe);
            return Poll::Pending;
        }
        probe.bytes.truncate(gap.as_ref().map_or(there.end, |gap| gap.start));
        Poll::Ready(Probed { bytes: probe.bytes, has_failed: gap.is_some() })
    }
}

impl Probe {
    pub fn receive(&mut self, offset: u64, bytes: &[u8]) {
        let came = offset..offset.saturating_add(bytes.len() as u64);
        let within = overlap(&came, self.range.start, self.bytes.len());
        if !within.is_empty() {
            let skipped = (self.range.start + within.start as u64 - offset) as usize;
            self.held.store(&mut self.bytes, within.start, &bytes[skipped..][..within.len()], drop);
        }
    }

    pub fn lacks(&self, range: &Range<u64>) -> bool {
        !self.held.covers(overlap(range, self.range.start, self.bytes.len()))
    }
}
