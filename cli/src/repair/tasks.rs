//! Which files a repair writes.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use reknit::stream::{Fault, Health};

use crate::error::{Error, Result};
use crate::shards::{FoundSet, Occupant, Scan, names};
use crate::text::shown;
use crate::{files, output};

/// One file to write.
pub struct Task {
    pub shard: usize,
    pub path: PathBuf,
    /// What is wrong with the file that is there. Empty for a missing shard.
    faults: Vec<Fault>,
}

impl Task {
    pub fn was_damaged(&self) -> bool {
        !self.faults.is_empty()
    }

    pub fn state(&self) -> &'static str {
        if self.was_damaged() { "damaged" } else { "missing" }
    }

    /// What the new file may replace.
    pub fn expendable(&self) -> &'static [Occupant] {
        if is_unreadable(&self.faults) {
            // Nobody knows what the part that could not be read holds.
            &[]
        } else if self.faults.contains(&Fault::Header) {
            // It was recognised by its blocks, which takes the rest of the set.
            &[Occupant::SameShard, Occupant::Unknown]
        } else {
            &[Occupant::SameShard]
        }
    }
}

fn is_unreadable(faults: &[Fault]) -> bool {
    faults.iter().any(|fault| matches!(fault, Fault::Unreadable(_)))
}

/// A task for each damaged file, spare copies included.
pub fn for_damaged(found: &FoundSet, health: &Health) -> Vec<Task> {
    let mut tasks = Vec::new();
    for damage in &health.damaged {
        let path = found.path(damage.source);
        let has_intact_copy = health.intact.iter().any(|member| member.shard == damage.shard);
        if has_intact_copy && is_unreadable(&damage.faults) {
            // Rebuilding it would only move it aside again, at every repair.
            output::warn(format!(
                "{} cannot be read; remove it, for its shard has an intact copy",
                shown(path)
            ));
            continue;
        }
        // A link stays a link, and the shard stays on its own disk.
        let path = if path.is_symlink() { files::resolved(path) } else { path.to_owned() };
        tasks.push(Task { shard: damage.shard, path, faults: damage.faults.clone() });
    }
    tasks
}

/// The folders that can take missing shards.
pub struct Destinations(Vec<Folder>);

struct Folder {
    path: PathBuf,
    resolved: PathBuf,
    /// It is some input's own `NAME.shards`, and so no place for another's.
    is_dedicated: bool,
}

/// How badly a folder suits a missing shard, from the weightiest reason down.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    /// It holds another set under the same names, such as yesterday's, and none of this one.
    belongs_to_namesake: bool,
    held: usize,
    /// No remains of the shard show that it lay here.
    lacks_wreck: bool,
    /// Encoding into these folders would have put it elsewhere.
    differs_from_deal: bool,
}

impl Destinations {
    pub fn new(out: Option<&Path>, scan: &Scan) -> Result<Self> {
        if out.is_some_and(files::is_standard) {
            return Err(
                Error::usage("shards cannot go to standard output").hint("give --out a folder")
            );
        }
        let folder = |path: &Path| {
            let own_name = names::name_in_folder(path).filter(|_| out.is_none());
            Folder {
                path: path.to_owned(),
                resolved: files::resolved(path),
                is_dedicated: own_name.is_some()
                    && scan
                        .sets
                        .iter()
                        .flat_map(FoundSet::files)
                        .any(|file| file.parent() == Some(path)),
            }
        };
        Ok(Self(match out {
            Some(out) => vec![folder(out)],
            None => scan.folders.iter().map(|path| folder(path)).collect(),
        }))
    }

    /// A task for each missing shard, each in the folder that then holds the fewest of the set.
    pub fn for_missing(&self, found: &FoundSet) -> Result<Vec<Task>> {
        struct Candidate<'a> {
            path: &'a Path,
            held: usize,
        }
        let homes: Vec<PathBuf> =
            found.files().map(|file| files::resolved(files::folder_of(file))).collect();
        let mut candidates: Vec<Candidate> = (self.0.iter())
            .filter_map(|folder| {
                let held = homes.iter().filter(|home| **home == folder.resolved).count();
                (held > 0 || !folder.is_dedicated).then_some(Candidate { path: &folder.path, held })
            })
            .collect();
        let name = found
            .name()
            .map_or_else(|| OsString::from(found.set.id().to_string()), OsStr::to_owned);

        let mut tasks = Vec::new();
        for shard in found.set.missing() {
            let dealt_to = shard.checked_rem(candidates.len());
            let ranked = candidates.iter_mut().enumerate().min_by_key(|(position, folder)| {
                let path = folder.path.join(names::shard_file(&name, shard));
                let is_foreign = || Occupant::of(&path, found.shard_id(shard)) == Occupant::Foreign;
                Rank {
                    belongs_to_namesake: folder.held == 0 && is_foreign(),
                    held: folder.held,
                    lacks_wreck: path.symlink_metadata().is_err(),
                    differs_from_deal: Some(*position) != dealt_to,
                }
            });
            let Some((_, folder)) = ranked else {
                return Err(Error::usage("there is no folder for the missing shards")
                    .hint("name one with --out"));
            };
            folder.held += 1;
            tasks.push(Task {
                shard,
                path: path_in(folder.path, &name, found, shard),
                faults: Vec::new(),
            });
        }
        Ok(tasks)
    }
}

/// The shard's usual name, unless another shard of its set was renamed to that. Moved aside, that
/// one would look like rubbish to be deleted.
fn path_in(folder: &Path, name: &OsStr, found: &FoundSet, shard: usize) -> PathBuf {
    let mut path = folder.join(names::shard_file(name, shard));
    let mut attempt = 1;
    while found.files().any(|file| file == path)
        || Occupant::of(&path, found.shard_id(shard)) == Occupant::Sibling
    {
        attempt += 1;
        path = folder.join(names::spare_shard_file(name, shard, attempt));
    }
    path
}
