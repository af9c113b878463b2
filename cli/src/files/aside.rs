//! Freeing a name without destroying what has it.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use super::{folder_of, sync_folder};
use crate::error::{Cannot, Result};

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
    let is_folder = fs::symlink_metadata(path)?.is_dir();
    let aside = match reserve(path, is_folder) {
        Err(error) if error.kind() == ErrorKind::InvalidFilename => {
            reserve(&path.with_file_name("long-name"), is_folder)?
        }
        result => result?,
    };
    fs::rename(path, &aside).inspect_err(|_| {
        let _ = if is_folder { fs::remove_dir(&aside) } else { fs::remove_file(&aside) };
    })?;
    Ok(aside)
}

/// Claims a name with an empty file or folder, so that two runs cannot both rename onto it.
fn reserve(base: &Path, is_folder: bool) -> io::Result<PathBuf> {
    let mut suffix = ".aside".to_owned();
    let mut attempt = 1;
    loop {
        let mut aside = base.as_os_str().to_owned();
        aside.push(&suffix);
        match if is_folder { fs::create_dir(&aside) } else { File::create_new(&aside).map(drop) } {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => attempt += 1,
            result => return result.map(|()| aside.into()),
        }
        suffix = format!(".aside.{attempt}");
    }
}
