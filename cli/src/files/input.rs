//! A file, pipe or standard input to read.

use std::fs::{self, Metadata, Permissions};
use std::io::{self, IoSliceMut, IsTerminal, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use super::pipe::Pipe;
use super::{Handle, is_standard, scheme, standard};
use crate::error::{Cannot, Error, Result};
use crate::progress::Meter;

pub struct Input {
    reader: Reader,
    name: PathBuf,
    metadata: Metadata,
    meter: Meter,
}

enum Reader {
    Direct(Handle),
    Impatient(Pipe),
}

/// What to do about a pipe or a store whose bytes are slow to come.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Slow {
    Await,
    /// Tell the library, which goes on without it if it can.
    PassOver,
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
        scheme::require_path(path)?;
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
        let reader = Reader::Direct(handle);
        Ok(Self { reader, name: name.to_owned(), metadata, meter: meter.clone() })
    }

    /// As [`open`](Self::open), for one of several shards or pieces.
    pub fn open_among_others(path: &Path, meter: &Meter, slow: Slow) -> Result<Self> {
        if slow == Slow::Await {
            return Self::open(path, meter);
        }
        if !is_standard(path)
            && let Some(metadata) = fs::metadata(path).ok().filter(is_pipe)
        {
            let name = path.to_owned();
            let pipe = Pipe::start(move || Handle::open(&name)).cannot("open", path)?;
            let reader = Reader::Impatient(pipe);
            return Ok(Self { reader, name: path.to_owned(), metadata, meter: meter.clone() });
        }
        let input = Self::open(path, meter)?;
        match input.reader {
            Reader::Direct(handle) if is_pipe(&input.metadata) => {
                let pipe = Pipe::start(move || Ok(handle)).cannot("open", &input.name)?;
                Ok(Self { reader: Reader::Impatient(pipe), ..input })
            }
            _ => Ok(input),
        }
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
        let (Reader::Direct(handle), true) = (&mut self.reader, self.metadata.is_file()) else {
            return Ok(Change::Nothing);
        };
        let now = handle.with(|file| file.metadata()).cannot("read", &self.name)?;
        let then = &self.metadata;
        Ok(if now.len() != then.len() || now.modified().ok() != then.modified().ok() {
            Change::Content
        } else if is_untouched(&now, then) {
            Change::Nothing
        } else {
            Change::Unclear
        })
    }

    /// The permissions to pass on to files made from this one, if it is a regular file.
    pub fn permissions(&self) -> Option<Permissions> {
        self.metadata.is_file().then(|| self.metadata.permissions())
    }

    fn reader(&mut self) -> &mut dyn Read {
        match &mut self.reader {
            Reader::Direct(handle) => handle,
            Reader::Impatient(pipe) => pipe,
        }
    }
}

#[cfg(unix)]
fn is_pipe(metadata: &Metadata) -> bool {
    use std::os::unix::fs::FileTypeExt;
    metadata.file_type().is_fifo() || metadata.file_type().is_socket()
}

#[cfg(not(unix))]
fn is_pipe(metadata: &Metadata) -> bool {
    !metadata.is_file() && !metadata.is_dir()
}

/// Whether it is the same file, with no change recorded.
#[cfg(unix)]
fn is_untouched(a: &Metadata, b: &Metadata) -> bool {
    use std::os::unix::fs::MetadataExt;
    a.ino() == b.ino() && a.ctime() == b.ctime() && a.ctime_nsec() == b.ctime_nsec()
}

#[cfg(not(unix))]
fn is_untouched(_: &Metadata, _: &Metadata) -> bool {
    true
}

impl Read for Input {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.reader().read(buffer).inspect(|&len| self.meter.add(len))
    }

    fn read_vectored(&mut self, buffers: &mut [IoSliceMut<'_>]) -> io::Result<usize> {
        self.reader().read_vectored(buffers).inspect(|&len| self.meter.add(len))
    }
}

impl Seek for Input {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        match &mut self.reader {
            Reader::Direct(handle) => handle.seek(to),
            Reader::Impatient(_) => Err(io::ErrorKind::NotSeekable.into()),
        }
    }
}
