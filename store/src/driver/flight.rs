//! One request, in a task of its own, so that its bytes keep coming while others are computed on.

use std::io;
use std::ops::Range;
use std::time::Duration;

use bytes::Bytes;
use reknit::stream::Request;
use tokio::sync::mpsc;
use tokio::task::JoinHandle;

use crate::{Member, failure};

/// The pauses before a request is made again. Progress starts them afresh.
const PAUSES: [Duration; 3] =
    [Duration::from_millis(50), Duration::from_millis(200), Duration::from_millis(800)];

/// Dropping it cancels the request. Its times are on the driver's clock.
pub(super) struct Flight {
    pub request: Request,
    pub received: u64,
    pub sent_at: Duration,
    pub heard_at: Duration,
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

impl Flight {
    pub fn start(
        id: u64,
        request: Request,
        member: &Member,
        events: &mpsc::Sender<Event>,
        now: Duration,
    ) -> Self {
        let fetch =
            Fetch { id, member: member.clone(), left: request.range(), events: events.clone() };
        Self { request, received: 0, sent_at: now, heard_at: now, task: tokio::spawn(fetch.run()) }
    }

    pub fn left(&self) -> Range<u64> {
        self.request.range().start + self.received..self.request.range().end
    }
}

impl Drop for Flight {
    fn drop(&mut self) {
        // One that has had all its bytes is left to hand its connection back.
        if !self.left().is_empty() {
            self.task.abort();
        }
    }
}

struct Fetch {
    id: u64,
    member: Member,
    left: Range<u64>,
    events: mpsc::Sender<Event>,
}

impl Fetch {
    async fn run(mut self) {
        let mut pauses = PAUSES.iter();
        loop {
            let start = self.left.start;
            let Err(error) = self.attempt().await else { return };
            if self.left.start > start {
                pauses = PAUSES.iter();
            }
            match pauses.next().filter(|_| failure::is_passing(&error)) {
                None => return self.tell(News::Failed(error)).await,
                Some(&pause) => {
                    self.tell(News::Faltered(error)).await;
                    tokio::time::sleep(pause).await;
                }
            }
        }
    }

    async fn attempt(&mut self) -> io::Result<()> {
        let mut body = self.member.object.fetch(self.left.clone(), &self.member.version).await?;
        while let Some(bytes) = body.next().await? {
            self.left.start += bytes.len() as u64;
            self.tell(News::Bytes(bytes)).await;
        }
        Ok(())
    }

    async fn tell(&self, news: News) {
        let _ = self.events.send(Event { flight: self.id, news }).await;
    }
}
