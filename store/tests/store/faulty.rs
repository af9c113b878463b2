//! A store in memory that keeps S3's rules, counts what it serves, and fails as it is told to.

use std::fmt;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use async_trait::async_trait;
use bytes::Bytes;
use futures_util::stream::{self, BoxStream};
use futures_util::{FutureExt, StreamExt};
use reknit_store::object_store::memory::InMemory;
use reknit_store::object_store::path::Path;
use reknit_store::object_store::*;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Fault {
    #[default]
    None,
    /// As for a 5xx, throttling or a refused connection.
    Down,
    Forbidden,
    Stalled,
    /// Each request takes this long.
    Slow(Duration),
    /// The rest only touch reads of more than a shard's end.
    Gone,
    BreaksOff,
    ShortBody,
    WrongBody,
    StallsInBody,
    Trickles,
    Changed,
    /// As a local store fails, in the chunk that holds this offset.
    BadSector(u64),
    /// Writes succeed, and say that they have failed.
    LosesAnswers,
    FailsParts,
    RefusesConditions,
}

#[derive(Debug, Default)]
pub struct Faulty {
    pub objects: InMemory,
    fault: Mutex<Plan>,
    pub requests: AtomicU64,
    pub bytes_served: AtomicU64,
    pub puts: AtomicU64,
    pub open_uploads: Arc<AtomicU64>,
    pub keys_read: Mutex<Vec<String>>,
}

#[derive(Debug, Default)]
struct Plan {
    fault: Fault,
    /// The numbers of the requests that have it.
    during: std::ops::Range<u64>,
}

fn down() -> Error {
    Error::Generic { store: "Faulty", source: "the server is down".into() }
}

impl Faulty {
    pub fn set(&self, fault: Fault) {
        self.set_during(fault, 0..u64::MAX);
    }

    /// Counting from the next request.
    pub fn set_during(&self, fault: Fault, requests: std::ops::Range<u64>) {
        let now = self.requests.load(SeqCst);
        let during = now + requests.start..now.saturating_add(requests.end);
        *self.fault.lock().unwrap() = Plan { fault, during };
    }

    async fn admit(&self) -> Result<Fault> {
        let number = self.requests.fetch_add(1, SeqCst);
        let fault = {
            let plan = self.fault.lock().unwrap();
            if plan.during.contains(&number) { plan.fault } else { Fault::None }
        };
        match fault {
            Fault::Down => return Err(down()),
            Fault::Forbidden => {
                return Err(Error::PermissionDenied { path: String::new(), source: "no".into() });
            }
            Fault::Stalled => std::future::pending().await,
            Fault::Slow(time) => tokio::time::sleep(time).await,
            _ => {}
        }
        Ok(fault)
    }
}

impl fmt::Display for Faulty {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("faulty")
    }
}

#[async_trait]
impl ObjectStore for Faulty {
    async fn put_opts(
        &self,
        path: &Path,
        bytes: PutPayload,
        options: PutOptions,
    ) -> Result<PutResult> {
        let fault = self.admit().await?;
        if fault == Fault::RefusesConditions && options.mode != PutMode::Overwrite {
            return Err(Error::NotSupported { source: "conditions".into() });
        }
        self.puts.fetch_add(1, SeqCst);
        let result = self.objects.put_opts(path, bytes, options).await?;
        if fault == Fault::LosesAnswers { Err(down()) } else { Ok(result) }
    }

    async fn put_multipart_opts(
        &self,
        path: &Path,
        options: PutMultipartOptions,
    ) -> Result<Box<dyn MultipartUpload>> {
        // A store may have started the upload before its answer comes.
        self.open_uploads.fetch_add(1, SeqCst);
        let fault =
            self.admit().await.inspect_err(|_| _ = self.open_uploads.fetch_sub(1, SeqCst))?;
        let inner = self.objects.put_multipart_opts(path, options).await?;
        Ok(Box::new(Parts { inner, fault, lens: Vec::new(), open: self.open_uploads.clone() }))
    }

    async fn get_opts(&self, path: &Path, options: GetOptions) -> Result<GetResult> {
        let (fault, is_head) = (self.admit().await?, options.head);
        self.keys_read.lock().unwrap().push(path.to_string());
        let result = self.objects.get_opts(path, options).await?;
        let (mut meta, range) = (result.meta.clone(), result.range.clone());
        if is_head {
            return Ok(result);
        }
        let bytes = result.bytes().await?;
        self.bytes_served.fetch_add(bytes.len() as u64, SeqCst);
        let half = stream::iter([Ok(bytes.slice(..bytes.len() / 2))]);
        let body = match if range.end == meta.size { Fault::None } else { fault } {
            Fault::Gone => return Err(Error::NotFound { path: String::new(), source: "".into() }),
            Fault::BreaksOff => half.chain(stream::iter([Err(down())])).boxed(),
            Fault::ShortBody => half.boxed(),
            Fault::WrongBody => {
                stream::iter([Ok(bytes.iter().map(|byte| !byte).collect())]).boxed()
            }
            Fault::StallsInBody => half.chain(stream::pending()).boxed(),
            Fault::Trickles => stream::iter(0..bytes.len())
                .then(move |at| {
                    let byte = bytes.slice(at..=at);
                    tokio::time::sleep(Duration::from_millis(5)).map(|()| Ok(byte))
                })
                .boxed(),
            other => {
                meta.e_tag = if other == Fault::Changed { Some("new".into()) } else { meta.e_tag };
                let chunks = (0..bytes.len()).step_by(100_000);
                let chunk = move |at: usize| {
                    let chunk: Bytes = bytes.slice(at..bytes.len().min(at + 100_000));
                    let start = range.start + at as u64;
                    match other {
                        Fault::BadSector(bad)
                            if (start..start + chunk.len() as u64).contains(&bad) =>
                        {
                            Err(Error::Generic { store: "LocalFileSystem", source: "EIO".into() })
                        }
                        _ => Ok(chunk),
                    }
                };
                stream::iter(chunks.map(chunk)).boxed()
            }
        };
        let (attributes, extensions) = Default::default();
        Ok(GetResult {
            payload: GetResultPayload::Stream(body),
            meta,
            range,
            attributes,
            extensions,
        })
    }

    fn delete_stream(
        &self,
        paths: BoxStream<'static, Result<Path>>,
    ) -> BoxStream<'static, Result<Path>> {
        self.objects.delete_stream(paths)
    }

    fn list(&self, prefix: Option<&Path>) -> BoxStream<'static, Result<ObjectMeta>> {
        self.objects.list(prefix)
    }

    async fn list_with_delimiter(&self, prefix: Option<&Path>) -> Result<ListResult> {
        self.admit().await?;
        self.objects.list_with_delimiter(prefix).await
    }

    async fn copy_opts(&self, from: &Path, to: &Path, options: CopyOptions) -> Result<()> {
        self.admit().await?;
        self.objects.copy_opts(from, to, options).await
    }
}

#[derive(Debug)]
struct Parts {
    inner: Box<dyn MultipartUpload>,
    fault: Fault,
    lens: Vec<usize>,
    open: Arc<AtomicU64>,
}

#[async_trait]
impl MultipartUpload for Parts {
    fn put_part(&mut self, bytes: PutPayload) -> UploadPart {
        self.lens.push(bytes.content_length());
        match self.fault {
            Fault::FailsParts => async { Err(down()) }.boxed(),
            Fault::Slow(time) => {
                let part = self.inner.put_part(bytes);
                tokio::time::sleep(time).then(|()| part).boxed()
            }
            _ => self.inner.put_part(bytes),
        }
    }

    async fn complete(&mut self) -> Result<PutResult> {
        if self.lens.iter().rev().skip(1).any(|&len| len < 5 << 20 || len != self.lens[0]) {
            return Err(Error::Generic { store: "Faulty", source: "InvalidPart".into() });
        }
        let result = self.inner.complete().await?;
        if self.fault == Fault::LosesAnswers {
            return Err(down());
        }
        self.open.fetch_sub(1, SeqCst);
        Ok(result)
    }

    async fn abort(&mut self) -> Result<()> {
        self.open.fetch_sub(1, SeqCst);
        self.inner.abort().await
    }
}
