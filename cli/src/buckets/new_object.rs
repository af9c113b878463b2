//! An upload, behind [`Write`]. Its parts go out while other shards are written.

use std::io::{self, Write};

use futures_util::future::join_all;
use reknit::stream::Manifest;
use reknit_store::Upload;
use tokio::io::AsyncWriteExt;

use super::{Remote, runtime};
use crate::error::{Cannot, Result};

pub struct NewObject {
    remote: Remote,
    upload: Upload,
}

impl NewObject {
    pub fn create(remote: &Remote, len: Option<u64>) -> Result<Self> {
        let object = runtime::guard(remote.store()).and_then(|()| remote.object());
        Ok(Self {
            upload: object.cannot("create", remote.url())?.upload(len),
            remote: remote.clone(),
        })
    }

    /// Sends the last parts.
    pub fn finish_together(all: Vec<&mut Self>) -> Vec<Result> {
        together(all, async |new| new.upload.shutdown().await.cannot("write to", new.remote.url()))
    }

    /// Gives each its name, or false if something has that name.
    pub fn publish_together(all: Vec<&mut Self>) -> Vec<Result<bool>> {
        together(all, async |new| new.upload.publish().await.cannot("create", new.remote.url()))
    }

    /// Replaces any copy of the shard. If what was there was no shard, this says where it is now.
    pub fn put_in_place(&mut self, manifest: &Manifest, shard: usize) -> Result<Option<Remote>> {
        let aside = runtime::wait(self.upload.publish_shard(manifest, shard));
        let aside = aside.cannot("write to", self.remote.url())?;
        Ok(aside.map(|aside| self.remote.root().join(aside.key())))
    }
}

fn together<T>(all: Vec<&mut NewObject>, step: impl AsyncFn(&mut NewObject) -> T) -> Vec<T> {
    if all.is_empty() {
        Vec::new()
    } else {
        runtime::wait(join_all(all.into_iter().map(|new| step(new))))
    }
}

impl Write for NewObject {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        runtime::wait(self.upload.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
