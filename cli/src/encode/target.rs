//! The files of an encode.
//!
//! Shards get their names one after another, so a kill can leave some without the rest. A rerun
//! takes over their set id, which makes it produce the same bytes. It compares those with the
//! shards that are there, and adds the others only if every byte agrees.

use std::collections::BTreeSet;
use std::io::{self, IoSlice, Read, Seek, Write};
use std::path::{Path, PathBuf};

use reknit::Code;
use reknit::stream::{self, Encoded, Encoder};

use super::reading;
use crate::error::{Cannot, Error, Result};
use crate::files::{self, Handle, Input, NewFile};
use crate::shards::identify;
use crate::text::shown;

pub struct Targets<'a> {
    encoder: Encoder,
    paths: &'a [PathBuf],
    files: Vec<Target>,
}

enum Target {
    New(NewFile),
    Existing(Comparison),
}

impl<'a> Targets<'a> {
    /// Fails, having read no input, if a name is taken by anything that this encode cannot have
    /// written.
    pub fn open(code: &Code, paths: &'a [PathBuf], input: &mut Input) -> Result<Self> {
        let is_taken = |path: &Path| path.symlink_metadata().is_ok();
        let mut encoder = Encoder::new(code);
        let mut set_id = None;
        let input_len = reading::len_ahead(input);
        for (shard, path) in paths.iter().enumerate().filter(|(_, path)| is_taken(path)) {
            let info = identify(path)
                .ok_or_else(|| in_the_way(path, "is not a shard that can be read"))?;
            if info.spec != code.spec() {
                return Err(in_the_way(path, &format!("is a shard of {}", info.spec)));
            }
            if info.shard != shard || *set_id.get_or_insert(info.set_id) != info.set_id {
                return Err(in_the_way(path, "holds another shard"));
            }
            if let Some((then, now)) = info.input_len.zip(input_len).filter(|(a, b)| a != b) {
                let lengths = format!("is of other data: {then} bytes, where the input has {now}");
                return Err(in_the_way(path, &lengths));
            }
            encoder = encoder.with_set_id(info.set_id);
        }

        let permissions = input.permissions();
        let open = |path: &PathBuf| {
            if set_id.is_some() && is_taken(path) {
                return Ok(Target::Existing(Comparison::new(
                    Handle::open(path).cannot("open", path)?,
                )));
            }
            files::create_folder(files::folder_of(path))?;
            NewFile::create(path, permissions.as_ref()).map(Target::New)
        };
        Ok(Self { encoder, paths, files: paths.iter().map(open).collect::<Result<_>>()? })
    }

    pub fn encode(&mut self, mut input: Input) -> Result<Encoded> {
        let start = input.stream_position().unwrap_or(0);
        let encoded =
            self.encoder.encode(&mut input, &mut self.files).map_err(|error| match error {
                stream::Error::WriteShard { shard, error } => self.failure(shard, &error),
                other => reading::failure(other, &input),
            })?;
        reading::require_unchanged(&mut input, start, &encoded)?;
        for shard in 0..self.files.len() {
            if let Target::Existing(file) = &mut self.files[shard] {
                file.finish().map_err(|error| self.failure(shard, &error))?;
            }
        }
        let new = self.files.iter_mut().filter_map(|target| match target {
            Target::New(file) => Some(file),
            Target::Existing(_) => None,
        });
        NewFile::sync_together(&mut new.collect::<Vec<_>>())?;
        Ok(encoded)
    }

    /// Gives the new shards their names, and says how many there were.
    pub fn publish(self) -> Result<usize> {
        let mut written = 0;
        for target in self.files {
            let Target::New(mut file) = target else { continue };
            // Of two encodes at once, the one that loses the first name publishes nothing.
            if !file.publish_if_free()? {
                return Err(in_the_way(file.path(), "appeared during this encode"));
            }
            written += 1;
        }
        let folders: BTreeSet<&Path> =
            self.paths.iter().map(|path| files::folder_of(path)).collect();
        folders.into_iter().try_for_each(files::sync_folder)?;
        Ok(written)
    }

    fn failure(&self, shard: usize, cause: &io::Error) -> Error {
        let path = &self.paths[shard];
        match &self.files[shard] {
            Target::New(_) => Error::io("write to", path, cause),
            Target::Existing(file) if file.differs => {
                in_the_way(path, "is of other data, or damaged")
            }
            Target::Existing(_) => Error::io("read", path, cause),
        }
    }
}

fn in_the_way(path: &Path, what: &str) -> Error {
    Error::usage(format!("{} already exists, and {what}", shown(path)))
        .hint("encode never overwrites: choose another --out or --name, or remove the old files")
}

impl Write for Target {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self {
            Self::New(file) => file.write(bytes),
            Self::Existing(file) => file.expect(bytes),
        }
    }

    fn write_vectored(&mut self, slices: &[IoSlice<'_>]) -> io::Result<usize> {
        match self {
            Self::New(file) => file.write_vectored(slices),
            Self::Existing(file) => {
                file.expect(slices.iter().find(|s| !s.is_empty()).map_or(&[], |s| s))
            }
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// A file that should already hold what would be written to it.
struct Comparison {
    file: Handle,
    differs: bool,
}

impl Comparison {
    fn new(file: Handle) -> Self {
        Self { file, differs: false }
    }

    /// Compares a prefix of `bytes` with what comes next, and returns its length.
    fn expect(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut buffer = [0; 32 << 10];
        let most = bytes.len().min(buffer.len());
        let len = self.file.read(&mut buffer[..most])?;
        self.require(buffer[..len] == bytes[..len] && (len > 0 || most == 0))?;
        Ok(len)
    }

    fn finish(&mut self) -> io::Result<()> {
        let is_at_end = self.file.read(&mut [0])? == 0;
        self.require(is_at_end)
    }

    fn require(&mut self, agrees: bool) -> io::Result<()> {
        self.differs |= !agrees;
        if agrees { Ok(()) } else { Err(io::ErrorKind::InvalidData.into()) }
    }
}
