//! Writing the files of one set's repair. One that fails does not stop the others.

use std::io::{self, IoSlice, Write};
use std::path::{Path, PathBuf};

use reknit::{Code, stream};

use super::tasks::{Fallback, Task};
use crate::error::{Error, Result};
use crate::files::{self, NewFile};
use crate::output;
use crate::progress::Meter;
use crate::shards::{FoundSet, put_in_place};
use crate::text::shown;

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
    pub moved_aside: Option<PathBuf>,
}

impl Outcome {
    /// Deals with a file that could not be written, and returns the task to try in its place.
    fn fall_back(&mut self, task: Task, error: Error) -> Option<Task> {
        let (shard, path) = (task.shard, shown(&task.path));
        match task.into_fallback() {
            Fallback::Instead(task) => {
                output::warn(format!("{error}; it stays damaged, and its shard goes to --out"));
                return Some(*task);
            }
            Fallback::Leave => {
                output::warn(format!("{error}; {path} stays damaged, but has an intact copy"));
            }
            Fallback::Fail => {
                self.not_rebuilt.push(shard);
                if self.errors.iter().all(|known| known.to_string() != error.to_string()) {
                    self.errors.push(advise(error));
                }
            }
        }
        None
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
        while let Some(task) = next.take().filter(|t| drafts.iter().all(|d| d.task.path != t.path))
        {
            match create(found, &task) {
                Ok(file) => drafts.push(Draft { task, file }),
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
    let total = found.set.shard_len().map(|len| len.saturating_mul(shards.len() as u64));
    let bar = meter.show("repairing", total);
    let result = found.set.repair(&shards, &mut outputs);
    drop(bar);
    match result {
        Ok(report) => {
            outcome.damaged = report.damaged;
            outcome.bytes_read += report.bytes_read;
            outcome.requests += report.requests;
            outcome.bytes_sent += report.bytes_sent;
            outcome.bytes_written += report.bytes_written;
            let drafts = outputs.into_iter().flat_map(|copies| copies.drafts);
            drafts.filter_map(|draft| publish(found, draft, outcome)).collect()
        }
        Err(error) => give_up_culprits(found, error, outputs, outcome),
    }
}

fn create(found: &FoundSet, task: &Task) -> Result<NewFile> {
    let replaced = task.path.metadata().ok().filter(|_| task.is_in_place());
    if replaced.as_ref().is_some_and(|metadata| !metadata.is_file()) {
        let path = shown(&task.path);
        return Err(Error::usage(format!("{path} is damaged, but is not a regular file"))
            .hint("leave it out, and its shard is rebuilt as a missing one"));
    }
    files::create_folder(files::folder_of(&task.path))?;
    match replaced.or_else(|| found.metadata().next()) {
        Some(model) => NewFile::create_as(&task.path, &model),
        None => NewFile::create(&task.path, None),
    }
}

/// Returns the task to try instead, if this one fails.
fn publish(found: &FoundSet, draft: Draft, outcome: &mut Outcome) -> Option<Task> {
    let Draft { task, mut file } = draft;
    let id = found.shard_id(task.shard);
    match file.sync().and_then(|()| put_in_place(&mut file, id, task.expendable())) {
        Ok(moved_aside) => {
            outcome.rebuilt.push(Rebuilt { task, moved_aside });
            None
        }
        Err(error) => outcome.fall_back(task, error),
    }
}

/// Fails the tasks that `error` rules out, and returns the rest. Even where the data is lost, some
/// shards can be rebuilt: from their local group, or from the intact blocks of their own copies.
fn give_up_culprits(
    found: &FoundSet,
    error: stream::Error,
    outputs: Vec<Copies>,
    outcome: &mut Outcome,
) -> Vec<Task> {
    let code = Code::new(found.set.spec());
    let failed_file = match &error {
        stream::Error::WriteShard { shard, .. } => {
            outputs.iter().find(|copies| copies.shard == *shard).map(Copies::last_written)
        }
        _ => None,
    };
    let is_culprit = |task: &Task| match &error {
        stream::Error::WriteShard { .. } => failed_file.as_ref() == Some(&task.path),
        stream::Error::TooFewBlocks { intact, .. } => {
            !intact.contains(&task.shard) && code.repair(&[task.shard], intact).is_err()
        }
        _ => true,
    };
    let tasks = outputs.into_iter().flat_map(|copies| copies.drafts).map(|draft| draft.task);
    let (mut culprits, mut others): (Vec<Task>, Vec<Task>) = tasks.partition(is_culprit);
    if let Some(path) = &failed_file
        && let Some(task) = culprits.pop()
    {
        others.extend(outcome.fall_back(task, found.explain(error, path)));
        return others;
    }
    if culprits.is_empty() {
        culprits.append(&mut others);
    }
    outcome.not_rebuilt.extend(culprits.iter().map(|task| task.shard));
    outcome.errors.push(found.explain(error, Path::new("")));
    others
}

struct Draft {
    task: Task,
    file: NewFile,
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

    fn last_written(&self) -> PathBuf {
        self.drafts[self.current].task.path.clone()
    }
}

impl Write for Copies {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        for (index, draft) in self.drafts.iter_mut().enumerate() {
            self.current = index;
            draft.file.write_all(bytes)?;
        }
        self.meter.add(bytes.len());
        Ok(bytes.len())
    }

    fn write_vectored(&mut self, slices: &[IoSlice<'_>]) -> io::Result<usize> {
        let [Draft { file, .. }] = self.drafts.as_mut_slice() else {
            return slices.iter().map(|slice| self.write(slice)).sum();
        };
        file.write_vectored(slices).inspect(|&len| self.meter.add(len))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
