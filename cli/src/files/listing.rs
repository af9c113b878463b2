//! What a folder holds.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use super::sweep;

/// Each list is in order of name.
#[derive(Default)]
pub struct Listing {
    /// The regular files, without those that a run has not finished. What cannot be examined is
    /// here too, to be reported. Pipes are not, since opening one could wait for ever.
    pub files: Vec<PathBuf>,
    pub folders: Vec<PathBuf>,
    pub links_to_folders: Vec<PathBuf>,
}

impl Listing {
    pub fn of(folder: &Path) -> io::Result<Self> {
        let mut listing = Self::default();
        for entry in fs::read_dir(folder)? {
            let path = entry?.path();
            match fs::metadata(&path) {
                Ok(found) if found.is_dir() && path.is_symlink() => {
                    listing.links_to_folders.push(path);
                }
                Ok(found) if found.is_dir() => listing.folders.push(path),
                Ok(found) if !found.is_file() => {}
                _ if path.file_name().is_some_and(sweep::is_temporary) => {}
                _ => listing.files.push(path),
            }
        }
        for paths in [&mut listing.files, &mut listing.folders, &mut listing.links_to_folders] {
            paths.sort();
        }
        Ok(listing)
    }
}
