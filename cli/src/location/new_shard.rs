//! A shard that appears whole or not at all, as a file or as an object.

use std::fs::{Metadata, Permissions};
use std::io::{self, IoSlice, Write};

use super::Location;
#[cfg(feature = "s3")]
use crate::buckets::NewObject;
use crate::error::Result;
use crate::files::{self, NewFile};

/// Write it, [`sync`](Self::sync_together) it, and give it its name. Dropped before that, it
/// leaves nothing behind.
pub enum NewShard {
    File(NewFile),
    #[cfg(feature = "s3")]
    Object(Box<NewObject>),
}

/// Who may use a new file. An object takes after its bucket.
#[derive(Clone, Copy)]
pub enum Access<'a> {
    /// No more than these allow, if there are any.
    Within(Option<&'a Permissions>),
    /// The same owner and permissions.
    As(&'a Metadata),
}

impl NewShard {
    /// Its length, if known, sizes the parts of an upload.
    #[cfg_attr(not(feature = "s3"), expect(unused_variables))]
    pub fn create(location: &Location, access: Access, len: Option<u64>) -> Result<Self> {
        match location {
            Location::Local(path) => {
                files::create_folder(files::folder_of(path))?;
                Ok(Self::File(match access {
                    Access::Within(permissions) => NewFile::create(path, permissions)?,
                    Access::As(model) => NewFile::create_as(path, model)?,
                }))
            }
            #[cfg(feature = "s3")]
            Location::Remote(remote) => Ok(Self::Object(Box::new(NewObject::create(remote, len)?))),
        }
    }

    /// Waits until each is stored, though without its name.
    pub fn sync_together(shards: &mut [&mut Self]) -> Vec<Result> {
        #[cfg(feature = "s3")]
        let mut objects = NewObject::finish_together(Self::objects(shards)).into_iter();
        let mut files = Vec::from_iter(shards.iter_mut().filter_map(|shard| shard.file()));
        let mut files = NewFile::sync_together(&mut files).into_iter();
        let result = |shard: &&mut Self| match shard {
            Self::File(_) => files.next(),
            #[cfg(feature = "s3")]
            Self::Object(_) => objects.next(),
        };
        shards.iter().filter_map(result).collect()
    }

    /// Gives each its name, or false if something has that name. The folders of files are still
    /// to be synced.
    pub fn publish_together(shards: &mut [&mut Self]) -> Vec<Result<bool>> {
        #[cfg(feature = "s3")]
        let mut objects = NewObject::publish_together(Self::objects(shards)).into_iter();
        let result = |shard: &mut &mut Self| match shard {
            Self::File(file) => Some(file.publish_if_free()),
            #[cfg(feature = "s3")]
            Self::Object(_) => objects.next(),
        };
        shards.iter_mut().filter_map(result).collect()
    }

    fn file(&mut self) -> Option<&mut NewFile> {
        match self {
            Self::File(file) => Some(file),
            #[cfg(feature = "s3")]
            Self::Object(_) => None,
        }
    }

    #[cfg(feature = "s3")]
    fn objects<'a>(shards: &'a mut [&mut Self]) -> Vec<&'a mut NewObject> {
        let objects = shards.iter_mut().filter_map(|shard| match shard {
            Self::File(_) => None,
            Self::Object(object) => Some(&mut **object),
        });
        objects.collect()
    }
}

impl Write for NewShard {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.write_vectored(&[IoSlice::new(bytes)])
    }

    fn write_vectored(&mut self, slices: &[IoSlice<'_>]) -> io::Result<usize> {
        match self {
            Self::File(file) => file.write_vectored(slices),
            #[cfg(feature = "s3")]
            Self::Object(object) => object.write_vectored(slices),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
