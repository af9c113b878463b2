//! Reading and writing files so that a crash, a full disk or a low limit does no harm.

mod aside;
mod handle;
mod input;
mod new_file;
mod sink;
mod standard;
mod temporary;

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::error::{Cannot, Result};

pub use aside::move_aside;
pub use handle::Handle;
pub use input::Input;
pub use new_file::NewFile;
pub use sink::{IfExists, Sink};
pub use standard::{is_standard, is_standard_output};

/// Writes a file whole or not at all, replacing any other. `-` is standard output.
pub fn write_whole(path: &Path, bytes: &[u8]) -> Result {
    let mut sink = Sink::open(path, IfExists::Replace, None)?;
    sink.write_all(bytes).cannot("write to", sink.name())?;
    sink.finish()
}

/// One spelling for all the paths that lead to a file or folder, as far as it exists.
pub fn resolved(path: &Path) -> PathBuf {
    fs::canonicalize(path).unwrap_or_else(|_| path.to_owned())
}

/// The regular files in `folder`, in order of name, without those that a run has not finished.
pub fn files_in(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        // Opening a pipe could wait for ever. What cannot be examined stays, to be reported.
        let is_special = fs::metadata(entry.path()).is_ok_and(|found| !found.is_file());
        if !is_special && !temporary::is_temporary(&entry.file_name()) {
            files.push(entry.path());
        }
    }
    files.sort();
    Ok(files)
}

/// The folder that holds `path`.
pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Makes the names in `folder` survive a power cut.
pub fn sync_folder(folder: &Path) -> Result {
    use io::ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
    match File::open(folder).and_then(|folder| folder.sync_all()) {
        // Windows, some network file systems and write-only folders offer no way to.
        Err(error) if matches!(error.kind(), InvalidInput | PermissionDenied | Unsupported) => {
            Ok(())
        }
        result => result.cannot("sync", folder),
    }
}

/// Creates a folder and any missing parents, each synced with its own.
pub fn create_folder(folder: &Path) -> Result {
    let is_missing = |path: &&Path| !path.as_os_str().is_empty() && !path.exists();
    let missing: Vec<&Path> = folder.ancestors().take_while(is_missing).collect();
    fs::create_dir_all(folder).cannot("create the folder", folder)?;
    missing.into_iter().try_for_each(|created| sync_folder(folder_of(created)))
}
