//! Sets of bytes, as ranges.

use std::ops::Range;

/// Ascending ranges that neither overlap nor touch.
#[derive(Clone, Debug, Default)]
pub(super) struct Spans(Vec<Range<usize>>);

impl Spans {
    pub fn clear(&mut self) {
        self.0.clear();
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.0.clone_from(&other.0);
    }

    pub fn add(&mut self, mut range: Range<usize>) {
        if range.is_empty() {
            return;
        }
        let first = self.0.partition_point(|span| span.end < range.start);
        let last = self.0.partition_point(|span| span.start <= range.end);
        if first == last {
            return self.0.insert(first, range);
        }
        range.start = range.start.min(self.0[first].start);
        range.end = range.end.max(self.0[last - 1].end);
        self.0[first] = range;
        self.0.drain(first + 1..last);
    }

    /// The first stretch of `range` that is not in the set.
    pub fn first_gap(&self, range: Range<usize>) -> Option<Range<usize>> {
        let mut later = self.0[self.0.partition_point(|span| span.end <= range.start)..].iter();
        let (start, next) = match later.next() {
            Some(span) if span.start <= range.start => (span.end, later.next()),
            next => (range.start, next),
        };
        let end = next.map_or(range.end, |span| span.start.min(range.end));
        (start < end).then_some(start..end)
    }

    pub fn covers(&self, range: Range<usize>) -> bool {
        self.first_gap(range).is_none()
    }

    pub fn covers_all(&self, other: &Self) -> bool {
        other.0.iter().all(|span| self.covers(span.clone()))
    }

    /// Copies into `buffer` those of `bytes`, which belong at `start`, that it does not hold yet.
    /// So what has been checked is never written again. Each new stretch is passed to `on_new`.
    pub fn store(
        &mut self,
        buffer: &mut [u8],
        start: usize,
        bytes: &[u8],
        mut on_new: impl FnMut(Range<usize>),
    ) {
        while let Some(gap) = self.first_gap(start..start + bytes.len()) {
            buffer[gap.clone()].copy_from_slice(&bytes[gap.start - start..gap.end - start]);
            self.add(gap.clone());
            on_new(gap);
        }
    }
}

/// The part of `range` that lies within the `len` bytes from `start`, counted from there.
pub(super) fn overlap(range: &Range<u64>, start: u64, len: usize) -> Range<usize> {
    let within = |offset: u64| offset.saturating_sub(start).min(len as u64) as usize;
    within(range.start)..within(range.end)
}

#[cfg(test)]
mod tests {
    use rand::rngs::SmallRng;
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn spans_agree_with_a_list_of_flags() {
        let mut random = SmallRng::seed_from_u64(1);
        let mut range = || {
            let start = random.random_range(0..90);
            start..start + random.random_range(0..10)
        };
        for _ in 0..200 {
            let (mut spans, mut flags) = (Spans::default(), [false; 100]);
            for _ in 0..30 {
                let (added, asked) = (range(), range());
                spans.add(added.clone());
                flags[added].fill(true);
                let gap = asked.clone().skip_while(|&at| flags[at]).take_while(|&at| !flags[at]);
                assert!(spans.first_gap(asked).unwrap_or(0..0).eq(gap));
                assert!(spans.0.windows(2).all(|pair| pair[0].end < pair[1].start));
            }
        }
    }
}
