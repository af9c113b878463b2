//! Reading a pipe without being held up by it.

use std::io::{self, Cursor, ErrorKind, Read};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender};
use std::thread;
use std::time::{Duration, Instant};

use reknit::stream::Stalled;

/// How long a pipe is waited for in all, for each [`QUOTA`] bytes. So a trickle is slow too.
const PATIENCE: Duration = Duration::from_millis(250);
const QUOTA: usize = 1 << 20;
/// The wait once that is spent. It keeps a command that needs the pipe from spinning.
const GLANCE: Duration = Duration::from_micros(200);
const CHUNK_LEN: usize = 64 << 10;

type Chunk = io::Result<Vec<u8>>;

/// Fails with [`Stalled`] rather than wait long. A thread does the waiting, since opening a named
/// pipe blocks too, and systems disagree on how to poll one that has no writer yet.
pub(super) struct Pipe {
    chunks: Receiver<Chunk>,
    current: Cursor<Vec<u8>>,
    waited: Duration,
    received: usize,
}

impl Pipe {
    /// A failure of `open` is that of the first read.
    pub fn start<R: Read>(
        open: impl FnOnce() -> io::Result<R> + Send + 'static,
    ) -> io::Result<Self> {
        let (sender, chunks) = mpsc::sync_channel(1);
        thread::Builder::new().spawn(move || {
            if let Err(error) = open().and_then(|reader| forward(reader, &sender)) {
                let _ = sender.send(Err(error));
            }
        })?;
        Ok(Self { chunks, current: Cursor::default(), waited: Duration::ZERO, received: 0 })
    }

    /// It is empty at the end.
    fn next_chunk(&mut self) -> Chunk {
        let started = Instant::now();
        let answer = self.chunks.recv_timeout(PATIENCE.saturating_sub(self.waited).max(GLANCE));
        self.waited += started.elapsed();
        let chunk = match answer {
            Ok(chunk) => chunk?,
            Err(RecvTimeoutError::Timeout) => return Err(Stalled.into()),
            Err(RecvTimeoutError::Disconnected) => Vec::new(),
        };
        self.received += chunk.len();
        if self.received >= QUOTA {
            (self.waited, self.received) = (Duration::ZERO, 0);
        }
        Ok(chunk)
    }
}

/// Goes on until either end has gone.
fn forward(mut reader: impl Read, sender: &SyncSender<Chunk>) -> io::Result<()> {
    let mut buffer = vec![0; CHUNK_LEN];
    loop {
        match reader.read(&mut buffer) {
            Ok(len) if len > 0 && sender.send(Ok(buffer[..len].to_vec())).is_ok() => {}
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            result => return result.map(drop),
        }
    }
}

impl Read for Pipe {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.current.position() == self.current.get_ref().len() as u64 {
            self.current = Cursor::new(self.next_chunk()?);
        }
        self.current.read(buffer)
    }
}
