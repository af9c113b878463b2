//! One transfer, in a task of its own, so that its bytes keep coming while others are computed on.

use std::collections::VecDeque;
use std::io;
use std::ops::Range;
use std::time::Duration;

use bytes::Bytes;
use reknit::stream::Request;
use tokio::sync::{mpsc, watch};
use tokio::task::JoinHandle;

use super::pace::{Pace, Progress};
use crate::{Member, failure};

/// The pauses before a request is made again. Progress starts them afresh.
const PAUSES: [Duration; 3] =
    [Duration::from_millis(50), Duration::from_millis(200), Duration::from_millis(800)];

/// A ranged GET. One that reaches past its first request goes on to answer the later ones, and
/// between those it leaves its bytes in the connection.
///
/// Dropping it cancels it. Its times are on the driver's clock.
pub(super) struct Flight {
    pub source: usize,
    /// Those that it has yet to answer in full, in order.
    pub requests: VecDeque<Request>,
    range: Range<u64>,
    /// The offset of the next byte.
    next: u64,
    /// Where the last of its requests ends.
    wanted_end: watch::Sender<u64>,
    /// Where and when it finished the request before them, or else started.
    lap_start: u64,
    lap_at: Duration,
    /// Since when the first of them has waited for it.
    due_at: Duration,
    heard_at: Duration,
    task: JoinHandle<()>,
}

pub(super) struct Event {
    pub flight: u64,
    pub news: News,
}

pub(super) enum News {
    /// The next of the range.
    Bytes(Bytes),
    /// It will ask again for the rest.
    Faltered(io::Error),
    Failed(io::Error),
}

/// Where a flight reports, and as which.
pub(super) struct Radio {
    pub flight: u64,
    pub events: mpsc::Sender<Event>,
}

impl Flight {
    pub fn start(
        request: Request,
        reach: u64,
        member: &Member,
        radio: Radio,
        now: Duration,
    ) -> Self {
        let Range { start, end } = request.range();
        let (range, wanted_end) = (start..end.max(reach), watch::Sender::new(end));
        let (member, left) = (member.clone(), range.clone());
        let fetch = Fetch { member, left, wanted_end: wanted_end.subscribe(), radio };
        Self {
            source: request.source(),
            requests: [request].into(),
            range,
            next: start,
            wanted_end,
            lap_start: start,
            lap_at: now,
            due_at: now,
            heard_at: now,
            task: tokio::spawn(fetch.run()),
        }
    }

    pub fn leads_to(&self, request: &Request) -> bool {
        let start = request.range().start;
        self.source == request.source()
            && start == *self.wanted_end.borrow()
            && start < self.range.end
    }

    /// Takes on a request that it leads to.
    pub fn extend(&mut self, request: Request, now: Duration) {
        if !self.is_busy() {
            (self.due_at, self.heard_at) = (now, now);
        }
        self.range.end = self.range.end.max(request.range().end);
        self.wanted_end.send_replace(request.range().end);
        self.requests.push_back(request);
    }

    /// Notes that `len` more bytes have come, and gives their offset.
    pub fn advance(&mut self, len: usize, pace: &mut Pace, now: Duration) -> u64 {
        let offset = self.next;
        if !self.has_answered() {
            pace.note_first_byte(now - self.lap_at);
        }
        (self.next, self.heard_at) = (offset + len as u64, now);
        while self.requests.front().is_some_and(|request| request.range().end <= self.next) {
            self.requests.pop_front();
            // Idle time counts, since the bytes gather in the connection meanwhile.
            pace.note_last_byte(self.next - self.lap_start, now - self.lap_at);
            (self.lap_start, self.lap_at, self.due_at) = (self.next, now, now);
        }
        offset
    }

    pub fn progress(&self, now: Duration) -> Progress {
        let bytes = self.next - self.lap_start;
        Progress { bytes, age: now - self.due_at, silence: now - self.heard_at }
    }

    pub fn is_busy(&self) -> bool {
        !self.requests.is_empty()
    }

    pub fn has_answered(&self) -> bool {
        self.next > self.range.start
    }

    pub fn is_over(&self) -> bool {
        self.next == self.range.end
    }

    /// Whether it was started for more than the one request that it has.
    pub fn reads_ahead(&self) -> bool {
        self.requests.front().is_none_or(|request| request.range() != self.range)
    }
}

impl Drop for Flight {
    fn drop(&mut self) {
        // One that has had all its bytes is left to hand its connection back.
        if !self.is_over() {
            self.task.abort();
        }
    }
}

struct Fetch {
    member: Member,
    left: Range<u64>,
    wanted_end: watch::Receiver<u64>,
    radio: Radio,
}

impl Fetch {
    async fn run(mut self) {
        let mut pauses = PAUSES.iter();
        while self.wanted().await.is_some() {
            // The last request may run past where the flight was to end.
            self.left.end = self.left.end.max(*self.wanted_end.borrow());
            let (start, mut has_idled) = (self.left.start, false);
            let result = self.attempt(&mut has_idled).await;
            if self.left.start > start {
                pauses = PAUSES.iter();
            }
            let Err(error) = result else { continue };
            // Stores drop idle connections, which says nothing of their health.
            if has_idled && failure::is_passing(&error) {
                continue;
            }
            match pauses.next().filter(|_| failure::is_passing(&error)) {
                None => return self.radio.tell(News::Failed(error)).await,
                Some(&pause) => {
                    self.radio.tell(News::Faltered(error)).await;
                    tokio::time::sleep(pause).await;
                }
            }
        }
    }

    /// Waits until more bytes are wanted, and says how many. `None` if the flight is dropped.
    async fn wanted(&mut self) -> Option<u64> {
        let start = self.left.start;
        self.wanted_end.wait_for(|&end| end > start).await.ok().map(|end| *end - start)
    }

    /// Uses one connection for as long as it is of use.
    async fn attempt(&mut self, has_idled: &mut bool) -> io::Result<()> {
        let Member { object, version, .. } = self.member.clone();
        let (mut body, mut chunk) =
            (object.fetch(self.left.clone(), &version).await?, Bytes::new());
        while !self.left.is_empty() {
            *has_idled |= *self.wanted_end.borrow() == self.left.start;
            // A router may forget a connection that is idle for long, and tell neither end.
            let wanted = tokio::time::timeout(object.place().timeout, self.wanted()).await;
            let Ok(Some(wanted)) = wanted else { return Ok(()) };
            if chunk.is_empty() {
                chunk = body.next().await?.unwrap_or_default();
            }
            let bytes = chunk.split_to(wanted.min(chunk.len() as u64) as usize);
            self.left.start += bytes.len() as u64;
            self.radio.tell(News::Bytes(bytes)).await;
        }
        body.next().await.map(drop)
    }
}

impl Radio {
    async fn tell(&self, news: News) {
        let _ = self.events.send(Event { flight: self.flight, news }).await;
    }
}
