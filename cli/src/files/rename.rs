//! Changing names without destroying what has them, with whichever calls a file system offers.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use super::{folder_of, sync_folder};
use crate::error::{Cannot, Result};

/// Renames a file, or fails with `AlreadyExists` if the new name is taken.
///
/// File systems refuse a call that they lack with all manner of errors, so any but the two that
/// answer the question leads to the next way. A real fault stops the last way too.
pub(super) fn rename_if_free(from: &Path, to: &Path) -> io::Result<()> {
    for way in [rename_exclusively, link_and_unlink] {
        match way(from, to) {
            Err(error)
                if !matches!(error.kind(), ErrorKind::AlreadyExists | ErrorKind::NotFound) => {}
            answer => return answer,
        }
    }
    // Another program could take the name between these two calls.
    match fs::symlink_metadata(to) {
        Ok(_) => Err(ErrorKind::AlreadyExists.into()),
        Err(error) if error.kind() == ErrorKind::NotFound => fs::rename(from, to),
        Err(error) => Err(error),
    }
}

#[cfg(any(target_os = "linux", target_vendor = "apple"))]
fn rename_exclusively(from: &Path, to: &Path) -> io::Result<()> {
    use rustix::fs::{CWD, RenameFlags, renameat_with};
    Ok(renameat_with(CWD, from, CWD, to, RenameFlags::NOREPLACE)?)
}

#[cfg(not(any(target_os = "linux", target_vendor = "apple")))]
fn rename_exclusively(_: &Path, _: &Path) -> io::Result<()> {
    Err(ErrorKind::Unsupported.into())
}

fn link_and_unlink(from: &Path, to: &Path) -> io::Result<()> {
    fs::hard_link(from, to)?;
    match fs::remove_file(from) {
        Err(error) if error.kind() != ErrorKind::NotFound => {
            let _ = fs::remove_file(to);
            Err(error)
        }
        _ => Ok(()),
    }
}

/// Renames a file in place of another: in one step, or else with the old one aside meanwhile.
/// Some SFTP and SMB servers rename only to a free name.
pub(super) fn rename_over(from: &Path, to: &Path) -> io::Result<()> {
    use ErrorKind::{AlreadyExists, PermissionDenied, Unsupported};
    let refusal = match fs::rename(from, to) {
        Err(error) if matches!(error.kind(), AlreadyExists | PermissionDenied | Unsupported) => {
            error
        }
        result => return result,
    };
    let old = rename_to_free_name(to).map_err(|_| refusal)?;
    if let Err(error) = rename_if_free(from, to) {
        let _ = rename_if_free(&old, to);
        return Err(error);
    }
    // The old file may go only once the new name is sure to last. If it stays, no harm is done.
    if sync_folder(folder_of(to)).is_ok() {
        let _ = fs::remove_file(old);
    }
    Ok(())
}

/// Renames `path` to `path.aside`, or `path.aside.2` and so on. `None` if it has already gone.
pub fn move_aside(path: &Path) -> Result<Option<PathBuf>> {
    match rename_to_free_name(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        result => {
            let aside = result.cannot("move aside", path)?;
            sync_folder(folder_of(path))?;
            Ok(Some(aside))
        }
    }
}

fn rename_to_free_name(path: &Path) -> io::Result<PathBuf> {
    match rename_with_suffix(path, path) {
        Err(error) if error.kind() == ErrorKind::InvalidFilename => {
            rename_with_suffix(path, &path.with_file_name("long-name"))
        }
        result => result,
    }
}

fn rename_with_suffix(path: &Path, base: &Path) -> io::Result<PathBuf> {
    let mut suffix = ".aside".to_owned();
    let mut attempt = 1;
    loop {
        let mut aside = base.as_os_str().to_owned();
        aside.push(&suffix);
        match rename_if_free(path, aside.as_ref()) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => attempt += 1,
            result => return result.map(|()| aside.into()),
        }
        suffix = format!(".aside.{attempt}");
    }
}
