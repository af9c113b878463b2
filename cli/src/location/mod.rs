//! Where shards are: in folders or in buckets. Commands are written over this one notion.

mod new_shard;
mod traffic;

use std::ffi::OsStr;
use std::fmt;
use std::fs;
use std::path::{Path, PathBuf};

use reknit::stream::{self, Info};

#[cfg(feature = "s3")]
use crate::buckets::{self, Remote};
use crate::error::{Error, Result};
use crate::files::{self, Handle};
use crate::text::shown;

pub use new_shard::{Access, NewShard};
pub use traffic::Traffic;

/// A file or an object, or a place for them: a folder, or a prefix in a bucket.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Location {
    Local(PathBuf),
    #[cfg(feature = "s3")]
    Remote(Remote),
}

/// What has a name.
pub struct Contents {
    pub len: u64,
    /// If it is a shard or piece that can be read.
    pub info: Option<Info>,
    /// An object that is some shard, even of a later format, cannot be moved aside and still be
    /// found.
    pub is_immovable: bool,
}

impl Location {
    /// From an argument. For a bucket this finds its credentials, but makes no request.
    pub fn parse(argument: &Path) -> Result<Self> {
        match files::s3_address(argument)? {
            None => Ok(Self::Local(argument.to_owned())),
            #[cfg(feature = "s3")]
            Some(address) => Remote::connect(address).map(Self::Remote),
            #[cfg(not(feature = "s3"))]
            Some(_) => Err(Error::usage("this reknit was built without S3")
                .hint("install it with its default features")),
        }
    }

    pub fn parse_all(arguments: &[PathBuf]) -> Result<Vec<Self>> {
        arguments.iter().map(|argument| Self::parse(argument)).collect()
    }

    /// Its path, unless it is in a bucket.
    pub fn local(&self) -> Option<&Path> {
        match self {
            Self::Local(path) => Some(path),
            #[cfg(feature = "s3")]
            Self::Remote(_) => None,
        }
    }

    pub fn is_remote(&self) -> bool {
        self.local().is_none()
    }

    /// Fails unless shards can be written into it.
    pub fn require_place(&self) -> Result {
        match self.local() {
            Some(path) if files::is_standard(path) => {
                Err(Error::usage("shards cannot go to standard output").hint("give --out a folder"))
            }
            None if self.place() != *self => Err(Error::usage(format!("{self} is an object"))
                .hint("end it with a slash to use it as a prefix")),
            _ => Ok(()),
        }
    }

    /// Its path or its key, for what the names in that suggest.
    pub fn names(&self) -> &Path {
        match self {
            Self::Local(path) => path,
            #[cfg(feature = "s3")]
            Self::Remote(remote) => Path::new(remote.key()),
        }
    }

    /// As JSON gives it.
    pub fn to_text(&self) -> String {
        self.as_ref().to_string_lossy().into_owned()
    }

    pub fn join(&self, name: &OsStr) -> Self {
        match self {
            Self::Local(path) => Self::Local(path.join(name)),
            #[cfg(feature = "s3")]
            Self::Remote(remote) => Self::Remote(remote.join(&name.to_string_lossy())),
        }
    }

    /// The place that holds it. The top is its own.
    pub fn place(&self) -> Self {
        match self {
            Self::Local(path) if path.parent().is_none() => self.clone(),
            Self::Local(path) => Self::Local(files::folder_of(path).to_owned()),
            #[cfg(feature = "s3")]
            Self::Remote(remote) => Self::Remote(remote.parent()),
        }
    }

    /// One spelling for all the ways to it.
    pub fn resolved(&self) -> Self {
        self.local().map_or_else(|| self.clone(), |path| Self::Local(files::resolved(path)))
    }

    /// What has this name, if anything. Only a bucket can fail to say.
    pub fn inspect(&self) -> Result<Option<Contents>> {
        Self::inspect_all(std::slice::from_ref(self)).remove(0)
    }

    /// As [`inspect`](Self::inspect), asking all buckets at once.
    pub fn inspect_all(all: &[Self]) -> Vec<Result<Option<Contents>>> {
        #[cfg(feature = "s3")]
        let mut remote = buckets::inspect_all(all.iter().filter_map(Self::remote)).into_iter();
        let inspect = |location: &Self| match location {
            Self::Local(path) => Ok(path.symlink_metadata().ok().map(|metadata| Contents {
                len: metadata.len(),
                info: identify(path),
                is_immovable: false,
            })),
            #[cfg(feature = "s3")]
            Self::Remote(remote_name) => {
                let occupant = remote.next().expect("each object has an answer");
                let occupant = crate::error::Cannot::cannot(occupant, "reach", remote_name.url())?;
                Ok(occupant.map(|occupant| Contents {
                    len: occupant.len,
                    is_immovable: !occupant.is_unknown(),
                    info: occupant.info.ok(),
                }))
            }
        };
        all.iter().map(inspect).collect()
    }

    #[cfg(feature = "s3")]
    pub fn remote(&self) -> Option<&Remote> {
        match self {
            Self::Local(_) => None,
            Self::Remote(remote) => Some(remote),
        }
    }
}

/// What the regular file at `path` says that it is, if it is a shard or piece that can be read.
pub fn identify(path: &Path) -> Option<Info> {
    fs::metadata(path).ok().filter(fs::Metadata::is_file)?;
    stream::identify(Handle::open(path).ok()?).ok()
}

/// What to call it in a message. For the file system, use [`Location::local`].
impl AsRef<Path> for Location {
    fn as_ref(&self) -> &Path {
        match self {
            Self::Local(path) => path,
            #[cfg(feature = "s3")]
            Self::Remote(remote) => remote.url(),
        }
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&shown(self.as_ref()))
    }
}
