//! One object: its address, and reading it.

use std::fmt;
use std::io::{self, ErrorKind, Read, Seek, SeekFrom};
use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use bytes::Bytes;
use futures_util::StreamExt;
use futures_util::stream::BoxStream;
use object_store::path::Path;
use object_store::{GetOptions, GetResultPayload, ObjectMeta, ObjectStoreExt};
use reknit::stream::{self, Info, Manifest};

use crate::{Error, Place, compute, failure};

/// The address of an object, which need not exist.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Object {
    place: Place,
    pub(crate) path: Path,
}

/// What an [`Object`] holds.
#[derive(Debug)]
#[non_exhaustive]
pub struct Occupant {
    /// Its length.
    pub len: u64,
    /// The shard or piece that it says it is, or why it is none.
    pub info: Result<Info, stream::Error>,
    pub(crate) version: Version,
}

/// Tells an object from those that had its name before and after it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Version {
    pub len: u64,
    /// Unless it has not been seen yet, or its store has none.
    pub e_tag: Option<String>,
    pub id: Option<String>,
}

/// The bytes of a range, as they arrive.
pub(crate) struct Body<'a> {
    place: &'a Place,
    chunks: BoxStream<'static, io::Result<Bytes>>,
    left: u64,
    pub version: Version,
}

impl Place {
    /// The object whose key is this place's prefix, a slash, and `key`.
    ///
    /// # Errors
    ///
    /// If the key has control characters, or a part that is empty, `.` or `..`.
    pub fn object(&self, key: &str) -> Result<Object, Error> {
        let own = Path::parse(key).ok().filter(|own| !key.is_empty() && own.as_ref() == key);
        let own = own.ok_or_else(|| Error::BadName(key.to_owned()))?;
        Ok(Object { place: self.clone(), path: self.prefix.parts().chain(own.parts()).collect() })
    }
}

impl Object {
    /// Where it is.
    pub fn place(&self) -> &Place {
        &self.place
    }

    /// Its key, after the place's prefix.
    pub fn key(&self) -> &str {
        self.path.as_ref()[self.place.prefix.as_ref().len()..].trim_start_matches('/')
    }

    /// `None` if there is no such object.
    pub(crate) async fn version(&self) -> io::Result<Option<Version>> {
        match self.place.ask(Duration::ZERO, self.place.store.head(&self.path)).await {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
            result => result.map(|meta| Some(Version::of(meta))),
        }
    }

    /// Starts to fetch a range, which is not empty. It fails unless the object is still `known`.
    pub(crate) async fn fetch(&self, range: Range<u64>, known: &Version) -> io::Result<Body<'_>> {
        let options = GetOptions::new().with_range(Some(range.clone()));
        let request = self.place.store.get_opts(&self.path, options);
        let result = self.place.ask(Duration::ZERO, request).await?;
        let version = Version::of(result.meta.clone());
        if version.len != known.len || known.e_tag.is_some() && version.e_tag != known.e_tag {
            return Err(failure::changed());
        }
        let chunks = match result.payload {
            GetResultPayload::File(file, _) => chunks_of_file(file, range.clone()),
            GetResultPayload::Stream(all) => all.map(|it| it.map_err(failure::plain)).boxed(),
        };
        Ok(Body { place: &self.place, chunks, left: range.end - range.start, version })
    }

    pub(crate) async fn delete(&self) -> io::Result<()> {
        match self.place.ask(Duration::ZERO, self.place.store.delete(&self.path)).await {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
            result => result,
        }
    }
}

impl Occupant {
    /// Whether it is a copy of that shard, intact or not.
    pub(crate) fn is_shard(&self, manifest: &Manifest, shard: usize) -> bool {
        self.info.as_ref().is_ok_and(|info| {
            let hashes = info.input_hash.zip(manifest.input_hash());
            info.set_id == manifest.set_id()
                && hashes.is_none_or(|(its, ours)| its == ours)
                && info.piece_for.is_none()
                && info.shard == shard
        })
    }

    /// Whether it has the length and both ends of that shard. What lies between is not looked at.
    pub(crate) fn is_whole_shard(&self, manifest: &Manifest, shard: usize) -> bool {
        self.is_shard(manifest, shard)
            && Some(self.len) == manifest.shard_len()
            && self.info.as_ref().is_ok_and(|info| info.input_hash.is_some())
    }

    /// Whether it has no sign of being a shard of any set, in any format.
    pub fn is_unknown(&self) -> bool {
        use stream::Error::{DamagedHeader, NotAShard};
        matches!(self.info, Err(NotAShard { .. } | DamagedHeader { .. }))
    }
}

impl Version {
    pub fn unseen(len: u64) -> Self {
        Self { len, e_tag: None, id: None }
    }

    fn of(meta: ObjectMeta) -> Self {
        Self { len: meta.size, e_tag: meta.e_tag, id: meta.version }
    }
}

impl Body<'_> {
    /// `None` once all that was asked for has come.
    pub async fn next(&mut self) -> io::Result<Option<Bytes>> {
        if self.left == 0 {
            // A connection is used again only if its body was read to the end.
            let _ = tokio::time::timeout(Duration::from_millis(10), self.chunks.next()).await;
            return Ok(None);
        }
        let short = || io::Error::new(ErrorKind::UnexpectedEof, "the store sent too few bytes");
        let chunk = self.place.within(Duration::ZERO, self.chunks.next()).await?;
        let mut chunk = chunk.ok_or_else(short)??;
        self.place.log.fetched.fetch_add(chunk.len() as u64, Relaxed);
        chunk.truncate(usize::try_from(self.left).unwrap_or(usize::MAX));
        self.left -= chunk.len() as u64;
        Ok(Some(chunk))
    }

    pub async fn all(&mut self) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        while let Some(chunk) = self.next().await? {
            bytes.extend_from_slice(&chunk);
        }
        Ok(bytes)
    }
}

/// object_store's own stream of a file goes to another thread for every 8 KiB.
fn chunks_of_file(file: std::fs::File, range: Range<u64>) -> BoxStream<'static, io::Result<Bytes>> {
    const CHUNK_LEN: u64 = 512 << 10;

    let Range { start, end } = range;
    let read = move |(mut file, offset): (std::fs::File, u64)| {
        let len = CHUNK_LEN.min(end - offset);
        let mut chunk = Vec::with_capacity(len as usize);
        file.seek(SeekFrom::Start(offset))?;
        let len = Read::take(&file, len).read_to_end(&mut chunk)? as u64;
        Ok((len > 0).then(|| (chunk.into(), (file, offset + len))))
    };
    futures_util::stream::try_unfold((file, start), move |state| compute(move || read(state)))
        .map(|chunk: io::Result<_>| chunk.map_err(|cause| io::Error::new(failure::OF_DISK, cause)))
        .boxed()
}

impl fmt::Display for Object {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} in {}", self.key(), self.place)
    }
}
