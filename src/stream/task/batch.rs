//! Consecutive stripes that are read together.

use std::mem;

use super::stripe::{State, Stripe};
use crate::stream::buffer::{Buffer, recycle};
use crate::stream::format::Header;

/// Some stripes, and the bytes of their frames.
///
/// Lane s holds the frames of shard s, whether they were read or made, and later lanes hold
/// further copies. A lane has its frames end to end as in the shard, so one read can fill it.
#[derive(Default)]
pub(in crate::stream) struct Batch {
    /// Only the first `len` are in use.
    pub(super) stripes: Vec<Stripe>,
    pub(super) len: usize,
    /// How many batches were opened before it.
    pub(super) number: usize,
    pub(super) lanes: Vec<Lane>,
    views: Vec<View<'static>>,
}

pub(super) struct Lane {
    pub header: Header,
    stride: usize,
    bytes: Buffer,
}

/// One lane's frame of a stripe. It is empty if nothing has needed the lane.
pub(super) struct View<'a> {
    pub header: &'a Header,
    pub prefix: &'a mut [u8],
    pub payload: &'a mut [u8],
}

impl AsMut<[u8]> for View<'_> {
    fn as_mut(&mut self) -> &mut [u8] {
        self.payload
    }
}

impl Lane {
    pub fn new(header: Header, rank: usize) -> Self {
        let bytes = Buffer::new(header.prefix_len(), rank);
        Self { header, stride: header.full_frame_len(), bytes }
    }

    /// The bytes from the start of the frame of the batch's stripe `index`.
    pub fn frames(&self, index: usize) -> &[u8] {
        &self.bytes[index * self.stride..]
    }

    pub fn frames_mut(&mut self, index: usize) -> &mut [u8] {
        &mut self.bytes[index * self.stride..]
    }

    pub fn block(&self, index: usize) -> &[u8] {
        &self.frames(index)[self.header.prefix_len()..]
    }
}

impl<'a> View<'a> {
    /// Of the frame that starts `bytes`, in a stripe of `len` input bytes.
    fn new(header: &'a Header, bytes: &'a mut [u8], len: usize) -> Self {
        let frame = bytes.get_mut(..header.frame_len(len)).unwrap_or_default();
        let (prefix, payload) = frame.split_at_mut(header.prefix_len().min(frame.len()));
        Self { header, prefix, payload }
    }
}

impl Batch {
    pub(super) fn in_use(&mut self) -> &mut [Stripe] {
        &mut self.stripes[..self.len]
    }

    /// Makes room in a lane for the frames of every stripe.
    pub(super) fn reserve(&mut self, lane: usize) {
        let Lane { header, stride, bytes } = &mut self.lanes[lane];
        let last = self.stripes[self.len - 1].len;
        let last = last.map_or(header.prefix_len(), |len| header.frame_len(len));
        bytes.grow((self.len - 1) * *stride + last);
    }

    pub(super) fn has_work(&self) -> bool {
        self.stripes[..self.len].iter().any(|stripe| matches!(stripe.state, State::Ready(_)))
    }

    /// Lends one stripe with its frames, and allocates nothing to do it.
    pub(super) fn with_stripe<T>(
        &mut self,
        index: usize,
        work: impl FnOnce(&mut Stripe, &mut [View]) -> T,
    ) -> T {
        let stripe = &mut self.stripes[index];
        let mut views: Vec<View> = recycle(mem::take(&mut self.views));
        views.extend(self.lanes.iter_mut().map(|Lane { header, stride, bytes }| {
            let bytes = bytes.get_mut(index * *stride..).unwrap_or_default();
            View::new(header, bytes, stripe.len.unwrap_or(0))
        }));
        let result = work(stripe, &mut views);
        self.views = recycle(views);
        result
    }
}
