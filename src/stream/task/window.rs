//! The stripes that a task has under way, within its memory.

use std::collections::VecDeque;

use super::batch::{Batch, Lane};
use super::stripe::{Frame, Stripe};
use crate::stream::format::Header;

/// How many stripes are under way at once.
#[derive(Clone, Copy, Debug)]
pub(in crate::stream) struct Lookahead {
    /// With several, one is read while others are worked on and written out.
    pub batches: usize,
    /// In each. A request is for at most so many frames.
    pub stripes: usize,
}

impl Lookahead {
    pub const LOCKSTEP: Self = Self { batches: 1, stripes: 1 };

    /// For `stripes` in all, shared among up to so many `batches`.
    pub fn of(stripes: usize, batches: usize) -> Self {
        let batches = batches.min(stripes);
        Self { batches, stripes: stripes / batches }
    }
}

#[derive(Default)]
pub(super) struct Window {
    /// Oldest first. One that has been lent out for work leaves a gap.
    pub batches: VecDeque<Option<Batch>>,
    /// The position, in the oldest, of the stripe whose turn it is.
    pub front: usize,
    /// The first stripe that no batch has held.
    pub next: u64,
    /// One for each lane.
    pub headers: Vec<Header>,
    /// How many batches have come and gone.
    retired: usize,
    idle: Vec<Batch>,
}

impl Window {
    /// Adds a batch of the next `len` stripes.
    pub fn open(&mut self, len: usize) -> &mut Batch {
        let mut batch = self.idle.pop().unwrap_or_default();
        batch.stripes.resize_with(batch.stripes.len().max(len), Stripe::default);
        (batch.len, batch.number) = (len, self.retired + self.batches.len());
        for (stripe, number) in batch.in_use().iter_mut().zip(self.next..) {
            stripe.start(number);
        }
        self.next += len as u64;
        fit(&mut batch, &self.headers);
        self.batches.push_back(None);
        let last = self.batches.len() - 1;
        self.batches[last].insert(batch)
    }

    pub fn add_lane(&mut self, header: Header) -> usize {
        self.headers.push(header);
        self.batches.iter_mut().flatten().for_each(|batch| fit(batch, &self.headers));
        self.headers.len() - 1
    }

    pub fn at_hand(&mut self) -> impl Iterator<Item = &mut Batch> {
        self.batches.iter_mut().flatten()
    }

    pub fn oldest(&mut self) -> Option<&mut Batch> {
        self.batches.front_mut()?.as_mut()
    }

    /// Lends out the oldest batch that has work to do.
    pub fn lend(&mut self) -> Option<Batch> {
        self.batches.iter_mut().find_map(|batch| batch.take_if(|batch| batch.has_work()))
    }

    pub fn take_back(&mut self, mut batch: Batch) {
        fit(&mut batch, &self.headers);
        // It has missed whatever happened meanwhile.
        batch.in_use().iter_mut().for_each(Stripe::stir);
        let position = batch.number - self.retired;
        self.batches[position] = Some(batch);
    }

    pub fn stir(&mut self) {
        self.at_hand().flat_map(Batch::in_use).for_each(Stripe::stir);
    }

    /// Gives the next stripe its turn.
    pub fn retire_front(&mut self) {
        self.front += 1;
        let front = self.front;
        if self.oldest().is_some_and(|batch| batch.len == front) {
            self.idle.extend(self.batches.pop_front().flatten());
            (self.front, self.retired) = (0, self.retired + 1);
        }
    }

    /// Drops every stripe, to start again from the first.
    pub fn rewind(&mut self) {
        self.idle.extend(self.batches.drain(..).flatten());
        (self.front, self.next) = (0, 0);
    }
}

/// Gives a batch a lane for each header.
fn fit(batch: &mut Batch, headers: &[Header]) {
    let new = headers.iter().enumerate().skip(batch.lanes.len());
    batch.lanes.extend(new.map(|(rank, &header)| Lane::new(header, rank)));
    for stripe in &mut batch.stripes {
        stripe.frames.resize_with(headers.len(), Frame::default);
    }
}
