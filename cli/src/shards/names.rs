//! `NAME.003.rk` and `NAME.shards`. Names only suggest what to call new files: what a file holds
//! is told by its content.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

const SHARD_EXTENSION: &str = "rk";
const FOLDER_EXTENSION: &str = "shards";

/// The file name of a shard.
pub fn shard_file(name: &OsStr, shard: usize) -> OsString {
    let mut file = name.to_owned();
    file.push(format!(".{shard:03}.{SHARD_EXTENSION}"));
    file
}

/// The file name of a shard when [`shard_file`] is taken by another of its set.
pub fn spare_shard_file(name: &OsStr, shard: usize, attempt: usize) -> OsString {
    let mut file = name.to_owned();
    file.push(format!(".{shard:03}-{attempt}.{SHARD_EXTENSION}"));
    file
}

/// Where the shards of `input` go by default.
pub fn shard_folder(input: &Path) -> PathBuf {
    let mut folder = input.as_os_str().to_owned();
    folder.push(format!(".{FOLDER_EXTENSION}"));
    folder.into()
}

pub fn looks_like_shard(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == SHARD_EXTENSION)
}

/// The `NAME` in `NAME.003.rk`.
pub fn name_in_file(path: &Path) -> Option<&OsStr> {
    let numbered = Path::new(path.file_stem().filter(|_| looks_like_shard(path))?);
    let index = numbered.extension()?.to_str()?;
    let is_index = index.len() == 3 && index.bytes().all(|digit| digit.is_ascii_digit());
    numbered.file_stem().filter(|_| is_index)
}

/// The `NAME` in `NAME.shards`.
pub fn name_in_folder(folder: &Path) -> Option<&OsStr> {
    folder.file_stem().filter(|_| folder.extension().is_some_and(|e| e == FOLDER_EXTENSION))
}
