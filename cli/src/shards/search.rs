//! From the paths on a command line to the files that may be shards.

use std::collections::{HashSet, VecDeque};
use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use super::names;
use super::opening::Unopened;
use crate::error::Cannot;
use crate::files::{self, Listing};
use crate::location::{Location, identify};
use crate::text::shown;

/// How many files and folders are looked at for the sake of a hint.
const HINT_BUDGET: usize = 2000;

#[derive(Clone, Copy)]
pub(super) struct Scope<'a> {
    pub recursive: bool,
    /// Files that are named as another input's shards are left unopened.
    pub name: Option<&'a OsStr>,
}

impl Scope<'_> {
    pub fn passes_over(self, file: &Location) -> bool {
        self.name.zip(names::name_in_file(file.names())).is_some_and(|(wanted, own)| wanted != own)
    }
}

/// Every file and folder is here once, however many paths lead to it. Buckets are noted, and
/// listed later.
#[derive(Default)]
pub(super) struct Search {
    /// And the objects that were named.
    pub files: Vec<Location>,
    pub buckets: Vec<Location>,
    /// The shards of inputs other than the one asked for, going by their names.
    pub passed_over: Vec<Location>,
    pub unreadable: Vec<Unopened>,
    folders: Vec<Folder>,
    seen: HashSet<Location>,
    listed: HashSet<Location>,
}

/// A folder or a bucket that was searched, or that holds a shard that was named.
#[derive(Clone)]
pub struct Folder {
    pub location: Location,
    pub resolved: Location,
    /// Whether it is a place for the shards of sets that it holds nothing of.
    pub takes_any_set: bool,
}

impl Folder {
    pub fn new(location: Location) -> Self {
        Self { resolved: location.resolved(), location, takes_any_set: true }
    }
}

impl Search {
    pub fn new(locations: &[Location], scope: Scope) -> Self {
        let mut search = Self::default();
        let mut below = Vec::new();
        for location in locations {
            match location.local() {
                Some(path) if path.is_dir() && !files::is_standard(path) => {
                    below.extend(search.list(path, scope));
                }
                None if location.place() == *location => {
                    search.add_folder(location.clone());
                    if search.listed.insert(location.clone()) {
                        search.buckets.push(location.clone());
                    }
                }
                path => {
                    if path.is_none_or(Path::is_file) {
                        search.add_folder(location.place());
                    }
                    search.add_file(location.clone(), scope);
                }
            }
        }
        // A listing will give those anyway.
        let Self { files, listed, .. } = &mut search;
        files.retain(|file| !file.is_remote() || !listed.contains(&file.place()));
        let named = search.folders.len();
        let mut below = VecDeque::from(below);
        while let Some(folder) = below.pop_front().filter(|_| scope.recursive) {
            below.extend(search.list(&folder, scope));
        }
        search.folders[named..].iter_mut().for_each(|folder| folder.takes_any_set = false);
        search
    }

    /// Adds a folder's files, and returns its sub-folders.
    fn list(&mut self, folder: &Path, scope: Scope) -> Vec<PathBuf> {
        let location = Location::Local(folder.to_owned());
        if !self.listed.insert(location.resolved()) {
            return Vec::new();
        }
        match Listing::of(folder).cannot("read the folder", folder) {
            Ok(listing) => {
                self.add_folder(location);
                listing
                    .files
                    .into_iter()
                    .for_each(|file| self.add_file(Location::Local(file), scope));
                listing.folders
            }
            Err(error) => {
                self.unreadable.push(Unopened { location, error });
                Vec::new()
            }
        }
    }

    fn add_folder(&mut self, location: Location) {
        let folder = Folder::new(location);
        if self.seen.insert(folder.resolved.clone()) {
            self.folders.push(folder);
        }
    }

    fn add_file(&mut self, location: Location, scope: Scope) {
        if scope.passes_over(&location) {
            self.passed_over.push(location);
        } else if self.seen.insert(location.resolved()) {
            self.files.push(location);
        }
    }

    /// The folders, given which of the files and objects turned out to be shards.
    ///
    /// One input's own `NAME.shards` is no place for another's shards. Nor, in a recursive search,
    /// is a folder that only gathers the folders of shards, as `/mnt` does.
    pub fn folders<'a>(
        &'a self,
        shards: impl Iterator<Item = &'a Location>,
        scope: Scope,
    ) -> Vec<Folder> {
        let mut folders = self.folders.clone();
        let (mut places, mut homes) = (HashSet::new(), HashSet::new());
        for place in shards.chain(&self.passed_over).map(Location::place) {
            // Only its objects show that a bucket has a prefix.
            if places.insert(place.clone())
                && homes.insert(place.resolved())
                && place.is_remote()
                && !self.seen.contains(&place)
            {
                folders.push(Folder { takes_any_set: false, ..Folder::new(place) });
            }
        }
        let parent = |location: &Location| Some(location.place()).filter(|up| up != location);
        #[allow(clippy::mutable_key_type, reason = "a store's counters are no part of the hash")]
        let above: HashSet<Location> =
            homes.iter().flat_map(|home| std::iter::successors(parent(home), parent)).collect();
        for folder in &mut folders {
            let is_dedicated = names::name_in_folder(folder.location.names()).is_some()
                && homes.contains(&folder.resolved);
            let only_gathers = scope.recursive && above.contains(&folder.resolved);
            folder.takes_any_set &= !is_dedicated && !only_gathers;
        }
        folders
    }
}

/// Where the shards may be, when `paths` gave none.
pub(super) fn where_else(paths: &[PathBuf], scope: Scope) -> Option<String> {
    if let Some(folder) = paths.iter().map(|path| names::shard_folder(path)).find(|f| f.is_dir()) {
        return Some(format!("did you mean {}?", shown(folder)));
    }
    let folder = sub_folder_with_shards(paths, scope)?;
    let mut way_there = folder.ancestors().take_while(|f| !paths.iter().any(|path| path == f));
    let advice = match way_there.any(Path::is_symlink) {
        true => "Links to folders are searched only if they are named",
        false if scope.recursive => return None,
        false => "Add --recursive to search all sub-folders",
    };
    Some(format!("did you mean {}? {advice}", shown(&folder)))
}

/// The nearest one, if it is found soon.
fn sub_folder_with_shards(paths: &[PathBuf], scope: Scope) -> Option<PathBuf> {
    let inside = |listing: Listing| listing.folders.into_iter().chain(listing.links_to_folders);
    let named = paths.iter().filter_map(|path| Listing::of(path).ok());
    let mut waiting: VecDeque<PathBuf> = named.flat_map(inside).collect();
    let mut budget = HINT_BUDGET;
    while let Some(folder) = waiting.pop_front() {
        let listing = Listing::of(&folder).unwrap_or_default();
        let is_wanted = |file: &PathBuf| match scope.name {
            Some(name) => names::name_in_file(file) == Some(name),
            None => names::looks_like_shard(file) || identify(file).is_some(),
        };
        if listing.files.iter().take(budget).any(is_wanted) {
            return Some(folder);
        }
        budget = budget.checked_sub(1 + listing.files.len())?;
        waiting.extend(inside(listing));
    }
    None
}
