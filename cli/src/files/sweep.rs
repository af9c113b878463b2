//! The hidden names of unfinished files, and clearing away those that killed runs left.

use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::fs::{self, DirEntry, File, TryLockError};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::sync::{LazyLock, Mutex};
use std::time::Duration;

const PREFIX: &str = ".reknit-";
const SUFFIX: &str = ".tmp";

/// A file that nobody has written to for this long is taken to be abandoned, whoever made it.
const ABANDONED_AFTER: Duration = Duration::from_secs(7 * 24 * 60 * 60);

/// Stands for the machine, or the container, in which this process's id has a meaning.
static MACHINE: LazyLock<String> = LazyLock::new(|| {
    let mut hasher = DefaultHasher::new();
    #[cfg(unix)]
    nix::unistd::gethostname().ok().hash(&mut hasher);
    #[cfg(not(unix))]
    std::env::var_os("COMPUTERNAME").hash(&mut hasher);
    fs::read("/etc/machine-id").ok().hash(&mut hasher);
    fs::read_link("/proc/self/ns/pid").ok().hash(&mut hasher);
    format!("{:08x}", hasher.finish() as u32)
});

/// What goes around the random part of `.reknit-PID-RANDOM-MACHINE.tmp`.
pub(super) struct Affixes {
    pub prefix: String,
    pub suffix: String,
}

impl Affixes {
    pub fn of_this_run() -> Self {
        let prefix = format!("{PREFIX}{}-", std::process::id());
        Self { prefix, suffix: format!("-{}{SUFFIX}", *MACHINE) }
    }
}

/// The run that made a hidden file.
struct Owner {
    pid: i32,
    machine: Machine,
}

#[derive(PartialEq, Eq)]
enum Machine {
    This,
    Other,
    /// Release 0.1.0 names none.
    Unknown,
}

impl Owner {
    fn of(name: &OsStr) -> Option<Self> {
        let middle = name.to_str()?.strip_prefix(PREFIX)?.strip_suffix(SUFFIX)?;
        let (pid, rest) = middle.split_once('-')?;
        let machine = match rest.split_once('-') {
            Some((_, machine)) if machine == *MACHINE => Machine::This,
            Some(_) => Machine::Other,
            None => Machine::Unknown,
        };
        Some(Self { pid: pid.parse().ok()?, machine })
    }

    /// A free lock proves little: many mounts keep each machine's locks to itself.
    fn has_abandoned(&self, entry: &DirEntry) -> bool {
        if self.machine != Machine::Other && is_running(self.pid) {
            return false;
        }
        // NFS grants an exclusive lock only on a file that is open for writing.
        let Ok(lock) = File::open(entry.path()).map(|file| file.try_lock_shared()) else {
            return false;
        };
        let idle = entry.metadata().ok().and_then(|found| found.modified().ok()?.elapsed().ok());
        match (lock, &self.machine) {
            (Err(TryLockError::WouldBlock), _) => false,
            (_, Machine::This) | (Ok(()), Machine::Unknown) => true,
            _ => idle.is_some_and(|idle| idle > ABANDONED_AFTER),
        }
    }
}

/// Whether this is the name of a file that some run has not finished.
pub(super) fn is_temporary(name: &OsStr) -> bool {
    Owner::of(name).is_some()
}

/// Removes the hidden files that killed runs left in `folder`, once in each run.
pub(super) fn sweep(folder: &Path) {
    static SWEPT: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());
    if !SWEPT.lock().is_ok_and(|mut swept| swept.insert(folder.to_owned())) {
        return;
    }
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        if entry.file_type().is_ok_and(|kind| kind.is_file())
            && Owner::of(&entry.file_name()).is_some_and(|owner| owner.has_abandoned(&entry))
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
