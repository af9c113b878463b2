//! Inputs by name, over a fixed list of stores.

mod blocks;
mod put;
mod repair;

use std::ops::RangeBounds;
use std::sync::Arc;

use futures_util::future::join_all;
use reknit::stream::{self, Manifest, Plans, Report};
use tokio::io::AsyncWrite;

pub use blocks::encoder;
pub use repair::Repaired;

use crate::object::Version;
use crate::set::DEFAULT_MEMORY;
use crate::{Error, Member, Object, Outage, Place, Search, Set, Verified, names};

/// The stores that inputs are spread over. Clones are cheap, and share their plans.
///
/// Shards are dealt round them in order: with four, the second has shards 1, 5, 9 and 13. To
/// replace a store, give its successor the same position, and [repair](Entry::repair) each entry.
#[derive(Clone, Debug)]
pub struct Stores {
    places: Arc<[Place]>,
    memory: usize,
    plans: Plans,
}

/// One input's name in some [`Stores`]. It holds no state, so its operations can run side by side.
#[derive(Clone, Debug)]
pub struct Entry {
    stores: Stores,
    name: String,
    manifest: Option<Manifest>,
    expected_len: Option<u64>,
}

/// How a read went.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Got {
    /// What it moved, and the damage that it worked around.
    pub report: Report,
    /// The shards that it found to be missing.
    pub missing: Vec<usize>,
    /// The stores that it did without.
    pub outages: Vec<Outage>,
}

impl Stores {
    /// These stores, in this order.
    ///
    /// # Errors
    ///
    /// If there are none.
    pub fn new(places: impl IntoIterator<Item = Place>) -> Result<Self, Error> {
        let places = Arc::from_iter(places);
        let stores = Self { places, memory: DEFAULT_MEMORY, plans: Plans::new() };
        if stores.places.is_empty() { Err(Error::NoStores) } else { Ok(stores) }
    }

    /// Sets each read's memory, as [`Set::with_memory`] does.
    #[must_use]
    pub fn with_memory(self, bytes: usize) -> Self {
        Self { memory: bytes, ..self }
    }

    /// The stores, in order.
    pub fn places(&self) -> &[Place] {
        &self.places
    }

    /// The input called `name`, whether or not it is there yet.
    ///
    /// # Errors
    ///
    /// If the name is empty, or has a slash or a control character. Folders go in the places'
    /// [prefixes](Place::with_prefix).
    pub fn entry(&self, name: &str) -> Result<Entry, Error> {
        if name.is_empty() || name.contains(|c: char| c == '/' || c.is_control()) {
            return Err(Error::BadName(name.to_owned()));
        }
        Ok(Entry {
            stores: self.clone(),
            name: name.to_owned(),
            manifest: None,
            expected_len: None,
        })
    }

    fn home_of(&self, shard: usize) -> &Place {
        &self.places[shard % self.places.len()]
    }
}

impl Entry {
    /// Gives the manifest that [`put`](Self::put) returned.
    ///
    /// Reads then go straight to where each shard was dealt, with no listing. Verifying, repairing
    /// and deleting still list the stores, and leave any other set of this name alone.
    #[must_use]
    pub fn with_manifest(self, manifest: Manifest) -> Self {
        Self { manifest: Some(manifest), ..self }
    }

    /// Says how long the input to [`put`](Self::put) will be, which keeps the parts of terabytes
    /// as short as they can be.
    #[must_use]
    pub fn with_expected_len(self, len: u64) -> Self {
        Self { expected_len: Some(len), ..self }
    }

    /// Opens it for any number of reads. Without a manifest, that takes a listing of each store
    /// and one request for each shard.
    ///
    /// # Errors
    ///
    /// If it has no shards, or if those of several sets have its name.
    pub async fn open(&self) -> Result<Set, Error> {
        let Some((manifest, len)) = self.manifest.as_ref().and_then(|m| Some((m, m.shard_len()?)))
        else {
            return self.find(Search::new().hurried()).await;
        };
        let member = |shard| Ok(Member::new(self.dealt(shard)?, shard, Version::unseen(len)));
        let members = (0..manifest.spec().shards()).map(member).collect::<Result<_, Error>>()?;
        Ok(self.tuned(Set::new(manifest.clone(), members, Vec::new(), None)))
    }

    /// Writes the whole input to `output`: see [`Set::get`].
    pub async fn get(&self, output: impl AsyncWrite + Unpin) -> Result<Got, Error> {
        let mut set = self.open().await?;
        set.get(output).await.map(|report| Got::new(report, &set))
    }

    /// Writes a range of the input to `output`: see [`Set::get_range`].
    pub async fn get_range(
        &self,
        range: impl RangeBounds<u64>,
        output: impl AsyncWrite + Unpin,
    ) -> Result<Got, Error> {
        let mut set = self.open().await?;
        set.get_range(range, output).await.map(|report| Got::new(report, &set))
    }

    /// Checks every byte of every shard: see [`Set::verify`].
    pub async fn verify(&self) -> Result<Verified, Error> {
        self.find(Search::new()).await?.verify().await
    }

    /// Deletes its shards, and returns how many objects that was.
    ///
    /// # Errors
    ///
    /// [`Error::Unreachable`] if some may be left. Call it again once their stores are back.
    pub async fn delete(&self) -> Result<usize, Error> {
        let set = match self.find(Search::new()).await {
            Err(Error::NotFound(_)) => return Ok(0),
            result => result?,
        };
        let (mut outages, mut deletions) = (set.outages().to_vec(), Vec::new());
        for member in set.members() {
            deletions.push(member.object.delete());
        }
        for (member, result) in set.members().iter().zip(join_all(deletions).await) {
            result
                .unwrap_or_else(|error| Outage::note(&mut outages, member.object.place(), &error));
        }
        if outages.is_empty() { Ok(set.members().len()) } else { Err(Error::Unreachable(outages)) }
    }

    /// Where `put` puts a shard.
    fn dealt(&self, shard: usize) -> Result<Object, Error> {
        self.stores.home_of(shard).object(&names::of_shard(&self.name, shard))
    }

    async fn find(&self, mut search: Search) -> Result<Set, Error> {
        for (position, place) in self.stores.places.iter().enumerate() {
            if !self.stores.places[..position].contains(place) {
                search = search.with_place(place.clone());
            }
        }
        let crate::Found { mut sets, rejected, outages } = search.with_name(&self.name).run().await;
        let is_too_new = |error: &stream::Error| {
            matches!(error, stream::Error::NewerVersion { .. } | stream::Error::UnknownCode { .. })
        };
        match &self.manifest {
            Some(wanted) => sets.retain(|set| is_of_one_input(set.manifest(), wanted)),
            // They may hold newer data than any set that can be read.
            None => rejected.into_iter().map(|it| it.error).find(is_too_new).map_or(Ok(()), Err)?,
        }
        match sets.len() {
            0 if outages.is_empty() => Err(Error::NotFound(self.name.clone())),
            0 => Err(Error::Unreachable(outages)),
            1 => Ok(self.tuned(sets.remove(0))),
            _ => {
                let ids = sets.iter().map(|set| set.manifest().set_id()).collect();
                Err(stream::Error::SeveralSets { ids }.into())
            }
        }
    }

    fn tuned(&self, set: Set) -> Set {
        set.with_memory(self.stores.memory).with_plans(&self.stores.plans)
    }
}

fn is_of_one_input(a: &Manifest, b: &Manifest) -> bool {
    a.set_id() == b.set_id() && a.input_hash().zip(b.input_hash()).is_none_or(|(a, b)| a == b)
}

impl Got {
    fn new(report: Report, set: &Set) -> Self {
        Self { report, missing: set.missing(), outages: set.outages().to_vec() }
    }
}
