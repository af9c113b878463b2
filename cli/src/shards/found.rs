//! A set, together with the files that it was found in.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::fs::{self, Metadata, Permissions};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use reknit::stream::{self, Health, Set};
use serde_json::{Value, json};

use super::{ShardId, names};
use crate::error::{Error, Result};
use crate::files::{self, Input};
use crate::progress::Meter;
use crate::text::{shard_list, shown, size};

pub struct FoundSet {
    pub set: Set<Input>,
    /// Every file of the scan, by the number that the library knows it by.
    paths: Rc<[PathBuf]>,
    /// The pipes that had not said what they hold when the set was opened.
    late: Vec<usize>,
}

impl FoundSet {
    pub(super) fn new(set: Set<Input>, paths: &Rc<[PathBuf]>, late: &[usize]) -> Self {
        Self { set, paths: Rc::clone(paths), late: late.to_vec() }
    }

    pub fn path(&self, source: usize) -> &Path {
        &self.paths[source]
    }

    pub fn sources(&self) -> &[PathBuf] {
        &self.paths
    }

    /// The files that hold this set's shards.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.set.members().map(|member| self.path(member.source))
    }

    /// The pipes that it has gone on without from the start.
    pub fn passed_over(&self) -> impl Iterator<Item = &Path> {
        let is_unused = |source: &&usize| self.set.members().all(|m| m.source != **source);
        self.late.iter().filter(is_unused).map(|&source| self.path(source))
    }

    pub fn shard_id(&self, shard: usize) -> ShardId {
        ShardId { set_id: self.set.id(), input_hash: self.set.input_hash(), shard }
    }

    /// The name of the input, by a vote of the shards' names or else from their folder's.
    pub fn name(&self) -> Option<&OsStr> {
        let mut votes = BTreeMap::new();
        for name in self.files().filter_map(names::name_in_file) {
            *votes.entry(name).or_insert(0) += 1;
        }
        let commonest = votes.into_iter().max_by_key(|&(_, count)| count).map(|(name, _)| name);
        commonest
            .or_else(|| self.files().find_map(|file| names::name_in_folder(files::folder_of(file))))
    }

    /// The permissions to pass on to files made from these.
    pub fn permissions(&self) -> Option<Permissions> {
        self.metadata().next().map(|metadata| metadata.permissions())
    }

    /// The seconds since the oldest of the files was written.
    pub fn age(&self) -> Option<f64> {
        let oldest = self.metadata().filter_map(|metadata| metadata.modified().ok()).min()?;
        Some(oldest.elapsed().ok()?.as_secs_f64())
    }

    /// Of those of its files that are not pipes.
    pub fn metadata(&self) -> impl Iterator<Item = Metadata> {
        self.files().filter_map(|file| fs::metadata(file).ok()).filter(Metadata::is_file)
    }

    /// Reads and checks all of it.
    pub fn verify(&mut self, meter: &Meter) -> Result<Health> {
        let copies = self.set.members().count() as u64;
        let _bar =
            meter.show("verifying", self.set.shard_len().map(|len| len.saturating_mul(copies)));
        self.set.verify().map_err(|error| self.explain(error, Path::new("")))
    }

    /// Names the files in an error that arose while writing `output`.
    pub fn explain(&self, error: stream::Error, output: &Path) -> Error {
        match error {
            stream::Error::TooFewBlocks { stripe: 0, intact, cause }
                if intact.len() + self.set.missing().len() == self.set.spec().shards() =>
            {
                Error::data(cause).hint(self.what_would_help())
            }
            stream::Error::TooFewBlocks { .. } => Error::data(error).hint(self.what_would_help()),
            _ => Error::of_stream(error, &self.paths, output),
        }
    }

    pub fn what_would_help(&self) -> String {
        match self.set.missing().as_slice() {
            [] => "add any other copies of the shards: damaged ones complete each other".to_owned(),
            missing => format!("add any paths that may hold {}", shard_list(missing)),
        }
    }

    /// `photos.tar: 1.07 GB, rs:10+4, set 3fa1...`.
    pub fn heading(&self) -> String {
        let name = self.name().map_or_else(|| "unnamed".to_owned(), shown);
        format!(
            "{name}: {}, {}, set {}",
            size(self.set.input_len()),
            self.set.spec(),
            self.set.id()
        )
    }

    /// The fields that every command's JSON has for a set, then those of the object `more`.
    pub fn json(&self, more: Value) -> Value {
        let mut fields = json!({
            "set": self.set.id().to_string(),
            "name": self.name().map(OsStr::to_string_lossy),
            "code": self.set.spec().to_string(),
            "input_bytes": self.set.input_len(),
        });
        if let (Value::Object(fields), Value::Object(more)) = (&mut fields, more) {
            fields.extend(more);
        }
        fields
    }
}
