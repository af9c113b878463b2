//! Telling what objects hold, from their ends.
//!
//! [`reknit::stream`] has the rules for that, over readers. Here they get readers that hold each
//! object's end, and that fetch whatever else a damaged object calls for.

use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;

use reknit::stream::{self, Manifest};
use tokio::sync::{mpsc, oneshot};

use crate::object::Version;
use crate::{Object, Occupant, compute, failure};

/// Holds the manifest of a set of up to 112 shards.
const USUAL_TAIL: usize = 1024;

pub(super) struct End {
    pub object: Object,
    pub version: Version,
    tail: Vec<u8>,
    /// What the tail says, if it is intact and the object is as long as it says.
    pub claim: Option<Claim>,
}

pub(super) struct Claim {
    pub manifest: Manifest,
    pub shard: usize,
}

impl End {
    pub async fn fetch(object: Object, version: Version) -> io::Result<Self> {
        let mut end = Self { object, version, tail: Vec::new(), claim: None };
        for wanted in [USUAL_TAIL, Manifest::MAX_LEN] {
            let len = end.version.len;
            if end.tail.len() as u64 == len {
                break;
            }
            let mut body =
                end.object.fetch(len.saturating_sub(wanted as u64)..len, &end.version).await?;
            (end.tail, end.version) = (body.all().await?, body.version);
            match Manifest::from_bytes(&end.tail) {
                Err(stream::Error::DamagedTrailer) => continue,
                Ok(manifest) if manifest.shard_len() == Some(len) => {
                    end.claim = manifest.shard_of(&end.tail).map(|shard| Claim { manifest, shard });
                }
                _ => {}
            }
            break;
        }
        Ok(end)
    }
}

/// An object, to be read on a blocking thread.
pub(super) struct Reader {
    source: usize,
    len: u64,
    position: u64,
    /// Stands in for the first header, to save a request. Verifying reads the real one.
    header: Vec<u8>,
    tail: Vec<u8>,
    wishes: mpsc::UnboundedSender<Wish>,
}

struct Wish {
    source: usize,
    range: Range<u64>,
    answer: oneshot::Sender<io::Result<Vec<u8>>>,
}

/// What came of looking at some objects.
pub(super) struct Looked<T> {
    pub result: T,
    /// For each object, the failure of its store that cut the looking short.
    pub failures: Vec<Option<io::Error>>,
}

/// Gives `look` a reader for each object, and serves those until it returns.
pub(super) async fn look_at<T: Send + 'static>(
    ends: &[End],
    look: impl FnOnce(Vec<Reader>) -> T + Send + 'static,
) -> Looked<T> {
    let (sender, mut wishes) = mpsc::unbounded_channel();
    let reader = |(source, end): (usize, &End)| {
        let header = end.claim.as_ref().map(|_| &end.tail[end.tail.len() - Manifest::HEADER_LEN..]);
        Reader {
            source,
            len: end.version.len,
            position: 0,
            header: header.unwrap_or_default().to_vec(),
            tail: end.tail.clone(),
            wishes: sender.clone(),
        }
    };
    let readers = Vec::from_iter(ends.iter().enumerate().map(reader));
    let mut failures = Vec::from_iter(ends.iter().map(|_| None::<io::Error>));
    let mut looking = std::pin::pin!(compute(move || look(readers)));
    loop {
        let Wish { source, range, answer } = tokio::select! {
            result = &mut looking => return Looked { result, failures },
            Some(wish) = wishes.recv() => wish,
        };
        if failures[source].is_none() {
            let End { object, version, .. } = &ends[source];
            match async { object.fetch(range, version).await?.all().await }.await {
                Err(error) if !failure::is_of_object(&error) => failures[source] = Some(error),
                result => _ = answer.send(result),
            }
        }
    }
}

impl Read for Reader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let (position, tail_start) = (self.position, self.len - self.tail.len() as u64);
        let len = if position >= self.len || buffer.is_empty() {
            0
        } else if position >= tail_start {
            (&self.tail[(position - tail_start) as usize..]).read(buffer)?
        } else if position < self.header.len() as u64 {
            (&self.header[position as usize..]).read(buffer)?
        } else {
            let range = position..tail_start.min(position + buffer.len() as u64);
            let (answer, bytes) = oneshot::channel();
            let _ = self.wishes.send(Wish { source: self.source, range, answer });
            let bytes = bytes.blocking_recv().map_err(|_| io::Error::other("out of reach"))??;
            bytes.as_slice().read(buffer)?
        };
        self.position += len as u64;
        Ok(len)
    }
}

impl Seek for Reader {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(offset) => Some(offset),
            SeekFrom::End(offset) => self.len.checked_add_signed(offset),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}

impl Object {
    /// Says what it holds, from its two ends. `None` if there is no such object.
    ///
    /// # Errors
    ///
    /// If its store gives no answer.
    pub async fn inspect(&self) -> io::Result<Option<Occupant>> {
        let Some(version) = self.version().await? else { return Ok(None) };
        // Whoever asks may replace it, so the first header is not taken on trust.
        let ends = [End { claim: None, ..End::fetch(self.clone(), version).await? }];
        let Looked { result: info, mut failures } =
            look_at(&ends, |mut readers| stream::identify(readers.remove(0))).await;
        let [End { version, .. }] = ends;
        failures.remove(0).map_or(Ok(Some(Occupant { len: version.len, info, version })), Err)
    }
}
