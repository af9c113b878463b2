//! The files and objects of an encode.
//!
//! Shards get their names one after another, so a kill can leave some without the rest. A rerun
//! takes over their set id, which makes it produce the same bytes. It compares those with the
//! files that are there, and its hash with that in each object, and adds the others only if all agree.

use std::collections::BTreeSet;
use std::io::{self, IoSlice, Seek, Write};
use std::path::Path;

use reknit::stream::{self, Encoded, Encoder, SetId};

use super::comparison::Comparison;
use super::reading;
use crate::error::{Cannot, Error, Result, Status};
use crate::files::{self, Handle, Input};
use crate::location::{Access, Contents, Location, NewShard};
use crate::text::shard_list;

/// Each step fails once more shards have failed than the encoder can do without.
pub struct Targets<'a> {
    encoder: Encoder,
    targets: Vec<Target<'a>>,
}

struct Target<'a> {
    path: &'a Location,
    state: State,
}

enum State {
    New(NewShard),
    Published,
    ExistingFile(Comparison),
    ExistingObject(Contents),
    /// Its file is dropped at once, which may leave room for the others on a full disk.
    Failed(Error),
}

/// How the shards fared.
pub struct Stored {
    /// Those that were not there yet.
    pub written: Vec<usize>,
    pub missing: Vec<usize>,
    /// Why, each reason once.
    pub errors: Vec<String>,
}

impl<'a> Targets<'a> {
    /// Fails, having read no input, if a name is taken by anything that this encode cannot have
    /// written.
    pub fn open(mut encoder: Encoder, paths: &'a [Location], input: &mut Input) -> Result<Self> {
        let (present, len) = (Location::inspect_all(paths), reading::len_ahead(input));
        if let Some(set_id) = set_begun(&encoder, paths, &present, len)? {
            encoder = encoder.with_set_id(set_id);
        }
        let (permissions, shard_len) =
            (input.permissions(), len.and_then(|len| encoder.shard_len(len)));
        let open = |path: &Location, present: Option<Contents>| match (present, path.local()) {
            (None, _) => NewShard::create(path, Access::Within(permissions.as_ref()), shard_len)
                .map(State::New),
            (Some(_), Some(file)) => {
                Ok(State::ExistingFile(Comparison::new(Handle::open(file).cannot("open", file)?)))
            }
            (Some(contents), None) => Ok(State::ExistingObject(contents)),
        };
        let mut all = Self { encoder, targets: Vec::new() };
        for (path, present) in paths.iter().zip(present) {
            let state = present.and_then(|present| open(path, present));
            all.targets.push(Target { path, state: state.unwrap_or_else(State::Failed) });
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
                Error::io("write to", self.targets[shard].path.as_ref(), &error)
            }
            other => reading::failure(other, &input),
        })?;
        for failure in &encoded.failures {
            self.targets[failure.shard].fail(&io::Error::new(failure.kind, &*failure.message));
        }
        reading::require_unchanged(&mut input, start, &encoded)?;
        self.targets.iter_mut().for_each(|target| target.compare_end(&encoded));
        self.require_enough()?;
        self.sync()?;
        Ok(encoded)
    }

    fn sync(&mut self) -> Result {
        let (shards, mut new) = self.new_shards(usize::MAX);
        for (shard, result) in shards.into_iter().zip(NewShard::sync_together(&mut new)) {
            if let Err(error) = result {
                self.targets[shard].state = State::Failed(error);
            }
        }
        self.require_enough()
    }

    /// The first `most` of those that await their names, and their indices.
    fn new_shards(&mut self, most: usize) -> (Vec<usize>, Vec<&mut NewShard>) {
        let numbered = self.targets.iter_mut().enumerate();
        let new = numbered.filter_map(|(shard, target)| match &mut target.state {
            State::New(new) => Some((shard, new)),
            _ => None,
        });
        new.take(most).unzip()
    }

    /// Gives the new shards their names.
    pub fn publish(mut self) -> Result<Stored> {
        let has_objects = self.targets.iter().any(|target| target.path.is_remote());
        loop {
            // Of two encodes at once, the one that loses the first name publishes nothing. After
            // that, buckets are best waited for together.
            let at_once = if has_objects && !self.written().is_empty() { usize::MAX } else { 1 };
            let (shards, mut new) = self.new_shards(at_once);
            if shards.is_empty() {
                break;
            }
            for (shard, result) in shards.into_iter().zip(NewShard::publish_together(&mut new)) {
                let target = &mut self.targets[shard];
                target.state = match result {
                    Ok(true) => State::Published,
                    Ok(false) => {
                        State::Failed(in_the_way(target.path, "appeared during this encode"))
                    }
                    Err(error) => State::Failed(error),
                };
            }
            self.require_enough()?;
        }
        let stored = self.targets.iter().filter(|target| target.error().is_none());
        let folders: BTreeSet<&Path> = stored.filter_map(Target::folder).collect();
        for folder in folders {
            let Err(error) = files::sync_folder(folder) else { continue };
            for target in self.targets.iter_mut().filter(|it| it.folder() == Some(folder)) {
                target.state = State::Failed(error.clone());
            }
        }
        self.require_enough()?;
        Ok(Stored { written: self.written(), missing: self.missing(), errors: self.reasons() })
    }

    fn written(&self) -> Vec<usize> {
        let is_published = |&shard: &usize| matches!(self.targets[shard].state, State::Published);
        (0..self.targets.len()).filter(is_published).collect()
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

/// The set of the shards that are there already, if any are.
fn set_begun(
    encoder: &Encoder,
    paths: &[Location],
    present: &[Result<Option<Contents>>],
    len: Option<u64>,
) -> Result<Option<SetId>> {
    let mut set_id = None;
    for (shard, (path, present)) in paths.iter().zip(present).enumerate() {
        let Ok(Some(Contents { info, .. })) = present else { continue };
        let info =
            info.as_ref().ok_or_else(|| in_the_way(path, "is not a shard that can be read"))?;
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

fn in_the_way(path: &Location, what: &str) -> Error {
    Error::usage(format!("{path} already exists, and {what}"))
        .hint("encode never overwrites: choose another --out or --name, or remove the old files")
}

impl<'a> Target<'a> {
    fn folder(&self) -> Option<&'a Path> {
        self.path.local().map(files::folder_of)
    }

    /// Fails it if it was there already, and is not what `encoded` would have put there.
    fn compare_end(&mut self, encoded: &Encoded) {
        let result = match &mut self.state {
            State::ExistingFile(file) => file.finish(),
            State::ExistingObject(Contents { len, info, .. }) => {
                let hash = info.as_ref().and_then(|info| info.input_hash);
                let agrees = *len == encoded.shard_len && hash == Some(encoded.input_hash);
                if agrees { Ok(()) } else { Err(io::ErrorKind::InvalidData.into()) }
            }
            _ => Ok(()),
        };
        result.unwrap_or_else(|cause| self.fail(&cause));
    }

    fn error(&self) -> Option<&Error> {
        match &self.state {
            State::Failed(error) => Some(error),
            _ => None,
        }
    }

    fn fail(&mut self, cause: &io::Error) {
        self.state = State::Failed(match &self.state {
            State::New(_) | State::Published => Error::io("write to", self.path.as_ref(), cause),
            State::ExistingFile(file) if !file.differs => {
                Error::io("read", self.path.as_ref(), cause)
            }
            State::ExistingFile(_) | State::ExistingObject(_) => {
                in_the_way(self.path, "is of other data, or damaged")
            }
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
            State::Published | State::ExistingObject(_) => Ok(slices.iter().map(|s| s.len()).sum()),
            State::ExistingFile(file) => {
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
