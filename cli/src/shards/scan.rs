//! From the paths on a command line to the sets that they hold.

use std::collections::HashSet;
use std::ffi::OsString;
use std::path::PathBuf;

use reknit::stream;
use serde_json::{Value, json};

use super::opening::{self, Opened, Rejected, Unopened};
use super::search::{self, Folder, Scope, Search};
use super::{FoundSet, Outage, Reading, names};
use crate::error::{Error, Result, Status};
use crate::location::Location;
use crate::output;
use crate::progress::Meter;
use crate::quantity::format_duration;
use crate::table::Table;
use crate::text::{shown, size};

/// Where to look for shards.
#[derive(clap::Args)]
pub struct Sources {
    /// Shards, or folders or s3://BUCKET/PREFIX that hold them; names and order do not matter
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

/// What was found there.
#[derive(Default)]
pub struct Scan {
    /// At least one.
    pub sets: Vec<FoundSet>,
    /// The folders that were searched, and those of the shards that were named, each once.
    pub folders: Vec<Folder>,
    /// Counts what is read from the sets.
    pub meter: Meter,
    /// The stores that could not be searched.
    pub outages: Vec<Outage>,
    ignored: Vec<Ignored>,
}

/// A path that gave no shard.
struct Ignored {
    location: Location,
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
        let is_in_doubt = |found: &FoundSet| {
            found.locations().all(|it| names::name_in_file(it.names()).is_none())
        };
        if self.name.is_some() && scan.sets.iter().any(is_in_doubt) {
            drop(scan);
            return self.scan_within(Scope { name: None, ..self.scope() }, reading);
        }
        Ok(scan)
    }

    fn scan_within(&self, scope: Scope, reading: Reading) -> Result<Scan> {
        let (mut scan, named) = (Scan::default(), Location::parse_all(&self.paths)?);
        let mut search = Search::new(&named, scope);
        let opened = open(&search, scope, reading, &scan.meter)?;
        for Unopened { location, error } in search.unreadable.drain(..).chain(opened.unopened) {
            scan.ignored.push(Ignored { location, error, reason: Reason::Unreadable });
        }
        #[allow(clippy::mutable_key_type, reason = "a store's counters are no part of the hash")]
        let named: HashSet<Location> = named.into_iter().collect();
        for Rejected { location, error } in opened.rejected {
            let was_meant = names::looks_like_shard(location.names()) || named.contains(&location);
            let reason = match error {
                stream::Error::NewerVersion { .. } | stream::Error::UnknownCode { .. } => {
                    Reason::TooNew
                }
                stream::Error::Read { .. } => Reason::Unreadable,
                stream::Error::NotAShard { .. } if !was_meant => Reason::Stray,
                _ => Reason::Unusable,
            };
            let error = Error::of_source(error, location.as_ref());
            scan.ignored.push(Ignored { location, error, reason });
        }
        (scan.sets, scan.outages) =
            (opened.sets.into_iter().map(FoundSet).collect(), opened.outages);
        scan.folders = search.folders(scan.sets.iter().flat_map(FoundSet::locations), scope);
        scan.folders.retain(|folder| scan.outages.iter().all(|it| it.place != folder.location));
        if let Some(name) = &self.name {
            scan.sets.retain(|found| found.name().as_ref() == Some(name));
            scan.ignored.retain(|ignored| !self.scope().passes_over(&ignored.location));
        }
        match (scan.sets.as_slice(), scan.outages.as_slice()) {
            ([], []) => Err(self.nothing_found(scan.ignored, &search)),
            ([], outages) => Err(Outage::too_many(outages)),
            _ => Ok(scan),
        }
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
        let matches = |found: &FoundSet| found.manifest().set_id().to_string().starts_with(prefix);
        match scan.sets.iter().filter(|found| matches(found)).count() {
            0 if !scan.outages.is_empty() => Err(Outage::too_many(&scan.outages)),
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
            (_, _) => Error::data(format!("there are no shards{whose} in those places")),
        };
        let other_name = search.passed_over.iter().find_map(|it| names::name_in_file(it.names()));
        match (search::where_else(&self.paths, self.scope()), other_name) {
            (Some(hint), _) => error.hint(hint),
            (None, Some(name)) => error.hint(format!(
                "there are shards of {}; `reknit verify` without --name lists every set",
                shown(name)
            )),
            _ if !search.buckets.is_empty() && error.next_step().is_none() => error.hint(
                "in a bucket, shards' names must end with .rk; --recursive looks under longer prefixes",
            ),
            _ if error.status() == Status::Data && error.next_step().is_none() => {
                error.hint("name the shards that `reknit encode` wrote, or the folders they lie in")
            }
            _ => error,
        }
    }
}

#[cfg_attr(not(feature = "s3"), expect(unused_variables))]
fn open(search: &Search, scope: Scope, reading: Reading, meter: &Meter) -> Result<Opened> {
    #[cfg(feature = "s3")]
    if search.buckets.iter().chain(&search.files).any(Location::is_remote) {
        return super::stored::open(&search.buckets, &search.files, scope, reading, meter);
    }
    Ok(opening::open_files(&search.files, reading, meter))
}

impl Scan {
    /// The paths that gave no shard, and why.
    pub fn ignored_json(&self) -> Value {
        let ignored = self.ignored.iter().map(|ignored| (&ignored.location, &ignored.error));
        let entry = |(location, error): (&Location, &Error)| json!({ "path": location.to_text(), "reason": error.to_string() });
        ignored.map(entry).collect()
    }

    /// Adds the stores that failed while `found` was being read.
    pub fn note_outages(&mut self, found: &FoundSet) {
        for outage in found.outages() {
            if self.outages.iter().all(|known| known.place != outage.place) {
                self.outages.push(outage);
            }
        }
    }

    /// Tells of the stores that are out of reach, and gives the status that they earn.
    pub fn report_outages(&self) -> Status {
        self.outages.iter().for_each(|outage| output::error(&outage.error));
        if self.outages.is_empty() { Status::Done } else { Status::Io }
    }
}

fn ask_for_set(problem: &str, sets: &[FoundSet]) -> Error {
    let mut table = (Table::new().left("set").left("name").left("code").right("size"))
        .right("shards")
        .right("age")
        .left("can be\ndecoded");
    for found in sets {
        let set = found.manifest();
        table.row([
            set.set_id().to_string(),
            found.name().map(shown).unwrap_or_default(),
            set.spec().to_string(),
            size(set.input_len()),
            format!("{} of {}", found.shards().len(), set.spec().shards()),
            found.age().map(format_duration).unwrap_or_default(),
            if found.is_decodable() { "yes" } else { "no" }.to_owned(),
        ]);
    }
    let names_differ = sets.iter().any(|found| found.name() != sets[0].name());
    let by_name = if names_differ { "--name NAME or " } else { "" };
    Error::usage(format!("{problem}\n{table}"))
        .hint(format!("choose a set with {by_name}--set ID; the first few digits will do"))
}
