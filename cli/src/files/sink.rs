//! Whatever `--out` names: a file, standard output, a pipe or a device.

use std::fs::{self, File, Permissions};
use std::io::{self, IoSlice, IsTerminal, Write};
use std::path::{Path, PathBuf};

use super::new_file::NewFile;
use super::{folder_of, is_standard_output, scheme, standard, sync_folder};
use crate::error::{Cannot, Error, Result};
use crate::text::shown;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum IfExists {
    Refuse,
    Replace,
}

pub enum Sink {
    /// Appears on [`Sink::finish`].
    File { file: NewFile, if_exists: IfExists },
    /// Gets its bytes as they come.
    Stream { file: File, name: PathBuf },
}

impl Sink {
    /// A new file will be no more open to others than `like`; a replacement keeps the old access.
    pub fn open(path: &Path, if_exists: IfExists, like: Option<&Permissions>) -> Result<Self> {
        scheme::require_path(path)?;
        if is_standard_output(path) {
            let name = PathBuf::from("standard output");
            return Ok(Self::Stream { file: standard::output().cannot("write to", &name)?, name });
        }
        if path.is_dir() || path.to_string_lossy().ends_with(std::path::is_separator) {
            return Err(Error::usage(format!("{} is a folder", shown(path)))
                .hint("give the name of the file to write"));
        }
        let file = match fs::metadata(path) {
            Ok(found) if !found.is_file() => {
                let file = File::options().write(true).open(path).cannot("write to", path)?;
                return Ok(Self::Stream { file, name: path.to_owned() });
            }
            Ok(_) if if_exists == IfExists::Refuse => return Err(already_exists(path)),
            Ok(found) => {
                let behind_links = fs::canonicalize(path).cannot("write to", path)?;
                NewFile::create_as(&behind_links, &found)?
            }
            Err(_) if if_exists == IfExists::Refuse && path.is_symlink() => {
                return Err(already_exists(path));
            }
            Err(_) => NewFile::create(path, like)?,
        };
        Ok(Self::File { file, if_exists })
    }

    /// What to call it in a message.
    pub fn name(&self) -> &Path {
        match self {
            Self::File { file, .. } => file.path(),
            Self::Stream { name, .. } => name,
        }
    }

    /// Fails if shards or pieces would be shown on a terminal.
    pub fn refuse_terminal(self) -> Result<Self> {
        match &self {
            Self::Stream { file, name } if file.is_terminal() => {
                Err(Error::usage(format!("{} is a terminal", shown(name)))
                    .hint("redirect it, or name a file with --out; with ssh, leave out -t"))
            }
            _ => Ok(self),
        }
    }

    pub fn finish(self) -> Result {
        let Self::File { mut file, if_exists } = self else { return Ok(()) };
        file.sync()?;
        if !file.publish_if_free()? {
            match if_exists {
                IfExists::Refuse => return Err(already_exists(file.path())),
                IfExists::Replace => file.replace()?,
            }
        }
        sync_folder(folder_of(file.path()))
    }

    fn writer(&mut self) -> &mut dyn Write {
        match self {
            Self::File { file, .. } => file,
            Self::Stream { file, .. } => file,
        }
    }
}

impl Write for Sink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer().write(bytes)
    }

    fn write_vectored(&mut self, slices: &[IoSlice<'_>]) -> io::Result<usize> {
        self.writer().write_vectored(slices)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn already_exists(path: &Path) -> Error {
    Error::usage(format!("{} already exists", shown(path)))
        .hint("choose another name with --out, or replace it with --force")
}
