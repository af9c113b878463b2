//! A file, pipe or standard input to read.

use std::fs::{Metadata, Permissions};
use std::io::{self, IoSliceMut, IsTerminal, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use super::{Handle, is_standard, standard};
use crate::error::{Cannot, Error, Result};
use crate::progress::Meter;

pub struct Input {
    handle: Handle,
    name: PathBuf,
    metadata: Metadata,
    meter: Meter,
}

/// What has happened to a file since it was opened, going by what the system records.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Change {
    Nothing,
    /// It may only have been renamed, linked or given other permissions. Or it was written to, and
    /// its time of modification was put back.
    Unclear,
    Content,
}

impl Input {
    /// Opens `path`, or standard input for `-`. What is read is added to `meter`.
    pub fn open(path: &Path, meter: &Meter) -> Result<Self> {
        let (name, handle) = if !is_standard(path) {
            (path, Handle::open(path))
        } else if io::stdin().is_terminal() {
            return Err(Error::usage("standard input is a terminal")
                .hint("pipe something into the command, or name a file in place of -"));
        } else {
            (Path::new("standard input"), standard::input().map(Handle::Kept))
        };
        let mut handle = handle.cannot("open", name)?;
        let metadata = handle.with(|file| file.metadata()).cannot("open", name)?;
        Ok(Self { handle, name: name.to_owned(), metadata, meter: meter.clone() })
    }

    /// What to call it in a message.
    pub fn name(&self) -> &Path {
        &self.name
    }

    pub fn is_folder(&self) -> bool {
        self.metadata.is_dir()
    }

    /// The length, if this is a regular file.
    pub fn file_len(&self) -> Option<u64> {
        self.metadata.is_file().then_some(self.metadata.len())
    }

    /// Nothing is known of what is not a regular file.
    pub fn change(&mut self) -> Result<Change> {
        if !self.metadata.is_file() {
            return Ok(Change::Nothing);
        }
        let now = self.handle.with(|file| file.metadata()).cannot("read", &self.name)?;
        let then = &self.metadata;
        Ok(if now.len() != then.len() || now.modified().ok() != then.modified().ok() {
            Change::Content
        } else if is_same_inode(&now, then) {
            Change::Nothing
        } else {
            Change::Unclear
        })
    }

    /// The permissions to pass on to files made from this one, if it is a regular file.
    pub fn permissions(&self) -> Option<Permissions> {
        self.metadata.is_file().then(|| self.metadata.permissions())
    }
}

/// Whether it is the same file, with no change recorded.
#[cfg(unix)]
fn is_same_inode(a: &Metadata, b: &Metadata) -> bool {
    use std::os::unix::fs::MetadataExt;
    a.ino() == b.ino() && a.ctime() == b.ctime() && a.ctime_nsec() == b.ctime_nsec()
}

#[cfg(not(unix))]
fn is_same_inode(_: &Metadata, _: &Metadata) -> bool {
    true
}

impl Read for Input {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.handle.read(buffer).inspect(|&len| self.meter.add(len))
    }

    fn read_vectored(&mut self, buffers: &mut [IoSliceMut<'_>]) -> io::Result<usize> {
        self.handle.read_vectored(buffers).inspect(|&len| self.meter.add(len))
    }
}

impl Seek for Input {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.handle.seek(to)
    }
}
