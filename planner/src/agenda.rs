//! The future events of a simulation, earliest first.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// Times are kept as their bits, which sort as the times do because none is negative.
pub(crate) struct Agenda<Event>(BinaryHeap<Reverse<(u64, Event)>>);

impl<Event: Ord> Agenda<Event> {
    pub fn new() -> Self {
        Self(BinaryHeap::new())
    }

    pub fn push(&mut self, time: f64, event: Event) {
        self.0.push(Reverse((time.abs().to_bits(), event)));
    }

    /// Infinite if nothing is left to happen.
    pub fn next_time(&self) -> f64 {
        self.0.peek().map_or(f64::INFINITY, |Reverse((time, _))| f64::from_bits(*time))
    }

    pub fn pop(&mut self) -> Option<Event> {
        self.0.pop().map(|Reverse((_, event))| event)
    }
}

impl<Event: Ord> FromIterator<(f64, Event)> for Agenda<Event> {
    fn from_iter<I: IntoIterator<Item = (f64, Event)>>(events: I) -> Self {
        let mut agenda = Self::new();
        for (time, event) in events {
            agenda.push(time, event);
        }
        agenda
    }
}
