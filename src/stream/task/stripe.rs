//! What a task knows of one stripe, and of each frame in it.

use std::ops::Range;
use std::sync::Arc;

use super::link::Link;
use super::route::Route;
use super::spans::Spans;
use crate::stream::Error;
use crate::stream::format::{MARK_LEN, Mark, Part, StripeSums};

#[derive(Default)]
pub(super) struct Stripe {
    pub number: u64,
    /// The input bytes in it. If the manifest lacks the input's length, a mark must tell.
    pub len: Option<usize>,
    /// That of the frames which have passed their checks.
    pub mark: Option<Mark>,
    pub state: State,
    pub effort: Effort,
    /// Whether anything has happened that could change its plans.
    pub is_stirred: bool,
    /// One for each lane.
    pub frames: Vec<Frame>,
    /// The routes whose bytes have been asked for. Once it is solved, the one that it took.
    pub routes: Vec<Arc<Route>>,
    pub sums: StripeSums,
}

#[derive(Debug, Default)]
pub(super) enum State {
    /// It needs a route, or bytes that are on their way.
    #[default]
    Open,
    /// It has frames to check, and perhaps then the route at this position to run.
    Ready(Option<usize>),
    /// It needs more effort, which it gets when its turn comes.
    Stuck,
    /// Each block that the goal needs is in its shard's lane.
    Solved,
    Failed(Error),
}

/// How much has been tried for a stripe that lacks blocks.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub(super) enum Effort {
    #[default]
    Plain,
    /// Its frames have been looked for away from their places.
    Searched,
    /// Its damaged blocks have been mended column by column, if they could be.
    Mended,
    /// It is lost, and gives what it can.
    Salvaged,
}

/// One lane's frame of a stripe.
#[derive(Default)]
pub(super) struct Frame {
    /// Where it starts in its source.
    pub start: u64,
    pub shift: i64,
    /// Only the mark counts while the stripe's length is unknown.
    pub len: usize,
    pub prefix_len: usize,
    pub held: Spans,
    /// Held, or on the way.
    pub asked: Spans,
    pub verdict: Verdict,
    /// Whether it is to be checked even if the route does not use it.
    pub is_due: bool,
    /// See [`Wish::is_alone`](super::link::Wish::is_alone).
    pub is_alone: bool,
    /// Whether the stripe's sums have the input in this lane.
    pub is_summed: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Verdict {
    /// The lane has no source, or one that is not trusted.
    #[default]
    Absent,
    Unchecked,
    Intact,
    /// It was damaged, and now passes its checksums.
    Mended,
    /// Its mark holds, and a checksum does not.
    Damaged,
    /// Its mark does not hold, so it may be elsewhere.
    Unmarked,
    Truncated,
    Unreadable,
}

impl Verdict {
    pub fn is_good(self) -> bool {
        matches!(self, Self::Intact | Self::Mended)
    }

    pub fn is_alive(self) -> bool {
        self.is_good() || self == Self::Unchecked
    }

    /// Whether it has bytes, some of which are wrong.
    pub fn is_suspect(self) -> bool {
        matches!(self, Self::Damaged | Self::Unmarked)
    }
}

impl Stripe {
    /// Starts afresh, in the memory that it has.
    pub fn start(&mut self, number: u64) {
        (self.number, self.len, self.mark) = (number, None, None);
        self.routes.clear();
        self.frames.iter_mut().for_each(Frame::forget);
        (self.state, self.effort, self.is_stirred) = (State::Open, Effort::Plain, true);
    }

    /// Whether it still takes bytes.
    pub fn is_unsolved(&self) -> bool {
        matches!(self.state, State::Open | State::Ready(_) | State::Stuck)
    }

    /// Has it planned again, unless it is past that.
    pub fn stir(&mut self) {
        if self.is_unsolved() {
            (self.state, self.is_stirred) = (State::Open, true);
        }
    }

    pub fn has_unchecked(&self) -> bool {
        self.frames.iter().any(Frame::awaits_check)
    }

    pub fn holds(&self, route: &Route) -> bool {
        route.reads.iter().all(|read| self.frames[read.lane].holds(&read.part))
    }
}

impl Frame {
    fn forget(&mut self) {
        self.held.clear();
        self.asked.clear();
        (self.verdict, self.len) = (Verdict::Absent, 0);
        (self.is_due, self.is_alone, self.is_summed) = (false, false, false);
    }

    /// Takes in what has been learnt of its source and its stripe.
    pub fn update(&mut self, link: &Link, stripe: u64, stripe_len: Option<usize>) {
        if link.is_distrusted() || self.verdict.is_good() {
            return;
        }
        if self.verdict == Verdict::Absent || self.shift != link.shift {
            self.forget();
            (self.start, self.shift) = (link.shifted(link.header.frame_offset(stripe)), link.shift);
            (self.verdict, self.prefix_len) = (Verdict::Unchecked, link.header.prefix_len());
        }
        self.len = stripe_len.map_or(MARK_LEN, |len| link.header.frame_len(len));
        if self.is_lacking() {
            if link.ends_before(self.start.saturating_add(self.len as u64)) {
                self.verdict = Verdict::Truncated;
            } else if link.is_given_up {
                self.verdict = Verdict::Unreadable;
            }
        }
    }

    pub fn is_whole(&self) -> bool {
        self.held.covers(0..self.len)
    }

    pub fn awaits_check(&self) -> bool {
        self.is_due && self.verdict == Verdict::Unchecked && self.is_whole()
    }

    /// Whether more of it could be had.
    pub fn is_lacking(&self) -> bool {
        (self.verdict == Verdict::Unchecked || self.verdict.is_suspect()) && !self.is_whole()
    }

    /// Whether it is lost, and worth looking for elsewhere. A source that merely ends early seldom
    /// repays that, so it is searched only to be `thorough`.
    pub fn may_have_moved(&self, link: &Link, thorough: bool) -> bool {
        let is_suggestive = match self.verdict {
            Verdict::Unmarked => true,
            Verdict::Truncated => thorough || link.shift != 0,
            Verdict::Damaged | Verdict::Unreadable => link.shift != 0,
            _ => false,
        };
        is_suggestive && !link.source.is_sequential && !link.is_given_up && self.shift == link.shift
    }

    /// The bytes that it takes to check `part`.
    pub fn ranges<'a>(&self, part: &'a Part) -> impl Iterator<Item = Range<usize>> + use<'a> {
        let prefix_len = self.prefix_len;
        let payload = part.ranges(self.len - prefix_len);
        std::iter::once(0..prefix_len)
            .chain(payload.map(move |range| prefix_len + range.start..prefix_len + range.end))
    }

    pub fn holds(&self, part: &Part) -> bool {
        self.verdict.is_alive() && self.ranges(part).all(|range| self.held.covers(range))
    }
}
