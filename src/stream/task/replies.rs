//! What a driver tells a task: bytes, failures, and news of its sources.

use std::io;
use std::ops::Range;

use super::Task;
use super::batch::Batch;
use super::source::{Purpose, Request};
use super::spans::overlap;
use super::stripe::{Frame, Stripe, Verdict};

/// The part of a stripe's frame that `range` of its source is, if the frame could use more.
fn part_of(stripe: &Stripe, lane: usize, range: &Range<u64>) -> Option<Range<usize>> {
    let frame = &stripe.frames[lane];
    let part = overlap(range, frame.start, frame.len);
    (!part.is_empty() && stripe.is_unsolved() && frame.is_lacking()).then_some(part)
}

/// Whether a frame still lacks any of what `request` asked for.
fn awaits(stripe: &Stripe, lane: usize, request: &Request) -> bool {
    let frame = &stripe.frames[lane];
    matches!(request.purpose, Purpose::Frames { shift, .. } if shift == frame.shift)
        && part_of(stripe, lane, &request.range).is_some_and(|part| !frame.held.covers(part))
}

/// Notes that a frame now holds `part`. Its stripe is planned again only once that can matter.
fn note_held(stripe: &mut Stripe, lane: usize, part: Range<usize>) {
    let Frame { held, asked, .. } = &mut stripe.frames[lane];
    held.add(part.clone());
    asked.add(part);
    if held.covers_all(asked) {
        stripe.stir();
    }
}

impl Task {
    /// Answers a request, at any time and in any order.
    ///
    /// Fewer bytes than were asked for mean that the source ends there. A transfer that broke off
    /// is an error, and the task then tries those frames one by one, or other sources.
    /// Answers that are no longer needed do no harm.
    pub fn reply(&mut self, request: &Request, result: io::Result<&[u8]>) {
        match result {
            Ok(bytes) => {
                self.receive(request.source, request.range.start, bytes);
                let end = request.range.start.saturating_add(bytes.len() as u64);
                if end < request.range.end {
                    self.note_end(request.source, end);
                }
            }
            Err(error) => self.fail(request, error),
        }
    }

    /// Takes the bytes at `offset` of a source, whether or not they were asked for.
    ///
    /// So an answer can be passed on in parts as it arrives, and needs no [`reply`](Self::reply)
    /// once it is complete. Bytes outside the stripes that are under way are dropped.
    pub fn receive(&mut self, source: usize, offset: u64, bytes: &[u8]) {
        let Some(link) = self.fetcher.links.get_mut(source) else { return };
        link.probe.iter_mut().for_each(|probe| probe.receive(offset, bytes));
        let (lane, came) = (link.lane, offset..offset.saturating_add(bytes.len() as u64));
        for batch in self.window.at_hand() {
            for index in 0..batch.len {
                let Some(part) = part_of(&batch.stripes[index], lane, &came) else { continue };
                batch.reserve(lane);
                let frame = &mut batch.stripes[index].frames[lane];
                let skipped = (frame.start + part.start as u64 - offset) as usize;
                let (bytes, prefix_len) = (&bytes[skipped..][..part.len()], frame.prefix_len);
                frame.held.store(batch.lanes[lane].frames_mut(index), part.start, bytes, |new| {
                    self.ledger.bytes_read += payload_in(new, prefix_len);
                });
                note_held(&mut batch.stripes[index], lane, part);
            }
        }
    }

    /// Whether an answer to `request` could still be of use. If not, it can be cancelled.
    pub fn is_wanted(&self, request: &Request) -> bool {
        let Some(link) = self.fetcher.links.get(request.source) else { return false };
        if request.purpose == Purpose::Probe {
            return link.probe.as_ref().is_some_and(|probe| probe.lacks(&request.range));
        }
        let mut stripes = self.window.batches.iter().flatten().flat_map(|b| &b.stripes[..b.len]);
        stripes.any(|stripe| awaits(stripe, link.lane, request))
    }

    /// Says that a source is slow to answer, or is so no longer.
    ///
    /// The task then asks others for what it needs, wherever it can do without the slow ones. It
    /// still takes their answers, and goes on with whichever are complete first.
    pub fn set_slow(&mut self, source: usize, is_slow: bool) {
        if let Some(link) = self.fetcher.links.get_mut(source)
            && std::mem::replace(&mut link.is_slow, is_slow) != is_slow
        {
            self.window.stir();
        }
    }

    /// Fails all that has been asked of a source, and asks no more of it.
    pub fn give_up(&mut self, source: usize, error: io::Error) {
        let Some(link) = self.fetcher.links.get_mut(source) else { return };
        link.note_failure(error);
        link.is_given_up = true;
        self.fetcher.queue.retain(|request| request.source != source);
        self.window.stir();
    }

    fn note_end(&mut self, source: usize, end: u64) {
        let Some(link) = self.fetcher.links.get_mut(source) else { return };
        link.source.len = Some(link.source.len.map_or(end, |len| len.min(end)));
        self.window.stir();
    }

    pub(in crate::stream) fn fail(&mut self, request: &Request, error: io::Error) {
        if !self.is_wanted(request) {
            return;
        }
        let link = &mut self.fetcher.links[request.source];
        link.note_failure(error);
        let Purpose::Frames { is_joined, .. } = request.purpose else {
            return link.probe.iter_mut().for_each(|probe| probe.has_failed = true);
        };
        for stripe in self.window.at_hand().flat_map(Batch::in_use) {
            if !awaits(stripe, link.lane, request) {
                continue;
            }
            let frame = &mut stripe.frames[link.lane];
            if !is_joined {
                frame.verdict = Verdict::Unreadable;
            } else if !std::mem::replace(&mut frame.is_alone, true) {
                // One bad sector must not cost every frame that was asked for with it.
                frame.asked.copy_from(&frame.held);
            }
            stripe.stir();
        }
    }

    /// Lets `read` put the first bytes of `request` straight where they belong, and takes those
    /// off the request. As for [`io::Read`], none means the end, and the request is then over.
    pub(in crate::stream) fn read_with(
        &mut self,
        request: &mut Request,
        read: impl FnOnce(&mut [u8]) -> io::Result<usize>,
    ) -> io::Result<()> {
        let Request { source, range, .. } = request;
        let (lane, wanted) = (self.fetcher.links[*source].lane, (range.end - range.start) as usize);
        let room = self.window.at_hand().find_map(|batch| Some((room(batch, lane, range)?, batch)));
        let len = match room.filter(|_| request.purpose != Purpose::Probe) {
            Some((first, batch)) => {
                batch.reserve(lane);
                let skipped = (range.start - batch.stripes[first].frames[lane].start) as usize;
                let len = read(&mut batch.lanes[lane].frames_mut(first)[skipped..][..wanted])?;
                let came = range.start..range.start + len as u64;
                for stripe in &mut batch.in_use()[first..] {
                    let Some(part) = part_of(stripe, lane, &came) else { break };
                    self.ledger.bytes_read +=
                        payload_in(part.clone(), stripe.frames[lane].prefix_len);
                    note_held(stripe, lane, part);
                }
                len
            }
            None => {
                let mut bytes = vec![0; wanted.min(LONGEST_COPY)];
                let len = read(&mut bytes)?;
                self.receive(*source, range.start, &bytes[..len]);
                len
            }
        };
        range.start += len as u64;
        if len == 0 {
            range.end = range.start;
            self.note_end(*source, range.start);
        }
        Ok(())
    }
}

/// Of a read that cannot go straight to its place.
const LONGEST_COPY: usize = 256 << 10;

/// The stripe in which `range` of a source starts, if all of it has a place in the batch's lane
/// and nothing there is held yet.
fn room(batch: &Batch, lane: usize, range: &Range<u64>) -> Option<usize> {
    let stripes = &batch.stripes[..batch.len];
    let first = stripes.iter().position(|stripe| part_of(stripe, lane, range).is_some())?;
    let mut next = range.start;
    for stripe in &stripes[first..] {
        let (frame, part) = (&stripe.frames[lane], part_of(stripe, lane, range)?);
        let is_next = frame.start + part.start as u64 == next;
        let is_in_step = frame.shift == stripes[first].frames[lane].shift;
        if !is_next || !is_in_step || frame.held.first_gap(part.clone()) != Some(part.clone()) {
            return None;
        }
        next += part.len() as u64;
        if next == range.end {
            return Some(first);
        }
    }
    None
}

/// The bytes of payload in some of a frame.
fn payload_in(part: Range<usize>, prefix_len: usize) -> u64 {
    part.end.saturating_sub(part.start.max(prefix_len)) as u64
}
