//! A file that appears whole or not at all.

use std::fs::{self, File, Metadata, Permissions};
use std::io::{self, IoSlice, Seek, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use super::handle::{Handle, Purpose, can_keep};
use super::{durable, folder_of, rename, sweep, temporary};
use crate::error::{Cannot, Result};

const FLUSH_EVERY: u64 = 8 << 20;

/// Write it, [`sync`](Self::sync) it, give it its name, then sync its folder. Dropped before it
/// has its name, it leaves nothing behind.
pub struct NewFile {
    path: PathBuf,
    /// Open until the file has its name. `rclone mount` starts to upload a file once it is closed,
    /// and can lose one that is renamed meanwhile.
    handle: Handle,
    /// From when it gets a hidden name until it gets its own.
    hidden: Option<TempPath>,
    len: u64,
    /// How much of that the system has been asked to put on the disk.
    flushing: u64,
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
        sweep::sweep(folder);
        let unnamed = temporary::unnamed(folder, like);
        let (handle, hidden) = match unnamed.filter(|file| can_keep(file, Purpose::Writing)) {
            Some(file) => (Handle::Kept(file), None),
            None => {
                let (file, hidden) = temporary::named(folder, like).cannot("create", path)?;
                (Handle::new(file, &hidden, Purpose::Writing).cannot("create", path)?, Some(hidden))
            }
        };
        Ok(Self { path: path.to_owned(), handle, hidden, len: 0, flushing: 0 })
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

    /// Waits until the file is on the disk under a hidden name.
    pub fn sync(&mut self) -> Result {
        Self::sync_together(&mut [self]).into_iter().collect()
    }

    /// As [`sync`](Self::sync) for each. Taking them in step lets a journal record all at once.
    ///
    /// The long wait is over before any has a name, so a kill during it leaves nothing. But btrfs
    /// does not log a file that has no name, so the one sync that counts is the second.
    pub fn sync_together(files: &mut [&mut Self]) -> Vec<Result> {
        let mut results: Vec<Result> = files.iter().map(|_| Ok(())).collect();
        for step in [Self::sync_if_unnamed, Self::hide, Self::store] {
            for (file, result) in files.iter_mut().zip(&mut results).filter(|(_, r)| r.is_ok()) {
                *result = step(file).cannot("write to", &file.path);
            }
        }
        results
    }

    fn sync_if_unnamed(&mut self) -> io::Result<()> {
        match (&self.handle, &self.hidden) {
            (Handle::Kept(file), None) => durable::sync_file(file, &self.path),
            _ => Ok(()),
        }
    }

    fn hide(&mut self) -> io::Result<()> {
        let (Handle::Kept(file), None) = (&mut self.handle, &self.hidden) else {
            return Ok(());
        };
        let folder = folder_of(&self.path);
        self.hidden = temporary::link(file, folder).ok();
        if self.hidden.is_none() {
            // A file system or a security policy may allow unnamed files, and yet no links.
            let model = file.metadata()?;
            let (mut copy, hidden) = temporary::named(folder, Some(&model.permissions()))?;
            copy_access(&model, &copy)?;
            file.rewind()?;
            io::copy(file, &mut copy)?;
            (*file, self.hidden) = (copy, Some(hidden));
        }
        Ok(())
    }

    fn store(&mut self) -> io::Result<()> {
        self.handle.with(|file| {
            durable::sync_file(file, &self.path)?;
            durable::close(file.try_clone()?)
        })
    }

    /// Gives the synced file its name, or returns false if something has that name.
    pub fn publish_if_free(&mut self) -> Result<bool> {
        match self.publish(rename::rename_if_free) {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => Ok(false),
            result => result.map(|()| true).cannot("create", &self.path),
        }
    }

    /// Gives the synced file its name, in place of any file that has it.
    pub fn replace(&mut self) -> Result {
        self.publish(rename::rename_over).cannot("write to", &self.path)
    }

    fn publish(&mut self, rename: fn(&Path, &Path) -> io::Result<()>) -> io::Result<()> {
        let hidden = self.hidden.as_mut();
        let hidden = hidden.ok_or_else(|| io::Error::other("it is not waiting for a name"))?;
        rename(hidden, &self.path)?;
        hidden.disable_cleanup(true);
        self.hidden = None;
        Ok(())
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
