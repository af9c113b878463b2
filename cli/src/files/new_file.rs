//! A file that appears whole or not at all.

use std::fs::{self, File, Metadata, Permissions};
use std::io::{self, IoSlice, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use super::folder_of;
use super::handle::{Handle, can_keep};
use super::temporary::{self, Unnamed};
use crate::error::{Cannot, Result};

const FLUSH_EVERY: u64 = 8 << 20;

/// Write it, [`sync`](Self::sync) it, give it its name, then sync its folder. Dropped before it
/// has its name, it leaves nothing behind.
pub struct NewFile {
    path: PathBuf,
    handle: Handle,
    stage: Stage,
    len: u64,
    /// How much of that the system has been asked to put on the disk.
    flushing: u64,
}

enum Stage {
    Unnamed(Unnamed),
    Hidden(TempPath),
    Published,
}

impl NewFile {
    /// Starts the file that will be `path`, no more open to others than `like`.
    pub fn create(path: &Path, like: Option<&Permissions>) -> Result<Self> {
        // A name that is too long should fail now, not when all the work is done.
        match fs::symlink_metadata(path) {
            Err(error) if error.kind() != io::ErrorKind::NotFound => {
                return Err(error).cannot("create", path);
            }
            _ => {}
        }
        let folder = folder_of(path);
        temporary::sweep(folder);
        let (handle, stage) = match Unnamed::create(folder, like) {
            Some((file, unnamed)) if can_keep(&file) => {
                (Handle::Kept(file), Stage::Unnamed(unnamed))
            }
            _ => {
                let (file, hidden) = temporary::named(folder, like).cannot("create", path)?;
                let handle = Handle::new(file, &hidden, File::options().read(true).write(true));
                (handle.cannot("create", path)?, Stage::Hidden(hidden))
            }
        };
        Ok(Self { path: path.to_owned(), handle, stage, len: 0, flushing: 0 })
    }

    /// Starts a file with the owner and permissions of `model`, as far as this user may grant
    /// them. Otherwise a repair by root could lock a user out of their own shards.
    pub fn create_as(path: &Path, model: &Metadata) -> Result<Self> {
        let mut new = Self::create(path, Some(&model.permissions()))?;
        new.handle.with(|file| copy_access(model, file)).cannot("create", path)?;
        Ok(new)
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Keeps the disk busy while more is being computed. Left to `sync`, the shards' disks would
    /// start late and work one after another.
    fn grow(&mut self, written: usize) -> io::Result<usize> {
        self.len += written as u64;
        if self.len - self.flushing >= FLUSH_EVERY {
            let range = std::mem::replace(&mut self.flushing, self.len)..self.len;
            self.handle.with(|file| {
                start_flushing(file, range);
                Ok(())
            })?;
        }
        Ok(written)
    }

    /// Waits until the bytes are on the disk.
    pub fn sync(&mut self) -> Result {
        self.handle.with(|file| file.sync_all()).cannot("write to", &self.path)
    }

    /// Gives the file its name, or returns false if something has that name.
    pub fn publish_if_free(&mut self) -> Result<bool> {
        let result = match std::mem::replace(&mut self.stage, Stage::Published) {
            Stage::Unnamed(file) => file.link(&self.path).map_err(|e| (e, Stage::Unnamed(file))),
            Stage::Hidden(file) => {
                file.persist_noclobber(&self.path).map_err(|e| (e.error, Stage::Hidden(e.path)))
            }
            Stage::Published => Ok(()),
        };
        let Err((error, stage)) = result else { return Ok(true) };
        self.stage = stage;
        match error.kind() {
            io::ErrorKind::AlreadyExists => Ok(false),
            _ => Err(error).cannot("create", &self.path),
        }
    }

    /// Gives the file its name, in one step in place of any file that has it.
    pub fn replace(&mut self) -> Result {
        let hidden = match std::mem::replace(&mut self.stage, Stage::Published) {
            Stage::Unnamed(file) => file.hide_in(folder_of(&self.path)),
            Stage::Hidden(file) => Ok(file),
            Stage::Published => return Ok(()),
        };
        hidden.and_then(|file| Ok(file.persist(&self.path)?)).cannot("write to", &self.path)
    }
}

/// Linux takes this advice as a cue to write the range out, without waiting for that.
#[cfg(target_os = "linux")]
fn start_flushing(file: &File, range: Range<u64>) {
    let len = std::num::NonZeroU64::new(range.end - range.start);
    let _ = rustix::fs::fadvise(file, range.start, len, rustix::fs::Advice::DontNeed);
}

#[cfg(not(target_os = "linux"))]
fn start_flushing(_: &File, _: Range<u64>) {}

#[cfg(unix)]
fn copy_access(model: &Metadata, file: &File) -> io::Result<()> {
    use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
    // Only root may give files away, and some file systems have neither owners nor modes.
    let _ = fchown(file, None, Some(model.gid()));
    let _ = file.set_permissions(Permissions::from_mode(model.mode() & 0o777 | 0o600));
    let _ = fchown(file, Some(model.uid()), None);
    Ok(())
}

#[cfg(not(unix))]
fn copy_access(_: &Metadata, _: &File) -> io::Result<()> {
    Ok(())
}

impl Write for NewFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.handle.write(bytes).and_then(|len| self.grow(len))
    }

    fn write_vectored(&mut self, slices: &[IoSlice<'_>]) -> io::Result<usize> {
        self.handle.write_vectored(slices).and_then(|len| self.grow(len))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
