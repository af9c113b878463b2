//! A multipart upload, in a task of its own. That outlives a dropped future for long enough to
//! abort it, even one that is dropped while the store is starting it.

use std::io;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use bytes::Bytes;
use object_store::{MultipartUpload, PutMode};
use tokio::sync::{mpsc, oneshot, watch};
use tokio::time::Instant;

use crate::{Object, Place};

tokio::task_local! {
    /// The condition on the upload that this task is completing. object_store has no way to
    /// give one, so an S3 client takes it from here.
    pub(crate) static CONDITION: PutMode;
}

pub(super) type Answer = oneshot::Receiver<io::Result<()>>;

/// Dropping it aborts the upload, unless that is complete.
pub(super) struct Multipart(mpsc::UnboundedSender<Order>);

struct Order {
    job: Job,
    answer: oneshot::Sender<io::Result<()>>,
}

pub(super) enum Job {
    Part(Bytes),
    Complete(PutMode),
}

impl Multipart {
    pub fn start(object: &Object) -> Self {
        let (sender, orders) = mpsc::unbounded_channel();
        tokio::spawn(run(object.clone(), orders, object.place().is_closed.subscribe()));
        Self(sender)
    }

    /// There is no answer if the upload has been aborted.
    pub fn order(&self, job: Job) -> Answer {
        let (answer, receiver) = oneshot::channel();
        let _ = self.0.send(Order { job, answer });
        receiver
    }
}

pub(super) fn aborted() -> io::Error {
    io::Error::other("the upload was aborted")
}

/// The time that sending `len` bytes gets on a link that nothing is known of: 8 KiB a second.
pub(super) fn time_to_send(len: u64) -> Duration {
    Duration::from_secs(len >> 13)
}

async fn run(
    object: Object,
    mut orders: mpsc::UnboundedReceiver<Order>,
    mut is_closed: watch::Receiver<bool>,
) {
    if *is_closed.borrow() {
        return;
    }
    let place = object.place();
    let started = place.store.put_multipart_opts(&object.path, options(place));
    let mut upload = match place.ask(Duration::ZERO, started).await {
        Ok(upload) => upload,
        Err(error) => {
            let _ = orders.recv().await.map(|order| order.answer.send(Err(error)));
            return;
        }
    };
    let is_complete = tokio::select! {
        biased;
        _ = is_closed.wait_for(|&is_closed| is_closed) => false,
        is_complete = serve(place, &mut *upload, &mut orders) => is_complete,
    };
    drop(orders);
    if !is_complete {
        // If this fails, only the bucket's own rules can remove the parts.
        let _ = place.ask(Duration::ZERO, upload.abort()).await;
    }
}

#[cfg(feature = "s3")]
use crate::s3::upload_options as options;

#[cfg(not(feature = "s3"))]
fn options(_: &Place) -> object_store::PutMultipartOptions {
    Default::default()
}

/// Takes orders until one fails, and says whether the upload is complete.
async fn serve(
    place: &Place,
    upload: &mut dyn MultipartUpload,
    orders: &mut mpsc::UnboundedReceiver<Order>,
) -> bool {
    // A client does not say how far a part has got, so only earlier parts tell what is too long.
    let mut slowest: Option<Duration> = None;
    while let Some(Order { job, mut answer }) = orders.recv().await {
        let is_last = matches!(job, Job::Complete(_));
        let result = match job {
            Job::Part(bytes) => {
                let (len, started) = (bytes.len() as u64, Instant::now());
                let extra = slowest.map_or(time_to_send(len), |slowest| 10 * slowest);
                let result = tokio::select! {
                    result = place.ask(extra, upload.put_part(bytes.into())) => result,
                    () = answer.closed() => return false,
                };
                slowest = slowest.max(Some(started.elapsed()));
                result.inspect(|()| _ = place.log.stored.fetch_add(len, Relaxed))
            }
            // S3 may take minutes to join the parts.
            Job::Complete(mode) => {
                let request = place.ask(place.timeout.saturating_mul(20), upload.complete());
                CONDITION.scope(mode, request).await.map(drop)
            }
        };
        let has_failed = result.is_err();
        let _ = answer.send(result);
        if has_failed || is_last {
            return !has_failed;
        }
    }
    false
}
