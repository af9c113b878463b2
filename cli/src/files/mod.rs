//! Reading and writing files so that a crash, a full disk or a low limit does no harm.

mod durable;
mod handle;
mod input;
mod listing;
mod new_file;
mod pipe;
mod rename;
mod scheme;
mod sink;
mod standard;
mod sweep;
mod temporary;

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use crate::error::{Cannot, Result};

pub use durable::sync_folder;
pub use handle::Handle;
pub use input::{Change, Input, Slow};
pub use listing::Listing;
pub use new_file::NewFile;
pub use rename::move_aside;
pub use scheme::s3_address;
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

/// The folder that holds `path`.
pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Creates a folder and any missing parents, each synced with its own.
pub fn create_folder(folder: &Path) -> Result {
    let is_missing = |path: &&Path| !path.as_os_str().is_empty() && !path.exists();
    let missing: Vec<&Path> = folder.ancestors().take_while(is_missing).collect();
    fs::create_dir_all(folder).cannot("create the folder", folder)?;
    missing.into_iter().try_for_each(|created| sync_folder(folder_of(created)))
}
