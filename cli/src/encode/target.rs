//! The files of an encode.
//!
//! Shards get their names one after another, so a kill can leave some without the rest. A rerun
//! takes over their set id, which makes it produce the same bytes. It compares those with the
//! shards that are there, and adds the others only if every byte agrees.

use std::collections::BTreeSet;
use std::io::{self, IoSlice, Seek, Write};
use std::path::{Path, PathBuf};

use reknit::stream::{self, Encoded, Encoder, SetId};

use super::comparison::Comparison;
use super::reading;
use crate::error::{Cannot, Error, Result, Status};
use crate::files::{self, Handle, Input, NewFile};
use crate::shards::identify;
use crate::text::{shard_list, shown};

/// Each step fails once more shards have failed than the encoder can do without.
pub struct Targets<'a> {
    encoder: Encoder,
    targets: Vec<Target<'a>>,
}

struct Target<'a> {
    path: &'a Path,
    state: State,
}

enum State {
    New(NewFile),
    Existing(Comparison),
    /// Its file is dropped at once, which may leave room for the others on a full disk.
    Failed(Error),
}

/// How the shards fared.
pub struct Stored {
    /// Those that were not there yet.
    pub written: usize,
    pub missing: Vec<usize>,
    /// Why, each reason once.
    pub errors: Vec<String>,
}

impl<'a> Targets<'a> {
    /// Fails, having read no input, if a name is taken by anything that this encode cannot have
    /// written.
    pub fn open(mut encoder: Encoder, paths: &'a [PathBuf], input: &mut Input) -> Result<Self> {
        let set_id = set_begun(&encoder, paths, reading::len_ahead(input))?;
        if let Some(set_id) = set_id {
            encoder = encoder.with_set_id(set_id);
        }
        let permissions = input.permissions();
        let open = |path: &Path| {
            if set_id.is_some() && is_taken(path) {
                let file = Handle::open(path).cannot("open", path)?;
                return Ok(State::Existing(Comparison::new(file)));
            }
            files::create_folder(files::folder_of(path))?;
            NewFile::create(path, permissions.as_ref()).map(State::New)
        };
        let mut all = Self { encoder, targets: Vec::new() };
        for path in paths {
            all.targets.push(Target { path, state: open(path).unwrap_or_else(State::Failed) });
            all.require_enough()?;
        }
        Ok(all)
    }

    pub fn encode(&mut self, mut input: Input) -> Result<Encoded> {
        let start = input.stream_position().unwrap_or(0);
        let result = self.encoder.encode(&mut input, &mut self.targets);
        self.require_enough()?;
        let encoded = result.map_err(|error| match error {
            stream::Error::WriteShard { shard, error } => {
                Error::io("write to", self.targets[shard].path, &error)
            }
            other => reading::failure(other, &input),
        })?;
        for failure in &encoded.failures {
            self.targets[failure.shard].fail(&io::Error::new(failure.kind, &*failure.message));
        }
        reading::require_unchanged(&mut input, start, &encoded)?;
        for target in &mut self.targets {
            if let State::Existing(file) = &mut target.state
                && let Err(cause) = file.finish()
            {
                target.fail(&cause);
            }
        }
        self.require_enough()?;
        self.sync()?;
        Ok(encoded)
    }

    fn sync(&mut self) -> Result {
        let numbered = self.targets.iter_mut().enumerate();
        let (shards, mut files): (Vec<usize>, Vec<&mut NewFile>) =
            numbered.filter_map(|(shard, target)| Some((shard, target.new_file()?))).unzip();
        for (shard, result) in shards.into_iter().zip(NewFile::sync_together(&mut files)) {
            if let Err(error) = result {
                self.targets[shard].state = State::Failed(error);
            }
        }
        self.require_enough()
    }

    /// Gives the new shards their names.
    pub fn publish(mut self) -> Result<Stored> {
        for shard in 0..self.targets.len() {
            match self.targets[shard].new_file().map(NewFile::publish_if_free) {
                // Of two encodes at once, the one that loses the first name publishes nothing.
                Some(Ok(false)) => {
                    return Err(in_the_way(
                        self.targets[shard].path,
                        "appeared during this encode",
                    ));
                }
                Some(Err(error)) => self.targets[shard].state = State::Failed(error),
                _ => continue,
            }
            self.require_enough()?;
        }
        let stored = self.targets.iter().filter(|target| target.error().is_none());
        let folders: BTreeSet<&Path> = stored.map(|target| files::folder_of(target.path)).collect();
        for folder in folders {
            let Err(error) = files::sync_folder(folder) else { continue };
            for target in self.targets.iter_mut().filter(|t| files::folder_of(t.path) == folder) {
                target.state = State::Failed(error.clone());
            }
        }
        self.require_enough()?;
        let written = self.targets.iter_mut().filter_map(Target::new_file).count();
        Ok(Stored { written, missing: self.missing(), errors: self.reasons() })
    }

    fn missing(&self) -> Vec<usize> {
        (0..self.targets.len()).filter(|&shard| self.targets[shard].error().is_some()).collect()
    }

    fn reasons(&self) -> Vec<String> {
        let errors = self.targets.iter().filter_map(Target::error);
        errors.map(Error::to_string).collect::<BTreeSet<_>>().into_iter().collect()
    }

    /// A file that is in the way is the user's to sort out, however many shards are left.
    fn require_enough(&self) -> Result {
        let errors = || self.targets.iter().filter_map(Target::error);
        if let Some(conflict) = errors().find(|error| error.status() == Status::Usage) {
            return Err(conflict.clone());
        }
        let missing = self.missing();
        match errors().next() {
            Some(_) if self.encoder.can_do_without(&missing) => Ok(()),
            Some(first) if missing.len() > 1 => Err(first.clone().reworded(format!(
                "too few shards are left without {}:\n  {}",
                shard_list(&missing),
                self.reasons().join("\n  "),
            ))),
            first => first.cloned().map_or(Ok(()), Err),
        }
    }
}

fn is_taken(path: &Path) -> bool {
    path.symlink_metadata().is_ok()
}

/// The set of the shards that are there already, if any are.
fn set_begun(encoder: &Encoder, paths: &[PathBuf], len: Option<u64>) -> Result<Option<SetId>> {
    let mut set_id = None;
    for (shard, path) in paths.iter().enumerate().filter(|(_, path)| is_taken(path)) {
        let info =
            identify(path).ok_or_else(|| in_the_way(path, "is not a shard that can be read"))?;
        if info.spec != encoder.code().spec() {
            return Err(in_the_way(path, &format!("is a shard of {}", info.spec)));
        }
        if info.block_len != encoder.block_len() {
            return Err(in_the_way(path, &format!("has a --block-size of {}", info.block_len)));
        }
        if info.shard != shard || *set_id.get_or_insert(info.set_id) != info.set_id {
            return Err(in_the_way(path, "holds another shard"));
        }
        if let Some((then, now)) = info.input_len.zip(len).filter(|(a, b)| a != b) {
            let lengths = format!("is of other data: {then} bytes, where the input has {now}");
            return Err(in_the_way(path, &lengths));
        }
    }
    Ok(set_id)
}

fn in_the_way(path: &Path, what: &str) -> Error {
    Error::usage(format!("{} already exists, and {what}", shown(path)))
        .hint("encode never overwrites: choose another --out or --name, or remove the old files")
}

impl Target<'_> {
    fn new_file(&mut self) -> Option<&mut NewFile> {
        match &mut self.state {
            State::New(file) => Some(file),
            _ => None,
        }
    }

    fn error(&self) -> Option<&Error> {
        match &self.state {
            State::Failed(error) => Some(error),
            _ => None,
        }
    }

    fn fail(&mut self, cause: &io::Error) {
        self.state = State::Failed(match &self.state {
            State::New(_) => Error::io("write to", self.path, cause),
            State::Existing(file) if file.differs => {
                in_the_way(self.path, "is of other data, or damaged")
            }
            State::Existing(_) => Error::io("read", self.path, cause),
            State::Failed(_) => return,
        });
    }
}

impl Write for Target<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.write_vectored(&[IoSlice::new(bytes)])
    }

    fn write_vectored(&mut self, slices: &[IoSlice<'_>]) -> io::Result<usize> {
        let result = match &mut self.state {
            State::New(file) => file.write_vectored(slices),
            State::Existing(file) => {
                file.expect(slices.iter().find(|s| !s.is_empty()).map_or(&[], |s| s))
            }
            State::Failed(error) => Err(io::Error::other(error.to_string())),
        };
        result.inspect_err(|cause| {
            if cause.kind() != io::ErrorKind::Interrupted {
                self.fail(cause);
            }
        })
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
