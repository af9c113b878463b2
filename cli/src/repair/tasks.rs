//! Which files a repair writes.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use reknit::stream::{Fault, Health};

use crate::error::{Error, Result};
use crate::shards::{Folder, FoundSet, Occupant, Scan, names};
use crate::text::shown;
use crate::{files, output};

/// One file to write.
pub struct Task {
    pub shard: usize,
    pub path: PathBuf,
    purpose: Purpose,
}

enum Purpose {
    Missing,
    /// It takes the place of a damaged file.
    Replacing {
        faults: Vec<Fault>,
        otherwise: Fallback,
    },
    /// It stands in for a damaged file that could not be replaced.
    StandingIn,
}

/// What to do if a damaged file cannot be replaced, as on read-only media.
pub enum Fallback {
    Fail,
    /// Its shard has an intact copy.
    Leave,
    Instead(Box<Task>),
}

impl Task {
    /// Whether a damaged copy of the shard has its path.
    pub fn is_in_place(&self) -> bool {
        matches!(self.purpose, Purpose::Replacing { .. })
    }

    pub fn state(&self) -> &'static str {
        if matches!(self.purpose, Purpose::Missing) { "missing" } else { "damaged" }
    }

    /// What the new file may replace.
    pub fn expendable(&self) -> &'static [Occupant] {
        match &self.purpose {
            // Nobody knows what the part that could not be read holds.
            Purpose::Replacing { faults, .. } if is_unreadable(faults) => &[],
            // It was recognised by its blocks, which takes the rest of the set.
            Purpose::Replacing { faults, .. } if faults.contains(&Fault::Header) => {
                &[Occupant::SameShard, Occupant::Unknown]
            }
            _ => &[Occupant::SameShard],
        }
    }

    /// What to do now that its file could not be written.
    pub fn into_fallback(self) -> Fallback {
        match self.purpose {
            Purpose::Replacing { otherwise, .. } => otherwise,
            _ => Fallback::Fail,
        }
    }
}

fn is_unreadable(faults: &[Fault]) -> bool {
    faults.iter().any(|fault| matches!(fault, Fault::Unreadable(_)))
}

/// The folders that can take rebuilt shards.
pub struct Destinations {
    /// For missing shards.
    folders: Vec<Folder>,
    out: Option<PathBuf>,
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
        let folders = match out {
            Some(out) => vec![Folder {
                path: out.to_owned(),
                resolved: files::resolved(out),
                takes_any_set: true,
            }],
            None => scan.folders.clone(),
        };
        Ok(Self { folders, out: out.map(Path::to_owned) })
    }

    /// A task for each damaged file, spare copies included.
    pub fn for_damaged(&self, found: &FoundSet, health: &Health) -> Vec<Task> {
        let mut tasks = Vec::new();
        for damage in &health.damaged {
            let (shard, path) = (damage.shard, found.path(damage.source));
            let has_intact_copy = health.intact.iter().any(|member| member.shard == shard);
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
            let otherwise = match &self.out {
                None => Fallback::Fail,
                Some(out) if files::resolved(out) == files::resolved(files::folder_of(&path)) => {
                    Fallback::Fail
                }
                Some(_) if has_intact_copy => Fallback::Leave,
                Some(out) => {
                    let path = path_in(out, &name_of(found), found, shard);
                    Fallback::Instead(Box::new(Task { shard, path, purpose: Purpose::StandingIn }))
                }
            };
            let purpose = Purpose::Replacing { faults: damage.faults.clone(), otherwise };
            tasks.push(Task { shard, path, purpose });
        }
        tasks
    }

    /// A task for each missing shard, each in the folder that then holds the fewest of the set.
    pub fn for_missing(&self, found: &FoundSet) -> Result<Vec<Task>> {
        struct Candidate<'a> {
            path: &'a Path,
            held: usize,
        }
        let missing = found.set.missing();
        if missing.is_empty() {
            return Ok(Vec::new());
        }
        let homes: Vec<PathBuf> =
            found.files().map(|file| files::resolved(files::folder_of(file))).collect();
        let mut candidates: Vec<Candidate> = (self.folders.iter())
            .filter_map(|folder| {
                let held = homes
                    .iter()
                    .filter(|home| home.as_os_str() == folder.resolved.as_os_str())
                    .count();
                (held > 0 || folder.takes_any_set).then_some(Candidate { path: &folder.path, held })
            })
            .collect();
        let name = name_of(found);

        let mut tasks = Vec::new();
        for shard in missing {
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
                purpose: Purpose::Missing,
            });
        }
        Ok(tasks)
    }
}

fn name_of(found: &FoundSet) -> OsString {
    found.name().map_or_else(|| OsString::from(found.set.id().to_string()), OsStr::to_owned)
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
