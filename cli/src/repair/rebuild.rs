//! Writing the shards of one set's repair. One that fails does not stop the others.

use std::io::{self, IoSlice, Write};
use std::path::Path;

use reknit::stream;

use super::tasks::{Fallback, Task};
use crate::error::{Error, Result};
use crate::location::{Access, Location, NewShard};
use crate::output;
use crate::progress::Meter;
use crate::shards::{self, Failure, FoundSet};

#[derive(Default)]
pub struct Outcome {
    pub rebuilt: Vec<Rebuilt>,
    /// In order, each once.
    pub not_rebuilt: Vec<usize>,
    pub errors: Vec<Error>,
    /// What the rebuilding itself had to work around.
    pub damaged: Vec<stream::Damage>,
    pub bytes_verified: u64,
    pub bytes_read: u64,
    pub requests: u64,
    pub bytes_sent: u64,
    pub bytes_written: u64,
}

pub struct Rebuilt {
    pub task: Task,
    /// Where the file that had its name is now.
    pub moved_aside: Option<Location>,
}

impl Outcome {
    /// Deals with a file that could not be written, and returns the task to try in its place.
    fn fall_back(&mut self, task: Task, error: Error) -> Option<Task> {
        let (shard, path) = (task.shard, task.location.clone());
        match task.into_fallback() {
            Fallback::Instead(task) => {
                output::warn(format!("{error}; it stays damaged, and its shard goes to --out"));
                return Some(*task);
            }
            Fallback::Leave => {
                output::warn(format!("{error}; {path} stays damaged, but has an intact copy"));
            }
            Fallback::Fail => self.fail(shard, advise(error)),
        }
        None
    }

    fn fail(&mut self, shard: usize, error: Error) {
        self.not_rebuilt.push(shard);
        if self.errors.iter().all(|known| known.to_string() != error.to_string()) {
            self.errors.push(error);
        }
    }
}

fn advise(error: Error) -> Error {
    match error.cause() {
        Some(io::ErrorKind::PermissionDenied | io::ErrorKind::ReadOnlyFilesystem) => {
            error.hint("give --out a folder that can be written to")
        }
        _ => error,
    }
}

pub fn run(found: &mut FoundSet, mut tasks: Vec<Task>, outcome: &mut Outcome) {
    // Each round that fails gives up at least one task, or one task's first choice of place.
    while !tasks.is_empty() {
        tasks = attempt(found, tasks, outcome);
    }
    outcome.not_rebuilt.sort_unstable();
    outcome.not_rebuilt.dedup();
}

/// Returns the tasks that are worth another try.
fn attempt(found: &mut FoundSet, tasks: Vec<Task>, outcome: &mut Outcome) -> Vec<Task> {
    let meter = Meter::default();
    let mut drafts: Vec<Draft> = Vec::new();
    for task in tasks {
        let mut next = Some(task);
        // Two damaged copies of a shard may fall back on one path.
        while let Some(task) =
            next.take().filter(|t| drafts.iter().all(|d| d.task.location != t.location))
        {
            match create(found, &task) {
                Ok(new) => drafts.push(Draft { task, new }),
                Err(error) => next = outcome.fall_back(task, error),
            }
        }
    }
    drafts.sort_by_key(|draft| draft.task.shard);
    let mut outputs: Vec<Copies> = Vec::new();
    for draft in drafts {
        match outputs.last_mut() {
            Some(last) if last.shard == draft.task.shard => last.drafts.push(draft),
            _ => outputs.push(Copies::new(draft, &meter)),
        }
    }
    let shards: Vec<usize> = outputs.iter().map(|copies| copies.shard).collect();
    if shards.is_empty() {
        return Vec::new();
    }
    let total = found.manifest().shard_len().map(|len| len.saturating_mul(shards.len() as u64));
    let bar = meter.show("repairing", total);
    let mut writers = Vec::from_iter(outputs.iter_mut().map(|copies| copies as &mut dyn Write));
    let result = found.rebuild(&shards, &mut writers);
    drop(bar);
    match result {
        Ok(report) => {
            outcome.damaged = report.damaged;
            outcome.bytes_read += report.bytes_read;
            outcome.requests += report.requests;
            outcome.bytes_sent += report.bytes_sent;
            outcome.bytes_written += report.bytes_written;
            for given_up in report.unrepaired {
                outputs.retain(|copies| copies.shard != given_up.shard);
                let shard = given_up.shard;
                outcome.fail(shard, found.explain(Failure::Stream(given_up.into()), Path::new("")));
            }
            let drafts = outputs.into_iter().flat_map(|copies| copies.drafts);
            publish(found, drafts.collect(), outcome)
        }
        Err(failure @ Failure::Stream(stream::Error::WriteShard { shard, .. })) => {
            let mut others = Vec::new();
            let mut failure = Some(failure);
            for Copies { shard: own, drafts, current, .. } in outputs {
                for (index, Draft { task, .. }) in drafts.into_iter().enumerate() {
                    others.extend(match failure.take_if(|_| own == shard && index == current) {
                        None => Some(task),
                        Some(failure) => {
                            let error = found.explain(failure, task.location.as_ref());
                            outcome.fall_back(task, error)
                        }
                    });
                }
            }
            others
        }
        Err(failure) => {
            let error = found.explain(failure, Path::new(""));
            shards.into_iter().for_each(|shard| outcome.fail(shard, error.clone()));
            Vec::new()
        }
    }
}

fn create(found: &FoundSet, task: &Task) -> Result<NewShard> {
    let replaced = task.location.local().filter(|_| task.is_in_place());
    let replaced = replaced.and_then(|path| path.metadata().ok());
    if replaced.as_ref().is_some_and(|metadata| !metadata.is_file()) {
        return Err(Error::usage(format!(
            "{} is damaged, but is not a regular file",
            task.location
        ))
        .hint("leave it out, and its shard is rebuilt as a missing one"));
    }
    let model = replaced.or_else(|| found.metadata().next());
    let access = model.as_ref().map_or(Access::Within(None), Access::As);
    NewShard::create(&task.location, access, found.manifest().shard_len())
}

/// Returns the tasks to try instead of those that fail.
fn publish(found: &FoundSet, mut drafts: Vec<Draft>, outcome: &mut Outcome) -> Vec<Task> {
    let synced =
        NewShard::sync_together(&mut Vec::from_iter(drafts.iter_mut().map(|d| &mut d.new)));
    let mut instead = Vec::new();
    for (Draft { task, new }, synced) in drafts.into_iter().zip(synced) {
        match synced.and_then(|()| put_in_place(found, &task, new)) {
            Ok(moved_aside) => outcome.rebuilt.push(Rebuilt { task, moved_aside }),
            Err(error) => instead.extend(outcome.fall_back(task, error)),
        }
    }
    instead
}

/// Says where whatever had its name is now, if that was moved.
fn put_in_place(found: &FoundSet, task: &Task, new: NewShard) -> Result<Option<Location>> {
    match new {
        NewShard::File(mut file) => {
            let id = found.shard_id(task.shard);
            Ok(shards::put_in_place(&mut file, id, task.expendable())?.map(Location::Local))
        }
        #[cfg(feature = "s3")]
        NewShard::Object(mut object) => {
            let aside = object.put_in_place(found.manifest(), task.shard)?.map(Location::Remote);
            Ok(aside.inspect(|aside| shards::warn_of_move(&task.location, aside)))
        }
    }
}

struct Draft {
    task: Task,
    new: NewShard,
}

/// Every new copy of one shard.
struct Copies {
    shard: usize,
    drafts: Vec<Draft>,
    /// The draft that was written to last, and so is to blame for an error.
    current: usize,
    meter: Meter,
}

impl Copies {
    fn new(first: Draft, meter: &Meter) -> Self {
        Self { shard: first.task.shard, drafts: vec![first], current: 0, meter: meter.clone() }
    }
}

impl Write for Copies {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        for (index, draft) in self.drafts.iter_mut().enumerate() {
            self.current = index;
            draft.new.write_all(bytes)?;
        }
        self.meter.add(bytes.len());
        Ok(bytes.len())
    }

    fn write_vectored(&mut self, slices: &[IoSlice<'_>]) -> io::Result<usize> {
        let [Draft { new, .. }] = self.drafts.as_mut_slice() else {
            return slices.iter().map(|slice| self.write(slice)).sum();
        };
        new.write_vectored(slices).inspect(|&len| self.meter.add(len))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
