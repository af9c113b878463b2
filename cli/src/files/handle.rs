//! Open files, of which there may be more than the process is allowed descriptors.

use std::cell::Cell;
use std::fs::File;
use std::io::{self, IoSlice, IoSliceMut, Read, Seek, SeekFrom, Write};
use std::path::Path;
use std::sync::Arc;

use super::durable;

/// A file that keeps its descriptor if there are enough, and is otherwise opened again as needed.
pub enum Handle {
    Kept(File),
    Reopened { path: Arc<Path>, purpose: Purpose, position: u64 },
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Reading,
    Writing,
}

/// The file that was last reopened to be read. Reads of one file tend to come together.
struct Recent {
    /// Its handle's very own, since the same name may by now be another file's.
    path: Arc<Path>,
    file: File,
}

thread_local! {
    static RECENT: Cell<Option<Recent>> = const { Cell::new(None) };
}

/// Calls `call` on the file at `path`, placed at `position`.
fn reread<T>(
    path: &Arc<Path>,
    position: u64,
    call: impl FnOnce(&mut File) -> io::Result<T>,
) -> io::Result<T> {
    let recent = RECENT.take().filter(|recent| Arc::ptr_eq(&recent.path, path));
    let mut file = recent.map_or_else(|| File::open(path), |recent| Ok(recent.file))?;
    file.seek(SeekFrom::Start(position))?;
    let result = call(&mut file);
    RECENT.set(Some(Recent { path: Arc::clone(path), file }));
    result
}

impl Handle {
    /// Opens a file to read.
    pub fn open(path: &Path) -> io::Result<Self> {
        Self::new(File::open(path)?, path, Purpose::Reading)
    }

    /// Takes over a newly opened file, which `path` can open again.
    pub(super) fn new(file: File, path: &Path, purpose: Purpose) -> io::Result<Self> {
        Ok(if can_keep(&file, purpose) || !file.metadata()?.is_file() {
            Self::Kept(file)
        } else {
            Self::Reopened { path: path.into(), purpose, position: 0 }
        })
    }

    pub(super) fn with<T>(
        &mut self,
        call: impl FnOnce(&mut File) -> io::Result<T>,
    ) -> io::Result<T> {
        match self {
            Self::Kept(file) => call(file),
            Self::Reopened { path, purpose: Purpose::Reading, position } => {
                reread(path, *position, |file| {
                    let result = call(file)?;
                    *position = file.stream_position()?;
                    Ok(result)
                })
            }
            Self::Reopened { path, purpose: Purpose::Writing, position } => {
                let mut file = File::options().write(true).open(path)?;
                file.seek(SeekFrom::Start(*position))?;
                let result = call(&mut file)?;
                *position = file.stream_position()?;
                durable::close(file)?;
                Ok(result)
            }
        }
    }
}

impl Read for Handle {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Self::Reopened { path, position, .. } = self else {
            return self.with(|file| file.read(buffer));
        };
        reread(path, *position, |file| file.read(buffer)).inspect(|&len| *position += len as u64)
    }

    fn read_vectored(&mut self, buffers: &mut [IoSliceMut<'_>]) -> io::Result<usize> {
        self.with(|file| file.read_vectored(buffers))
    }
}

impl Seek for Handle {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        if let (Self::Reopened { position, .. }, SeekFrom::Start(offset)) = (&mut *self, to) {
            *position = offset;
            return Ok(offset);
        }
        self.with(|file| file.seek(to))
    }
}

impl Write for Handle {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.with(|file| file.write(bytes))
    }

    fn write_vectored(&mut self, slices: &[IoSlice<'_>]) -> io::Result<usize> {
        self.with(|file| file.write_vectored(slices))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Whether enough descriptors are left with `file` open. A new file gets the lowest free number,
/// so that number says how many are in use.
#[cfg(unix)]
pub(super) fn can_keep(file: &File, purpose: Purpose) -> bool {
    use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
    use std::os::fd::AsRawFd;

    /// For folders, and for files that are open only for a moment.
    const RESERVE: u64 = 8;
    /// macOS refuses an unlimited soft limit, and may refuse more than this.
    const AMPLE: u64 = 10_240;

    let in_use = file.as_raw_fd() as u64;
    // Some mounts cannot write to a file again once it is closed, so readers leave some room.
    let for_writers = if purpose == Purpose::Reading { in_use / 8 } else { 0 };
    let needed = in_use + for_writers + RESERVE;
    let limit = getrlimit(Resource::Nofile);
    if limit.current.is_none_or(|current| needed < current) {
        return true;
    }
    let raised = limit.maximum.unwrap_or(AMPLE).min(AMPLE);
    needed < raised
        && setrlimit(Resource::Nofile, Rlimit { current: Some(raised), ..limit }).is_ok()
}

#[cfg(not(unix))]
pub(super) fn can_keep(_: &File, _: Purpose) -> bool {
    true
}
