//! From the paths on a command line to the sets that they hold.

use std::collections::HashSet;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use reknit::Kernel;
use reknit::stream::{self, Rejected, Set};
use serde_json::{Value, json};

use super::search::{self, Folder, Scope, Search, UnreadableFolder};
use super::{FoundSet, names};
use crate::error::{Error, Result, Status};
use crate::files::{Input, SlowPipes};
use crate::output;
use crate::progress::Meter;
use crate::quantity::format_duration;
use crate::table::Table;
use crate::text::{shown, size};

/// Where to look for shards.
#[derive(clap::Args)]
pub struct Sources {
    /// Shards, or folders that hold them; names and order do not matter
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Use only the set whose id starts with ID
    #[arg(long, value_name = "ID", value_parser = id_prefix)]
    set: Option<String>,
    /// Look only at the shards of the input called NAME, such as NAME.000.rk
    #[arg(long)]
    name: Option<OsString>,
    /// Search sub-folders too
    #[arg(short, long)]
    recursive: bool,
}

fn id_prefix(text: &str) -> std::result::Result<String, &'static str> {
    let is_id = (1..=32).contains(&text.len()) && text.bytes().all(|c| c.is_ascii_hexdigit());
    (is_id.then(|| text.to_ascii_lowercase())).ok_or(
        "a set id is up to 32 hexadecimal digits, as `reknit verify` and `reknit info` print",
    )
}

/// How the shards that are found will be read.
#[derive(Clone, Copy)]
pub struct Reading {
    pub kernel: Kernel,
    pub slow_pipes: SlowPipes,
    /// How many bytes one more read is worth, if not the library's default.
    pub request_cost: Option<u64>,
}

impl Reading {
    pub fn new(kernel: Kernel) -> Self {
        Self { kernel, slow_pipes: SlowPipes::Await, request_cost: None }
    }

    fn apply(self, set: Set<Input>) -> Set<Input> {
        let set = set.with_kernel(self.kernel);
        match self.request_cost {
            Some(bytes) => set.with_request_cost(bytes),
            None => set,
        }
    }
}

/// What was found there.
#[derive(Default)]
pub struct Scan {
    /// At least one.
    pub sets: Vec<FoundSet>,
    /// The folders that were searched, and those of the shards that were named, each once.
    pub folders: Vec<Folder>,
    /// Counts what is read from the sets.
    pub meter: Meter,
    ignored: Vec<Ignored>,
}

/// A path that gave no shard.
struct Ignored {
    path: PathBuf,
    error: Error,
    reason: Reason,
}

/// From the least to the most likely to be why no set was found.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Reason {
    /// Nothing suggests that it was meant to be a shard.
    Stray,
    Unusable,
    Unreadable,
    TooNew,
}

impl Sources {
    /// Opens every file, and sorts the shards into sets. It fails if there are none.
    pub fn scan(&self, reading: Reading) -> Result<Scan> {
        let scan = self.scan_within(self.scope(), reading)?;
        // What bears only its folder's name may be a renamed shard of a set that was passed over.
        let is_in_doubt =
            |found: &FoundSet| found.files().all(|f| names::name_in_file(f).is_none());
        if self.name.is_some() && scan.sets.iter().any(is_in_doubt) {
            drop(scan);
            return self.scan_within(Scope { name: None, ..self.scope() }, reading);
        }
        Ok(scan)
    }

    fn scan_within(&self, scope: Scope, reading: Reading) -> Result<Scan> {
        let mut scan = Scan::default();
        let mut search = Search::new(&self.paths, scope);
        let inputs = scan.open_all(&mut search, reading.slow_pipes);
        let named: HashSet<&PathBuf> = self.paths.iter().collect();
        let paths: Vec<PathBuf> = inputs.iter().map(|input| input.name().to_owned()).collect();
        let found = stream::find_sets(inputs);
        let members = found.sets.iter().flat_map(Set::members).map(|member| member.source);
        let answered: HashSet<usize> =
            members.chain(found.rejected.iter().map(|rejected| rejected.source)).collect();
        let late: Vec<usize> = (0..paths.len()).filter(|path| !answered.contains(path)).collect();
        for Rejected { source, error, .. } in found.rejected {
            let path = paths[source].clone();
            let was_meant = names::looks_like_shard(&path) || named.contains(&path);
            let reason = match error {
                stream::Error::NewerVersion { .. } | stream::Error::UnknownCode { .. } => {
                    Reason::TooNew
                }
                stream::Error::Read { .. } => Reason::Unreadable,
                stream::Error::NotAShard { .. } if !was_meant => Reason::Stray,
                _ => Reason::Unusable,
            };
            let error = Error::of_stream(error, &paths, &path);
            scan.ignored.push(Ignored { path, error, reason });
        }
        let paths = paths.into();
        scan.sets = (found.sets.into_iter())
            .map(|set| FoundSet::new(reading.apply(set), &paths, &late))
            .collect();
        scan.folders = search.folders(scan.sets.iter().flat_map(FoundSet::files), scope);
        if let Some(name) = &self.name {
            scan.sets.retain(|found| found.name() == Some(name));
            scan.ignored.retain(|ignored| !self.scope().passes_over(&ignored.path));
        }
        if scan.sets.is_empty() {
            return Err(self.nothing_found(scan.ignored, &search));
        }
        Ok(scan)
    }

    fn scope(&self) -> Scope<'_> {
        Scope { recursive: self.recursive, name: self.name.as_deref() }
    }

    /// As [`Sources::scan`], for the start of a command: it warns of what it passed over, and
    /// keeps only the set that `--set` names.
    pub fn select(&self, reading: Reading) -> Result<Scan> {
        let mut scan = self.scan(reading)?;
        for ignored in scan.ignored.iter().filter(|ignored| ignored.reason != Reason::Stray) {
            output::warn(&ignored.error);
        }
        let Some(prefix) = &self.set else { return Ok(scan) };
        let matches = |found: &FoundSet| found.set.id().to_string().starts_with(prefix);
        match scan.sets.iter().filter(|found| matches(found)).count() {
            0 => Err(ask_for_set(&format!("no set's id starts with {prefix}"), &scan.sets)),
            1 => {
                scan.sets.retain(matches);
                Ok(scan)
            }
            _ => Err(ask_for_set(&format!("several sets' ids start with {prefix}"), &scan.sets)),
        }
    }

    /// The only set. It never guesses, or a stale set could pass for today's.
    pub fn select_one(&self, reading: Reading) -> Result<FoundSet> {
        let Scan { mut sets, ignored, .. } = self.select(reading)?;
        if sets.len() > 1 {
            return Err(ask_for_set(&format!("these shards are of {} sets", sets.len()), &sets));
        }
        if self.set.is_none() && ignored.iter().any(|ignored| ignored.reason == Reason::TooNew) {
            return Err(ask_for_set(
                "some shards need a newer reknit, and may hold newer data",
                &sets,
            ));
        }
        Ok(sets.swap_remove(0))
    }

    fn nothing_found(&self, ignored: Vec<Ignored>, search: &Search) -> Error {
        let likeliest = ignored.into_iter().rev().max_by_key(|ignored| ignored.reason);
        let whose = self.name.as_ref().map(|name| format!(" of {}", shown(name)));
        let whose = whose.unwrap_or_default();
        let error = match (likeliest, self.paths.as_slice()) {
            (Some(ignored), _) if ignored.reason != Reason::Stray => ignored.error,
            (_, [path]) => Error::data(format!("there are no shards{whose} in {}", shown(path))),
            (_, _) => Error::data(format!("there are no shards{whose} in those folders")),
        };
        let other_name = search.passed_over.iter().find_map(|file| names::name_in_file(file));
        match (search::where_else(&self.paths, self.scope()), other_name) {
            (Some(hint), _) => error.hint(hint),
            (None, Some(name)) => error.hint(format!(
                "there are shards of {}; `reknit verify` without --name lists every set",
                shown(name)
            )),
            _ if error.status() == Status::Data && error.next_step().is_none() => {
                error.hint("name the shards that `reknit encode` wrote, or the folders they lie in")
            }
            _ => error,
        }
    }
}

impl Scan {
    /// The paths that gave no shard, and why.
    pub fn ignored_json(&self) -> Value {
        let describe = |ignored: &Ignored| json!({ "path": ignored.path.to_string_lossy(), "reason": ignored.error.to_string() });
        self.ignored.iter().map(describe).collect()
    }

    /// A path that fails is only noted, since a dead disk is what shards are for.
    fn open_all(&mut self, search: &mut Search, slow: SlowPipes) -> Vec<Input> {
        for UnreadableFolder { path, error } in search.unreadable.drain(..) {
            self.ignore_unreadable(&path, error);
        }
        let open = |file: &PathBuf| {
            let input = Input::open_among_others(file, &self.meter, slow);
            input.map_err(|error| self.ignore_unreadable(file, error)).ok()
        };
        search.files.iter().filter_map(open).collect()
    }

    fn ignore_unreadable(&mut self, path: &Path, error: Error) {
        self.ignored.push(Ignored { path: path.to_owned(), error, reason: Reason::Unreadable });
    }
}

fn ask_for_set(problem: &str, sets: &[FoundSet]) -> Error {
    let mut table = (Table::new().left("set").left("name").left("code").right("size"))
        .right("shards")
        .right("age")
        .left("can be\ndecoded");
    for found in sets {
        let (set, shards) = (&found.set, found.set.spec().shards());
        table.row([
            set.id().to_string(),
            found.name().map(shown).unwrap_or_default(),
            set.spec().to_string(),
            size(set.input_len()),
            format!("{} of {shards}", shards - set.missing().len()),
            found.age().map(format_duration).unwrap_or_default(),
            if set.is_decodable() { "yes" } else { "no" }.to_owned(),
        ]);
    }
    let names_differ = sets.iter().any(|found| found.name() != sets[0].name());
    let by_name = if names_differ { "--name NAME or " } else { "" };
    Error::usage(format!("{problem}\n{table}"))
        .hint(format!("choose a set with {by_name}--set ID; the first few digits will do"))
}
