//! A set, together with the files and objects that it was found in.

use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::fs::{self, Metadata, Permissions};
use std::ops::{Deref, DerefMut};
use std::path::Path;

use reknit::Code;
use reknit::stream::{self, Health};
use serde_json::{Value, json};

use super::reader::{Failure, Reader};
use super::{ShardId, names};
use crate::error::{Error, Result};
use crate::location::Location;
use crate::progress::Meter;
use crate::text::{shard_list, shown, size};

pub struct FoundSet(pub(super) Box<dyn Reader>);

impl Deref for FoundSet {
    type Target = dyn Reader;

    fn deref(&self) -> &Self::Target {
        &*self.0
    }
}

impl DerefMut for FoundSet {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut *self.0
    }
}

impl FoundSet {
    pub fn location(&self, source: usize) -> &Location {
        &self.sources()[source]
    }

    /// The files and objects that hold this set's shards.
    pub fn locations(&self) -> impl Iterator<Item = &Location> {
        self.members().into_iter().map(|member| self.location(member.source))
    }

    pub fn shard_id(&self, shard: usize) -> ShardId {
        let manifest = self.manifest();
        ShardId { set_id: manifest.set_id(), input_hash: manifest.input_hash(), shard }
    }

    /// The shards that are present, each once.
    pub fn shards(&self) -> Vec<usize> {
        let mut shards = Vec::from_iter(self.members().iter().map(|member| member.shard));
        shards.sort_unstable();
        shards.dedup();
        shards
    }

    /// Whether enough shards are present, supposing them intact.
    pub fn is_decodable(&self) -> bool {
        Code::new(self.manifest().spec()).is_decodable(&self.shards())
    }

    /// The name of the input, by a vote of the shards' names or else from their folder's.
    pub fn name(&self) -> Option<OsString> {
        let mut votes = BTreeMap::new();
        for name in self.locations().filter_map(|location| names::name_in_file(location.names())) {
            *votes.entry(name).or_insert(0) += 1;
        }
        let commonest = votes.into_iter().max_by_key(|&(_, count)| count).map(|(name, _)| name);
        let in_folder =
            |file: &Location| names::name_in_folder(file.place().names()).map(OsStr::to_owned);
        commonest.map(OsStr::to_owned).or_else(|| self.locations().find_map(in_folder))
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

    /// Of those of its shards that are regular files.
    pub fn metadata(&self) -> impl Iterator<Item = Metadata> {
        let files = self.locations().filter_map(Location::local);
        files.filter_map(|file| fs::metadata(file).ok()).filter(Metadata::is_file)
    }

    /// Reads and checks all of it.
    pub fn verify(&mut self, meter: &Meter) -> Result<Health> {
        let (copies, len) = (self.members().len() as u64, self.manifest().shard_len());
        let _bar = meter.show("verifying", len.map(|len| len.saturating_mul(copies)));
        self.0.verify().map_err(|failure| self.explain(failure, Path::new("")))
    }

    /// Names the files in an error that arose while writing `output`.
    pub fn explain(&self, failure: Failure, output: &Path) -> Error {
        match failure {
            Failure::Stream(stream::Error::TooFewBlocks { stripe: 0, intact, cause })
                if intact.len() + self.missing().len() == self.manifest().spec().shards() =>
            {
                Error::data(cause).hint(self.what_would_help())
            }
            Failure::Stream(error @ stream::Error::TooFewBlocks { .. }) => {
                Error::data(error).hint(self.what_would_help())
            }
            Failure::Stream(error) => Error::of_stream(error, self.sources(), output),
            #[cfg(feature = "s3")]
            Failure::Told(error) => error,
        }
    }

    pub fn what_would_help(&self) -> String {
        match self.missing().as_slice() {
            [] => "add any other copies of the shards: damaged ones complete each other".to_owned(),
            missing => format!("add any paths that may hold {}", shard_list(missing)),
        }
    }

    /// `photos.tar: 1.07 GB, rs:10+4, set 3fa1...`.
    pub fn heading(&self) -> String {
        let (name, set) =
            (self.name().map_or_else(|| "unnamed".to_owned(), shown), self.manifest());
        format!("{name}: {}, {}, set {}", size(set.input_len()), set.spec(), set.set_id())
    }

    /// The fields that every command's JSON has for a set, then those of the object `more`.
    pub fn json(&self, more: Value) -> Value {
        let mut fields = json!({
            "set": self.manifest().set_id().to_string(),
            "name": self.name().as_deref().map(OsStr::to_string_lossy),
            "code": self.manifest().spec().to_string(),
            "input_bytes": self.manifest().input_len(),
            "out_of_reach": self.out_of_reach(),
        });
        if let (Value::Object(fields), Value::Object(more)) = (&mut fields, more) {
            fields.extend(more);
        }
        fields
    }
}
