//! An object that appears whole or not at all.

mod multipart;
mod parts;

use std::io::{self, ErrorKind};
use std::pin::Pin;
use std::sync::atomic::Ordering::Relaxed;
use std::task::{Context, Poll, ready};
use std::{fmt, mem};

use bytes::{Bytes, BytesMut};
use object_store::{ObjectStoreExt, PutMode, UpdateVersion};
use reknit::stream::Manifest;
use tokio::io::{AsyncWrite, AsyncWriteExt};

#[cfg(feature = "s3")]
pub(crate) use multipart::CONDITION;
use multipart::{Answer, Job, Multipart, aborted, time_to_send};
use parts::Parts;

use crate::object::Version;
use crate::{Object, failure};

/// So much of a shard's end tells it from any other: its header, and its trailer's checksum.
const END_LEN: usize = 2 * Manifest::HEADER_LEN;

/// A new object. Write it, then [publish](Self::publish) it. Dropped before that, it is aborted.
///
/// One part is sent while the next is filled. An object of one part is kept until it is published,
/// and takes one PUT. Flushing does nothing, and shutting down sends the last part.
pub struct Upload {
    object: Object,
    parts: Parts,
    /// Of the part being filled. It is 0 once no more can be written.
    part_len: usize,
    filling: BytesMut,
    multipart: Option<Multipart>,
    sending: Option<Sending>,
    /// The memory of the part that was sent last.
    spare: BytesMut,
    len: u64,
    end: Vec<u8>,
    has_failed: bool,
}

struct Sending {
    bytes: Bytes,
    answer: Answer,
}

impl Object {
    /// Starts to write it. Nothing is sent until a part is full.
    ///
    /// Parts are of 5 MiB, or a ten-thousandth of `expected_len` if that is more. Without a length
    /// they double after the first 2,000 and every 800 from then on, which reaches 7.8 TiB.
    pub fn upload(&self, expected_len: Option<u64>) -> Upload {
        let mut upload = Upload {
            object: self.clone(),
            parts: Parts::new(expected_len),
            part_len: 0,
            filling: BytesMut::new(),
            multipart: None,
            sending: None,
            spare: BytesMut::new(),
            len: 0,
            end: Vec::new(),
            has_failed: false,
        };
        upload.start_part();
        upload
    }

    /// Copies it to `KEY.aside`, or `KEY.aside.2` and so on.
    async fn copy_aside(&self, len: u64) -> io::Result<Object> {
        let (place, mut key, mut attempt) = (self.place(), format!("{}.aside", self.key()), 1);
        loop {
            let aside = place.object(&key)?;
            if aside.version().await?.is_none() {
                place
                    .ask(time_to_send(len >> 10), place.store.copy(&self.path, &aside.path))
                    .await?;
                return Ok(aside);
            }
            attempt += 1;
            key = format!("{}.aside.{attempt}", self.key());
        }
    }
}

impl Upload {
    /// What it will be.
    pub fn object(&self) -> &Object {
        &self.object
    }

    /// Makes the object appear, or returns false if another has its name.
    ///
    /// It looks first, and then writes on the condition that the name is still free. Where a store
    /// ignores that condition, an object that appears between the two is replaced. So is one that
    /// appears while the parts of a long object are joined, unless the place is `Place::s3`.
    pub async fn publish(&mut self) -> io::Result<bool> {
        self.shutdown().await?;
        Ok(self.object.version().await?.is_none() && self.commit(None).await?)
    }

    /// Makes a rebuilt shard appear, in place of any other copy of that shard.
    ///
    /// An object that is no shard at all is first copied to `KEY.aside`, which this returns.
    ///
    /// # Errors
    ///
    /// `AlreadyExists` if the name is another shard's, or if its object changes meanwhile.
    pub async fn publish_shard(
        &mut self,
        manifest: &Manifest,
        shard: usize,
    ) -> io::Result<Option<Object>> {
        let taken =
            || io::Error::new(ErrorKind::AlreadyExists, "another object has taken its name");
        self.shutdown().await?;
        let occupant = self.object.inspect().await?;
        let aside = match &occupant {
            Some(junk) if junk.is_unknown() => Some(self.object.copy_aside(junk.len).await?),
            Some(other) if !other.is_shard(manifest, shard) => return Err(taken()),
            _ => None,
        };
        let replaced = occupant.map(|occupant| occupant.version);
        if self.commit(replaced).await? { Ok(aside) } else { Err(taken()) }
    }

    /// Says whether the name was still that of `replaced`, or free if there is none.
    async fn commit(&mut self, replaced: Option<Version>) -> io::Result<bool> {
        // Whatever comes of this, and even if it is dropped, the bytes are gone.
        self.has_failed = true;
        let mode = match replaced.clone() {
            None => PutMode::Create,
            Some(Version { e_tag: None, .. }) => PutMode::Overwrite,
            Some(Version { e_tag, id, .. }) => {
                PutMode::Update(UpdateVersion { e_tag, version: id })
            }
        };
        let result = match self.multipart.take() {
            Some(multipart) => {
                multipart.order(Job::Complete(mode)).await.unwrap_or_else(|_| Err(aborted()))
            }
            None => self.put(mode).await,
        };
        match result {
            Ok(()) => Ok(true),
            // The answer may have been lost, and the client's retry then finds the name taken.
            Err(_) if self.is_there(replaced).await.unwrap_or(false) => Ok(true),
            Err(error) if error.kind() == failure::CHANGED => Ok(false),
            Err(error) => Err(error),
        }
    }

    async fn put(&mut self, mode: PutMode) -> io::Result<()> {
        let bytes = mem::take(&mut self.filling).freeze();
        let (place, extra) = (self.object.place(), time_to_send(self.len));
        if *place.is_closed.borrow() {
            return Err(aborted());
        }
        let put = |mode: PutMode| {
            let request =
                place.store.put_opts(&self.object.path, bytes.clone().into(), mode.into());
            place.ask(extra, request)
        };
        match put(mode).await {
            Err(error) if error.kind() == ErrorKind::Unsupported => put(PutMode::Overwrite).await?,
            result => result?,
        };
        place.log.stored.fetch_add(self.len, Relaxed);
        Ok(())
    }

    /// Whether a new object has the name, and has this one's length and end.
    async fn is_there(&self, replaced: Option<Version>) -> io::Result<bool> {
        let now = self.object.version().await?;
        let Some(now) = now.filter(|now| now.len == self.len && Some(now) != replaced.as_ref())
        else {
            return Ok(false);
        };
        let end = self.len - self.end.len() as u64..self.len;
        Ok(end.is_empty() || self.object.fetch(end, &now).await?.all().await? == self.end)
    }

    fn start_part(&mut self) {
        self.part_len = self.parts.next().and_then(|len| len.try_into().ok()).unwrap_or(0);
    }

    /// Waits until no part is on its way.
    fn poll_sent(&mut self, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        let Some(sending) = &mut self.sending else { return Poll::Ready(Ok(())) };
        let result = ready!(Pin::new(&mut sending.answer).poll(context));
        let sent = self.sending.take().and_then(|sending| sending.bytes.try_into_mut().ok());
        self.spare = sent.unwrap_or_default();
        self.spare.clear();
        Poll::Ready(
            result.unwrap_or_else(|_| Err(aborted())).inspect_err(|_| self.has_failed = true),
        )
    }

    fn poll_send(&mut self, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        ready!(self.poll_sent(context))?;
        let bytes = mem::replace(&mut self.filling, mem::take(&mut self.spare)).freeze();
        let multipart = self.multipart.get_or_insert_with(|| Multipart::start(&self.object));
        self.sending = Some(Sending { answer: multipart.order(Job::Part(bytes.clone())), bytes });
        Poll::Ready(Ok(()))
    }

    fn check(&self) -> io::Result<()> {
        if self.has_failed { Err(io::Error::other("the upload has ended")) } else { Ok(()) }
    }
}

impl AsyncWrite for Upload {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        let this = &mut *self;
        this.check()?;
        if this.part_len > 0 && this.filling.len() == this.part_len && !bytes.is_empty() {
            ready!(this.poll_send(context))?;
            this.start_part();
        }
        if this.part_len == 0 {
            this.has_failed = true;
            let reason = "the upload has had its last part";
            return Poll::Ready(Err(io::Error::new(ErrorKind::FileTooLarge, reason)));
        }
        let (room, held) = (this.part_len - this.filling.len(), this.filling.len());
        let bytes = &bytes[..bytes.len().min(room)];
        // Doubling alone could take twice a part, and a whole part is too much for a small object.
        if this.len + bytes.len() as u64 > 256 << 10 && this.filling.capacity() < this.part_len {
            let whole = BytesMut::with_capacity(this.part_len);
            let start = mem::replace(&mut this.filling, whole);
            this.filling.extend_from_slice(&start[..held]);
        }
        this.filling.extend_from_slice(bytes);
        this.len += bytes.len() as u64;
        this.end.extend_from_slice(&bytes[bytes.len().saturating_sub(END_LEN)..]);
        this.end.drain(..this.end.len().saturating_sub(END_LEN));
        Poll::Ready(Ok(bytes.len()))
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(self.check())
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.check()?;
        self.part_len = 0;
        if self.multipart.is_some() && !self.filling.is_empty() {
            ready!(self.poll_send(context))?;
        }
        self.poll_sent(context)
    }
}

impl fmt::Debug for Upload {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Upload").field("object", &self.object).field("len", &self.len))
            .finish_non_exhaustive()
    }
}
