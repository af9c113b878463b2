//! From the paths on a command line to the files that may be shards.

use std::collections::{HashSet, VecDeque};
use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use super::{identify, names};
use crate::error::{Cannot, Error};
use crate::files::{self, Listing};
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
    pub fn passes_over(self, file: &Path) -> bool {
        self.name.zip(names::name_in_file(file)).is_some_and(|(wanted, own)| wanted != own)
    }
}

/// Every file and folder is here once, however many paths lead to it.
#[derive(Default)]
pub(super) struct Search {
    pub files: Vec<PathBuf>,
    /// The shards of inputs other than the one asked for, going by their names.
    pub passed_over: Vec<PathBuf>,
    pub unreadable: Vec<UnreadableFolder>,
    folders: Vec<Folder>,
    seen: HashSet<PathBuf>,
    listed: HashSet<PathBuf>,
}

pub(super) struct UnreadableFolder {
    pub path: PathBuf,
    pub error: Error,
}

/// A folder that was searched, or that holds a shard that was named.
#[derive(Clone)]
pub struct Folder {
    pub path: PathBuf,
    pub resolved: PathBuf,
    /// Whether it is a place for the shards of sets that it holds nothing of.
    pub takes_any_set: bool,
}

impl Search {
    pub fn new(paths: &[PathBuf], scope: Scope) -> Self {
        let mut search = Self::default();
        let mut below = Vec::new();
        for path in paths {
            if path.is_dir() && !files::is_standard(path) {
                below.extend(search.list(path, scope));
                continue;
            }
            if path.is_file() {
                search.add_folder(files::folder_of(path));
            }
            search.add_file(path.clone(), scope);
        }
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
        if !self.listed.insert(files::resolved(folder)) {
            return Vec::new();
        }
        match Listing::of(folder).cannot("read the folder", folder) {
            Ok(listing) => {
                self.add_folder(folder);
                listing.files.into_iter().for_each(|file| self.add_file(file, scope));
                listing.folders
            }
            Err(error) => {
                self.unreadable.push(UnreadableFolder { path: folder.to_owned(), error });
                Vec::new()
            }
        }
    }

    fn add_folder(&mut self, path: &Path) {
        let resolved = files::resolved(path);
        if self.seen.insert(resolved.clone()) {
            self.folders.push(Folder { path: path.to_owned(), resolved, takes_any_set: true });
        }
    }

    fn add_file(&mut self, path: PathBuf, scope: Scope) {
        if scope.passes_over(&path) {
            self.passed_over.push(path);
        } else if self.seen.insert(files::resolved(&path)) {
            self.files.push(path);
        }
    }

    /// The folders, given which of the files turned out to be shards.
    ///
    /// One input's own `NAME.shards` is no place for another's shards. Nor, in a recursive search,
    /// is a folder that only gathers the folders of shards, as `/mnt` does.
    pub fn folders<'a>(
        &'a self,
        shards: impl Iterator<Item = &'a Path>,
        scope: Scope,
    ) -> Vec<Folder> {
        let shards = shards.chain(self.passed_over.iter().map(PathBuf::as_path));
        let homes: HashSet<&Path> = shards.map(files::folder_of).collect();
        let homes: HashSet<PathBuf> = homes.into_iter().map(files::resolved).collect();
        let above: HashSet<&Path> =
            homes.iter().flat_map(|home| home.ancestors().skip(1)).collect();
        let mut folders = self.folders.clone();
        for folder in &mut folders {
            let is_dedicated =
                names::name_in_folder(&folder.path).is_some() && homes.contains(&folder.resolved);
            let only_gathers = scope.recursive && above.contains(folder.resolved.as_path());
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
