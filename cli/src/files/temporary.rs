//! Where a file lives until it is whole: under no name on Linux, or else under a hidden one.

use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::fs::{self, File, Permissions, TryLockError};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use tempfile::{NamedTempFile, TempPath};

const PREFIX: &str = ".reknit-";
const SUFFIX: &str = ".tmp";

/// Whether this is the name of a file that some run has not finished.
pub fn is_temporary(name: &OsStr) -> bool {
    owner(name).is_some()
}

/// The process id in `.reknit-PID-RANDOM.tmp`.
fn owner(name: &OsStr) -> Option<i32> {
    let (pid, _) = name.to_str()?.strip_prefix(PREFIX)?.strip_suffix(SUFFIX)?.split_once('-')?;
    pid.parse().ok()
}

/// Calls `create` with hidden names in `folder` until one is free.
fn with_hidden_name<T>(
    folder: &Path,
    create: impl FnMut(&Path) -> io::Result<T>,
) -> io::Result<(T, TempPath)> {
    let prefix = format!("{PREFIX}{}-", std::process::id());
    let made = tempfile::Builder::new().prefix(&prefix).suffix(SUFFIX).make_in(folder, create);
    made.map(NamedTempFile::into_parts)
}

/// Creates a file under a hidden name, which is removed when dropped.
pub fn named(folder: &Path, like: Option<&Permissions>) -> io::Result<(File, TempPath)> {
    let (file, path) = with_hidden_name(folder, |path| options(like).create_new(true).open(path))?;
    // The lock keeps other machines from sweeping it. On this one, the process id does too.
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
    options.read(true).write(true);
    options
}

/// Removes the hidden files that killed runs left in `folder`, once in each run.
pub fn sweep(folder: &Path) {
    static SWEPT: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());
    if !SWEPT.lock().is_ok_and(|mut swept| swept.insert(folder.to_owned())) {
        return;
    }
    let is_unlocked = |file: File| !matches!(file.try_lock(), Err(TryLockError::WouldBlock));
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        if owner(&entry.file_name()).is_some_and(|pid| !is_running(pid))
            && entry.file_type().is_ok_and(|kind| kind.is_file())
            && File::open(entry.path()).is_ok_and(is_unlocked)
        {
            // A file that stays only takes up space.
            let _ = fs::remove_file(entry.path());
        }
    }
}

#[cfg(unix)]
fn is_running(pid: i32) -> bool {
    use rustix::process::{Pid, test_kill_process};
    Pid::from_raw(pid).is_some_and(|pid| test_kill_process(pid) != Err(rustix::io::Errno::SRCH))
}

#[cfg(not(unix))]
fn is_running(_: i32) -> bool {
    false
}

/// A file without a name, which vanishes with the process however that ends.
pub struct Unnamed {
    /// Its entry under `/proc`, valid while the file is open.
    link: PathBuf,
}

impl Unnamed {
    /// `None` where the system or the file system has no such files.
    #[cfg(target_os = "linux")]
    pub fn create(folder: &Path, like: Option<&Permissions>) -> Option<(File, Self)> {
        use std::os::{fd::AsRawFd, unix::fs::OpenOptionsExt};
        let flags = rustix::fs::OFlags::TMPFILE.bits() as i32;
        let file = options(like).custom_flags(flags).open(folder).ok()?;
        let link = PathBuf::from(format!("/proc/self/fd/{}", file.as_raw_fd()));
        link.exists().then_some((file, Self { link }))
    }

    #[cfg(not(target_os = "linux"))]
    pub fn create(_: &Path, _: Option<&Permissions>) -> Option<(File, Self)> {
        None
    }

    /// Gives it a name, unless that is taken.
    #[cfg(target_os = "linux")]
    pub fn link(&self, path: &Path) -> io::Result<()> {
        use rustix::fs::{AtFlags, CWD, linkat};
        Ok(linkat(CWD, &self.link, CWD, path, AtFlags::SYMLINK_FOLLOW)?)
    }

    #[cfg(not(target_os = "linux"))]
    pub fn link(&self, path: &Path) -> io::Result<()> {
        fs::hard_link(&self.link, path)
    }

    /// Gives it a hidden name, since only a rename can replace a file in one step.
    pub fn hide_in(&self, folder: &Path) -> io::Result<TempPath> {
        with_hidden_name(folder, |path| self.link(path)).map(|((), path)| path)
    }
}
