//! Making bytes and names survive a power cut, as far as the file system offers a way to.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::path::Path;
use std::sync::Once;

use crate::error::{Cannot, Result};
use crate::output;
use crate::text::shown;

/// Waits until a file is on the disk. `path` names it in a warning.
pub(super) fn sync_file(file: &File, path: &Path) -> io::Result<()> {
    static WARNED: Once = Once::new();
    match sync(file) {
        Err(error) if is_not_offered(&error) => {
            let path = shown(path);
            WARNED.call_once(|| {
                output::warn(format!("{path} cannot be synced, so a power cut may yet lose it"));
            });
            Ok(())
        }
        result => result,
    }
}

/// Waits until the names in `folder` are on the disk.
pub fn sync_folder(folder: &Path) -> Result {
    let opened = match File::open(folder) {
        // Windows opens no folder so. Elsewhere it is write-only, and reached only by syncing all.
        Err(error) if error.kind() == ErrorKind::PermissionDenied => {
            #[cfg(unix)]
            rustix::fs::sync();
            return Ok(());
        }
        opened => opened.cannot("sync", folder)?,
    };
    match sync(&opened) {
        Err(error) if is_not_offered(&error) || is_only_for_files(&error) => Ok(()),
        result => result.cannot("sync", folder),
    }
}

/// Many FUSE mounts store a file only when a descriptor of it is closed, and dropping that would
/// hide their failure.
#[cfg(unix)]
pub(super) fn close(file: File) -> io::Result<()> {
    Ok(nix::unistd::close(file)?)
}

#[cfg(not(unix))]
pub(super) fn close(_: File) -> io::Result<()> {
    Ok(())
}

fn sync(file: &File) -> io::Result<()> {
    match file.sync_all() {
        // On macOS that was `F_FULLFSYNC`, which SMB, NFS and FUSE mounts may refuse.
        #[cfg(unix)]
        Err(error) if is_not_offered(&error) => Ok(rustix::fs::fsync(file)?),
        result => result,
    }
}

/// Whether the call does not exist here, as opposed to having failed.
fn is_not_offered(error: &io::Error) -> bool {
    #[cfg(unix)]
    if let Some(code) = rustix::io::Errno::from_io_error(error) {
        use rustix::io::Errno;
        return [Errno::INVAL, Errno::NOSYS, Errno::NOTSUP, Errno::OPNOTSUPP, Errno::NOTTY]
            .contains(&code);
    }
    matches!(error.kind(), ErrorKind::InvalidInput | ErrorKind::Unsupported)
}

/// Some file systems sync only what is open for writing, which a folder cannot be.
fn is_only_for_files(error: &io::Error) -> bool {
    #[cfg(unix)]
    if rustix::io::Errno::from_io_error(error) == Some(rustix::io::Errno::BADF) {
        return true;
    }
    matches!(error.kind(), ErrorKind::PermissionDenied | ErrorKind::IsADirectory)
}
