//! Where a file lives until it is whole: under no name on Linux, and then under a hidden one.

use std::fs::{self, File, Permissions};
use std::io;
use std::path::Path;

use tempfile::{NamedTempFile, TempPath};

use super::sweep::Affixes;

/// Calls `create` with hidden names in `folder` until one is free.
fn with_hidden_name<T>(
    folder: &Path,
    create: impl FnMut(&Path) -> io::Result<T>,
) -> io::Result<(T, TempPath)> {
    let Affixes { prefix, suffix } = Affixes::of_this_run();
    let made = tempfile::Builder::new().prefix(&prefix).suffix(&suffix).make_in(folder, create);
    made.map(NamedTempFile::into_parts)
}

/// Creates a file under a hidden name, which is removed when dropped.
pub fn named(folder: &Path, like: Option<&Permissions>) -> io::Result<(File, TempPath)> {
    let (file, path) = with_hidden_name(folder, |path| options(like).create_new(true).open(path))?;
    // One of the things that keep other runs from sweeping it.
    let _ = file.try_lock();
    Ok((file, path))
}

/// Options for a file that is no more open to others than the one it comes from.
fn options(like: Option<&Permissions>) -> fs::OpenOptions {
    let mut options = File::options();
    #[cfg(unix)]
    if let Some(like) = like {
        use std::os::unix::fs::{OpenOptionsExt, PermissionsExt};
        options.mode(like.mode() & 0o666 | 0o600);
    }
    #[cfg(not(unix))]
    let _ = like;
    // Mounts of object stores may refuse a file that is open both ways.
    options.write(true);
    options
}

/// Creates a file without a name, which vanishes with the process however that ends. `None` where
/// the system or the file system has no such files.
#[cfg(target_os = "linux")]
pub fn unnamed(folder: &Path, like: Option<&Permissions>) -> Option<File> {
    use std::os::unix::fs::OpenOptionsExt;
    let flags = rustix::fs::OFlags::TMPFILE.bits() as i32;
    let file = options(like).read(true).custom_flags(flags).open(folder).ok()?;
    Path::new(&path_under_proc(&file)).exists().then_some(file)
}

#[cfg(not(target_os = "linux"))]
pub fn unnamed(_: &Path, _: Option<&Permissions>) -> Option<File> {
    None
}

/// Gives an [`unnamed`] file a hidden name.
#[cfg(target_os = "linux")]
pub fn link(file: &File, folder: &Path) -> io::Result<TempPath> {
    use rustix::fs::{AtFlags, CWD, linkat};
    let _ = file.try_lock();
    let source = path_under_proc(file);
    let link = |path: &Path| Ok(linkat(CWD, &source, CWD, path, AtFlags::SYMLINK_FOLLOW)?);
    with_hidden_name(folder, link).map(|((), path)| path)
}

#[cfg(not(target_os = "linux"))]
pub fn link(_: &File, _: &Path) -> io::Result<TempPath> {
    Err(io::ErrorKind::Unsupported.into())
}

#[cfg(target_os = "linux")]
fn path_under_proc(file: &File) -> String {
    format!("/proc/self/fd/{}", std::os::fd::AsRawFd::as_raw_fd(file))
}
