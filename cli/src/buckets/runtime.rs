//! The runtime under the command's buckets, and leaving it without unfinished uploads.

use std::io::{self, Write};
use std::pin::Pin;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Mutex, OnceLock, PoisonError};
use std::task::{Context, Poll};

use futures_util::future::join_all;
use reknit_store::Place;
use tokio::io::AsyncWrite;
use tokio::runtime::{Builder, Runtime};

use crate::error::{Error, Result, Status};
use crate::output;

/// They only move, sign and decrypt bytes.
const MOST_THREADS: usize = 8;

static RUNTIME: OnceLock<Runtime> = OnceLock::new();
static WRITTEN_TO: Mutex<Vec<Place>> = Mutex::new(Vec::new());
static IS_INTERRUPTED: AtomicBool = AtomicBool::new(false);

pub(super) fn start() -> Result {
    if RUNTIME.get().is_none() {
        let threads = rayon::current_num_threads().min(MOST_THREADS);
        let runtime = Builder::new_multi_thread().worker_threads(threads).enable_all().build();
        let failure = |cause| Error::new(Status::Io, format!("cannot start networking: {cause}"));
        let _ = RUNTIME.set(runtime.map_err(failure)?);
    }
    Ok(())
}

/// Runs a future on this thread. A [`Blocking`] writer in it may call this again.
pub fn wait<T>(future: impl Future<Output = T>) -> T {
    RUNTIME.get().expect("naming a bucket starts the runtime").block_on(future)
}

/// Sees to it that uploads to `place` are aborted, however the command ends, short of a kill.
pub(super) fn guard(place: &Place) -> io::Result<()> {
    let mut places = WRITTEN_TO.lock().unwrap_or_else(PoisonError::into_inner);
    if places.is_empty() {
        wait(async { Signals::listen().map(|signals| drop(tokio::spawn(stop_on(signals)))) })?;
    }
    if !places.contains(place) {
        places.push(place.clone());
    }
    if IS_INTERRUPTED.load(SeqCst) { Err(io::Error::other("interrupted")) } else { Ok(()) }
}

/// Waits until the uploads that were dropped are aborted.
pub fn close() {
    if RUNTIME.get().is_some() {
        wait(abort_uploads());
    }
    // The failures that an interruption causes are not worth a word, and it has its own status.
    while IS_INTERRUPTED.load(SeqCst) {
        std::thread::park();
    }
}

async fn abort_uploads() {
    let places = WRITTEN_TO.lock().unwrap_or_else(PoisonError::into_inner).clone();
    join_all(places.iter().map(Place::close)).await;
}

async fn stop_on(mut signals: Signals) {
    let number = signals.next().await;
    IS_INTERRUPTED.store(true, SeqCst);
    output::note("interrupted: aborting the unfinished uploads; interrupt again to leave them");
    tokio::select! {
        () = abort_uploads() => {}
        _ = signals.next() => {}
    }
    std::process::exit(128 + number);
}

#[cfg(unix)]
struct Signals {
    interrupt: tokio::signal::unix::Signal,
    terminate: tokio::signal::unix::Signal,
}

#[cfg(unix)]
impl Signals {
    fn listen() -> io::Result<Self> {
        use tokio::signal::unix::{SignalKind, signal};
        let (interrupt, terminate) = (SignalKind::interrupt(), SignalKind::terminate());
        Ok(Self { interrupt: signal(interrupt)?, terminate: signal(terminate)? })
    }

    /// Its number.
    async fn next(&mut self) -> i32 {
        tokio::select! {
            _ = self.interrupt.recv() => 2,
            _ = self.terminate.recv() => 15,
        }
    }
}

#[cfg(windows)]
struct Signals(tokio::signal::windows::CtrlC);

#[cfg(windows)]
impl Signals {
    fn listen() -> io::Result<Self> {
        tokio::signal::windows::ctrl_c().map(Self)
    }

    async fn next(&mut self) -> i32 {
        self.0.recv().await;
        2
    }
}

/// One of the command's writers, for a future that this thread is [waiting](wait) for. Requests
/// go on meanwhile, on the runtime's own threads.
pub struct Blocking<'a>(pub &'a mut dyn Write);

impl AsyncWrite for Blocking<'_> {
    fn poll_write(
        mut self: Pin<&mut Self>,
        _: &mut Context,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        Poll::Ready(tokio::task::block_in_place(|| self.0.write_all(bytes)).map(|()| bytes.len()))
    }

    fn poll_flush(mut self: Pin<&mut Self>, _: &mut Context) -> Poll<io::Result<()>> {
        Poll::Ready(tokio::task::block_in_place(|| self.0.flush()))
    }

    fn poll_shutdown(self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        self.poll_flush(context)
    }
}
