//! Finding frames again after bytes were cut out of a source or put in.
//!
//! When a frame's mark does not hold, the source is read on from its last good mark until one is
//! found that belongs to this stripe or a later one. The frames from there on are taken to be
//! shifted alike. Each is still checked, so a false find costs only reading.

use std::collections::VecDeque;
use std::task::{Poll, ready};

use super::link::Link;
use super::source::Request;
use crate::stream::Fault;
use crate::stream::format::{End, HEADER_LEN, MARK_LEN, Slot};

/// How many frames from its place one is looked for. Its place is reckoned both from the frames
/// before it and from the source's end.
const REACH: u64 = 16;

/// One source's search, which goes on from one stripe to the next so that no byte is read twice.
#[derive(Default)]
pub(super) struct Search {
    /// No mark of use starts before this.
    cursor: u64,
    /// A mark that was found before its stripe's turn.
    ahead: Option<Find>,
    /// The last stripe that was looked for where it was written.
    tried_home: Option<u64>,
    /// The last stripe for which the search has ended.
    finished: Option<u64>,
}

#[derive(Clone, Copy)]
struct Find {
    stripe: u64,
    shift: i64,
}

impl Search {
    pub fn saw_mark_at(&mut self, offset: u64) {
        self.cursor = offset + 1;
    }

    /// Looks for the frame of `stripe`, and says whether that has changed the link's shift.
    pub fn run(
        &mut self,
        link: &mut Link,
        stripe: u64,
        end: Option<End>,
        queue: &mut VecDeque<Request>,
    ) -> Poll<bool> {
        let header = link.header;
        // An earlier find may have been a stray copy of a frame.
        if link.shift != 0 && self.tried_home != Some(stripe) {
            let probed = ready!(link.probe(header.frame_offset(stripe), MARK_LEN, queue));
            self.tried_home = Some(stripe);
            if (Slot { header: &header, stripe }).parse_mark(&probed.bytes).is_some() {
                link.shift = 0;
                return Poll::Ready(true);
            }
        }
        while self.finished != Some(stripe) {
            match self.ahead.take_if(|find| find.stripe <= stripe) {
                Some(find) if find.stripe == stripe => {
                    self.finished = Some(stripe);
                    if find.shift != link.shift {
                        (link.shift, self.tried_home) = (find.shift, Some(stripe));
                        link.faults.add(Fault::Shifted);
                        return Poll::Ready(true);
                    }
                }
                _ if self.ahead.is_some() => self.finished = Some(stripe),
                _ => ready!(self.read_on(link, stripe, end, queue)),
            }
        }
        Poll::Ready(false)
    }

    /// Searches the next stretch, or ends the search if there is none within reach.
    fn read_on(
        &mut self,
        link: &mut Link,
        stripe: u64,
        end: Option<End>,
        queue: &mut VecDeque<Request>,
    ) -> Poll<()> {
        let frame_len = link.header.full_frame_len();
        let written_len = end.and_then(|end| link.header.file_len(end.input_len));
        let growth = link.source.len.zip(written_len).and_then(|(now, then)| difference(now, then));
        let shifts = [link.shift, growth.unwrap_or(link.shift)];
        let [a, b] =
            shifts.map(|shift| link.header.frame_offset(stripe).saturating_add_signed(shift));
        let reach = REACH * frame_len as u64;
        let start = a.min(b).saturating_sub(reach).max(self.cursor);
        let limit = a.max(b).saturating_add(reach + HEADER_LEN as u64);
        let len =
            limit.saturating_sub(start).min(frame_len.clamp(4 << 10, 256 << 10) as u64) as usize;
        if len < MARK_LEN || link.ends_before(start.saturating_add(MARK_LEN as u64)) {
            self.finished = Some(stripe);
            return Poll::Ready(());
        }
        let probed = ready!(link.probe(start, len, queue));
        let seeker = Seeker { link, stripe, end, shifts, is_full_length: growth == Some(0) };
        let mut windows = (start..).zip(probed.bytes.windows(MARK_LEN));
        let found =
            windows.find_map(|(offset, bytes)| Some((offset, seeker.owner(offset, bytes)?)));
        self.ahead = found.map(|(_, find)| find);
        self.cursor = found.map_or(start + (len - MARK_LEN) as u64, |(offset, _)| offset) + 1;
        Poll::Ready(())
    }
}

fn difference(a: u64, b: u64) -> Option<i64> {
    i64::try_from(i128::from(a) - i128::from(b)).ok()
}

struct Seeker<'a> {
    link: &'a Link,
    /// The earliest that is of use.
    stripe: u64,
    end: Option<End>,
    shifts: [i64; 2],
    is_full_length: bool,
}

impl Seeker<'_> {
    /// The stripe that `bytes` are the mark of, if any.
    fn owner(&self, offset: u64, bytes: &[u8]) -> Option<Find> {
        let header = &self.link.header;
        let (layout, frame_len) = (&header.layout, header.full_frame_len() as i64);
        let find = |stripe: u64| {
            Slot { header, stripe }.parse_mark(bytes)?;
            let shift = difference(offset, header.frame_offset(stripe))?;
            // In a source of the right length, a frame in another's very place was put there.
            let is_stray = self.is_full_length && shift != 0 && shift % frame_len == 0;
            (stripe >= self.stripe && !is_stray).then_some(Find { stripe, shift })
        };
        // A mark starts with its stripe's length, which rules out almost every offset at once.
        let len = u32::from_le_bytes(*bytes.first_chunk()?) as usize;
        if len == layout.stripe_len() {
            let near = |shift: i64| {
                let stripe =
                    header.last_stripe_within(offset.saturating_add_signed(shift.saturating_neg()));
                stripe.saturating_sub(REACH).max(self.stripe)..=stripe.saturating_add(REACH + 1)
            };
            return self.shifts.into_iter().flat_map(near).find_map(find);
        }
        match self.end.map(|end| end.input_len) {
            _ if len > layout.stripe_len() => None,
            Some(input_len) => {
                let last = layout.stripe_at(input_len);
                (len == layout.len_of(last, input_len)).then(|| find(last))?
            }
            None => find(self.stripe).or_else(|| find(self.stripe + 1)),
        }
    }
}
