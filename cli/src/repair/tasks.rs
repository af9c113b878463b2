//! Which files a repair writes.

use std::ffi::{OsStr, OsString};

use reknit::stream::{Fault, Health};

use crate::error::{Error, Result};
use crate::location::Location;
use crate::output;
use crate::shards::{Folder, FoundSet, Occupant, Scan, names};

/// One file or object to write.
pub struct Task {
    pub shard: usize,
    pub location: Location,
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
    out: Option<Location>,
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
    pub fn new(out: Option<Location>, scan: &Scan) -> Result<Self> {
        out.iter().try_for_each(Location::require_place)?;
        let folders =
            out.clone().map_or_else(|| scan.folders.clone(), |out| vec![Folder::new(out)]);
        Ok(Self { folders, out })
    }

    /// A task for each damaged file, spare copies included.
    pub fn for_damaged(&self, found: &FoundSet, health: &Health) -> Vec<Task> {
        let mut tasks = Vec::new();
        for damage in &health.damaged {
            let (shard, location) = (damage.shard, found.location(damage.source));
            let has_intact_copy = health.intact.iter().any(|member| member.shard == shard);
            if has_intact_copy && is_unreadable(&damage.faults) {
                // Rebuilding it would only move it aside again, at every repair.
                output::warn(format!(
                    "{location} cannot be read; remove it, for its shard has an intact copy"
                ));
                continue;
            }
            // A link stays a link, and the shard stays on its own disk.
            let is_link = location.local().is_some_and(|path| path.is_symlink());
            let location = if is_link { location.resolved() } else { location.clone() };
            let otherwise = match &self.out {
                None => Fallback::Fail,
                Some(out) if out.resolved() == location.place().resolved() => Fallback::Fail,
                Some(_) if has_intact_copy => Fallback::Leave,
                Some(out) => {
                    let location = free_name(out, &name_of(found), found, shard);
                    Fallback::Instead(Box::new(Task {
                        shard,
                        location,
                        purpose: Purpose::StandingIn,
                    }))
                }
            };
            let purpose = Purpose::Replacing { faults: damage.faults.clone(), otherwise };
            tasks.push(Task { shard, location, purpose });
        }
        tasks
    }

    /// A task for each missing shard, each in the folder that then holds the fewest of the set.
    pub fn for_missing(&self, found: &FoundSet) -> Result<Vec<Task>> {
        struct Candidate<'a> {
            location: &'a Location,
            held: usize,
        }
        let missing = found.missing();
        if missing.is_empty() {
            return Ok(Vec::new());
        }
        let homes = Vec::from_iter(found.locations().map(|shard| shard.place().resolved()));
        let mut candidates: Vec<Candidate> = (self.folders.iter())
            .filter_map(|Folder { location, resolved, takes_any_set }| {
                // Paths are slow to compare part by part, and these are all spelt one way.
                let is_here =
                    |home: &&Location| home.as_ref().as_os_str() == resolved.as_ref().as_os_str();
                let held = homes.iter().filter(is_here).count();
                (held > 0 || *takes_any_set).then_some(Candidate { location, held })
            })
            .collect();
        let name = name_of(found);

        let mut tasks = Vec::new();
        for shard in missing {
            let dealt_to = shard.checked_rem(candidates.len());
            let file = names::shard_file(&name, shard);
            let usual = Vec::from_iter(candidates.iter().map(|folder| folder.location.join(&file)));
            let contents = Location::inspect_all(&usual).into_iter().map(|it| it.ok().flatten());
            let ranked = candidates.iter_mut().zip(contents).enumerate();
            let ranked = ranked.min_by_key(|(position, (folder, contents))| {
                let info = contents.as_ref().and_then(|contents| contents.info.as_ref());
                Rank {
                    belongs_to_namesake: folder.held == 0
                        && Occupant::of(info, found.shard_id(shard)) == Occupant::Foreign,
                    held: folder.held,
                    lacks_wreck: contents.is_none(),
                    differs_from_deal: Some(*position) != dealt_to,
                }
            });
            let Some((_, (folder, _))) = ranked else {
                return Err(Error::usage("there is no folder for the missing shards")
                    .hint("name one with --out"));
            };
            folder.held += 1;
            tasks.push(Task {
                shard,
                location: free_name(folder.location, &name, found, shard),
                purpose: Purpose::Missing,
            });
        }
        Ok(tasks)
    }
}

fn name_of(found: &FoundSet) -> OsString {
    found.name().unwrap_or_else(|| found.manifest().set_id().to_string().into())
}

/// The shard's usual name, unless another shard of its set was renamed to that. Moved aside, that
/// one would look like rubbish to be deleted. In a bucket, any other shard keeps its name.
fn free_name(folder: &Location, name: &OsStr, found: &FoundSet, shard: usize) -> Location {
    let is_taken = |location: &Location| {
        found.locations().any(|member| member == location)
            || location.inspect().ok().flatten().is_some_and(|contents| {
                match Occupant::of(contents.info.as_ref(), found.shard_id(shard)) {
                    Occupant::SameShard => false,
                    Occupant::Sibling => true,
                    Occupant::Foreign | Occupant::Unknown => contents.is_immovable,
                }
            })
    };
    let (mut location, mut attempt) = (folder.join(&names::shard_file(name, shard)), 1);
    while is_taken(&location) {
        attempt += 1;
        location = folder.join(&names::spare_shard_file(name, shard, attempt));
    }
    location
}
